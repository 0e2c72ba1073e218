"""The grid of hexagons on which the built-in index is drawn.

Hexagons point north, and neighbouring centres are 1 apart. Columns count eastwards and rows northwards, and odd rows
sit half a hexagon further east.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lsoa_risk.data.arrays import Floats, Ints

TOWNS = ("town", "town_rank")
LAYOUT = ("hex_column", "hex_row", *TOWNS)
NOTE = "Each hexagon is one neighbourhood, so cities look large and the countryside small."
ROW_HEIGHT = 3**0.5 / 2
_SIDE = 3**-0.5
CORNER_GRID = (0.5, _SIDE / 2)  # every corner is a whole number of these steps east and north of any other
# From the centre, anticlockwise: [corner, (x, y)].
CORNERS = np.array([(0, 2), (-1, 1), (-1, -1), (0, -2), (1, -1), (1, 1)]) * np.array(CORNER_GRID)
_WIDEST_WINDOW = 44  # hexagon widths from the first town to its window's edge; enough for the whole of London
_NARROWEST_WINDOW = 14


def has_layout(areas: pd.DataFrame) -> bool:
    """Return whether the table places its areas on the grid, in place of giving their positions."""
    return "lon" not in areas and all(column in areas for column in LAYOUT)


def centres(column: ArrayLike, row: ArrayLike) -> Floats:
    """Return the hexagons' centres, as [hexagon, (x, y)], in hexagon widths."""
    row = np.asarray(row)
    x = np.asarray(column) + row % 2 / 2
    y = row * ROW_HEIGHT
    return np.column_stack([x, y])


@dataclass(frozen=True)
class Hexagons:
    """A hexagon for each area. `index` and `total_bounds` are as a GeoSeries has them, so that maps can take either."""

    index: pd.Index
    column: Ints
    row: Ints

    @classmethod
    def of(cls, areas: pd.DataFrame) -> "Hexagons":
        column = areas["hex_column"].to_numpy(int)
        row = areas["hex_row"].to_numpy(int)
        return cls(index=pd.Index(areas["area"]), column=column, row=row)

    @property
    def centres(self) -> Floats:
        """[area, (x, y)], in hexagon widths."""
        return centres(self.column, self.row)

    @property
    def corners(self) -> Floats:
        """[area, corner, (x, y)], in hexagon widths."""
        return self.centres[:, None] + CORNERS

    @property
    def total_bounds(self) -> Floats:
        """West, south, east and north."""
        reach = CORNERS.max(axis=0)
        return np.concatenate([self.centres.min(axis=0) - reach, self.centres.max(axis=0) + reach])

    @property
    def on_coast(self) -> np.ndarray:
        """For each area, whether any side of its hexagon has no neighbour."""
        row_length = 2 * np.ptp(self.column) + 6  # in half widths, with room for the sea at both ends
        place = self.row * row_length + 2 * self.column + self.row % 2  # along the rows, laid end to end
        steps = np.array([2, row_length + 1, row_length - 1])  # east, north-east and north-west
        next_door = np.add.outer(place, [*steps, *-steps])
        has_neighbour = np.isin(next_door, place)
        return np.asarray(~has_neighbour.all(axis=1))


def labelled_towns(areas: pd.DataFrame) -> pd.Series:
    """Return the towns' names, indexed by area, with the most important first."""
    if not set(TOWNS) <= set(areas):
        return pd.Series(dtype=str)
    return areas.dropna(subset="town").sort_values("town_rank").set_index("area")["town"]


def around(areas: pd.DataFrame, code: str) -> pd.DataFrame:
    """Return the rows of the areas in a square window about the town whose area is `code`."""
    hexagons = Hexagons.of(areas)
    town = hexagons.index.get_loc(code)
    rank = float(areas["town_rank"].iloc[town])
    reach = max(_WIDEST_WINDOW / rank**0.5, _NARROWEST_WINDOW)  # a town's population goes roughly as 1 / rank
    distance = np.abs(hexagons.centres - hexagons.centres[town]).max(axis=1)
    return areas[distance <= reach]
