"""How well a ranking of the areas separates high mortality from low."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, xlogy

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.rates.limits import CONFIDENCE


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def first_over_last(table: pd.DataFrame, column: str, group: str, by: list[str]) -> pd.Series:
    """Return the first group's value over the last group's, indexed by the columns `by`. It is NaN over a 0."""
    values = table.set_index(by)[column]
    groups = table[group].to_numpy()
    first = values[groups == groups.min()]
    last = values[groups == groups.max()]
    return first / last.where(last > 0).reindex(first.index)


def extreme_units(rows: pd.DataFrame) -> tuple[str, str]:
    """Return the `unit` with the highest actual over expected deaths, and the one with the lowest."""
    totals = rows.groupby("unit")[["deaths", "expected"]].sum()
    ratio = totals["deaths"] / totals["expected"]
    return ratio.idxmax(), ratio.idxmin()


def deviances_by_group(deaths: Floats, expected: Floats, group: Ints) -> Floats:
    """Return each area's Poisson deviance, if its risk is its group's actual over expected deaths.

    An area with no expected deaths takes no part, and has 0.
    """
    deaths = np.where(expected > 0, deaths, 0)
    group_deaths = np.bincount(group, deaths)[group]
    group_expected = np.bincount(group, expected)[group]
    mean = expected * group_deaths / np.where(group_expected > 0, group_expected, 1)
    return 2 * (xlogy(deaths, deaths) - xlogy(deaths, mean) - deaths + mean)


def mean_with_limits(differences: Floats) -> Estimate:
    """Return the mean of the areas' differences in deviance between two rankings. This is Vuong's test."""
    mean = float(differences.mean())
    standard_error = differences.std(ddof=1) / np.sqrt(len(differences))
    reach = float(ndtri((1 + CONFIDENCE) / 2) * standard_error)
    return Estimate(mean, mean - reach, mean + reach)
