"""Read a base mortality table, and say how it was read."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.account import Account
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.base_tables import clues, remedies
from lsoa_risk.io.base_tables.choose import choose
from lsoa_risk.io.base_tables.layout import ADJUSTMENT, Series, is_expected, series_in
from lsoa_risk.io.base_tables.rates import HIGHEST_RATE, central_rates
from lsoa_risk.io.base_tables.units import read_fractions
from lsoa_risk.io.base_tables.xtbml import is_xml, read_xtbml
from lsoa_risk.io.headings import plain
from lsoa_risk.io.source import Source, understood
from lsoa_risk.io.tables.sheet import Sheet

_READ_AS = "a base table"
_KIND_WORDS = {
    "q": "q, the chance of dying within a year",
    "m": "m, deaths per person-year",
    "mu": "mu, the force of mortality at exact age",
    None: "taken as q, since the file does not say",
}
_Q_OR_M = re.compile(
    r"\bdeath rates?\b|\bdeaths per\b|\bage specific\b|\bcentral exposures?\b"
)  # which demographers say of m
_NOT_YEARLY = re.compile(r"\b(monthly|weekly|quarterly|per (month|week|quarter))\b")
_SWAPPED_SHARE = 0.9  # of the ages at which men's rates are the lighter


@dataclass(frozen=True, kw_only=True)
class _Table:
    rates: pd.DataFrame  # sex, age, m
    name: str
    periods: set[Span | None]  # that it states, for each sex


def read_base_table(
    given: Path | pd.DataFrame,
    *,
    sheet: str | None = None,
    column: str | None = None,
    year: float | None = None,
    sex: str | None = None,
) -> pd.DataFrame:
    """Return a table of death rates, plain or XTbML.

    Args:
        given: The file, or a DataFrame in its place.
        sheet: The name of the sheet that holds it.
        column: The heading of its rates.
        year: Picks the sheet, the rows or the column, if the file has several years. A period goes by its middle year.
        sex: The one sex that it is wanted for.

    Returns:
        `sex, age, m`, in deaths per person-year; the sex is `persons` if none is stated or wanted. `attrs` has its
        `name`, and its `year`: the middle of the period that it states, such as 2019.5, or None.
    """
    with remedies.only_real_options():
        if isinstance(given, Path) and is_xml(given):
            table = _from_xtbml(given, sheet or column)
        else:
            table = _from_sheets(given, sheet, column, year, sex)
    _warn_if_swapped(table)
    if year is not None:
        _warn_of_other_year(table, year)
    rates = table.rates if sex is None else _for_sex(table, sex)
    period = next(iter(table.periods)) if len(table.periods) == 1 else None
    rates.attrs = {"name": table.name, "year": clues.midpoint(period) if period else None}
    return rates


def _from_xtbml(path: Path, choice: str | None) -> _Table:
    found = read_xtbml(path)
    if choice is not None:
        log.warn(f"{path.name}: XTbML has no sheets or columns, so '{choice}' chose nothing. It holds {found.name}.")
    rates, left_out = central_rates(found.ages, found.rates, found.kind, path.name, found.kind)
    role = _role(found.sex)
    account = Account(
        file=path.name,
        table=_READ_AS,
        rows=len(rates),
        columns={role: found.name},
        units={role: _KIND_WORDS[found.kind]},
        left_out=(*found.left_out, *left_out),
    )
    log.read(account)
    return _Table(rates=_with_sex(rates, found.sex, path.name), name=found.name, periods={found.years})


def _from_sheets(
    given: Path | pd.DataFrame, sheet: str | None, column: str | None, year: float | None, sex: str | None
) -> _Table:
    source = Source.of(given, sheet=sheet)
    sheets = source.open(given, lambda heading: is_expected(heading) or plain(heading) == plain(column or "q"))
    offered = [series for found in understood(sheets, lambda one: series_in(one, column)) for series in found]
    chosen = choose(offered, year, sex)

    parts = []
    units = {}
    left_out = []
    for series in chosen:
        rates, unit, ages_left_out = _read_series(series)
        parts.append(rates)
        units[_role(series.sex)] = unit
        left_out += ages_left_out
        _warn_of_doubts(series)
    rates = pd.concat(parts, ignore_index=True)
    _give_account(chosen, offered, len(rates), units, left_out)

    choices = _choices(chosen, offered, sheet, column)
    name = f"{source.label} ({', '.join(choices)})" if choices else source.label
    return _Table(rates=rates, name=name, periods={series.years for series in chosen})


def _read_series(series: Series) -> tuple[pd.DataFrame, str, list[str]]:
    """Return `sex, age, m`; their unit as written; and phrases for the ages left out."""
    sheet = series.sheet
    if found := _NOT_YEARLY.search(clues.words(series.heading)):
        raise InputError(f"{sheet.label}: the column '{series.heading}' says '{found[0]}'. Give rates for one year.")
    kind = series.kind or "q"
    ages = sheet.frame({"age": series.age_column}, {})["age"]
    _refuse_stacked(series, ages)
    column = read_fractions(sheet, [series.column], HIGHEST_RATE[kind])[series.column]
    rows = column.values.index if series.rows is None else series.rows
    rates, left_out = central_rates(ages.reindex(rows), column.values.reindex(rows), kind, sheet.label, series.heading)
    about = [_KIND_WORDS[series.kind], column.unit, f"for {series.years}" if series.years else None]
    return _with_sex(rates, series.sex, sheet.label), ", ".join(filter(None, about)), left_out


def _refuse_stacked(series: Series, ages: pd.Series) -> None:
    """Say why the ages come twice, if the sheet shows it: a table under another, or a column that tells them apart."""
    sheet = series.sheet
    again = ages.index[ages.map(plain) == plain(sheet.headings[series.age_column])]
    if len(again):
        raise InputError(
            f"{sheet.label}, row {again[0]}: another table starts here. Put the tables side by side or on sheets of "
            "their own, or make them one, with a column 'sex' or 'year'."
        )
    own = ages if series.rows is None else ages.reindex(series.rows)
    own = own[own != ""]
    if not own.duplicated().any():
        return
    for at, heading in enumerate(sheet.headings):
        labels = sheet.frame({"label": at}, {})["label"].reindex(own.index)
        if 1 < labels.nunique() <= len(own) / 2 and not pd.concat([own, labels], axis=1).duplicated().any():
            raise InputError(f"{sheet.label}: it has a table for each '{heading}'. Keep the rows of one alone.")


def _with_sex(rates: pd.DataFrame, sex: str | None, place: str) -> pd.DataFrame:
    return rates.assign(sex=sex or PERSONS)[["sex", "age", "m"]]


def _role(sex: str | None) -> str:
    return f"{sex} rates" if sex in (MALE, FEMALE) else "rates"


def _choices(chosen: list[Series], offered: list[Series], sheet: str | None, column: str | None) -> list[str]:
    """Return the sheets, columns and years that tell the table from the file's others."""
    rivals = [series for series in offered if series not in chosen]
    names = []
    for series in chosen:
        if sheet or any(other.sheet is not series.sheet for other in rivals):
            names.append(series.sheet.name)
        alike = [other for other in rivals if other.sheet is series.sheet and other.kind == series.kind]
        if column or any(other.column != series.column for other in alike):
            names.append(series.heading)
        if series.years and any(other.years != series.years for other in rivals):
            names.append(str(series.years))
    return list(dict.fromkeys(names))


