"""Confidence limits for counts."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri

from lsoa_risk.data.arrays import Floats


def poisson_limits(count: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
    """Byar's approximation, and exact limits below 10."""
    count, tail = np.asarray(count, float), (1 - level) / 2
    z, safe = ndtri(1 - tail), np.maximum(count, 1e-9)
    low = safe * (1 - 1 / (9 * safe) - z / (3 * np.sqrt(safe))) ** 3
    high = (count + 1) * (1 - 1 / (9 * (count + 1)) + z / (3 * np.sqrt(count + 1))) ** 3
    small = count < 10
    return np.where(small, gammaincinv(safe, tail), low), np.where(small, gammaincinv(count + 1, 1 - tail), high)


def ratio_with_limits(
    actual: ArrayLike, expected: ArrayLike, unit: ArrayLike = 1.0, level: float = 0.95
) -> dict[str, Floats]:
    """Actual over expected. For amounts, `unit` is their variance over their mean, which turns them into a count."""
    actual, unit = np.asarray(actual, float), np.asarray(unit, float)
    expected = np.where(np.asarray(expected, float) > 0, expected, np.nan)
    low, high = poisson_limits(actual / unit, level)
    return {"ratio": actual / expected, "low": low * unit / expected, "high": high * unit / expected}
