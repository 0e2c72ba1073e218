"""Stage 2: F2, the ratio of actual deaths to those that F1 gives, smoothed over the map."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.kernels.simd import padded
from lsoa_risk.risk.kernels.smooth import Residuals, Sums, smooth
from lsoa_risk.risk.kernels.solve import factorise
from lsoa_risk.risk.kernels.sums import TILE
from lsoa_risk.risk.leaves import build_leaves, close_order
from lsoa_risk.risk.smoother import FLOOR, Smoother
from lsoa_risk.risk.threads import Workers


class F2(NamedTuple):
    """Each is [target, stratum]."""

    value: Floats
    variance: Floats  # before any dispersion
    leverage: Floats  # the change in F2 for one more death at the target
    flags: Ints


def unit_vectors(lon: Floats, lat: Floats) -> Floats:
    """Return [area, 3]: the points on the unit sphere at these degrees."""
    lon = np.radians(lon)
    lat = np.radians(lat)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def points_of(areas: pd.DataFrame) -> Floats:
    """Return the areas' positions as unit vectors."""
    return unit_vectors(areas["lon"].to_numpy(float), areas["lat"].to_numpy(float))


@dataclass(frozen=True)
class Stage2(Smoother[Sums]):
    """The fitted areas, whose deaths are smoothed afresh at each target.

    The distance is the arc over sqrt(phi_i phi_j). A target's own phi scales its bandwidth too, so it cancels.
    """

    points: Floats  # unit vectors
    phi: Floats  # [area]
    design: Floats  # of stage 1
    pool: Ints  # the stage-1 regression that each area fed; 0 if it had little say in its own F1
    deaths: Floats  # [area, stratum]
    expected: Floats  # D1 = D0 * F1

    def f2(self, points: Floats, k: int, shape: int, workers: Workers) -> F2:
        """Return F2 at these unit vectors, from the k nearest areas of any class."""
        order = close_order(points)
        sums, flat = self.estimate(np.arange(len(self.points)), points[order], k, shape, workers)
        value = sums.deaths / sums.fitted
        variance = np.maximum(value, FLOOR) * sums.variance / sums.fitted**2
        flags = where(flat, Flag.FLAT_KERNEL) | where(k > len(self.points), Flag.K2_REDUCED)
        back = np.argsort(order)
        return F2(value=value[back], variance=variance[back], leverage=1 / sums.fitted[back], flags=flags[back])

    def run(self, rows: Ints, targets: Floats, k: int, least: Floats, shape: int, workers: Workers) -> Sums:
        leaves, slots = build_leaves(self.points, self._groups(rows), on_sphere=True)
        fitted = self.expected[slots]
        data = Residuals(
            deaths=padded(self.deaths[slots]),
            fitted=padded(fitted),
            tiled=padded(fitted, TILE),
            design=padded(self.design[slots]),
            pool=self.pool[slots],
            whiten=self._whitening(),
        )
        size = (len(targets), fitted.shape[1])
        out = Sums(deaths=np.empty(size), fitted=np.empty(size), variance=np.empty(size), bandwidth=np.empty(size[0]))

        def work(part: slice) -> None:
            smooth(leaves, data, targets[part], k, least[part], shape, Sums._make(array[part] for array in out))

        workers.run(work, len(targets))
        return out

    def weightless(self, out: Sums) -> Bools:
        return out.fitted == 0

    def _groups(self, rows: Ints) -> list[tuple[Ints, float]]:
        """Return the rows split by pool and then by phi, each with its scale for squared distances."""
        groups: list[tuple[Ints, float]] = []
        for pool in np.unique(self.pool[rows]):
            members = rows[self.pool[rows] == pool]
            for phi in np.unique(self.phi[members]):
                groups.append((members[self.phi[members] == phi], 1 / phi))
        return groups

    def _whitening(self) -> Floats:
        """Return the inverse of the Cholesky factor of the sum of D1 x x', as `Residuals.whiten` holds it."""
        size = self.design.shape[1]
        strata = self.expected.shape[1]
        p, q = np.tril_indices(size)
        whiten = np.zeros((self.pool.max() + 1, size, size, strata))
        for pool in range(1, len(whiten)):
            x = self.design[self.pool == pool]
            # einsum rather than a matrix product, whose last bits depend on how many threads BLAS has.
            moments = np.einsum("is,ic->sc", self.expected[self.pool == pool], x[:, p] * x[:, q], order="C")
            for s in range(strata):
                _invert_factor(moments[s], whiten[pool, :, :, s])
        return padded(whiten.reshape(-1, strata)).reshape(len(whiten), size * size, -1)


def _invert_factor(moments: Floats, inverse: Floats) -> None:
    """Fill `inverse` with the inverse of the moments' Cholesky factor. A dropped column's row is 0."""
    size = len(inverse)
    factor = np.zeros((size, size))
    factorise(moments, factor)
    for row in range(size):
        rest = np.eye(size)[row] - factor[row, :row] @ inverse[:row]
        inverse[row] = rest * factor[row, row]  # the diagonal holds reciprocals
