"""A member file's rows, with every cell as it was."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.dates import WrittenDates
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.members.columns import Columns
from lsoa_risk.io.members.roles import DATE_ROLES
from lsoa_risk.io.members.stack import Origin, Stack
from lsoa_risk.io.tables.delimited import Delimited
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings, encode
from lsoa_risk.io.tables.text import surely_lacks
from lsoa_risk.io.tables.workbook import Worksheet
from lsoa_risk.io.write import as_it_was


@dataclass(frozen=True)
class Body:
    """Every array here has an entry for each row of `table`."""

    sheet: Sheet
    sheets: list[Sheet]  # that `sheet` is made of
    origins: list[list[Origin]]  # of each column, in each of them
    part: Ints  # positions in `sheets`
    rows: Ints  # numbered as a spreadsheet shows them
    table: pa.Table
    redated: dict[int, dict[str, datetime.date]]  # by column: the counts of days from 1904 that became dates

    def place(self, row: int) -> str:
        """Return `row 7`, with its sheet if there are several."""
        sheet = f" of sheet '{self.sheets[self.part[row]].name}'" if len(self.sheets) > 1 else ""
        return f"row {self.rows[row]}{sheet}"

    def count(self, rows: Bools) -> str:
        """Return `3 rows, the first being row 7`."""
        count = int(rows.sum())
        first = self.place(int(rows.argmax()))
        return f"1 row, which is {first}" if count == 1 else f"{plural(count, 'row')}, the first being {first}"

    def ragged(self) -> Bools:
        """Return the rows whose cells do not line up with the headings."""
        ragged = np.zeros(len(self.rows), bool)
        for part, sheet in enumerate(self.sheets):
            if sheet.ragged:
                ragged |= (self.part == part) & np.isin(self.rows, sheet.ragged)
        return ragged

    def numbers(self, column: int, alongside: Sequence[int]) -> tuple[Floats, Bools]:
        """Return the values, with NaN where a cell is blank or unreadable; and which are unreadable.

        Args:
            alongside: The other columns of numbers, which may show the decimal mark.
        """
        values = np.full(len(self.rows), np.nan)
        faults = np.zeros(len(self.rows), bool)
        starts = np.searchsorted(self.part, range(len(self.sheets) + 1))
        for sheet, origins, (start, end) in zip(self.sheets, self.origins, pairwise(starts), strict=True):
            origin = origins[column]
            if isinstance(origin, str) or start == end:
                continue
            wanted = {origins[at]: self.table.column(at)[start:end] for at in (*alongside, column)}
            cells = {at: found for at, found in wanted.items() if isinstance(at, int)}
            sheet.expect_numbers(cells)
            values[start:end], faults[start:end] = sheet.try_numbers(Batch(self.rows[start:end], cells, 1), origin)
        values[faults] = np.nan
        return values, faults

    def typed_cells(self) -> list[list[object]] | None:
        """Return a workbook's rows, whose dates and numbers should stay dates and numbers in another workbook."""
        if isinstance(self.sheet, Stack):
            rows = self.sheet.typed_cells()
        else:
            rows = self.sheet.body()[1] if isinstance(self.sheet, Worksheet) else None
        for column, dates in self.redated.items():
            by_text = {date.isoformat(): date for date in dates.values()}
            for row, text in zip(rows or [], self.table.column(column).to_pylist(), strict=False):
                row[column] = by_text.get(text, row[column])
        return rows


def read_body(columns: Columns) -> Body:
    """Return the rows. In a file that the package wrote, the apostrophes that guard formulas come off."""
    sheet = columns.sheet
    positions = range(len(sheet.headings))
    last_used = max(column for column in positions if sheet.headings[column] or sheet.sampled(column))
    batches = list(sheet.batches(positions)) if isinstance(sheet, Stack) else [sheet.all_rows(positions)]
    lengths = [len(batch.rows) for batch in batches]
    if not sum(lengths):
        raise InputError(f"{sheet.label}: the table has no rows.")
    cells = [_joined(batches, column) for column in positions]
    while len(cells) > last_used + 1 and not has_text(cells[-1]):
        cells.pop()
    headings = pa.chunked_array([sheet.written_headings[: len(cells)]])
    if columns.scored and isinstance(sheet, Delimited):
        cells = [as_it_was(column) for column in cells]
        headings = as_it_was(headings)

    redated = {}
    if sheet.date_epoch != 1900:  # no file that is written from these cells could say so
        for column in {columns.chosen[role] for role in DATE_ROLES if role in columns.chosen}:
            cells[column], redated[column] = _with_days_as_dates(cells[column], sheet, column)
    return Body(
        sheet=sheet,
        sheets=sheet.sheets if isinstance(sheet, Stack) else [sheet],
        origins=sheet.origins if isinstance(sheet, Stack) else [list(positions)],
        part=np.repeat(np.arange(len(lengths), dtype=np.int32), lengths),
        rows=np.concatenate([batch.rows for batch in batches]),
        table=pa.Table.from_arrays(cells, headings.to_pylist()),
        redated=redated,
    )


def _with_days_as_dates(
    cells: pa.ChunkedArray, sheet: Sheet, column: int
) -> tuple[pa.ChunkedArray, dict[str, datetime.date]]:
    index, distinct = encode(cells)
    texts = distinct.to_pylist()
    dates = {
        text: datetime.date(date.year, date.month or 1, date.day or 1)
        for text, date in zip(texts, WrittenDates.of(texts, sheet.date_epoch).dates, strict=True)
        if date and date.counted
    }
    if dates:
        log.warn(
            f"{sheet.label}, column '{sheet.headings[column]}': bare numbers were read as the workbook's count of days "
            f"from {sheet.date_epoch}, and became dates. If they are not, write YYYY-MM-DD."
        )
    rewritten = pa.array([str(dates.get(text, text)) for text in texts], pa.string())
    return pa.chunked_array([rewritten.take(index)]), dates


def _joined(batches: list[Batch], column: int) -> pa.ChunkedArray:
    return pa.chunked_array([chunk for batch in batches for chunk in batch.columns[column].chunks])


def has_text(column: pa.ChunkedArray) -> bool:
    return bool(pc.any(pc.not_equal(as_strings(column), "")).as_py())


def warn_of_damage(body: Body, ragged: Bools) -> None:
    """Warn of rows with too many cells, and of cells that have swallowed other rows."""
    sheet = body.sheet
    if ragged.any():
        log.warn(
            f"{sheet.label}: {body.count(ragged)}, had more cells than headings, and could not be used. "
            "The extra cells are kept in the last column."
        )
    if not isinstance(sheet, Delimited):
        return
    delimiters_in_row = max(body.table.num_columns - 1, 1)
    for column in body.table.columns:
        if surely_lacks(column, b"\n"):
            continue
        several_lines = column.filter(pc.match_substring(column, "\n")).to_pylist()
        if any(text.count(sheet.delimiter) >= delimiters_in_row for text in several_lines):
            log.warn(
                f"{sheet.label}: a quoted cell runs over several lines and seems to hold other members. "
                "Look for stray quotes."
            )
