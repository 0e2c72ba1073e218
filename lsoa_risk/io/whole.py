"""Read a table whose columns are not known in advance."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk.errors import InputError
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.headings import ambiguous
from lsoa_risk.io.source import Source, likeliest, too_many_sheets
from lsoa_risk.io.tables.numbers import MISSING, fits
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings

_CODE = "^(0[0-9]+|[0-9]{16,})$"  # as a number, it would lose some of its digits
_LARGEST_EXACT = 2**53  # of the whole numbers that a float holds


def whole_table(source: Source) -> pd.DataFrame:
    """Return the file's one table. A column is integers or floats if all of it can be, and otherwise text."""
    sheet = _only_table(source.open(source.paths[0]))
    sheet.keep_totals = True
    columns = _named_columns(sheet)
    cells = sheet.all_rows(list(columns.values()))
    if not len(cells.rows):
        raise InputError(f"{sheet.label}: the table has no rows.")
    texts = {column: pc.utf8_trim_whitespace(as_strings(cells.columns[column])) for column in columns.values()}
    numeric = [column for column, text in texts.items() if _holds_numbers(text, sheet.written(cells, column))]
    sheet.expect_numbers(column for column in numeric if not _may_be_footnotes(texts[column]))
    table = {}
    for name, column in columns.items():
        table[name] = _numbers(sheet, cells, column) if column in numeric else texts[column].to_pandas()
    give_account([sheet], "a table", rows=len(cells.rows), columns={})
    return pd.DataFrame(table)


def _only_table(sheets: list[Sheet]) -> Sheet:
    tables = likeliest(sheets)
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


def _holds_numbers(text: pa.ChunkedArray, written: pa.ChunkedArray) -> bool:
    """Return whether every cell that is not missing is a number under one decimal mark, and some cell is.

    Args:
        written: The cells that the file holds as text, with the others blank.
    """
    if not len(_given(text)) or pc.any(pc.match_substring_regex(text, _CODE)).as_py():
        return False
    point, comma = fits(_given(written))
    return bool(point.all() or comma.all())


def _given(text: pa.ChunkedArray) -> pa.ChunkedArray:
    is_missing = pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(text)), pa.array(MISSING))
    return text.filter(pc.invert(is_missing))


def _may_be_footnotes(text: pa.ChunkedArray) -> bool:
    """Return whether all its cells could be lists such as 1,2, which say nothing of other columns' decimal mark."""
    return bool(pc.all(pc.match_substring_regex(text, "^([1-9](,[1-9])?)?$")).as_py())


def _numbers(sheet: Sheet, cells: Batch, column: int) -> np.ndarray:
    values = sheet.numbers(cells, column).astype(float)
    if (values % 1 == 0).all() and np.abs(values).max() < _LARGEST_EXACT:
        return values.astype(np.int64)
    return values