def _give_account(
    chosen: list[Series], offered: list[Series], rows: int, units: dict[str, str], left_out: list[str]
) -> None:
    sheets = list(dict.fromkeys(series.sheet for series in chosen))
    periods = {series.years for series in chosen}
    for other in offered:
        if other.sheet not in sheets:
            is_other_year = other.years is not None and other.years not in periods
            other.sheet.reason_unused = "other years" if is_other_year else _why_not(other, chosen)
    for sheet in sheets:
        left_out = left_out + _unread(sheet, chosen, offered)

    first = chosen[0]
    roles = {"age": first.age_column} | first.keys
    columns = {role: first.sheet.headings[at] for role, at in roles.items()}
    columns |= {_role(series.sex): series.heading for series in chosen}
    give_account(sheets, _READ_AS, rows=rows, columns=columns, units=units, left_out=left_out)


def _why_not(other: Series, chosen: list[Series]) -> str:
    return "no column named as death rates" if other.sex in {series.sex for series in chosen} else "another sex"


def _unread(sheet: Sheet, chosen: list[Series], offered: list[Series]) -> list[str]:
    """Return phrases for the columns and rows that were not read, and warn of any that would change the rates."""
    own = [series for series in chosen if series.sheet is sheet]
    read = {at for series in own for at in (series.column, series.age_column, *series.keys.values())}
    unread = [heading for at, heading in enumerate(sheet.headings) if at not in read and heading and sheet.sampled(at)]
    if adjustments := [heading for heading in unread if ADJUSTMENT.search(clues.words(heading))]:
        log.warn(f"{sheet.label}: {listed(map(repr, adjustments))} was not read, so the rates stand as they are.")

    phrases = [f"{'column' if len(unread) == 1 else 'columns'} {listed(map(repr, unread))}"] if unread else []
    same_column = [series for series in offered if series.sheet is sheet and series.column == own[0].column]
    if rows := sum(len(series.rows) for series in same_column if series.rows is not None and series not in own):
        phrases.append(f"{rows:,} rows for other years or sexes")
    return phrases


