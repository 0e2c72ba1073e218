"""Quantiles of rates and of life expectancy, from the paths of any model."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.rates import life

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}

Rows = dict[str, Any]  # a few rows of a table, by column. A single value stands for all of them.


def quantiles(values: Floats) -> dict[str, Any]:
    """Return each of QUANTILES over the first axis, as numpy.quantile would. Sorting is several times quicker."""
    ranked = values.T.copy()
    ranked.sort(axis=-1)
    position = np.array(list(QUANTILES.values())) * (len(values) - 1)
    rank = position.astype(int)
    below = ranked[..., rank]
    above = ranked[..., rank + 1]
    found = below + (position - rank) * (above - below)
    return dict(zip(QUANTILES, found.T, strict=True))


def summarise(paths: Paths, horizon: int) -> dict[str, pd.DataFrame]:
    """Return tables of quantiles over the paths, by name.

    "rates", "ratios" and "partial_life_expectancy" cover the fitted years and `horizon` more. "life_expectancy" covers
    only the latter. "cohort_life_expectancy" is for those alive at the start of the first projected year.
    """
    parts = defaultdict(list)
    for g in range(len(paths.populations)):
        for name, rows in _summarise_group(paths, g, horizon):
            parts[name].append(rows)
    tables = {name: _table(rows) for name, rows in parts.items()}
    tables["life_expectancy"] = tables["life_expectancy"].drop(columns=["q25", "q75"])
    return tables


def _summarise_group(paths: Paths, g: int, horizon: int) -> Iterator[tuple[str, Rows]]:
    """Yield rows, each with its table's name. All tables are made in one pass, as a year's rates are costly."""
    sex, group = paths.populations[g]
    groups = len(paths.populations)
    labels = np.array([str(span) for span in paths.ages])
    ages = np.array([span.low for span in paths.ages])
    youngest = paths.ages[0].low
    fitted_range = {"age": youngest, "to_age": paths.ages[-1].high + 1}
    cohorts = _Cohorts(ages, paths.count)
    task = f"Summarising the paths for {paths.populations[0][0]}s"

    for t, year in enumerate(paths.years):
        keys = {"sex": sex, "group": group, "year": year}
        projected = t >= paths.fitted
        reported = t < paths.fitted + horizon
        m = paths.m(g, t)
        by_single_age = life.single_ages(m, paths.ages)

        if reported:
            yield "rates", {**keys, "age": labels, "projected": projected, **quantiles(m)}
            partial = life.expectancy(life.survival(by_single_age))[:, None]
            yield "partial_life_expectancy", {**keys, **fitted_range, "projected": projected, **quantiles(partial)}

        if reported and g == 0 and groups > 1:
            ratio = m / paths.m(groups - 1, t)
            last_group = " ".join(paths.populations[-1])
            yield "ratios", {**keys, "over": last_group, "age": labels, "projected": projected, **quantiles(ratio)}

        if projected:
            to_last_age = life.close(by_single_age, youngest)
            cohorts.live_a_year(to_last_age)
            if reported:
                complete = life.expectancy_at_each_age(to_last_age)[:, ages - youngest]
                yield "life_expectancy", {**keys, "age": ages, **quantiles(complete)}

        log.progress(task, 1 / (groups * len(paths.years)))

    keys = {"sex": sex, "group": group, "year": paths.years[paths.fitted]}
    yield "cohort_life_expectancy", {**keys, "age": ages, **quantiles(cohorts.expectancy())}


class _Cohorts:
    """Follows people of some ages, youngest first, through the years on every path."""

    def __init__(self, ages: Ints, paths: int) -> None:
        self._youngest = ages[0]
        self._ages = ages
        self._survival = np.ones((paths, len(ages)))
        self._years_lived = np.full((paths, len(ages)), 0.5)  # a trapezium sum counts half of its first term

    def live_a_year(self, m: Floats) -> None:
        """Apply a year's rates, which are [path, single age] from the youngest starting age to the last age."""
        living = int((self._ages <= life.LAST_AGE).sum())
        self._survival[:, :living] *= np.exp(-m[:, self._ages[:living] - self._youngest])
        self._years_lived[:, :living] += self._survival[:, :living]
        self._ages = self._ages + 1

    def expectancy(self) -> Floats:
        """Return the years lived so far, as [path, starting age]."""
        return self._years_lived - self._survival / 2  # and half of its last


def _table(parts: list[Rows]) -> pd.DataFrame:
    columns = defaultdict(list)
    for rows in parts:
        count = np.size(rows["q50"])
        for name, values in rows.items():
            columns[name].append(np.broadcast_to(values, count))
    return pd.DataFrame({name: np.concatenate(pieces) for name, pieces in columns.items()})
