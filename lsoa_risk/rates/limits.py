"""Confidence limits for counts."""

import numpy as np
from numpy.typing import ArrayLike

from lsoa_risk.data.arrays import Floats

CONFIDENCE = 0.95
_EXACT_BELOW = 10  # events
_NEARLY_ZERO = 1e-9  # stands in for a count of 0, at which neither lower limit is defined


def poisson_limits(count: ArrayLike, level: float = CONFIDENCE) -> tuple[Floats, Floats]:
    """Return the lower and upper limits of each count's mean: Byar's approximation, or exact ones below 10."""
    from scipy.special import gammaincinv, ndtri  # slow to import, and life tables do without it

    count = np.asarray(count, float)
    positive = np.maximum(count, _NEARLY_ZERO)
    one_more = count + 1
    tail = (1 - level) / 2
    z = ndtri(1 - tail)

    byar_low = positive * (1 - 1 / (9 * positive) - z / (3 * np.sqrt(positive))) ** 3
    byar_high = one_more * (1 - 1 / (9 * one_more) + z / (3 * np.sqrt(one_more))) ** 3
    exact_low = gammaincinv(positive, tail)
    exact_high = gammaincinv(one_more, 1 - tail)

    is_small = count < _EXACT_BELOW
    return np.where(is_small, exact_low, byar_low), np.where(is_small, exact_high, byar_high)


def ratio_with_limits(
    actual: ArrayLike, expected: ArrayLike, unit: ArrayLike = 1.0, level: float = CONFIDENCE
) -> dict[str, Floats]:
    """Return actual over expected as `ratio`, `low` and `high`, which are NaN where nothing is expected.

    For amounts, `unit` is their variance over their mean, which turns them into a count.
    """
    actual = np.asarray(actual, float)
    unit = np.asarray(unit, float)
    expected = np.where(np.asarray(expected, float) > 0, expected, np.nan)
    low, high = poisson_limits(actual / unit, level)
    return {"ratio": actual / expected, "low": low * unit / expected, "high": high * unit / expected}
