"""A DataFrame as a sheet, so that tables from Python pass the same checks as files."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk.data.arrays import Floats
from lsoa_risk.io.tables.sheet import SAMPLE, Batch, Sheet
from lsoa_risk.io.tables.workbook import cell_text, typed_numbers


class Frame(Sheet):
    label = "the DataFrame"
    name = label
    file = label

    def __init__(self, table: pd.DataFrame, decimal: str | None) -> None:
        self.table = table
        self.given_decimal = decimal
        self.clues = []
        self._set_headings([_heading(name) for name in table.columns])
        self.sample = [[_text(cell) for cell in row] for row in table.head(SAMPLE).to_numpy(object).tolist()]

    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        self.expect_numbers(numbers)
        columns = {column: _arrow(self.table.iloc[:, column]) for column in (*texts, *numbers)}
        yield Batch(np.arange(len(self.table)), columns, share=1.0)

    def _typed(self, batch: Batch, column: int) -> Floats | None:
        cells = self.table.iloc[:, column]
        return typed_numbers(cells.to_numpy()[batch.rows]) if cells.dtype == object else None


def _heading(name: object) -> str:
    """Return a column's name, with the levels of a MultiIndex joined."""
    parts = name if isinstance(name, tuple) else [name]
    return " ".join(map(str, parts)).strip()


def _text(cell: object) -> str:
    return "" if pd.isna(cell) is True else cell_text(cell)


def _arrow(column: pd.Series) -> pa.ChunkedArray:
    try:
        return pa.Table.from_pandas(column.to_frame("values"), preserve_index=False).column(0)
    except pa.ArrowException:  # numbers, dates and text mixed
        return pa.chunked_array([[_text(cell) for cell in column]], pa.string())
