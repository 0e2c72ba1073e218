"""Find the death rates that a sheet offers: one series for each column, sex and year."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from lsoa_risk.data.checks import labels
from lsoa_risk.data.labels import parse_age, parse_sex, parse_year
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.base_tables import clues
from lsoa_risk.io.base_tables.clues import Kind, words
from lsoa_risk.io.headings import ALIASES, MissingColumn, find, find_each, plain
from lsoa_risk.io.tables.numbers import all_numbers
from lsoa_risk.io.tables.sheet import Sheet

_KEYS = {"sex": ALIASES["sex"], "year": ALIASES["year"] + "|(base|table)year|timeperiod"}

# Patterns for headings and titles that have been through `words`.
_RATE = re.compile(r"\b(rates?|mortality)\b")
ADJUSTMENT = re.compile(r"\b(improvements?|reduction|factors?|scaling|multiplier|loading|adjustment|weights?)\b")
_PER_HEAD = re.compile(r" per (1[0 ]+|(ten |hundred )?thousand ?|mille ?)(lives|population|persons|people)?")
_NOT_A_RATE = re.compile(
    r"\b([ldetap] ?x|n[ldap]x)\b|^[ldetap]$|\b(exposures?|exposed|expectancy|expectation|survivors|survival|"
    r"lower|upper|se|ci|error|variance|unnamed|index|id|duration)\b|\b(deaths|population|lives)$"
)
_OTHER_TABLE = re.compile(
    r"^(mortality )?improvements?\b|\b(improvement|reduction|lapse|withdrawal|retirement|annuity|commutation|fertility)"
    r" (rates|factors|scale)\b|\brates of (mortality )?improvement\b|\b(deaths|exposure to risk) (period|cohort) \d+ x"
)
_NAMES_ITS_BASIS = re.compile(r"\b(no|without|before|after|with|including|excluding)\b")
_BY_YEAR_OF_BIRTH = re.compile(r"\bcohort \d+ x \d+")  # the Human Mortality Database's


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    """Death rates by age, for one sex and period: a column of a sheet, or some of its rows."""

    sheet: Sheet
    column: int
    age_column: int
    keys: dict[str, int]  # the columns of sex and year, if there are any
    kind: Kind | None  # None where the file does not say, as for the next two
    sex: str | None
    years: Span | None
    named: bool  # whether its heading marks it as death rates
    rows: pd.Index | None = None  # None for all

    @property
    def heading(self) -> str:
        return self.sheet.headings[self.column]

    @property
    def has_grouped_ages(self) -> bool:
        ages = filter(None, map(parse_age, self.sheet.sampled(self.age_column)))
        return any(age.width > 1 and not age.is_open for age in ages)


def is_expected(heading: str) -> bool:
    """Return whether a cell is a heading that a table of death rates might have."""
    is_symbol = len(words(heading).split()) <= 3 and clues.kind_of_heading(heading, None) is not None
    return is_symbol or clues.is_age(heading) or any(re.fullmatch(key, plain(heading)) for key in _KEYS.values())


def series_in(sheet: Sheet, chosen: str | None) -> list[Series]:
    """Return every series on a sheet, or those in the column that was `chosen` by its heading."""
    if not sheet.sample:
        raise MissingColumn(f"{sheet.label}: the table has no rows.")
    ages = [at for at, heading in enumerate(sheet.headings) if clues.is_age(heading) and sheet.sampled(at)]
    if not ages:
        raise MissingColumn(
            f"{sheet.label}: there is no column 'age' with ages in it, among {_headings(sheet)}. "
            "Put the ages down one column, and head it 'age'."
        )
    keys = find_each(sheet, _KEYS, {}, _KEYS)
    others = [at for at in range(len(sheet.headings)) if at not in (*ages, *keys.values())]
    columns = _rate_columns(sheet, others) if chosen is None else [find(sheet, "q", {"q": chosen})]
    sexes = clues.sexes_of_headings(sheet)
    whole = [_whole_column(sheet, at, sexes[at], ages, keys) for at in columns if at is not None]
    if chosen is None:
        _refuse_other_tables(sheet)
        whole = [series for series in whole if series.named] or whole
    if not whole:
        raise MissingColumn(
            f"{sheet.label}: there is no column of death rates among {_headings(sheet)}. Head it 'q', or 'm'."
        )
    parts = list(_parts(sheet, keys, ages[0])) if keys else [(None, None, None)]
    return [
        replace(series, sex=sex or series.sex, years=years or series.years, rows=rows)
        for series in whole
        for sex, years, rows in parts
        if _agree(sex, sexes[series.column])
    ]


def _agree(of_rows: str | None, of_heading: str | None) -> bool:
    return of_rows is None or of_heading is None or of_rows == of_heading


def _headings(sheet: Sheet) -> str:
    return listed((repr(heading) for heading in sheet.headings if heading), 8)


def _rate_columns(sheet: Sheet, columns: list[int]) -> list[int]:
    """Return those that could hold death rates. One that names its kind is among them, whatever its cells hold."""
    found = []
    for at in columns:
        said = _PER_HEAD.sub(" rate", words(sheet.headings[at]))
        if not said or not sheet.sampled(at) or _NOT_A_RATE.search(said) or ADJUSTMENT.search(said):
            continue
        if clues.kind_of_heading(sheet.headings[at], None) or _holds_numbers(sheet, at):
            found.append(at)
    return found


def _holds_numbers(sheet: Sheet, column: int) -> bool:
    first = sheet.sampled(column)[:3]  # so that a fault further down is reported, and does not hide the column
    return any(all_numbers([text], mark) for text in first for mark in ".,")


def _whole_column(sheet: Sheet, column: int, sex: str | None, ages: list[int], keys: dict[str, int]) -> Series:
    heading = sheet.headings[column]
    kind = clues.kind_of_heading(heading, sex)
    years = clues.years_in(heading)
    return Series(
        sheet=sheet,
        column=column,
        age_column=_age_column(sheet, column, ages),
        keys=keys,
        kind=kind or next(filter(None, map(clues.kind_in, sheet.clues)), None),
        sex=sex or clues.sex_of_sheet(sheet),
        years=years or _years_of_sheet(sheet),
        named=bool(kind or sex or years or _RATE.search(_PER_HEAD.sub(" rate", words(heading)))),
    )


def _age_column(sheet: Sheet, column: int, ages: list[int]) -> int:
    """Tables side by side each have their own ages, on their left."""
    nearest = max((at for at in ages if at < column), default=ages[0])
    for rival in (nearest - 1, nearest + 1):
        if rival in ages and sheet.sampled(rival) != sheet.sampled(nearest):
            both = " or ".join(repr(sheet.headings[at]) for at in sorted((rival, nearest)))
            raise InputError(f"{sheet.label}: the ages could be in {both}. Remove one of those columns.")
    return nearest


def _years_of_sheet(sheet: Sheet) -> Span | None:
    """A file's name is no guide to its year, unless it is one of several in an archive."""
    said = sheet.clues if len(sheet.in_same_file) > 1 and sheet.name in sheet.clues[-1:] else clues.own_clues(sheet)
    return next(filter(None, map(clues.years_in, said)), None)


