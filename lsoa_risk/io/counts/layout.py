"""Work out where a sheet keeps the area, sex, year and age of each count."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from lsoa_risk.data.labels import PERSONS, parse_age, parse_sex, parse_sex_and_age, parse_year, tidy
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError
from lsoa_risk.io.headings import MissingColumn, find, find_each, missing, plain
from lsoa_risk.io.tables.sheet import Sheet

Labels = dict[str, Any]  # some of "sex", "year" and "age", parsed

# Each label's parser, and what a message says that it should be.
PARSERS: dict[str, tuple[Callable[[object], Any], str]] = {
    "sex": (parse_sex, "a sex, such as M or female"),
    "year": (parse_year, "a year, such as 2013 or 2013-2015"),
    "age": (parse_age, "an age, such as 67, 65-69 or 90+"),
}
_MEASURE_WORDS = {
    "deaths": "death",
    "population": r"\bpops?\b|population|exposure|\bsape|^estimates by",
    "expected": "expected",
}
_ANY_COUNT = {"count": r"count|value|obsvalue|observation|number|n|total|allages|persons|people"}

_YEAR = "(?:19|20)[0-9]{2}"
_MID_YEAR = re.compile(rf"mid[ -]?({_YEAR})(?![0-9])")
_YEAR_OF_CODES = re.compile(rf"(?:soas?|lad|census)[ (]*{_YEAR}|{_YEAR} ?(?:[lm]soa|census|boundar)")
_YEAR_OR_PERIOD = re.compile(rf"(?<![0-9a-z]){_YEAR}(?![0-9])(?: ?(?:-|to) ?[0-9]{{2,4}})?")
_SEX_WORD = re.compile(r"(?<![a-z])(?:females?|males?|women|men|persons)(?![a-z])|^[mf]$")


class Named(IntEnum):
    """What says that a sheet's counts are the ones wanted, from the weakest evidence to the strongest."""

    BY_NOTHING = 0
    BY_FILE = 1  # only its file's name
    BY_SHEET = 2  # a heading, or its own name or title


@dataclass(frozen=True)
class Layout:
    """A count's sex, year and age each come from its row, from its column, or from the sheet as a whole."""

    sheet: Sheet
    area: int | None  # the column of codes
    by_row: dict[str, int]  # the column that holds each label
    by_column: dict[int, Labels]  # for each column of counts
    whole: Labels
    named: Named

    @property
    def key_columns(self) -> list[int]:
        """The columns that say which counts a row holds."""
        area = [] if self.area is None else [self.area]
        return [*area, *self.by_row.values()]


def find_layout(sheet: Sheet, measure: str, renames: Mapping[str, str], area: int | None) -> Layout:
    """Return where the sheet keeps this measure, or raise MissingColumn."""
    by_row = find_each(sheet, PARSERS, renames)
    by_column, named = _count_columns(sheet, measure, renames, area, by_row)
    given = {*by_row, *_label_names(by_column)}
    from_clues = {"sex": _sex_named(sheet), "year": _year_named(sheet), "age": ALL}
    whole = {name: value for name, value in from_clues.items() if name not in given}
    return Layout(sheet=sheet, area=area, by_row=by_row, by_column=by_column, whole=whole, named=named)


def _count_columns(
    sheet: Sheet, measure: str, renames: Mapping[str, str], area: int | None, by_row: dict[str, int]
) -> tuple[dict[int, Labels], Named]:
    """Return the columns of counts: wide ones, or else one headed by the measure, or else one with a vague heading."""
    headed = find(sheet, measure, renames)
    columns = {} if measure in renames else _wide_columns(sheet, {*by_row.values(), area}, set(by_row))
    if headed is not None:
        if not columns or measure == "expected":  # which is never wide
            columns = {headed: {}}
        return columns, Named.BY_SHEET

    if not columns and (vague := find(sheet, "count", {}, _ANY_COUNT)) is not None:
        columns = {vague: {}}
    if not columns or measure == "expected":
        raise missing(sheet, measure)
    said = _measures_named(sheet.clues)
    if said and measure not in said:
        raise MissingColumn(f"{sheet.label}: by its name or title this holds {said[0]}, not {measure}. Check the file.")
    if said != [measure]:
        return columns, Named.BY_NOTHING
    own_clues = sheet.clues[:-1]
    return columns, Named.BY_SHEET if _measures_named(own_clues) else Named.BY_FILE


