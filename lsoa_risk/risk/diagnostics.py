"""How well a fit describes its deaths."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gammainc, gammaincc, ndtri, xlogy

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.stage2 import unit_vectors

MORAN_NEIGHBOURS = 8


def randomised_residuals(deaths: Floats, mean: Floats, seed: int = 1) -> tuple[Floats, Floats]:
    """U, drawn between P(N < D) and P(N <= D) for Poisson N; and its normal score, finite in the far tails."""
    share, count = np.random.default_rng(seed).random(len(deaths)), np.round(deaths)
    at_least = np.where(count > 0, gammainc(np.maximum(count, 1), mean), 1)
    below = np.where(count > 0, gammaincc(np.maximum(count, 1), mean), 0)
    # Each tail is worked out from its own side, where it does not round to 0.
    lower = below + share * (gammaincc(count + 1, mean) - below)
    upper = at_least + share * (gammainc(count + 1, mean) - at_least)
    return lower, np.where(lower < 0.5, 1, -1) * ndtri(np.clip(np.minimum(lower, upper), 1e-300, 1))


def nearest(lon: Floats, lat: Floats) -> Ints:
    """Each area's nearest others."""
    points = unit_vectors(lon, lat)
    found = KDTree(points).query(points, min(MORAN_NEIGHBOURS + 1, len(points)))[1].reshape(len(points), -1)
    itself = found == np.arange(len(points))[:, None]
    return np.take_along_axis(found, itself.argsort(axis=1, kind="stable"), axis=1)[:, :-1]


def morans_i(values: Floats, neighbours: Ints) -> float:
    """With equal weights on each area's neighbours. It is about 0 if there is no spatial pattern."""
    centred = values - values.mean()
    return float((centred * centred[neighbours].mean(axis=1)).sum() / max((centred**2).sum(), 1e-300))


def mean_deviance(deaths: Floats, mean: Floats) -> float:
    """Over the areas that have expected deaths."""
    deaths, mean = deaths[mean > 0], mean[mean > 0]
    return float(2 * np.mean(xlogy(deaths, deaths / mean) - deaths + mean))
