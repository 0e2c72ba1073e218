"""Stage 2: F2, the ratio of actual deaths to those that F1 gives, smoothed over the map."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.kernels.simd import padded
from lsoa_risk.risk.kernels.smooth import Residuals, Totals, smooth
from lsoa_risk.risk.kernels.solve import Factors, triangle
from lsoa_risk.risk.leaves import Groups
from lsoa_risk.risk.search import Search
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
class Stage2(Smoother[Totals]):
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
        sums, flat = self.estimate(np.arange(len(self.points)), points, k, shape, workers)
        value = sums.deaths / sums.fitted
        variance = np.maximum(value, FLOOR) * sums.variance / sums.fitted**2
        flags = where(flat, Flag.FLAT_KERNEL) | where(k > len(self.points), Flag.K2_REDUCED)
        return F2(value=value, variance=variance, leverage=1 / sums.fitted, flags=flags)

    def run(
        self, rows: Ints, targets: Floats, k: int, least: Floats, shape: int, workers: Workers
    ) -> tuple[Totals, Floats]:
        search = Search(self.points, self._groups(rows), on_sphere=True)
        data = Residuals(
            deaths=padded(self.deaths[search.rows]),
            fitted=padded(self.expected[search.rows]),
            design=padded(self.design[search.rows]),
            pool=self.pool[search.rows],
            whiten=self._whitening(workers.silent()),
            strata=self.expected.shape[1],
        )
        out = Totals._make(np.empty((len(targets), data.strata)) for _ in Totals._fields)
        bandwidth = np.empty(len(targets))

        def work(block: Ints) -> None:
            near, bandwidth[block] = search.neighbours(targets[block], k, least[block], shape)
            for whole, part in zip(out, smooth(data, near), strict=True):
                whole[block] = part

        search.in_blocks(work, targets, k, workers)
        return out, bandwidth

    def weightless(self, out: Totals) -> Bools:
        return out.fitted == 0

    def _groups(self, rows: Ints) -> Groups:
        """Return the rows split by pool and then by phi, each with its scale for squared distances."""
        groups: Groups = []
        for pool in np.unique(self.pool[rows]):
            members = rows[self.pool[rows] == pool]
            for phi in np.unique(self.phi[members]):
                groups.append((members[self.phi[members] == phi], 1 / phi))
        return groups

    def _whitening(self, workers: Workers) -> Floats:
        """Return the inverse of the Cholesky factor of the sum of D1 x x', as `Residuals.whiten` holds it."""
        size = self.design.shape[1]
        moments = np.zeros((self.pool.max() + 1, self.expected.shape[1], triangle(size)))

        def add_up(pools: slice) -> None:
            rows = self.pool == pools.start + 1
            x = self.design[rows].T.copy()
            fitted = self.expected[rows].T.copy()
            for p in range(size):
                # einsum rather than a matrix product, whose last bits depend on how many threads BLAS has.
                moments[pools.stop, :, triangle(p) : triangle(p + 1)] = np.einsum(
                    "si,qi->sq", fitted * x[p], x[: p + 1]
                )

        workers.run(add_up, len(moments) - 1, 1)
        return padded(Factors.of(moments, size).inverse().transpose(0, 2, 3, 1))
