"""Find a table among its surroundings: titles above the headings, and totals and notes below the last row."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from lsoa_risk.io.tables.cells import Recognise, Row, filled, is_place
from lsoa_risk.io.tables.stacked import join_rows

HIGHEST_HEADER = 60  # rows among which the headings are looked for
MOST_NOTES = 200  # rows
_NARROWEST_HEADER = 0.6  # as a share of the table's usual width
_NOTE = re.compile(
    r"(notes?|sources?|footnotes?|copyright|end of|generated|exported|printed)\b|[©*#`\[]|\(?[0-9a-z][.)] +[a-z]", re.I
)
_TOTAL = re.compile(r"((grand|column|overall|scheme) )?totals?( ?[:(].*| (of|for|all)\b.*)?|sum:?", re.I)


def _is_numeric(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[0-9.,]+", text))


def _has_number(cells: Sequence[str]) -> bool:
    return any(map(_is_numeric, cells))


@dataclass(frozen=True)
class Top:
    """What stands above a table's first row of values."""

    rows: int  # of titles and headings together
    headings: list[str]  # none if there is no table
    title: str
    title_rows: int = 0
    is_too_low: bool = False  # whether there seems to be a table below the rows in which headings are looked for


def read_top(rows: Sequence[Row], recognise: Recognise, merged: Collection[tuple[int, int]] = ()) -> Top:
    """Return the headings and the title that a sheet's first rows hold.

    Args:
        merged: The row and column of each cell that is merged with the one on its left.
    """
    header = _find_header(rows, recognise)
    if header is None and _mostly_values(rows[:HIGHEST_HEADER]):  # a narrow table, with a wider one far below
        header = _find_header(rows[:HIGHEST_HEADER], recognise)
    if header is None or _has_headings_too_low(rows, header, recognise):
        return Top(rows=0, headings=[], title="", is_too_low=any(map(filled, rows[HIGHEST_HEADER:])))
    headings = join_rows(rows, header, recognise, merged)
    title = " ".join(" ".join(row) for row in rows[:header])
    return Top(rows=headings.last + 1, headings=headings.names, title=title, title_rows=headings.first)


def _mostly_values(rows: Sequence[Row]) -> bool:
    return 2 * sum(_has_number(cells[1:]) and _is_numeric(cells[0]) for cells in map(filled, rows)) > len(rows)


def _has_headings_too_low(rows: Sequence[Row], header: int, recognise: Recognise) -> bool:
    """Return whether the row that was found is only a title, above a wider one that has known headings."""
    cells = filled(rows[header])
    if len(cells) > 2 or any(map(recognise, cells)):
        return False
    wider = (row for row in map(filled, rows[HIGHEST_HEADER:]) if len(row) > len(cells))
    return sum(map(recognise, next(wider, []))) >= 2


def _find_header(rows: Sequence[Row], recognise: Recognise) -> int | None:
    """Return the row with most known headings, among those about as wide as the table; or else the first likely one."""
    widths = [len(filled(row)) for row in rows]  # in cells that hold something
    if not any(widths):
        return None
    starts_with_title = widths[1:2] == [0] and any(widths[2:])  # which may have more words than a small table has cells
    rows_of_width = Counter(widths[2:] if starts_with_title else widths)
    usual_width = max(rows_of_width, key=lambda width: (width * rows_of_width[width], width))  # holds most cells
    least_width = max(_NARROWEST_HEADER * usual_width, min(2, usual_width))
    candidates = [i for i, width in enumerate(widths[:HIGHEST_HEADER]) if width >= least_width]
    if not candidates:
        return None
    usual_length = Counter(len(row) for row in rows if filled(row)).most_common(1)[0][0]  # with blank cells
    numeric_rows = [i for i in candidates if widths[i] >= usual_width and _has_number(filled(rows[i])[1:])]

    def merit(i: int) -> tuple[int, bool, int]:
        cells = filled(rows[i])
        before_empty_row = widths[i + 1 : i + 2] == [0]
        is_title = before_empty_row and len(rows[i]) != usual_length  # prose that the separator has split
        # A row that follows rows of numbers is data, whatever words it holds.
        numeric_above = sum(j < i for j in numeric_rows)
        if is_title or numeric_above >= 2:
            return 0, False, -i
        known = sum(map(recognise, set(cells)))
        is_first_or_words = i == candidates[0] or not _has_number(cells)
        likely = widths[i] >= usual_width and is_first_or_words and not numeric_above
        return known, likely, -i

    return max(candidates, key=merit)


def count_notes(last_rows: Sequence[Row], width: int, cautious: bool = False) -> int:
    """Return how many of a table's last rows are notes.

    A note is prose in a sparse row, so a row with values missing is none. `cautious` is for a list of people, where
    a note must be plainly marked as one or stand apart.
    """
    notes = 0
    for back, row in enumerate(reversed(last_rows), 1):
        cells = filled(row)
        if not cells:
            continue
        if cautious and any(map(is_place, cells)):
            break
        apart = back < len(last_rows) and not filled(last_rows[-back - 1])
        marked = bool(_NOTE.match(cells[0]))
        if cautious and not apart:
            marked = marked and cells[0].lower().startswith(("note", "source", "```"))
        prose = bool(row[0].strip()) and any(len(cell.split()) >= 3 for cell in cells[:2])
        sparse = len(cells) <= min(2, width - 1) and not _has_number(cells[1:])
        alone = len(cells) == 1

        unmarked_note = prose and (apart or (alone and not cautious))
        split_note = marked and " " in cells[0] and len(row) != width  # the separator has cut it into many cells
        may_be_within_notes = (sparse and prose) or (alone and width > 1)
        if split_note or (sparse and (marked or unmarked_note)):
            notes = back
        elif not may_be_within_notes:
            break
    return notes


def count_totals(last_rows: Sequence[Row], first_rows: Sequence[Row]) -> int:
    """Return how many of a table's last rows to drop so as to lose a row of totals, with any empty rows below it.

    Where "Total" is one of a column's labels, as it may be of sex, the row is left to the reader.
    """
    used = [i for i, row in enumerate(last_rows) if filled(row)]
    if len(used) < 3:
        return 0
    last = last_rows[used[-1]]
    column = next(at for at, cell in enumerate(last) if cell.strip())
    label = last[column].strip()
    if not _TOTAL.fullmatch(label):
        return 0
    for rows in (last_rows, first_rows):
        if sum(len(row) > column and row[column].strip() == label for row in rows) > 1:
            return 0
    return len(last_rows) - used[-1]