def _refuse_other_tables(sheet: Sheet) -> None:
    """Refuse a sheet that says that it holds something else, unless a heading says otherwise."""
    if _BY_YEAR_OF_BIRTH.search(words(clues.title_of(sheet))):
        raise MissingColumn(f"{sheet.label}: its years are years of birth. Give a period table, not a cohort table.")
    if any(map(clues.kind_in, sheet.headings)):
        return
    for said in map(words, clues.own_clues(sheet)):
        found = _OTHER_TABLE.search(said)
        if found and not _NAMES_ITS_BASIS.search(said[: found.start()]):
            held = re.sub(r" (period|cohort) .*", "", found[0])
            raise MissingColumn(
                f"{sheet.label}: it says that it holds {held}, not death rates. Give a table of q or m by age."
            )


def _parts(sheet: Sheet, keys: dict[str, int], age: int) -> Iterator[tuple[str | None, Span | None, pd.Index]]:
    """Yield each sex and period that the key columns hold, with its rows."""
    table = sheet.frame(keys | {"age": age}, {})
    table = table[(table != "").any(axis=1)]
    groups = pd.DataFrame({"sex": "", "year": ""}, table.index)
    if "sex" in keys:
        index, sexes = labels(table, "sex", sheet.label, parse_sex, "a sex")
        groups["sex"] = [sexes[i] for i in index]
    if "year" in keys and _years_are_tables(table):
        index, periods = labels(table, "year", sheet.label, parse_year, "a year or a period")
        groups["year"] = [str(periods[i]) for i in index]
    for _, rows in groups.groupby(["sex", "year"], sort=False):
        yield rows["sex"].iloc[0] or None, parse_year(rows["year"].iloc[0]), rows.index


def _years_are_tables(table: pd.DataFrame) -> bool:
    """Return whether each year has a table. If no age comes twice, the column may instead follow one life."""
    if table.drop(columns="year").duplicated().any():
        return True
    return table["year"].nunique() <= 2 and all(map(parse_year, table["year"].unique()))
