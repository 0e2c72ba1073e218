"""Write workbooks, in which text is always text; and a table in whichever format its name asks for."""

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lsoa_risk.errors import InputError
from lsoa_risk.io.output import new_file
from lsoa_risk.io.write import as_arrow, write_csv

MOST_ROWS = 1_048_575  # below a sheet's headings
MOST_COLUMNS = 16_384
LONGEST_TEXT = 32_767  # characters in a cell
FORMATS = (".csv", ".parquet", ".xlsx")

_LARGEST_NUMBER = 1e15  # a spreadsheet keeps 15 digits, so anything larger is written as text
_FIRST_YEAR = 1900  # of a spreadsheet's dates
_NARROWEST = 11  # a column's width in characters, before its margin
_WIDE_NUMBER = 1e8  # with its commas and its sign, it needs more than that
_MARGIN = 3
_WIDEST = 100  # longer text is wrapped
_LINE_HEIGHT = 15  # points
_MOST_LINES = 8

Rows = Iterable[Sequence[Any]]


class TooLarge(InputError):
    """A workbook cannot hold all of a table."""


def write_workbook(
    path: Path, sheets: Mapping[str, tuple[Sequence[str], Rows]], formats: Mapping[str, str] | None = None
) -> None:
    """Write each sheet's headings and rows, or raise TooLarge. `formats` gives number formats by heading."""
    import xlsxwriter

    options = {"constant_memory": True, "remove_timezone": True, "use_zip64": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        for name, (headings, rows) in sheets.items():
            _write_sheet(book, name, headings, rows, formats or {})


def _check_shape(rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise TooLarge(f"a workbook holds at most {MOST_ROWS:,} rows.")
    if columns > MOST_COLUMNS:
        raise TooLarge(f"a workbook holds at most {MOST_COLUMNS:,} columns, and the table has {columns:,}.")


def _whole(text: str, row: int, column: int) -> str:
    """Return text that fits in a cell. The library would cut it short without a word."""
    if len(text) > LONGEST_TEXT:
        raise TooLarge(
            f"a workbook's cell holds at most {LONGEST_TEXT:,} characters, and the text in row {row + 1}, column "
            f"{column + 1} has {len(text):,}."
        )
    return text


def _write_sheet(book: Any, name: str, headings: Sequence[str], rows: Rows, formats: Mapping[str, str]) -> None:
    _check_shape(0, len(headings))
    bold = book.add_format({"bold": True, "bottom": 1})
    day = book.add_format({"num_format": "yyyy-mm-dd"})
    moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    number_styles = [book.add_format({"num_format": formats.get(heading, "General")}) for heading in headings]
    widths = [max(len(heading), _NARROWEST) for heading in headings]

    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)  # one page wide, and as many as are needed long
    for column, heading in enumerate(headings):
        sheet.write_string(0, column, _whole(heading, 0, column), bold)
    for row, cells in enumerate(rows, 1):
        _check_shape(row, len(cells))
        for column, cell in enumerate(cells):
            if _is_blank(cell):
                continue
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, int | float) and abs(cell) < _LARGEST_NUMBER:
                sheet.write_number(row, column, cell, number_styles[column])
                if abs(cell) >= _WIDE_NUMBER:
                    widths[column] = max(widths[column], len(f"{cell:+,.0f}"))  # or it would show as ####
            elif isinstance(cell, datetime.date) and cell.year >= _FIRST_YEAR:
                sheet.write_datetime(row, column, cell, moment if isinstance(cell, datetime.datetime) else day)
            else:
                text = _whole(str(cell), row, column)
                sheet.write_string(row, column, text)
                if len(text) > _WIDEST:
                    lines = min(math.ceil(len(text) / _WIDEST), _MOST_LINES)
                    sheet.set_row(row, _LINE_HEIGHT * lines, wrapped)
                widths[column] = max(widths[column], len(text))
    for column, width in enumerate(widths):
        sheet.set_column(column, column, min(width + _MARGIN, _WIDEST))


def _is_blank(cell: object) -> bool:
    return cell is None or cell is pd.NA or cell != cell or cell == ""  # NaN and NaT differ from themselves


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the name must end in .csv, .parquet or .xlsx.")


def write_table(
    rows: pa.Table | pd.DataFrame, path: Path, typed_cells: list[list[object]] | None = None, typed: int = 0
) -> None:
    """Write the format that the extension names. A workbook takes its first `typed` columns from `typed_cells`."""
    check_format(path)
    suffix = path.suffix.lower()
    table = as_arrow(rows)
    with new_file(path) as partial:
        if suffix == ".csv":
            try:
                write_csv(table, partial)
            except pa.ArrowException:
                raise InputError(f"{path}: a column holds lists or bytes, which CSV cannot. Write .parquet.") from None
        elif suffix == ".parquet":
            pq.write_table(table.rename_columns(_distinct(table.column_names)), partial)
        else:
            try:
                _write_one_sheet(table, partial, typed_cells, typed)
            except TooLarge as error:
                raise InputError(f"{path}: {error} Nothing was written. Write .csv or .parquet.") from None


def _write_one_sheet(table: pa.Table, path: Path, typed_cells: list[list[object]] | None, typed: int) -> None:
    _check_shape(table.num_rows, table.num_columns)
    lines: Rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    if typed_cells:
        lines = ([*cells[:typed], *row[typed:]] for cells, row in zip(typed_cells, lines, strict=True))
    write_workbook(path, {"Table": (table.column_names, lines)})


def _distinct(names: list[str]) -> list[str]:
    """Return the names with the column's number after any repeat, since Parquet cannot read those back."""
    return [f"{name}_{column + 1}" if name in names[:column] else name for column, name in enumerate(names)]
