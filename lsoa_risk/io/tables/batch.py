"""Some rows of a sheet, and their columns as text."""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk.data.arrays import Bools, Ints
from lsoa_risk.io.tables.decimals import Evidence


@dataclass
class Batch:
    """Some rows of some of a sheet's columns."""

    rows: Ints  # numbered as a spreadsheet shows them
    columns: dict[int, pa.ChunkedArray]  # by position
    share: float  # of the whole sheet, roughly
    evidence: Evidence | None = None  # of the decimal mark in all its columns of numbers, once that has been needed

    def keep(self, wanted: Bools) -> "Batch":
        """Return these rows alone."""
        if wanted.all():
            return self
        mask = pa.array(wanted)
        columns = {position: cells.filter(mask) for position, cells in self.columns.items()}
        return Batch(self.rows[wanted], columns, self.share)


def as_strings(column: pa.ChunkedArray | pa.Array) -> pa.ChunkedArray | pa.Array:
    """Return any column as text, blank where it is missing."""
    return pc.cast(column, pa.string()).fill_null("")


def encode(column: pa.ChunkedArray) -> tuple[Ints, pa.Array]:
    """Row i holds `found[index[i]]`. Every value in `found` is held by some row."""
    if pa.types.is_dictionary(column.type):
        column = pc.cast(column, column.type.value_type)
    if pa.types.is_null(column.type):
        column = as_strings(column)
    encoded = pc.dictionary_encode(column, null_encoding="encode").combine_chunks()
    return encoded.indices.to_numpy(), as_strings(encoded.dictionary)
