"""Work out where a sheet keeps the area, sex, year and age of each count."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from lsoa_risk.data.labels import PERSONS, parse_age, parse_sex, parse_sex_and_age, parse_year, tidy
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError
from lsoa_risk.io.headings import MissingColumn, find, missing, plain
from lsoa_risk.io.tables.sheet import Sheet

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


@dataclass(frozen=True)
class Layout:
    """A count's sex, year and age each come from its row, from its column, or from the sheet as a whole."""

    sheet: Sheet
    area: int | None
    by_row: dict[str, int]
    by_column: dict[int, dict[str, Any]]  # for each column of counts
    whole: dict[str, Any]
    named: int  # what says that these are the counts wanted: 2 the sheet itself, 1 only its file's name, 0 nothing


def find_layout(sheet: Sheet, measure: str, renames: Mapping[str, str], area: int | None) -> Layout:
    by_row = {name: column for name in PARSERS if (column := find(sheet, name, renames)) is not None}
    single = find(sheet, measure, renames)
    by_column = {} if measure in renames else _wide_columns(sheet, {*by_row.values(), area}, set(by_row))
    if single is not None and (not by_column or measure == "expected"):
        by_column, named = {single: {}}, 2
    else:
        said = _measures_named(sheet.clues)
        if not by_column and (anything := find(sheet, "count", {}, _ANY_COUNT)) is not None:
            by_column = {anything: {}}
        if not by_column or measure == "expected":
            raise missing(sheet, measure)
        if said and measure not in said and single is None:
            raise MissingColumn(
                f"{sheet.label}: by its name or title this holds {said[0]}, not {measure}. Check the file."
            )
        named = 2 if single is not None else (said == [measure]) * (1 + bool(_measures_named(sheet.clues[:-1])))
    given = {*by_row, *next(iter(by_column.values()))}
    whole = {"sex": _sex_named(sheet), "year": _year_named(sheet), "age": ALL}
    return Layout(
        sheet, area, by_row, by_column, {name: value for name, value in whole.items() if name not in given}, named
    )


def _wide_columns(sheet: Sheet, taken: set[int | None], by_row: set[str]) -> dict[int, dict[str, Any]]:
    """Columns headed by ages (maybe with a sex), by years, or by sexes. Their totals are left aside."""
    ages, years, sexes = (dict[int, dict[str, Any]]() for _ in range(3))
    for column, heading in enumerate(sheet.headings):
        if column in taken:
            continue
        if (found := parse_sex_and_age(heading)) and found[1] != ALL:
            ages[column] = {"age": found[1]} | ({"sex": found[0]} if found[0] else {})
        elif year := parse_year(heading):
            years[column] = {"year": year}
        elif (sex := parse_sex(heading)) and sex != PERSONS:
            sexes[column] = {"sex": sex}
    if any("sex" in labels for labels in ages.values()):
        ages = {column: {"sex": PERSONS} | labels for column, labels in ages.items()}
    for columns, least in ((ages, 2), (years, 1), (sexes, 2)):
        if len(columns) >= least and not by_row & set(next(iter(columns.values()))):
            _refuse_repeats(sheet, columns)
            return columns
    return {}


def _refuse_repeats(sheet: Sheet, columns: dict[int, dict[str, Any]]) -> None:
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
    for clue in clues:
        if said := [measure for measure, words in _MEASURE_WORDS.items() if re.search(words, _words(clue))]:
            return said
    return []


def _sex_named(sheet: Sheet) -> str:
    for clue in sheet.clues:
        words = re.findall(r"(?<![a-z])(?:females?|males?|women|men|persons)(?![a-z])|^[mf]$", _words(clue))
        if sexes := {parse_sex(word) for word in words}:
            return (sexes.pop() if len(sexes) == 1 else None) or PERSONS
    return PERSONS


def _year_named(sheet: Sheet) -> Span:
    """The one year that the nearest clue names, not counting the vintage of the area codes; otherwise ALL."""
    year = "(?:19|20)[0-9]{2}"
    for clue in sheet.clues:
        text = _words(clue)
        if not (years := set(re.findall(rf"mid[ -]?({year})(?![0-9])", text))):
            text = re.sub(rf"(?:soas?|lad|census)[ (]*{year}|{year} ?(?:[lm]soa|census|boundar)", "", text)
            years = set(re.findall(rf"(?<![0-9a-z]){year}(?![0-9])(?: ?(?:-|to) ?[0-9]{{2,4}})?", text))
        if years:
            return (parse_year(years.pop()) if len(years) == 1 else None) or ALL
    return ALL


def runs_july_to_june(layout: Layout) -> bool:
    if "year" not in layout.by_row:
        return False
    column = layout.by_row["year"]
    return any(
        plain(text).startswith("mid") for text in [layout.sheet.headings[column], *layout.sheet.sampled(column)[:1]]
    )
