"""Find a table among its surroundings: titles above the headings, and notes below the last row."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from lsoa_risk.data import postcodes
from lsoa_risk.data.vintage import ONS_CODE

Row = Sequence[str]
Recognise = Callable[[str], bool]

HIGHEST_HEADER = 60
MOST_NOTES = 200
_NOTE = re.compile(
    r"(notes?|sources?|footnotes?|copyright|end of|generated|exported|printed)\b|[©*#\[]|\(?[0-9a-z][.)] +[a-z]", re.I
)


def filled(row: Row) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def _is_numeric(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[0-9.,]+", text))


def find_header(rows: Sequence[Row], recognise: Recognise) -> int | None:
    """The row with most known headings, among those about as wide as the table; or else the first likely one."""
    widths = [len(filled(row)) for row in rows]
    if not any(widths):
        return None
    usual = max(Counter(widths).items(), key=lambda item: (item[0] * item[1], item[0]))[0]
    wide = [i for i, width in enumerate(widths[:HIGHEST_HEADER]) if width >= max(0.6 * usual, min(2, usual))]
    if not wide:
        return None

    length = Counter(len(row) for row in rows if filled(row)).most_common(1)[0][0]

    def merit(i: int) -> tuple[int, bool, int]:
        cells = filled(rows[i])
        # A row that follows rows of numbers is data, whatever words it holds.
        above = sum(any(map(_is_numeric, filled(rows[j])[1:])) for j in wide if j < i and widths[j] >= usual)
        title = len(rows[i]) != length and widths[i + 1 : i + 2] == [0]  # prose that the separator has split
        known = sum(map(recognise, set(cells))) if above < 2 and not title else 0
        return (
            known,
            not title and widths[i] >= usual and (i == wide[0] or not any(map(_is_numeric, cells))) and not above,
            -i,
        )

    return max(wide, key=merit)


def join_spanning(above: Row, header: Row) -> list[str]:
    """Headings, each under the merged cell above it where that is all that tells repeated ones apart."""
    headings = [" ".join(cell.split()) for cell in header]
    names = filled(headings)
    if len(set(names)) == len(names) or len(filled(above)) < 2:
        return headings
    spanning, current = [], ""
    for cell in [*above, *[""] * len(headings)][: len(headings)]:
        spanning.append(current := cell.strip() or current)
    return [
        f"{top} {name}".strip() if names.count(name) > 1 else name or top
        for top, name in zip(spanning, headings, strict=True)
    ]


def count_notes(last_rows: Sequence[Row], width: int, cautious: bool = False) -> int:
    """How many of a table's last rows are notes.

    A note is prose in a sparse row, so a row with values missing is none.
    """
    notes = 0
    for back, row in enumerate(reversed(last_rows), 1):
        cells = filled(row)
        if not cells:
            continue
        if cautious and any(re.fullmatch(f"{postcodes.WHOLE}|{ONS_CODE.pattern}", cell.upper()) for cell in cells):
            break
        apart = back < len(last_rows) and not filled(last_rows[-back - 1])
        marked = bool(_NOTE.match(cells[0])) and (
            not cautious or apart or cells[0].lower().startswith(("note", "source"))
        )
        prose = any(len(cell.split()) >= 3 for cell in cells[:2]) and bool(row[0].strip())
        sparse = len(cells) <= min(2, width - 1) and not any(map(_is_numeric, cells[1:]))
        if (sparse and (marked or (prose and (apart or (len(cells) == 1 and not cautious))))) or (
            marked and " " in cells[0] and len(row) != width
        ):
            notes = back
        elif not (sparse and prose) and not (len(cells) == 1 < width):
            break
    return notes
