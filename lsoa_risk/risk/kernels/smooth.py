"""Stage 2: kernel-weighted sums of actual and fitted deaths around each target, for all strata at once."""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import kernel
from lsoa_risk.risk.kernels.neighbours import LEAF, Leaves, find_neighbours
from lsoa_risk.risk.kernels.simd import LANES, load, spread, store, times_plus
from lsoa_risk.risk.kernels.sums import add_products, sum_rows


class Residuals(NamedTuple):
    """What each slot brings to the smoother. Rows are padded for the sums that read them."""

    deaths: Floats  # D, by stratum
    fitted: Floats  # D1, by stratum
    tiled: Floats  # D1 again, padded to TILE
    design: Floats  # x of stage 1
    pool: Ints  # which stage-1 regression the area fed
    whiten: Floats  # [pool, p * columns + q, stratum]: lower triangular W, with W'W the inverse of the sum of D1 x x'


class Sums(NamedTuple):
    """By target and stratum."""

    deaths: Floats  # sum of k D
    fitted: Floats  # sum of k D1
    variance: Floats  # of sum of k (D - D1), were the deaths Poisson with mean D1
    bandwidth: Floats  # [target]


@kernel
def smooth(leaves: Leaves, data: Residuals, targets: Floats, k: int, least: Floats, shape: int, out: Sums) -> None:
    room, strata = len(leaves.scale) * LEAF + 1, out.deaths.shape[1]
    all_slots, all_weights = np.empty(room, np.uint32), np.empty(room)
    sums = np.empty((4, data.deaths.shape[1]))
    for t in range(len(targets)):
        count, out.bandwidth[t] = find_neighbours(leaves, targets[t], k, least[t], shape, all_slots, all_weights)
        slots, weights = all_slots[:count], all_weights[:count]
        sum_rows(sums, 0, data.deaths, slots, weights)
        sum_rows(sums, 1, data.fitted, slots, weights)
        _absorbed(sums, 2, data, strata, slots, weights)
        for i in range(count):
            weights[i] *= weights[i]
        sum_rows(sums, 3, data.fitted, slots, weights)
        for s in range(strata):
            out.deaths[t, s], out.fitted[t, s] = sums[0, s], sums[1, s]
            out.variance[t, s] = max(sums[3, s] - sums[2, s], 0.0)


@kernel
def _absorbed(sums: Floats, row: int, data: Residuals, strata: int, slots: Ints, weights: Floats) -> None:
    """The variance that stage 1 has taken already, treating it as one regression a pool: |W sum of k D1 x|^2.

    Each pool's slots are adjacent, so its neighbours are too.
    """
    size = round(data.whiten.shape[1] ** 0.5)
    totals, columns = np.empty((data.tiled.shape[1], data.design.shape[1])), np.zeros((size, sums.shape[1]))
    sums[row] = 0.0
    start = 0
    for stop in range(1, len(slots) + 1):
        pool = data.pool[slots[start]]
        if stop < len(slots) and data.pool[slots[stop]] == pool:
            continue
        totals[:] = 0.0
        add_products(totals, data.tiled, data.design, slots[start:stop], weights[start:stop])
        for s in range(strata):
            for p in range(size):
                columns[p, s] = totals[s, p]
        whiten = data.whiten[pool]
        for s in range(0, strata, LANES):
            for p in range(size):
                value = spread(0.0)
                for q in range(p + 1):
                    value = times_plus(load(whiten, p * size + q, s), load(columns, q, s), value)
                store(sums, row, s, times_plus(value, value, load(sums, row, s)))
        start = stop
