"""Sheets of xlsx, xls and ods workbooks."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from lsoa_risk import log
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.tables.margins import (
    HIGHEST_HEADER,
    MOST_NOTES,
    Recognise,
    count_notes,
    filled,
    find_header,
    join_spanning,
)
from lsoa_risk.io.tables.numbers import decimal_mark
from lsoa_risk.io.tables.sheet import SAMPLE, Batch, Sheet
from lsoa_risk.io.tables.unpack import GB, Member, check_size, reading

LARGEST_WORKBOOK = 4 * GB  # unpacked
MOST_CELLS = 100_000_000  # in the rectangle that a sheet's cells span, which is held in memory whole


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
    from python_calamine import CalamineWorkbook

    with reading(member.label), member.open() as file:
        data = file.read()
        if data.startswith(b"PK"):
            _check_extent(member.label, data)
    with _calamine(member.label):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [Worksheet(member, book, name, recognise, decimal) for name in book.sheet_names]


def _check_extent(label: str, data: bytes) -> None:
    """One stray cell in a far corner would make the reader ask for more memory than there is, and abort."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(label, sum(entry.file_size for entry in archive.infolist()), len(data), LARGEST_WORKBOOK)
        for name in archive.namelist():
            if not name.startswith("xl/worksheets/"):
                continue
            rows = columns = 0
            with archive.open(name) as file:
                while xml := file.read(1 << 24):
                    rows = max([rows, *map(int, re.findall(rb'<row [^>]*?r="([0-9]{1,9})"[^>]*>(?=<c)', xml))])
                    wide = set(re.findall(rb'<c r="([A-Z]{2,3})[0-9]+"[^>/]*>', xml))
                    columns = max([columns, 26, *(_column_number(letters) for letters in wide)])
                    if rows * columns > MOST_CELLS:
                        raise InputError(
                            f"{label}: a sheet spans more than the limit of {MOST_CELLS:,} cells. "
                            "Delete stray cells far from the table, or save it as CSV."
                        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def cell_text(cell: object, decimal: str | None = ".") -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell).replace(".", decimal or ".")
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(cell)


class Worksheet(Sheet):
    """It keeps only its first rows, so that a workbook with a sheet for each year never sits in memory whole."""

    def __init__(self, member: Member, book: Any, name: str, recognise: Recognise, decimal: str | None) -> None:
        self.book, self.name, self.label = book, name, f"{member.label}, sheet '{name}'"
        cells = self._cells(HIGHEST_HEADER + SAMPLE)
        rows = [[cell_text(cell) for cell in row] for row in cells]
        header = find_header(rows, recognise)
        self.header = 0 if header is None else header + 1
        self.headings = [] if header is None else join_spanning(rows[header - 1] if header else [], rows[header])
        self.sample = [row for row in rows[self.header :] if filled(row)]
        self.clues = [name, " ".join(" ".join(row) for row in rows[: header or 0]), member.name]
        typed = (cell for row in cells[self.header :] for cell in row if isinstance(cell, str))
        self.decimal = decimal or decimal_mark(typed) or "."

    def _cells(self, rows: int | None = None) -> list[list[object]]:
        with _calamine(self.label):
            sheet = self.book.get_sheet_by_name(self.name)
            return sheet.to_python(skip_empty_area=False, nrows=rows) if sheet.height else []

    def body(self) -> tuple[list[int], list[list[object]]]:
        """Row numbers and cells, with the types that the workbook gave them."""
        cells = self._cells()[self.header :]
        last = [[cell_text(cell) for cell in row] for row in cells[-MOST_NOTES:]]
        if notes := count_notes(last, len(filled(self.headings)), self.keep_every_row):
            log.note(
                f"{self.label}: "
                f"skipped {plural(sum(bool(filled(row)) for row in last[-notes:]), 'line')} of notes below the table."
            )
            del cells[-notes:]
        kept = [i for i, row in enumerate(cells) if any(not isinstance(cell, str) or cell.strip() for cell in row)]
        return [i + self.header + 1 for i in kept], [cells[i] for i in kept]

    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        rows, cells = self.body()
        columns = {}
        for c in (*texts, *numbers):
            column = [row[c] for row in cells]
            if c in numbers and set(map(type, column)) <= {float, int}:
                columns[c] = pa.chunked_array([np.array(column, float)])
            else:
                columns[c] = pa.chunked_array([[cell_text(cell, self.decimal) for cell in column]], pa.string())
        yield Batch(np.array(rows, int), columns, 1.0)
