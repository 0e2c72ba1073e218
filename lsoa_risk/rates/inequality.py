"""The slope and relative indices of inequality."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lsoa_risk.errors import InputError


def inequality(
    values: ArrayLike,
    populations: ArrayLike,
    errors: ArrayLike = 0.0,
    *,
    level: float = 0.95,
    draws: int = 100_000,
    seed: int = 1,
) -> pd.DataFrame:
    """The population-weighted line through ordered groups' values, against the midpoints of their cumulative shares.

    The slope index is its value at the last group's end less that at the first group's start, and the relative index
    is their ratio. Limits come from simulating the values with their standard `errors`.
    """
    y, share = np.asarray(values, float), np.asarray(populations, float)
    if y.ndim != 1 or y.shape != share.shape or len(y) < 2 or not (np.isfinite(y).all() and (share > 0).all()):
        raise InputError("The indices need two or more groups, each with a value and a population above 0.")
    share = share / share.sum()
    x = np.cumsum(share) - share / 2 - 0.5
    simulated = np.vstack([y, np.random.default_rng(seed).normal(y, np.asarray(errors, float), (draws, len(y)))])
    slope, middle = simulated @ (share * x) / (share @ x**2), simulated @ share
    indices = {"slope": slope, "relative": (middle + slope / 2) / (middle - slope / 2)}
    rows = [
        (name, found[0], *np.quantile(found[1:], [(1 - level) / 2, (1 + level) / 2])) for name, found in indices.items()
    ]
    return pd.DataFrame(rows, columns=["index", "value", "low", "high"])
