"""Stage 2: F2, the ratio of actual deaths to those that F1 gives, smoothed over the map."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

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
    """By target and stratum."""

    value: Floats
    variance: Floats  # before any dispersion
    leverage: Floats
    flags: Ints


def unit_vectors(lon: Floats, lat: Floats) -> Floats:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


@dataclass(frozen=True)
class Stage2(Smoother[Sums]):
    """The distance is g / sqrt(phi_i phi_j). A target's own phi scales its bandwidth too, so it cancels."""

    points: Floats  # unit vectors
    phi: Floats
    design: Floats
    pool: Ints  # the stage-1 regression that each area fed; 0 if it had little say in its own F1
    deaths: Floats
    expected: Floats  # D1 = D0 * F1

    def f2(self, points: Floats, k: int, shape: int, workers: Workers) -> F2:
        order = close_order(points)
        sums, flat = self.estimate(np.arange(len(self.points)), points[order], k, shape, workers)
        value = sums.deaths / sums.fitted
        variance = np.maximum(value, FLOOR) * sums.variance / sums.fitted**2
        flags = where(flat, Flag.FLAT_KERNEL) | where(k > len(self.points), Flag.K2_REDUCED)
        back = np.argsort(order)
        return F2(value[back], variance[back], 1 / sums.fitted[back], flags[back])

    def run(self, rows: Ints, targets: Floats, k: int, least: Floats, shape: int, workers: Workers) -> Sums:
        pools, phis = self.pool[rows], self.phi[rows]
        groups = [
            (rows[(pools == pool) & (phis == phi)], 1 / phi)
            for pool in np.unique(pools)
            for phi in np.unique(phis[pools == pool])
        ]
        leaves, slots = build_leaves(self.points, groups, on_sphere=True)
        fitted = self.expected[slots]
        data = Residuals(
            padded(self.deaths[slots]),
            padded(fitted),
            padded(fitted, TILE),
            padded(self.design[slots]),
            self.pool[slots],
            self._whitening(),
        )
        size = len(targets), fitted.shape[1]
        out = Sums(np.empty(size), np.empty(size), np.empty(size), np.empty(len(targets)))

        def work(part: slice) -> None:
            smooth(leaves, data, targets[part], k, least[part], shape, Sums._make(array[part] for array in out))

        workers.run(work, len(targets))
        return out

    def weightless(self, out: Sums) -> Bools:
        return out.fitted == 0

    def _whitening(self) -> Floats:
        """For each pool and stratum, the inverse of the Cholesky factor of the sum of D1 x x'."""
        size, strata = self.design.shape[1], self.expected.shape[1]
        p, q = np.tril_indices(size)
        whiten = np.zeros((self.pool.max() + 1, size, size, strata))
        for pool in range(1, len(whiten)):
            x = self.design[self.pool == pool]
            # einsum rather than a matrix product, whose last bits depend on how many threads BLAS has.
            moments = np.einsum("is,ic->sc", self.expected[self.pool == pool], x[:, p] * x[:, q], order="C")
            for s in range(strata):
                factor = np.zeros((size, size))
                factorise(moments[s], factor)
                for row in range(size):
                    rest = np.eye(size)[row] - factor[row, :row] @ whiten[pool, :row, :, s]
                    whiten[pool, row, :, s] = rest * factor[row, row]
        return padded(whiten.reshape(-1, strata)).reshape(len(whiten), size * size, -1)
