"""How well a fit describes its deaths."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gammainc, gammaincc, ndtri, xlogy

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.stage2 import unit_vectors

MORAN_NEIGHBOURS = 8
_TINY = 1e-300


def randomised_residuals(deaths: Floats, mean: Floats, seed: int = 1) -> tuple[Floats, Floats]:
    """Return U, drawn between P(N < D) and P(N <= D) for Poisson N; and its normal score, finite in the far tails."""
    share = np.random.default_rng(seed).random(len(deaths))
    count = np.round(deaths)

    # Each tail is worked out from its own side, where it does not round to 0.
    below = np.where(count > 0, gammaincc(np.maximum(count, 1), mean), 0)
    at_most = gammaincc(count + 1, mean)
    lower_tail = below + share * (at_most - below)

    at_least = np.where(count > 0, gammainc(np.maximum(count, 1), mean), 1)
    above = gammainc(count + 1, mean)
    upper_tail = at_least + share * (above - at_least)

    smaller_tail = np.clip(np.minimum(lower_tail, upper_tail), _TINY, 1)
    sign = np.where(lower_tail < 0.5, 1, -1)
    return lower_tail, sign * ndtri(smaller_tail)


def nearest(lon: Floats, lat: Floats) -> Ints:
    """Return each area's nearest others, as [area, neighbour]."""
    points = unit_vectors(lon, lat)
    _, found = KDTree(points).query(points, min(MORAN_NEIGHBOURS + 1, len(points)))
    found = found.reshape(len(points), -1)
    # Among areas at one point, an area need not be its own first neighbour.
    itself = found == np.arange(len(points))[:, None]
    itself_last = itself.argsort(axis=1, kind="stable")
    return np.take_along_axis(found, itself_last, axis=1)[:, :-1]


def morans_i(values: Floats, neighbours: Ints) -> float:
    """Return Moran's I, with equal weights on each area's neighbours. It is about 0 if there is no spatial pattern."""
    centred = values - values.mean()
    nearby = centred[neighbours].mean(axis=1)
    return float((centred * nearby).sum() / max((centred**2).sum(), _TINY))


def mean_deviance(deaths: Floats, mean: Floats) -> float:
    """Return the mean Poisson deviance over the areas that have expected deaths."""
    live = mean > 0
    deaths = deaths[live]
    mean = mean[live]
    return float(2 * np.mean(xlogy(deaths, deaths / mean) - deaths + mean))
