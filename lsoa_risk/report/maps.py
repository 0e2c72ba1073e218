"""Maps of risk, as matplotlib figures."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import AffineDeltaTransform

from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.report.geography import SMALLEST_MAP, Shapes, as_geometry, middles, on_coast, paths
from lsoa_risk.report.hexagons import CORNERS, NOTE, Hexagons
from lsoa_risk.report.scales import RATIOS, THE_NATION, Scale, add_key, scale_for
from lsoa_risk.report.style import GREY, SelfShowing, styled
from lsoa_risk.report.towns import TownLabels

if TYPE_CHECKING:
    from geopandas import GeoSeries

Panels = Mapping[str, tuple[str, pd.Series]]  # by heading: a column's name, and its values indexed by area

_PANEL_WIDTHS = {1: 7.0, 2: 4.3, 3: 4.3, 5: 2.9}  # inches, by the number of panels in a row
_PANEL_SHAPES = (0.4, 1.6)  # the least and the most height for a width of 1
_TITLE_AND_KEY = 2.2  # inches of height
_GAP = 0.14  # inches above and below the title, the panels and the notes
_HEADING_PAD = 4  # points
_LETTERS_IN_AN_INCH = 9  # of the title
_MARGIN = 0.02  # of the map's longer side
_MANY = 3000  # areas, beyond which a vector file holds them as a picture
_ALL_DOTS = 25_000  # square points, shared among the areas that have no outline


class Atlas:
    """Draws any values on one set of shapes.

    `towns` holds names, indexed by area, with the most important first. Ratios are to `nation`.
    """

    def __init__(self, shapes: Shapes, towns: pd.Series | None = None, nation: str = THE_NATION) -> None:
        self.shapes = shapes
        self.towns = towns
        self.nation = nation

    def figure(self, panels: Panels, title: str, subtitle: str, notes: Sequence[str] = ()) -> Figure:
        """Return a figure with a map for each panel. If all are of one column, they share one key. `notes` go below."""
        across = _panels_in_a_row(len(panels))
        down = math.ceil(len(panels) / across)
        width = _PANEL_WIDTHS[across]
        height = width * self._height_over_width()
        scales = _scales(panels, self.nation)
        one_key = len({column for column, _ in panels.values()}) == 1
        title_lines = textwrap.wrap(title, int(_LETTERS_IN_AN_INCH * width * across))
        with styled():
            figure = SelfShowing((width * across, height * down + _TITLE_AND_KEY), layout="constrained")
            axes = list(figure.subplots(down, across, squeeze=False).flat)
            for ax in axes[len(panels) :]:
                ax.set_axis_off()
            for ax, heading, (_, values), scale in zip(axes, panels, panels.values(), scales, strict=False):
                self.draw(ax, values, scale)
                ax.set_title(heading, pad=_HEADING_PAD)
                if not one_key:
                    add_key([ax], scale, length=0.85)
            if one_key:
                add_key(axes, scales[0], length=0.7 if across == 1 else 0.45)
            figure.suptitle("\n".join([*title_lines, subtitle]), linespacing=1.5)
            figure.get_layout_engine().set(h_pad=_GAP)  # type: ignore[union-attr, call-arg]
            if isinstance(self.shapes, Hexagons):
                notes = [NOTE, *notes]
            if notes:
                figure.supxlabel("\n".join(notes), fontsize="medium", linespacing=1.5)
        return figure

    def draw(self, ax: Axes, values: pd.Series, scale: Scale) -> None:
        """Draw one map, of values that are indexed by area."""
        in_order = values.reindex(self.shapes.index).to_numpy(float)
        lowest = scale.colours.norm.vmin or -np.inf
        colours = scale.colours.to_rgba(np.maximum(in_order, lowest))  # a log scale has no colour for 0
        if isinstance(self.shapes, Hexagons):
            _paint_hexagons(ax, self.shapes, colours)
            least_extent = 1  # hexagon
        else:
            self._paint_places(ax, self.shapes, colours)
            least_extent = SMALLEST_MAP
        if self.towns is not None and len(self.towns):
            ax.add_artist(TownLabels(ax, self.towns.tolist(), middles(self.shapes, self.towns.index)))
        west, south, east, north = self.shapes.total_bounds
        margin = _MARGIN * max(east - west, north - south, least_extent)
        ax.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect="equal")
        ax.set_axis_off()

    def _height_over_width(self) -> float:
        west, south, east, north = self.shapes.total_bounds
        shape = (north - south + 1) / (east - west + 1)  # a single point has no extent
        return float(np.clip(shape, *_PANEL_SHAPES))

    @cached_property
    def _outlines(self) -> tuple[list[Path], Bools]:
        """The path of each area that has one, and whether it is on the coast."""
        geometry = as_geometry(self.shapes)
        outlines = geometry[geometry.geom_type != "Point"]
        return paths(outlines), on_coast(outlines)

    def _paint_places(self, ax: Axes, shapes: "GeoSeries", colours: Floats) -> None:
        """Paint outlines and dots over grey copies, which keep a near-white area from melting into the page."""
        is_point = (shapes.geom_type == "Point").to_numpy()
        many = len(shapes) > _MANY
        if not is_point.all():
            faces = colours[~is_point]
            outlines, is_coastal = self._outlines
            has_no_value = faces[:, 3] < 1  # and so no colour
            grey_shows = compress(outlines, is_coastal | has_no_value)
            coast = PathCollection(list(grey_shows), color=GREY, linewidths=0.7)
            land = PathCollection(outlines, facecolors=faces)
            if many:
                land.set(linewidth=0, antialiased=False)  # or the page would show through the seams
            else:
                land.set(linewidth=0.12, edgecolor=faces)
            for layer in (coast, land):
                layer.set(rasterized=many, snap=False)
                ax.add_collection(layer, autolim=False)
        if is_point.any():
            points = shapes[is_point]
            size = np.clip(_ALL_DOTS / len(shapes), 1.2, 40)
            ax.scatter(points.x, points.y, s=1.9 * size, c=GREY, linewidths=0, rasterized=many)
            ax.scatter(points.x, points.y, s=size, c=colours[is_point], linewidths=0, rasterized=many)


def _panels_in_a_row(panels: int) -> int:
    """Return at most three, except that the usual five age bands stay in one row."""
    return panels if panels == 5 else min(panels, 3)


def _scales(panels: Panels, nation: str) -> list[Scale]:
    """Return each panel's scale. Panels of one family share a scale, so that the eye can compare them."""
    pooled = defaultdict(list)
    for column, values in panels.values():
        pooled[_family(column)].append(values)
    scale_of = {family: scale_for(family, np.concatenate(parts), nation) for family, parts in pooled.items()}
    return [scale_of[_family(column)] for column, _ in panels.values()]


def _family(column: str) -> str:
    """Return "f1" for every ratio to the national rate. Any other column is a family of its own."""
    return "f1" if column in RATIOS and column != "f2" else column


def _paint_hexagons(ax: Axes, hexagons: Hexagons, colours: Floats) -> None:
    """Stamp one path at every centre, which is much quicker than a path for each area."""
    hexagon = Path(np.vstack([CORNERS, CORNERS[:1]]), closed=True)
    many = len(colours) > _MANY
    coast = PathCollection([hexagon], offsets=hexagons.centres[hexagons.on_coast], color=GREY, linewidths=1.2)
    land = PathCollection([hexagon], offsets=hexagons.centres, facecolors=colours)
    if many:
        land.set(linewidth=0, antialiased=False)  # or the page would show through the seams
    else:
        land.set(linewidth=0.15, edgecolor="white")
    sizing = AffineDeltaTransform(ax.transData)  # type: ignore[arg-type]
    for layer in (coast, land):
        layer.set(transform=sizing, offset_transform=ax.transData)
        layer.set(rasterized=many, snap=False)
        ax.add_collection(layer, autolim=False)
