"""The headings that publishers and users give to the columns that the package knows."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

from lsoa_risk import remedy
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.data.labels import tidy
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.io.aliases import ALIASES as ALIASES
from lsoa_risk.io.tables.cells import is_date, is_place
from lsoa_risk.io.tables.footnotes import without_footnote
from lsoa_risk.io.tables.sheet import Sheet

_ANY = re.compile("|".join(f"(?:{pattern})" for pattern in ALIASES.values()))


class MissingColumn(InputError):
    """A sheet is not the table that is wanted. Another sheet of the same file may be."""


@lru_cache(maxsize=1024)
def plain(heading: str) -> str:
    """Return a heading's letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", tidy(heading))


def is_known(heading: str) -> bool:
    return bool(_ANY.fullmatch(plain(heading)))


def find(sheet: Sheet, name: str, renames: Mapping[str, str], aliases: Mapping[str, str] = ALIASES) -> int | None:
    """Return the column for one of our names: the one that the user named, or that has this name, or a usual one."""
    wanted = renames.get(name, name)
    tests: list[Callable[[str], object]] = [lambda heading: heading == wanted]
    if plain(wanted):
        tests.append(lambda heading: plain(heading) == plain(wanted))
        tests.append(lambda heading: plain(heading) == plain(without_footnote(wanted)))
    if name in aliases and name not in renames:
        tests.append(lambda heading: re.fullmatch(aliases[name], plain(heading)))
    for test in tests:
        found = [column for column, heading in enumerate(sheet.headings) if test(heading)]
        if len(found) > 1:
            raise ambiguous(sheet, name, found)
        if found:
            return found[0]
    if name in renames:
        raise MissingColumn(f"{sheet.label}: there is no column '{wanted}'. {_nearest(sheet, wanted)}")
    return None


def find_each(
    sheet: Sheet, names: Iterable[str], renames: Mapping[str, str], aliases: Mapping[str, str] = ALIASES
) -> dict[str, int]:
    """Return the column of each of these names that the sheet has."""
    found = {name: find(sheet, name, renames, aliases) for name in names}
    return {name: column for name, column in found.items() if column is not None}


def lacks_headings(sheet: Sheet) -> bool:
    """Return whether the row that was taken for headings seems to hold values, which may be a member's."""
    if any(map(is_place, sheet.headings)):
        return True
    if any(map(is_known, sheet.headings)):
        return False
    return any(is_date(cell) or cell in sheet.sampled(column) for column, cell in enumerate(sheet.headings))


def _nearest(sheet: Sheet, name: str) -> str:
    if lacks_headings(sheet):
        return "The first row seems to hold values: add a row of headings above it."
    return suggestion(name, filter(None, sheet.headings))


def missing(sheet: Sheet, name: str) -> MissingColumn:
    advice = f"give {remedy.column(name)}" if remedy.offers("columns") else f"change that to '{name}'"
    return MissingColumn(
        f"{sheet.label}: there is no column '{name}'. {_nearest(sheet, name)} If it has another heading, {advice}."
    )


def ambiguous(sheet: Sheet, name: str, columns: Iterable[int]) -> InputError:
    headings = [sheet.headings[column] for column in columns]
    if len(set(headings)) < len(headings):
        return InputError(f"{sheet.label}: two columns are headed '{headings[0]}'. Remove or rename one.")
    return InputError(
        f"{sheet.label}: '{name}' could be any of the columns {listed(headings)}. "
        f"{remedy.choose_column(name, headings[0])}"
    )


def code_columns(sheet: Sheet, kind: str) -> list[int]:
    """Return the columns that hold ONS codes of a kind: 01 for LSOAs, 02 for MSOAs."""
    found = []
    for column in range(len(sheet.headings)):
        values = [value.upper() for value in sheet.sampled(column)]
        codes = [value for value in values if value[1:3] == kind and ONS_CODE.fullmatch(value)]
        if codes and 3 * len(codes) >= len(values):  # a third will do, since district subtotals may be mixed in
            found.append(column)
    return found


def find_area(sheet: Sheet, renames: Mapping[str, str], like: str, year: int | None) -> int | None:
    """Return the column of codes such as `like`, preferring those of the census in `year`.

    ONS codes are found by content, since publishers' headings vary and can be swapped.
    """
    found = []
    if "area" not in renames and ONS_CODE.fullmatch(like):
        found = code_columns(sheet, like[1:3])
    if len(found) > 1:
        named = [column for column in found if plain(sheet.headings[column]) == "area"]
        dated = [column for column in found if year and str(year)[2:] in sheet.headings[column]]
        found = named or dated or found
    if len(found) > 1:
        raise ambiguous(sheet, "area", found)
    return found[0] if found else find(sheet, "area", renames)
