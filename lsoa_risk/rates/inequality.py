"""The slope and relative indices of inequality."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lsoa_risk.data.arrays import Floats
from lsoa_risk.defaults import SEED
from lsoa_risk.errors import InputError
from lsoa_risk.rates.limits import CONFIDENCE


def inequality(
    values: ArrayLike,
    populations: ArrayLike,
    errors: ArrayLike = 0.0,
    *,
    level: float = CONFIDENCE,
    draws: int = 100_000,
    seed: int = SEED,
) -> pd.DataFrame:
    """Return the slope and relative indices of inequality between ordered groups.

    The groups lie side by side from 0 to 1, each as wide as its share of the people. A population-weighted line is
    fitted to their values at their midpoints. The slope index is its height at 1 less that at 0, and the relative index
    is the one over the other.

    Args:
        values: A figure for each group, in order, such as the deciles' life expectancies.
        populations: The people in each group.
        errors: The values' standard errors, from which the limits are simulated.
        level: The confidence level of the limits.
        draws: The number of simulations.
        seed: For the simulations.

    Returns:
        `index, value, low, high`, with the rows "slope", in the unit of the values, and "relative".

    Example:
        Two equal groups stand at 0.25 and 0.75, so the line runs from 72 to 88.

        >>> lsoa_risk.inequality([76, 84], [500, 500]).round(2)[["index", "value"]]
              index  value
        0     slope  16.00
        1  relative   1.22
    """
    observed = np.asarray(values, float)
    people = np.asarray(populations, float)
    _require_groups(observed, people)

    rng = np.random.default_rng(seed)
    simulated = rng.normal(observed, np.asarray(errors, float), (draws, len(observed)))
    indices = _indices(np.vstack([observed, simulated]), people / people.sum())

    tails = [(1 - level) / 2, (1 + level) / 2]
    rows = []
    for name, index in indices.items():
        low, high = np.quantile(index[1:], tails)  # the first is the observed one
        rows.append((name, index[0], low, high))
    return pd.DataFrame(rows, columns=["index", "value", "low", "high"])


def _require_groups(values: Floats, people: Floats) -> None:
    is_paired = values.ndim == 1 and values.shape == people.shape
    if not (is_paired and len(values) >= 2 and np.isfinite(values).all() and (people > 0).all()):
        raise InputError("The indices need two or more groups, each with a value and a population above 0.")


def _indices(values: Floats, share: Floats) -> dict[str, Floats]:
    """Return both indices as [draw], from values as [draw, group] and each group's share of the people."""
    midpoint = np.cumsum(share) - share / 2
    centred = midpoint - 0.5  # its weighted mean is 0
    slope = values @ (share * centred) / (share @ centred**2)
    mean = values @ share
    at_start = mean - slope / 2
    at_end = mean + slope / 2
    return {"slope": slope, "relative": at_end / at_start}