def _warn_of_doubts(series: Series) -> None:
    sheet = series.sheet
    said = clues.words(" ".join([series.heading, *clues.own_clues(sheet)]))
    is_noted = clues.kind_in(sheet.notes_below) in ("m", "mu")
    if series.kind is None and (_Q_OR_M.search(said) or is_noted):
        log.warn(f"{sheet.label}: its death rates were taken as q. If they are central rates, put 'mx' in the heading.")
    if "cohort" in said.split() and "period" not in said.split():
        log.warn(f"{sheet.label}: it says that it is a cohort table, whose rates hold improvements already.")
    if series.sex and len(set(filter(None, clues.sexes_of_headings(sheet)))) < 2 and series.rows is None:
        clues.warn_of_other_sex(sheet, series.sex)


def _warn_if_swapped(table: _Table) -> None:
    by_sex = table.rates.pivot(index="age", columns="sex", values="m").dropna()
    if MALE in by_sex and FEMALE in by_sex and len(by_sex):
        lighter = np.mean(by_sex[MALE] < by_sex[FEMALE])
        if lighter > _SWAPPED_SHARE:
            log.warn(f"{table.name}: males' rates are below females' at {lighter:.0%} of ages. Are the sexes swapped?")


def _warn_of_other_year(table: _Table, year: float) -> None:
    for period in sorted(filter(None, table.periods)):
        if abs(clues.midpoint(period) - 0.5 - year) > 0.5:
            log.warn(
                f"{table.name} says that it is for {period}, and was taken to be for {year:g} as asked. "
                f"Check {remedies.year_option()}: a period goes by its middle year."
            )


def _for_sex(table: _Table, sex: str) -> pd.DataFrame:
    """Return the table labelled with the sex that it is wanted for."""
    own = table.rates["sex"].iloc[0]
    if table.rates["sex"].nunique() > 1:  # wanted for persons, and it has both sexes
        return table.rates
    if own not in (sex, PERSONS):
        log.warn(f"{table.name} says that it is for {own}s, and was used for {sex.removesuffix('s')}s as asked.")
    return table.rates.assign(sex=sex)