def _wide_columns(sheet: Sheet, taken: set[int | None], by_row: set[str]) -> dict[int, Labels]:
    """Return the columns headed by ages (maybe with a sex), by years, or by sexes. Their totals are left aside."""
    ages: dict[int, Labels] = {}
    years: dict[int, Labels] = {}
    sexes: dict[int, Labels] = {}
    for column, heading in enumerate(sheet.headings):
        if column in taken:
            continue
        sex, age = parse_sex_and_age(heading) or (None, ALL)
        if age != ALL:
            ages[column] = {"age": age, "sex": sex} if sex else {"age": age}
        elif year := parse_year(heading):
            years[column] = {"year": year}
        elif (sex := parse_sex(heading)) and sex != PERSONS:
            sexes[column] = {"sex": sex}
    if any("sex" in labels for labels in ages.values()):
        ages = {column: {"sex": PERSONS} | labels for column, labels in ages.items()}
    for columns, fewest in ((ages, 2), (years, 1), (sexes, 2)):
        if len(columns) >= fewest and by_row.isdisjoint(_label_names(columns)):
            _refuse_repeats(sheet, columns)
            return columns
    return {}


def _label_names(columns: dict[int, Labels]) -> set[str]:
    """Return which of sex, year and age the headings give. All of them give the same."""
    return set(next(iter(columns.values())))


def _refuse_repeats(sheet: Sheet, columns: dict[int, Labels]) -> None:
    seen: dict[tuple[Any, ...], int] = {}
    for column, labels in columns.items():
        first = seen.setdefault(tuple(sorted(labels.items())), column)
        if first != column:
            raise InputError(
                f"{sheet.label}: the columns '{sheet.headings[first]}' and '{sheet.headings[column]}' (numbers "
                f"{first + 1} and {column + 1}) mean the same. Remove one, or put the sex in each heading, as in M65."
            )


def _words(clue: str) -> str:
    return tidy(clue).replace("_", " ")


def _measures_named(clues: list[str]) -> list[str]:
    """Return the measures in the nearest clue that names any."""
    for clue in clues:
        if said := [measure for measure, words in _MEASURE_WORDS.items() if re.search(words, _words(clue))]:
            return said
    return []


def _sex_named(sheet: Sheet) -> str:
    """Return the one sex that the nearest clue names; otherwise persons."""
    for clue in sheet.clues:
        sexes = {parse_sex(word) for word in _SEX_WORD.findall(_words(clue))}
        if len(sexes) > 1:
            return PERSONS
        if sexes:
            return sexes.pop() or PERSONS
    return PERSONS


def _year_named(sheet: Sheet) -> Span:
    """Return the one year that the nearest clue names, not counting the vintage of the area codes; otherwise ALL."""
    for clue in sheet.clues:
        text = _words(clue)
        years = set(_MID_YEAR.findall(text))
        if not years:
            years = set(_YEAR_OR_PERIOD.findall(_YEAR_OF_CODES.sub("", text)))
        if len(years) > 1:
            return ALL
        if years:
            return parse_year(years.pop()) or ALL
    return ALL


def runs_july_to_june(layout: Layout) -> bool:
    """Return whether the column of years is headed, or begins, "mid"."""
    if "year" not in layout.by_row:
        return False
    column = layout.by_row["year"]
    texts = [layout.sheet.headings[column], *layout.sheet.sampled(column)[:1]]
    return any(plain(text).startswith("mid") for text in texts)
