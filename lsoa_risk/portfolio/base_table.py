"""The base table: death rates by sex and single age, before any improvement or rating."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import PERSONS, parse_age, parse_year
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.data.spans import ALL, Span, gaps, hull
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.base_tables import CERTAIN_DEATH
from lsoa_risk.rates import life
from lsoa_risk.rates.shocks import PANDEMIC, shock_years, worded

_AGE_COUNT = life.LAST_AGE + 2  # from 0 to LAST_AGE, and one more at which death is certain
_MUST_REACH = 70  # a table that stops sooner cannot be extended to old age


@dataclass(frozen=True, kw_only=True)
class BaseTable:
    """Deaths per person-year (m, not q) at every age."""

    name: str
    year: float  # the moment that its rates describe
    m: Floats  # [sex, age from 0 to LAST_AGE + 1]; NaN for a sex that it lacks
    first_age: int  # the youngest that was given, whose rate is held below it
    extended: bool  # whether its oldest ages follow a fitted curve

    def covers(self, sex: int) -> bool:
        return not np.isnan(self.m[sex, 0])


def base_table(tables: list[pd.DataFrame], year: float) -> BaseTable:
    """Return one table from tables of `sex, age, m`, each of which has a name in its `attrs`."""
    name = " and ".join(table.attrs["name"] for table in tables)
    rows = pd.concat(tables)
    if rows.duplicated(["sex", "age"]).any():
        raise InputError(f"{name}: two tables are for the same sex. Give each one's, as in {_table_for_males()}.")

    m = np.full((len(SEX_NAMES), _AGE_COUNT), np.nan)
    first_age = 0
    extended = False
    for number, sex in enumerate(SEX_NAMES):
        own = _rows_for(sex, rows, name)
        if own.empty:
            continue
        ages, rates = _single_age_rates(own, sex, name)
        if rates[-1] < CERTAIN_DEATH:
            rates = life.close(rates, ages.low)
            if ages.high < life.LAST_AGE:
                extended = True
        m[number] = _at_every_age(rates, ages.low)
        first_age = max(first_age, ages.low)
    return BaseTable(name=name, year=year, m=m, first_age=first_age, extended=extended)


def _table_for_males() -> str:
    in_other_languages = {remedy.PYTHON: 'table={"male": FILE}', remedy.TOML: "table = { male = FILE }"}
    return in_other_languages.get(remedy.language(), "--table male=FILE")


def smooth_base(table: pd.DataFrame, years: str) -> BaseTable:
    """Return the built-in index's table, from its `sex, age, m` for these years."""
    rates = table[["sex", "age", "m"]].copy()
    rates.attrs["name"] = f"England's smoothed national rates for {years}"
    return replace(base_table([rates], _midpoint(parse_year(years) or ALL)), extended=True)


def national_base(national: pd.DataFrame | None, fitted: Span | None) -> BaseTable:
    """Return a study's national rates for the last of the years that were `fitted`, which by default are all.

    A shock year would set every future rate, so the last ordinary year before it is taken instead.
    """
    if national is None:
        raise InputError(
            "These results hold no national rates, since expected deaths were given ready-made. "
            f"Give a base table with {remedy.option('table')}."
        )
    usable = national[national["exposure"] > 0].dropna()
    periods = {label: parse_year(label) or ALL for label in national["year"].unique()}
    used = [label for label, period in periods.items() if fitted is None or period.overlaps(fitted)]
    last = max(used, key=lambda label: periods[label])
    chosen = _without_shock(last, usable, periods)

    rows = usable[usable["year"] == chosen]
    rates = rows[["sex", "age"]].assign(m=rows["deaths"] / rows["exposure"])
    rates.attrs["name"] = f"The study's national rates for {chosen}"
    return base_table([rates], _midpoint(periods[chosen]))


def _without_shock(last: Any, national: pd.DataFrame, periods: dict[Any, Span]) -> Any:
    """Return the label of the last year, or if that is a shock, of the ordinary year before it. Warn of a shock."""
    label_of = {period.low: label for label, period in periods.items() if period.width == 1}
    shocks = _shocks(national, {label: year for year, label in label_of.items()})
    period = periods[last]
    ordinary = [year for year in label_of if year < period.low and year not in shocks]
    other_table = f"For other rates, give {remedy.option('table')}."

    if period.width == 1 and period.low in shocks and ordinary:
        passed_over = {year: excess for year, excess in shocks.items() if max(ordinary) < year <= period.low}
        log.warn(
            f"The study's national rates stand far from their trend {worded(passed_over)}, "
            f"so the base table is for {max(ordinary)}. {other_table}"
        )
        return label_of[max(ordinary)]

    was_compared = period.width == 1 and min(label_of) < PANDEMIC.low
    if period.low in shocks or (period != ALL and period.overlaps(PANDEMIC) and not was_compared):
        log.warn(
            f"The base table is the study's national rates for {last}, which may hold a shock such as the pandemic, "
            f"and there is no earlier year to use. If rates were raised, the liability is too low. {other_table}"
        )
    return last


def _shocks(national: pd.DataFrame, year_of: dict[Any, int]) -> dict[int, float]:
    """Return `shock_years` for all sexes and ages together, among the single years that these labels name."""
    rows = national[national["year"].isin(year_of)]
    if rows.empty:
        return {}
    cells = rows.assign(year=rows["year"].map(year_of))
    wide = cells.pivot_table(["deaths", "exposure"], index="year", columns=["sex", "age"], aggfunc="sum", fill_value=0)
    return shock_years(wide.index.to_numpy(), wide["deaths"].to_numpy(float), wide["exposure"].to_numpy(float))


def _midpoint(years: Span) -> float:
    """Return the moment halfway through whole years: 2019.5 for 2019."""
    return (years.low + years.high + 1) / 2


def _rows_for(sex: str, rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return this sex's rows or, if it has none, any for persons."""
    own = rows[rows["sex"] == sex]
    if not own.empty:
        return own
    persons = rows[rows["sex"] == PERSONS]
    if not persons.empty:
        log.warn(f"{name}: rates that are not by sex are used for {sex}s.")
    return persons


def _single_age_rates(rows: pd.DataFrame, sex: str, name: str) -> tuple[Span, Floats]:
    """Return the ages that one sex's closed groups cover, and a rate for each. An open group, like 90+, is dropped."""
    closed = []
    for label, rate in zip(rows["age"], rows["m"], strict=True):
        span = parse_age(label) or ALL
        if not span.is_open:
            closed.append((span, rate))
    closed.sort()
    spans = [span for span, _ in closed]
    rates = np.array([rate for _, rate in closed])

    if not spans or spans[-1].high < _MUST_REACH:
        raise InputError(
            f"{name}: the rates must be by age, and reach {_MUST_REACH} at least. "
            f"Give a fuller table with {remedy.option('table')}."
        )
    absent = gaps(hull(spans), spans)
    if absent:
        raise InputError(
            f"{name}: there is no rate for {sex}s aged {listed(absent)}. "
            f"Add it, or give another table with {remedy.option('table')}."
        )
    return Span(spans[0].low, spans[-1].high), life.single_ages(rates, spans)


def _at_every_age(rates: Floats, first_age: int) -> Floats:
    """Return a row of `BaseTable.m`. The first rate is held below its age, and death is certain after the last."""
    m = np.full(_AGE_COUNT, CERTAIN_DEATH, float)
    within = rates[: life.LAST_AGE + 1 - first_age]
    m[:first_age] = rates[0]
    m[first_age : first_age + len(within)] = within
    return m
