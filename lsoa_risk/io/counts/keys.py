"""Find the columns that say whose counts a row holds: its area or group, sex, year and age."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from lsoa_risk.data.areas import area_code
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.data.labels import parse_age, parse_sex, parse_year
from lsoa_risk.io.aliases import ALIASES, FURTHER_ALIASES
from lsoa_risk.io.headings import find, find_area, is_known, plain
from lsoa_risk.io.tables.sheet import Sheet

# Each label's parser, and what a message says that it should be.
PARSERS: dict[str, tuple[Callable[[object], Any], str]] = {
    "sex": (parse_sex, "a sex, such as M or female"),
    "year": (parse_year, "a year, such as 2013 or 2013-2015"),
    "age": (parse_age, "an age, such as 67, 65-69 or 90+"),
}
_FURTHER = re.compile("|".join(f"(?:{pattern})" for pattern in FURTHER_ALIASES.values()))
_IN_WORDS = "(name|label|desc|description|text)"


def is_count_heading(heading: str) -> bool:
    """Return whether a cell is a heading that tables of counts use. A title's "Gender :" is none."""
    if heading.rstrip().endswith(":"):
        return False
    return is_known(heading) or bool(_FURTHER.fullmatch(plain(heading)))


def find_role(sheet: Sheet, name: str, renames: Mapping[str, str]) -> int | None:
    """Return the column with a usual heading for this role, or else with one that only tables of counts use."""
    column = find(sheet, name, renames)
    return find(sheet, name, renames, FURTHER_ALIASES) if column is None else column


def rivals_of(sheet: Sheet, name: str, column: int) -> list[int]:
    """Return the other columns that have a usual heading for this role, and different values."""
    patterns = [aliases[name] for aliases in (ALIASES, FURTHER_ALIASES) if name in aliases]
    headed = [at for at, text in enumerate(sheet.headings) if any(re.fullmatch(one, plain(text)) for one in patterns)]
    return [at for at in headed if sheet.sampled(at) not in ([], sheet.sampled(column))]


def label_columns(sheet: Sheet, renames: Mapping[str, str]) -> dict[str, int]:
    """Return the column of each of sex, year and age that the sheet has."""
    found = {name: _label_column(sheet, name, renames) for name in PARSERS}
    return {name: column for name, column in found.items() if column is not None}


def _label_column(sheet: Sheet, name: str, renames: Mapping[str, str]) -> int | None:
    """Beside AGE_NAME, AGE is a publisher's code, though it looks like an age."""
    if name in renames:
        return find(sheet, name, renames)
    in_words = _first_that_holds(sheet, name, f"({ALIASES[name]}|{FURTHER_ALIASES[name]}){_IN_WORDS}")
    if in_words is not None:
        return in_words
    usual = find(sheet, name, renames)
    return _first_that_holds(sheet, name, FURTHER_ALIASES[name]) if usual is None else usual


def _first_that_holds(sheet: Sheet, name: str, pattern: str) -> int | None:
    for column, heading in enumerate(sheet.headings):
        if re.fullmatch(pattern, plain(heading)) and holds_labels(sheet, column, name):
            return column
    return None


def holds_labels(sheet: Sheet, column: int, name: str) -> bool:
    """Return whether most of a column's first cells are sexes, years or ages, as `name` says."""
    parse, _ = PARSERS[name]
    texts = sheet.sampled(column)
    readable = {text for text in set(texts) if parse(text) is not None}
    return 2 * sum(text in readable for text in texts) > len(texts)


def area_column(sheet: Sheet, renames: Mapping[str, str], like: str, year: int | None) -> int | None:
    """Return the column of codes such as `like`. They may stand with names, as in `E01000001 : Leeds 001A`."""
    column = find_area(sheet, renames, like, year)
    if column is not None or not ONS_CODE.fullmatch(like):
        return column
    return next(iter(named_code_columns(sheet, like[1:3])), None)


def named_code_columns(sheet: Sheet, kind: str) -> list[int]:
    """Return the columns whose cells join a name to an ONS code of a kind: 01 for LSOAs, 02 for MSOAs."""
    found = []
    for column in range(len(sheet.headings)):
        texts = sheet.sampled(column)
        codes = [area_code(text) for text in texts if ONS_CODE.search(text)]
        if codes and 3 * sum(code[1:3] == kind for code in codes) >= len(texts):  # subtotals may be mixed in
            found.append(column)
    return found
