"""Counts as they arrive, in a table that holds only the cells that are kept."""

import numpy as np

from lsoa_risk.data.arrays import Bools, Ints
from lsoa_risk.data.counts import Cell

ABSENT = -1  # no count can be negative
_RESERVED = 1 << 27  # entries; the system supplies memory only for those that are used


class Store:
    """A row for each cell and a column for each area, in the smallest type that holds the counts exactly."""

    def __init__(self, areas: int) -> None:
        self.slots: dict[Cell, int] = {}  # each cell's row
        self.table: np.ndarray = np.empty((min(4096, _RESERVED // areas + 1), areas), np.int16)

    def starts(self, cells: list[Cell]) -> Ints:
        """Return where each cell's row begins in the flattened table. New cells get a row."""
        known = len(self.slots)
        slots = [self.slots.setdefault(cell, len(self.slots)) for cell in cells]
        if len(self.slots) > len(self.table):
            self._move(2 * len(self.slots), self.table.dtype, known)
        self.table[known : len(self.slots)] = ABSENT
        return np.array(slots, np.intp) * self.table.shape[1]

    def add(self, places: Ints | slice, values: np.ndarray, repeated: Bools | None) -> Bools | None:
        """Put counts at places in the flattened table, and say which were taken already, if any.

        `repeated` marks the places that occur earlier in this same call.
        """
        earlier = self.table.reshape(-1)[places]
        if repeated is None and earlier.max(initial=ABSENT) == ABSENT:
            self._flat(values, values.max(initial=0))[places] = values
            return None
        taken = earlier != ABSENT
        earlier = np.maximum(earlier, 0)
        largest_sum = float(earlier.max(initial=0)) + values.sum(dtype=float)
        flat = self._flat(values, largest_sum)
        flat[places] = earlier
        np.add.at(flat, places, values.astype(flat.dtype))  # type: ignore[arg-type]
        return taken if repeated is None else taken | repeated

    def _flat(self, values: np.ndarray, largest: float) -> np.ndarray:
        """Return the flattened table, widened if need be to take these values and a result as large as this."""
        if self.table.dtype != float:
            needed = _smallest_type(values, largest)
            if needed.itemsize > self.table.itemsize:
                self._move(len(self.table), needed, len(self.slots))
        return self.table.reshape(-1)

    def _move(self, rows: int, kind: np.dtype, used: int) -> None:
        table = np.empty((rows, self.table.shape[1]), kind)
        table[:used] = self.table[:used]
        self.table = table


def _smallest_type(values: np.ndarray, largest: float) -> np.dtype:
    whole = values.dtype.kind != "f" or (values == np.floor(values)).all()
    if not whole or largest >= 2**31:
        return np.dtype(float)
    return np.dtype(np.int32 if largest >= 2**15 else np.int16)
