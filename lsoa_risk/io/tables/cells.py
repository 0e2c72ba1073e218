"""Small questions about a row's cells, as text."""

import re
from collections.abc import Callable, Sequence

from lsoa_risk.data import postcodes
from lsoa_risk.data.geography import ONS_CODE

Row = Sequence[str]
Recognise = Callable[[str], bool]  # whether a cell is a heading that the reader expects

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(rf"[0-9]{{1,4}}[-/. ]?(?:[-/.][0-9]{{1,2}}[-/.]|{_MONTH}[-/. ]?)[0-9]{{2,4}}(?:[ t:].*)?", re.I)
_NUMBER = re.compile(r"[-+(]?[£$€]?\s*[-+]?[.,]?[0-9][0-9., ]*(?:e[-+]?[0-9]+)?\s?[%)]?", re.I)
_LONGEST_VALUE = 40  # characters


def filled(row: Row) -> list[str]:
    """Return the cells that are not blank, trimmed."""
    return [text for cell in row if (text := cell.strip())]


def padded(row: Row, width: int) -> list[str]:
    """Return exactly `width` cells, adding blank ones or dropping the last."""
    return [*row[:width], *[""] * (width - len(row))]


def is_place(cell: str) -> bool:
    text = cell.upper()
    return bool(re.fullmatch(postcodes.WHOLE, text) or ONS_CODE.fullmatch(text))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Return whether it is a number, a date, a postcode or an area's code."""
    return len(cell) <= _LONGEST_VALUE and (bool(_NUMBER.fullmatch(cell)) or is_date(cell) or is_place(cell))
