"""Columns whose headings give a count's sex, year or age: `M65`, `2017`, `deaths_2017`, `Females 2018 65-69`."""

import re
from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

from lsoa_risk.data.labels import PERSONS, parse_age, parse_sex, parse_sex_and_age, parse_year, tidy
from lsoa_risk.data.spans import ALL
from lsoa_risk.errors import InputError
from lsoa_risk.io.tables.sheet import Sheet

Labels = dict[str, Any]  # some of "sex", "year" and "age", parsed

_EDGE = "(?<![a-z])(?:{})(?![a-z])"
_MEASURES = {
    "expected": re.compile(_EDGE.format("expected(?: deaths)?")),
    "deaths": re.compile(_EDGE.format("deaths?|dths")),
    "population": re.compile(_EDGE.format("pop(?:ulation|n)?s?|exposures?|etr|person[ -]years")),
}
_YEAR = "(?:19|20)[0-9]{2}"
_YEARS = re.compile(
    rf"(?<![0-9])(?:(?<![a-z])(?:x|y|yr))?({_YEAR}(?: ?(?:-|to) ?{_YEAR}|-[0-9]{{2}})?)[pr]?(?![0-9a-z])"
)
_SEX = re.compile(_EDGE.format("females?|males?|women|men|persons|[mf]"))
_FILLER = re.compile(
    _EDGE.format(
        "all categories|all ages|measures: value|number|no|of|in|count|total|all|mid|years?|sex|gender|ages?|aged|"
        "actual|observed|registered|central|estimates?|provisional|revised|x"
    )
)
# Beside a year, these digits mark a repeated heading, a month or a tax year.
_NO_AGE = re.compile(rf"x?{_YEAR}\.[0-9]|.*(?:{_YEAR}/[0-9]|[0-9]/{_YEAR}).*")


class Heading(NamedTuple):
    measure: str | None  # that it names
    labels: Labels


class Wide(NamedTuple):
    columns: dict[int, Labels]
    is_named: bool  # whether their headings name the measure


@lru_cache(maxsize=4096)
def parse_heading(heading: str) -> Heading | None:
    """Return what a heading says, in any order; or None if it says anything more, as `2017 rate` does."""
    sex, age = parse_sex_and_age(heading) or (None, ALL)
    if age != ALL:
        return Heading(None, {"age": age, "sex": sex} if sex else {"age": age})
    if year := parse_year(heading):
        return Heading(None, {"year": year})
    text = tidy(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    if not text or _NO_AGE.fullmatch(text):
        return None
    return _parse_parts(re.sub(r"[_.]", " ", text))


def _parse_parts(text: str) -> Heading | None:
    measure = next((name for name, words in _MEASURES.items() if words.search(text)), None)
    if measure:
        text = _MEASURES[measure].sub(" ", text)
    labels: Labels = {}
    for name, pattern, parse in (("year", _YEARS, parse_year), ("sex", _SEX, parse_sex)):
        found = pattern.findall(text)
        if len(found) > 1 or (found and parse(found[0]) is None):
            return None
        if found:
            labels[name] = parse(found[0])
            text = pattern.sub(" ", text)
    if rest := re.sub(r"[(),;:]", " ", _FILLER.sub(" ", text)).strip(" -/|"):
        labels["age"] = parse_age(rest)
    return None if None in labels.values() else Heading(measure, labels)


def wide_columns(sheet: Sheet, measure: str, taken: set[int | None], by_row: set[str]) -> Wide:
    """Return the columns that name this measure with some labels, or else those that have labels alone."""
    headings = {column: parse_heading(text) for column, text in enumerate(sheet.headings) if column not in taken}
    for wanted in (measure, None):
        labelled = {column: found.labels for column, found in headings.items() if found and found.measure == wanted}
        if columns := _fullest_set(labelled, by_row, lone_will_do=wanted is not None):
            _refuse_repeats(sheet, columns)
            return Wide(columns, is_named=wanted is not None)
    return Wide({}, is_named=False)


def _fullest_set(labelled: dict[int, Labels], by_row: set[str], lone_will_do: bool) -> dict[int, Labels]:
    """Return the largest set of columns that give the same kinds of label. Their totals give fewer."""
    sets: dict[frozenset[str], dict[int, Labels]] = defaultdict(dict)
    for column, labels in labelled.items():
        is_total = not labels or labels == {"sex": PERSONS}
        if not is_total and by_row.isdisjoint(labels):
            sets[frozenset(labels)][column] = labels
    for names, columns in list(sets.items()):
        if "sex" not in names and names | {"sex"} in sets:
            sets[names | {"sex"}] |= {column: {"sex": PERSONS} | labels for column, labels in columns.items()}
    usable = [names for names, columns in sets.items() if _is_credible(columns, lone_will_do)]
    if not usable:
        return {}
    best = max(usable, key=lambda names: (len(sets[names]), len(names), "age" in names, "year" in names))
    return dict(sorted(sets[best].items()))


def _is_credible(columns: dict[int, Labels], lone_will_do: bool) -> bool:
    """One year may stand alone. One single age may not, since the 1 in "2018 1" is more likely a footnote."""
    ages = {labels["age"] for labels in columns.values() if "age" in labels}
    if len(ages) == 1 and min(ages).width == 1:
        return False
    return len(columns) > 1 or lone_will_do or all(set(labels) == {"year"} for labels in columns.values())


def _refuse_repeats(sheet: Sheet, columns: dict[int, Labels]) -> None:
    seen: dict[tuple[Any, ...], int] = {}
    for column, labels in columns.items():
        first = seen.setdefault(tuple(sorted(labels.items())), column)
        if first != column:
            raise InputError(
                f"{sheet.label}: the columns '{sheet.headings[first]}' and '{sheet.headings[column]}' (numbers "
                f"{first + 1} and {column + 1}) mean the same. Remove one, or put the sex in each heading, as in M65."
            )
