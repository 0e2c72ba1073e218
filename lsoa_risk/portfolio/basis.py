"""The assumptions of a valuation, and the base death rates that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, parse_age, parse_year
from lsoa_risk.data.spans import ALL, Span, gaps, hull
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.base_tables import CERTAIN_DEATH
from lsoa_risk.portfolio.improvements import Improvements
from lsoa_risk.rates import life


@dataclass(frozen=True)
class BaseTable:
    name: str
    year: float  # the moment that its rates describe
    m: Floats  # [sex, age from 0 to LAST_AGE + 1]; NaN for a sex that it lacks
    first_age: int
    extended: bool


@dataclass(frozen=True)
class Basis:
    table: BaseTable
    interest: float | Sequence[float]
    improvement: float = 0.0
    escalation: float = 0.0
    monthly: bool = False
    advance: bool = True
    retirement_age: float | None = None
    rebase: bool = False
    projection: Improvements | None = None

    def __post_init__(self) -> None:
        if not abs(self.improvement) < 0.2:
            raise InputError("The yearly improvement must lie between -0.2 and 0.2. Write 1.5% as 0.015.")
        if self.retirement_age is not None and not 0 <= self.retirement_age <= 100:
            raise InputError("The retirement age must lie between 0 and 100.")
        if self.improvement and self.projection:
            raise InputError("A projection supplies the improvements. Leave out --improvement or --projection.")
        self.yearly_values(np.ones(2))

    def rates(self, sex: Ints, age: Floats, years: int) -> Floats:
        """Unimproved rates over each of the next years, each of which spans two years of age."""
        whole = age.astype(np.intp)
        held = np.pad(self.table.m, ((0, 0), (0, years)), mode="edge")
        m, past = sliding_window_view(held, years + 1, axis=1)[sex, whole], (age - whole)[:, None]
        return m[:, :-1] * (1 - past) + m[:, 1:] * past

    def improved(self, sex: Ints, decile: Ints, age: Floats, when: Floats) -> Floats:
        """What multiplies the table's rates at these ages and moments."""
        if self.projection:
            return self.projection.central(sex, decile, age, when)
        return (1 - self.improvement) ** (when - self.table.year)

    def deferment(self, age: Floats) -> Floats:
        return np.zeros(len(age)) if self.retirement_age is None else np.maximum(np.round(self.retirement_age - age), 0)

    def yearly_values(self, curve: Floats) -> Floats:
        return life.yearly_values(curve, self.interest, self.escalation, self.monthly, self.advance)


def base_table(tables: list[pd.DataFrame], year: float) -> BaseTable:
    """From tables of `sex, age, m`. A sex that has none of its own takes the one for persons."""
    name, rows = " and ".join(table.attrs["name"] for table in tables), pd.concat(tables)
    if rows.duplicated(["sex", "age"]).any():
        raise InputError(f"{name}: two tables are for the same sex. Give each one's, as in --table male=FILE.")
    m, first_age, extended = np.full((2, life.LAST_AGE + 2), np.nan), 0, False
    for s, sex in enumerate((MALE, FEMALE)):
        own = rows[rows["sex"] == (sex if (rows["sex"] == sex).any() else PERSONS)]
        if own.empty:
            continue
        if own["sex"].iloc[0] == PERSONS:
            log.warn(f"{name}: rates that are not by sex are used for {sex}s.")
        closed = sorted(
            (span, rate)
            for age, rate in zip(own["age"], own["m"], strict=True)
            if not (span := parse_age(age) or ALL).is_open
        )
        spans = [span for span, _ in closed]
        if not spans or spans[-1].high < 70:
            raise InputError(
                f"{name}: the rates must be by age, and reach 70 at least. Give a fuller table with --table."
            )
        if absent := gaps(hull(spans), spans):
            raise InputError(
                f"{name}: there is no rate for {sex}s aged {listed(absent)}. "
                "Add it, or give another table with --table."
            )
        rates, low = life.single_ages(np.array([rate for _, rate in closed]), spans), spans[0].low
        if rates[-1] < CERTAIN_DEATH:
            extended |= spans[-1].high < life.LAST_AGE
            rates = life.close(rates, low)
        m[s] = np.concatenate([np.full(low, rates[0]), rates, np.full(life.LAST_AGE + 2, CERTAIN_DEATH)])[: m.shape[1]]
        m[s, -1], first_age = CERTAIN_DEATH, max(first_age, low)
    return BaseTable(name, year, m, first_age, extended)


def smooth_base(table: pd.DataFrame, years: str) -> BaseTable:
    """Return the built-in index's table, from its `sex, age, m` for these years."""
    period = parse_year(years) or ALL
    rates = table[["sex", "age", "m"]].copy()
    rates.attrs["name"] = f"England's smoothed national rates for {years}"
    return replace(base_table([rates], (period.low + period.high + 1) / 2), extended=True)


def national_base(national: pd.DataFrame | None, fitted: Span | None) -> BaseTable:
    """The study's national rates for its last year."""
    if national is None:
        raise InputError(
            "These results hold no national rates, since expected deaths were given ready-made. "
            "Give a base table with --table."
        )
    periods = {text: parse_year(text) or ALL for text in national["year"].unique()}
    label = max(
        (text for text, span in periods.items() if fitted is None or span.overlaps(fitted)),
        key=lambda text: periods[text],
    )
    rows = national[(national["year"] == label) & (national["exposure"] > 0)].dropna()
    table = rows[["sex", "age"]].assign(m=rows["deaths"] / rows["exposure"])
    table.attrs["name"] = f"The study's national rates for {label}"
    return base_table([table], (periods[label].low + periods[label].high + 1) / 2)
