"""Stage 2: kernel-weighted sums of actual and fitted deaths around each target, for all strata at once."""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import kernel
from lsoa_risk.risk.kernels.neighbours import LEAF, Leaves, find_neighbours
from lsoa_risk.risk.kernels.simd import LANES, load, spread, store, times_plus
from lsoa_risk.risk.kernels.sums import add_products, sum_rows

# The rows of one target's running sums.
DEATHS = 0  # w D
FITTED = 1  # w D1
ABSORBED = 2  # the part of the next that stage 1 has taken
POISSON = 3  # w^2 D1
ROWS = 4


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

    deaths: Floats  # sum of w D
    fitted: Floats  # sum of w D1
    variance: Floats  # of sum of w (D - D1), were the deaths Poisson with mean D1
    bandwidth: Floats  # [target]


@kernel
def smooth(leaves: Leaves, data: Residuals, targets: Floats, k: int, least: Floats, shape: int, out: Sums) -> None:
    """Fill `out` at each row of `targets`, which are unit vectors. The other arguments are as in `fit_lines`."""
    room = len(leaves.scale) * LEAF + 1
    strata = out.deaths.shape[1]
    all_slots = np.empty(room, np.uint32)
    all_weights = np.empty(room)
    sums = np.empty((ROWS, data.deaths.shape[1]))
    for t in range(len(targets)):
        count, out.bandwidth[t] = find_neighbours(leaves, targets[t], k, least[t], shape, all_slots, all_weights)
        slots = all_slots[:count]
        weights = all_weights[:count]
        sum_rows(sums, DEATHS, data.deaths, slots, weights)
        sum_rows(sums, FITTED, data.fitted, slots, weights)
        _absorbed(sums, ABSORBED, data, strata, slots, weights)
        for i in range(count):
            weights[i] *= weights[i]
        sum_rows(sums, POISSON, data.fitted, slots, weights)
        for s in range(strata):
            out.deaths[t, s] = sums[DEATHS, s]
            out.fitted[t, s] = sums[FITTED, s]
            out.variance[t, s] = max(sums[POISSON, s] - sums[ABSORBED, s], 0.0)


@kernel
def _absorbed(sums: Floats, row: int, data: Residuals, strata: int, slots: Ints, weights: Floats) -> None:
    """Fill a row of `sums` with the variance that stage 1 has taken already.

    That treats it as one regression a pool, each of which takes |W sum of w D1 x|^2.
    Each pool's slots are adjacent, so its neighbours are too.
    """
    size = round(data.whiten.shape[1] ** 0.5)
    totals = np.empty((data.tiled.shape[1], data.design.shape[1]))
    columns = np.zeros((size, sums.shape[1]))
    sums[row] = 0.0
    start = 0
    for stop in range(1, len(slots) + 1):
        pool = data.pool[slots[start]]
        if stop < len(slots) and data.pool[slots[stop]] == pool:
            continue
        totals[:] = 0.0
        add_products(totals, data.tiled, data.design, slots[start:stop], weights[start:stop])
        for s in range(strata):  # transposed, so that a pack runs along the strata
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
