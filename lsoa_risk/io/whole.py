"""Read a table whose columns are not known in advance."""

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk.io.headings import ambiguous
from lsoa_risk.io.source import Source, too_many_sheets
from lsoa_risk.io.tables.cells import filled
from lsoa_risk.io.tables.numbers import NumberError, to_numbers, try_numbers
from lsoa_risk.io.tables.sheet import Sheet

_CODE = "0[0-9]+|[0-9]{16,}"  # as a number, it would lose some of its digits
_LARGEST_EXACT = 2**53  # of the whole numbers that a float holds


def whole_table(source: Source) -> pd.DataFrame:
    """Return the file's one table. A column is integers or floats if all of it can be, and otherwise text."""
    sheet = _only_table(source.open(source.paths[0]))
    sheet.keep_totals = True
    columns = _named_columns(sheet)
    table = sheet.frame(columns, {})
    for name, column in columns.items():
        try:
            values = _as_numbers(table[name], sheet.decimal)
        except NumberError as error:
            raise sheet.error(table.index[error.position], column, error.cause) from None
        if values is not None:
            table[name] = values
    return table.reset_index(drop=True)


def _only_table(sheets: list[Sheet]) -> Sheet:
    not_notes = [sheet for sheet in sheets if len(filled(sheet.headings)) > 1 and sheet.sample]
    tables = not_notes or sheets
    if len(tables) > 1:
        raise too_many_sheets(tables)
    return tables[0]


def _named_columns(sheet: Sheet) -> dict[str, int]:
    """Return each column that has a heading or any values, by name."""
    columns: dict[str, int] = {}
    for column, heading in enumerate(sheet.written_headings):
        if not heading and not sheet.sampled(column):
            continue
        name = heading or f"column {column + 1}"
        if name in columns:
            raise ambiguous(sheet, heading, [column, column])
        columns[name] = column
    return columns


def _as_numbers(cells: pd.Series, decimal: str | None) -> np.ndarray | None:
    """Return a column's numbers, or None if it should stay as text."""
    if cells.str.fullmatch(_CODE).any():
        return None
    text = pa.chunked_array([cells.tolist()], pa.string())
    if not _reads_as_numbers(text, ".") and not _reads_as_numbers(text, ","):
        return None
    values = to_numbers(text, decimal)
    if np.isnan(values).all():
        return None
    if (values % 1 == 0).all() and np.abs(values).max() < _LARGEST_EXACT:
        return values.astype(np.int64)
    return values


def _reads_as_numbers(text: pa.ChunkedArray, decimal: str) -> bool:
    _, faults = try_numbers(text, decimal)
    return not faults.any()
