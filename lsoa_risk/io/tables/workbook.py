"""Sheets of xlsx, xls and ods workbooks."""

import datetime
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.tables.cells import Recognise, filled
from lsoa_risk.io.tables.decimals import THOUSANDS_COMMAS
from lsoa_risk.io.tables.formats import formats_of
from lsoa_risk.io.tables.formats.common import SPARSEST, Extent, Formats
from lsoa_risk.io.tables.margins import HIGHEST_HEADER, MOST_NOTES, read_top
from lsoa_risk.io.tables.sheet import SAMPLE, Batch, Sheet
from lsoa_risk.io.tables.unpack import Member, reading

MOST_CELLS = 100_000_000  # in the rectangle that a sheet's cells span, which is held in memory whole
MOST_SPARE_CELLS = 2_000_000  # in a whole workbook: see `Extent.spare`


@contextmanager
def _calamine(label: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust library is not an Exception
        raise InputError(
            f"{label}: the workbook cannot be read ({error}). Save it again, without a password."
        ) from None


def worksheets(member: Member, recognise: Recognise, decimal: str | None) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with reading(member.label), member.open() as file:
        data = file.read()
        formats = formats_of(member.label, data)
        _check_extents(member.label, formats.extents())
    with _calamine(member.label):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets: list[Sheet] = []
    for about in book.sheets_metadata:
        sheet = Worksheet(member, book, formats, about.name, recognise, decimal)
        sheet.hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append(sheet)
    return sheets


def _check_extents(label: str, extents: dict[str, Extent]) -> None:
    """One stray cell in a far corner would make the reader ask for more memory than there is, and abort."""
    if sum(extent.spare for extent in extents.values()) > MOST_SPARE_CELLS:
        name = max(extents, key=lambda name: extents[name].spare)
        extent = extents[name]
        raise InputError(
            f"{label}, sheet '{name}': its {plural(extent.values, 'value')} reach to row {extent.rows:,} and column "
            f"{extent.columns:,}. The limit is {MOST_SPARE_CELLS:,} cells, and {SPARSEST} more for each value. "
            "Delete the stray cells far from the table, or save it as CSV."
        )
    for name, extent in extents.items():
        if extent.cells > MOST_CELLS:
            raise InputError(f"{label}, sheet '{name}': it is past the limit of {MOST_CELLS:,} cells. Save it as CSV.")


def cell_text(cell: object, decimal: str | None = ".") -> str:
    """Return a typed cell as text: 7.0 as 7, a date as YYYY-MM-DD, and a fraction with this decimal mark."""
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e15:  # a spreadsheet keeps 15 digits
            return str(int(cell))
        return repr(cell).replace(".", decimal or ".")
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(cell)


class Worksheet(Sheet):
    """It keeps only its first rows, so that a workbook with a sheet for each year never sits in memory whole."""

    custom = THOUSANDS_COMMAS

    def __init__(
        self, member: Member, book: Any, formats: Formats, name: str, recognise: Recognise, decimal: str | None
    ) -> None:
        self.book = book
        self.formats = formats
        self.date_epoch = formats.date_epoch
        self.name = name
        self.label = f"{member.label}, sheet '{name}'"
        cells, merged = self._cells(HIGHEST_HEADER + SAMPLE)
        rows = _as_text(cells)
        top = read_top(rows, recognise, merged)

        self._set_top(top, rows)
        self.top_rows = top.rows
        self.sample = [row for row in rows[top.rows :] if filled(row)]
        self.clues = [name, top.title, member.name]
        self.given_decimal = decimal
        self._rows_read: Ints = np.array([], int)
        self._numbers_in_text: dict[int, Floats] = {}  # by column, for each of the rows read

    @cached_property
    def _percent_rows(self) -> dict[int, list[int]]:
        """By column, the numbers of the rows whose cells are shown as percentages."""
        with reading(self.label):
            return self.formats.percent_rows(self.name)

    def is_percent(self, column: int) -> bool:
        return super().is_percent(column) or any(row > self.top_rows for row in self._percent_rows.get(column, ()))

    def _shown_as_percent(self, batch: Batch, column: int) -> Bools | None:
        return np.isin(batch.rows, self._percent_rows[column]) if column in self._percent_rows else None

    def _typed(self, batch: Batch, column: int) -> Floats | None:
        if column not in self._numbers_in_text:
            return None
        return self._numbers_in_text[column][np.searchsorted(self._rows_read, batch.rows)]

    def _cells(self, rows: int | None = None) -> tuple[list[list[object]], set[tuple[int, int]]]:
        """Return the rows; and the row and column of each cell near the top that is merged with the one on its left."""
        with _calamine(self.label):
            sheet = self.book.get_sheet_by_name(self.name)
            if not sheet.height:
                return [], set()
            cells = sheet.to_python(skip_empty_area=False, nrows=rows)
            ranges = sheet.merged_cell_ranges or []
        merged: set[tuple[int, int]] = set()
        for (row, left), (_, right) in ranges:
            if row < HIGHEST_HEADER:
                merged.update((row, column) for column in range(left + 1, min(right + 1, len(cells[0]))))
        return cells, merged

    def body(self) -> tuple[list[int], list[list[object]]]:
        """Return the numbers and the cells of the table's rows, with the types that the workbook gave them."""
        cells = self._cells()[0][self.top_rows :]
        last_rows = _as_text(cells[-MOST_NOTES:])
        notes, totals = self._count_foot(last_rows, len(filled(self.headings)))
        self._leave_out_foot(last_rows, notes, totals)
        del cells[len(cells) - notes - totals :]
        kept = {number: row for number, row in enumerate(cells, self.top_rows + 1) if not _is_empty(row)}
        return list(kept), list(kept.values())

    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        self.expect_numbers(numbers)
        row_numbers, rows = self.body()
        self._rows_read = np.array(row_numbers, int)
        columns = {}
        for column in (*texts, *numbers):
            cells = [row[column] for row in rows]
            kinds = set(map(type, cells))
            if column in numbers and kinds <= {float, int}:
                columns[column] = pa.chunked_array([np.array(cells, float)])
                continue
            columns[column] = pa.chunked_array([[cell_text(cell, self.given_decimal) for cell in cells]], pa.string())
            if float in kinds:
                self._numbers_in_text[column] = typed_numbers(cells)
        yield Batch(self._rows_read, columns, share=1.0)


def typed_numbers(cells: Iterable[object]) -> Floats:
    """Return the cells that are floats, with NaN for the others. A whole number is safe as text."""
    return np.array([cell if isinstance(cell, float) and math.isfinite(cell) else np.nan for cell in cells])


def _as_text(rows: list[list[object]]) -> list[list[str]]:
    return [[cell_text(cell) for cell in row] for row in rows]


def _is_empty(row: list[object]) -> bool:
    return all(isinstance(cell, str) and not cell.strip() for cell in row)
