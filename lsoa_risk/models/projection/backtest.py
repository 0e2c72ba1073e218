"""Score paths against years that their fit did not see."""

from itertools import product

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.models.projection.expectancy import PARTIAL, PeriodTable, has_every_cell
from lsoa_risk.models.projection.paths import Paths

RATES = "rates"
LIFE_EXPECTANCY = "life_expectancy"
LOWER = 0.05  # the limits of the 90% interval
UPPER = 0.95
_HALF_A_DEATH = 0.5  # gives a cell with none a finite log
_SCORES = ["coverage", "above", "bias", "crps"]
_TOTALS = ["deaths", "projected_deaths"]


def score(paths: Paths, data: Experience, age: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return a row for each group, measure and year of the data that comes after the paths' fitted years.

    Observed figures are compared with those of Poisson deaths on each path. The measure "rates" is log m, with a case
    for each age. "life_expectancy" is the years lived from `age` to the end of the fitted ages.

    Returns:
        `sex, group, origin, year, horizon, measure, cases`, and means over the cases: `coverage` and `above`, the
        shares inside and above the 90% interval; `bias`, observed less the median; and `crps`, the continuous ranked
        probability score. Rates also have total `deaths`, and `projected_deaths`, the sum of the cells' medians.
    """
    origin = paths.years[paths.fitted - 1]
    rows = []
    for g, t in product(range(len(data.populations)), range(paths.fitted, len(data.years))):
        used = data.used[g, t]
        if not used.any():
            continue
        sex, group = data.populations[g]
        keys = {"sex": sex, "group": group, "origin": origin, "year": data.years[t], "horizon": data.years[t] - origin}

        expected = paths.m(g, t) * (data.exposure[g, t] * used)
        deaths = np.vstack([data.deaths[g, t], rng.poisson(expected)])
        totals = {"deaths": deaths[0].sum(), "projected_deaths": np.median(expected, axis=0).sum()}
        log_deaths = np.log(deaths[:, used] + _HALF_A_DEATH)  # exposure cancels from every score of log m
        rows.append({**keys, "measure": RATES, **_scores(log_deaths[0], log_deaths[1:], rng), **totals})

        if has_every_cell(data, g, t, age):
            table = PeriodTable(deaths / data.exposure[g, t], data.ages, closed=False)
            years = table.years_from(age, PARTIAL)[:, None]
            rows.append({**keys, "measure": LIFE_EXPECTANCY, **_scores(years[0], years[1:], rng)})
    return pd.DataFrame(rows)


def _scores(observed: Floats, simulated: Floats, rng: np.random.Generator) -> dict[str, float]:
    """Return mean scores, from observed values of [case] and simulated ones of [path, case]."""
    errors = np.sort((simulated - observed).T)  # [case, path]
    count = errors.shape[1]
    tied = (errors == 0).mean(axis=1)  # common in small counts, and split at random
    rank = (errors < 0).mean(axis=1) + rng.random(len(observed)) * tied
    half_mean_difference = errors @ (2 * np.arange(count) + 1 - count) / count**2  # between two paths
    return {
        "cases": len(observed),
        "coverage": ((rank > LOWER) & (rank < UPPER)).mean(),
        "above": (rank >= UPPER).mean(),
        "bias": -np.median(errors, axis=1).mean(),
        "crps": (np.abs(errors).mean(axis=1) - half_mean_difference).mean(),
    }


def mean_scores(scores: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Return the `cases`, and each score's mean over them, for each value of some columns."""
    weighted = scores[[*by, "cases"]].join(scores[_SCORES].mul(scores["cases"], axis=0))
    sums = weighted.groupby(by, sort=False).sum()
    sums[_SCORES] = sums[_SCORES].div(sums["cases"], axis=0)
    return sums.reset_index()


def back_test_tables(scores: pd.DataFrame, sex: str) -> dict[str, pd.DataFrame]:
    """Return a projection's tables, by name, from the scores of every origin for a sex or for both."""
    is_longest = (scores["origin"] == scores["origin"].min()) & (scores["measure"] == RATES)
    longest = scores[is_longest].sort_values("year", kind="stable").assign(sex=sex)
    totals = longest.groupby("year")[_TOTALS].sum()
    by_year = mean_scores(longest, ["sex", "year", "horizon"]).drop(columns=["cases", "bias", "crps"])
    by_year["actual_over_projected"] = (totals["deaths"] / totals["projected_deaths"]).to_numpy()
    by_horizon = scores.sort_values("horizon", kind="stable")
    return {
        "backtest": by_year,
        "backtest_overall": mean_scores(scores, ["sex", "measure"]),
        "backtest_by_horizon": mean_scores(by_horizon, ["sex", "measure", "horizon"]),
        "backtest_by_group": mean_scores(scores, ["sex", "measure", "group"]),
        "backtest_scores": scores.drop(columns=_TOTALS),
    }
