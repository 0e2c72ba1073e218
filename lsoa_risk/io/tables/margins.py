"""Find a table among its surroundings: titles above the headings, and notes below the last row."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lsoa_risk import log
from lsoa_risk.data import postcodes
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.errors import plural

Row = Sequence[str]
Recognise = Callable[[str], bool]  # whether a cell is a heading that the reader expects

HIGHEST_HEADER = 60  # rows among which the headings are looked for
MOST_NOTES = 200  # rows
_NARROWEST_HEADER = 0.6  # as a share of the table's usual width
_NOTE = re.compile(
    r"(notes?|sources?|footnotes?|copyright|end of|generated|exported|printed)\b|[©*#\[]|\(?[0-9a-z][.)] +[a-z]", re.I
)


def filled(row: Row) -> list[str]:
    """Return the cells that are not blank, trimmed."""
    return [text for cell in row if (text := cell.strip())]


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


def read_top(rows: Sequence[Row], recognise: Recognise) -> Top:
    """Return the headings and the title that a sheet's first rows hold."""
    header = _find_header(rows, recognise)
    if header is None:
        return Top(rows=0, headings=[], title="")
    above = rows[header - 1] if header else []
    title = " ".join(" ".join(row) for row in rows[:header])
    return Top(rows=header + 1, headings=_join_spanning(above, rows[header]), title=title)


def _find_header(rows: Sequence[Row], recognise: Recognise) -> int | None:
    """Return the row with most known headings, among those about as wide as the table; or else the first likely one."""
    widths = [len(filled(row)) for row in rows]  # in cells that hold something
    if not any(widths):
        return None
    rows_of_width = Counter(widths)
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


def _join_spanning(above: Row, header: Row) -> list[str]:
    """Return the headings, each under the merged cell above it where that is all that tells repeated ones apart."""
    headings = [" ".join(cell.split()) for cell in header]
    names = filled(headings)
    if len(set(names)) == len(names) or len(filled(above)) < 2:
        return headings
    joined = []
    spanning = ""  # a merged cell's text is in its first column alone
    for cell, name in zip(padded(above, len(headings)), headings, strict=True):
        spanning = cell.strip() or spanning
        if names.count(name) > 1:
            joined.append(f"{spanning} {name}".strip())
        else:
            joined.append(name or spanning)
    return joined


def padded(row: Row, width: int) -> list[str]:
    """Return exactly `width` cells, adding blank ones or dropping the last."""
    return [*row[:width], *[""] * (width - len(row))]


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
        if cautious and any(map(_is_place, cells)):
            break
        apart = back < len(last_rows) and not filled(last_rows[-back - 1])
        marked = bool(_NOTE.match(cells[0]))
        if cautious and not apart:
            marked = marked and cells[0].lower().startswith(("note", "source"))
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


def _is_place(cell: str) -> bool:
    text = cell.upper()
    return bool(re.fullmatch(postcodes.WHOLE, text) or ONS_CODE.fullmatch(text))


def say_notes_skipped(label: str, notes: Sequence[Row]) -> None:
    lines = sum(bool(filled(row)) for row in notes)
    log.note(f"{label}: skipped {plural(lines, 'line')} of notes below the table.")
