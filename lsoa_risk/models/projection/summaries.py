"""Quantiles of rates and of life expectancy, from the paths of any model."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import cpu_count

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError, listed
from lsoa_risk.models.projection.expectancy import COMPLETE, PARTIAL, PeriodTable
from lsoa_risk.models.projection.options import typed
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.models.projection.quantiles import USUAL, quantiles
from lsoa_risk.rates import life

HEADLINE_AGE = 65
LONGEST_HORIZON = 200
_MEDIAN_AND_RANGE = (0.05, 0.5, 0.95)
_MOST_THREADS = 4  # each needs the GIL between its many short steps

Rows = dict[str, Any]  # a few rows of a table, by column. A single value stands for all of them.


@dataclass(frozen=True, kw_only=True)
class Reporting:
    """What the tables show. These are arguments of `lsoa_risk.project`."""

    horizon: int
    age: int | None = None
    quantiles: Sequence[float] = ()  # besides the usual ones

    def __post_init__(self) -> None:
        if not 1 <= self.horizon <= LONGEST_HORIZON:
            raise InputError(f"{typed('horizon')} must be from 1 to {LONGEST_HORIZON} years, not {self.horizon}.")
        for probability in self.quantiles:
            if not 0 < probability < 1:
                raise InputError(
                    f"{typed('quantiles')} must be between 0 and 1, not {probability:g}. Write 99.5% as 0.995."
                )

    def age_among(self, ages: Sequence[Span]) -> int:
        """Return the age at which to quote results. It starts a fitted age group, and by default is nearest to 65."""
        starts = [span.low for span in ages]
        if self.age is None:
            return min(starts, key=lambda start: abs(start - HEADLINE_AGE))
        if self.age not in starts:
            choices = f"{listed(starts[:2])}, ..., {starts[-1]}"
            raise InputError(f"{typed('age')} must start one of the fitted ages ({choices}), and {self.age} does not.")
        return self.age

    def spread(self, values: Floats, usual: Sequence[float] = USUAL) -> Rows:
        """Return the quantiles' columns, from values of [path, ...]."""
        return quantiles(values, sorted({*usual, *self.quantiles}))


def summarise(paths: Paths, reporting: Reporting, advance: Callable[[float], None]) -> dict[str, pd.DataFrame]:
    """Return tables of quantiles over the paths, by name.

    "life_expectancy" covers the projected years, and "cohort_life_expectancy" those alive at the start of the first.
    The others cover the fitted years too. `advance` is told of each share of the work that is done.
    """
    parts = defaultdict(list)
    groups = range(len(paths.populations))
    pool = ThreadPoolExecutor(min(cpu_count(), _MOST_THREADS))  # NumPy releases the GIL
    try:
        for of_group in pool.map(lambda g: list(_summarise_group(paths, g, reporting)), groups):
            for name, rows in of_group:
                parts[name].append(rows)
            advance(1 / len(groups))
    finally:
        pool.shutdown(cancel_futures=True)
    return {name: _table(rows) for name, rows in parts.items()}


def _summarise_group(paths: Paths, g: int, reporting: Reporting) -> Iterator[tuple[str, Rows]]:
    """Yield rows, each with its table's name. All tables are made in one pass, as a year's rates are costly."""
    sex, group = paths.populations[g]
    starts = np.array([span.low for span in paths.ages])
    cohorts = _Cohorts(starts, paths.count)

    for t, year in enumerate(paths.years):
        table = PeriodTable(paths.m_for_summaries(g, t), paths.ages)
        if t < paths.fitted + reporting.horizon:
            for name, rows in _summarise_year(paths, g, t, table, reporting):
                yield name, {"sex": sex, "group": group, "year": year, **rows}
        if t >= paths.fitted:
            cohorts.live_a_year(table)

    keys = {"sex": sex, "group": group, "year": paths.years[paths.fitted], "age": starts}
    yield "cohort_life_expectancy", keys | reporting.spread(cohorts.expectancy())


def _summarise_year(
    paths: Paths, g: int, t: int, table: PeriodTable, reporting: Reporting
) -> Iterator[tuple[str, Rows]]:
    projected = t >= paths.fitted
    by_age = {"age": np.array([str(span) for span in paths.ages]), "projected": projected}
    yield "rates", by_age | reporting.spread(table.m)

    last = len(paths.populations) - 1
    if g == 0 and last > 0:
        ratio = table.m / paths.m_for_summaries(last, t)
        yield "ratios", {"over": " ".join(paths.populations[last]), **by_age, **reporting.spread(ratio)}

    youngest = paths.ages[0].low
    fitted_range = {"age": youngest, "to_age": table.ends[PARTIAL], "projected": projected}
    yield "partial_life_expectancy", fitted_range | reporting.spread(table.years_from(youngest, PARTIAL))

    age = reporting.age_among(paths.ages)
    for kind in (PARTIAL, COMPLETE):
        keys = {"kind": kind, "age": age, "to_age": table.ends[kind], "projected": projected}
        yield "life_expectancy_at_age", keys | reporting.spread(table.years_from(age, kind))

    if projected:
        starts = np.array([span.low for span in paths.ages])
        complete = table.years_from(starts, COMPLETE)
        yield "life_expectancy", {"age": starts} | reporting.spread(complete, _MEDIAN_AND_RANGE)


class _Cohorts:
    """Follows people of some ages, youngest first, through the years on every path."""

    def __init__(self, ages: Ints, paths: int) -> None:
        self._ages = ages
        self._survival = np.ones((len(ages), paths), np.float32)
        self._years_lived = np.full_like(self._survival, 0.5)  # a trapezium sum counts half of its first term

    def live_a_year(self, table: PeriodTable) -> None:
        living = int((self._ages <= life.LAST_AGE).sum())
        self._survival[:living] *= table.chances_at(self._ages[:living]).T
        self._years_lived[:living] += self._survival[:living]
        self._ages = self._ages + 1

    def expectancy(self) -> Floats:
        """Return the years lived so far, as [path, starting age]."""
        return (self._years_lived - self._survival / 2).T  # and half of its last


def _table(parts: list[Rows]) -> pd.DataFrame:
    counts = [np.size(rows["q50"]) for rows in parts]
    columns = {}
    for name, first in parts[0].items():
        values = [rows[name] for rows in parts]
        columns[name] = np.concatenate(values) if np.ndim(first) else np.repeat(values, counts)
    return pd.DataFrame(columns)
