"""Counts as they arrive, in a table that holds only the cells that are kept."""

import numpy as np

from lsoa_risk.data.arrays import Bools, Ints
from lsoa_risk.data.counts import Cell

ABSENT = -1


class Store:
    """A row for each cell and a column for each area. It holds 4-byte integers until a count needs more."""

    def __init__(self, areas: int) -> None:
        self.slots: dict[Cell, int] = {}
        self.table: np.ndarray = np.empty((0, areas), np.int32)

    def starts(self, cells: list[Cell]) -> Ints:
        """Where each cell's row begins in the flattened table. New cells get a row."""
        slots = [self.slots.setdefault(cell, len(self.slots)) for cell in cells]
        known, areas = self.table.shape
        if len(self.slots) > known:
            # In place: the system can usually extend a large block without copying it.
            self.table.resize((len(self.slots), areas), refcheck=False)
            self.table[known:] = ABSENT
        return np.array(slots, np.intp) * areas

    def add(self, places: Ints | slice, values: np.ndarray, repeated: Bools | None) -> Bools | None:
        """Put counts at places in the flattened table, and say which were taken already, if any.

        `repeated` marks the places that occur earlier in this same call.
        """
        if self.table.dtype != float and not _fits(values):
            self.table = self.table.astype(float)
        flat = self.table.reshape(-1)
        earlier = flat[places]
        if repeated is None and earlier.max(initial=ABSENT) == ABSENT:
            flat[places] = values
            return None
        taken = earlier != ABSENT
        flat[places] = np.maximum(earlier, 0)
        np.add.at(flat, places, values.astype(flat.dtype))
        return taken if repeated is None else taken | repeated


def _fits(values: np.ndarray) -> bool:
    """Whole, and small enough that repeated rows can be added without overflow."""
    return values.max(initial=0) < 2**20 and (values.dtype.kind != "f" or bool((values == np.floor(values)).all()))
