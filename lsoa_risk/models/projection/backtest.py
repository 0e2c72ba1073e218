"""Test paths against years that their fit did not see."""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.models.projection.paths import Paths

LOWER = 0.05  # the limits of the 90% interval
UPPER = 0.95
COLUMNS = ["sex", "year", "horizon", "coverage", "above", "actual_over_projected"]


def back_test(paths: Paths, data: Experience, rng: np.random.Generator) -> pd.DataFrame:
    """Return a row for each year of the data that comes after the paths' fitted years.

    `coverage` and `above` are the shares of cells whose deaths fell inside, and above, the 90% interval, which includes
    Poisson noise. `actual_over_projected` is total deaths over the sum of the cells' median expected deaths.
    """
    rows = []
    for t in range(paths.fitted, len(data.years)):
        used = data.used[:, t]
        if not used.any():
            continue

        rank = np.empty(used.shape)
        projected = np.empty(used.shape)
        for g in range(len(data.populations)):
            expected = paths.m(g, t) * data.exposure[g, t]
            rank[g] = _rank_among(rng.poisson(expected), data.deaths[g, t], rng)
            projected[g] = np.median(expected, axis=0)

        inside = (rank > LOWER) & (rank < UPPER)
        above = rank >= UPPER
        horizon = t - paths.fitted + 1
        actual_over_projected = data.deaths[:, t][used].sum() / projected[used].sum()
        rows.append((data.sex, data.years[t], horizon, inside[used].mean(), above[used].mean(), actual_over_projected))
    return pd.DataFrame(rows, columns=COLUMNS)


def _rank_among(simulated: np.ndarray, actual: Floats, rng: np.random.Generator) -> Floats:
    """Return the share of paths with fewer deaths, at each age. Ties, common in small counts, are split at random."""
    fewer = (simulated < actual).mean(axis=0)
    tied = (simulated == actual).mean(axis=0)
    return fewer + rng.random(len(actual)) * tied
