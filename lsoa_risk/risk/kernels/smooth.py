"""Stage 2: kernel-weighted sums of actual and fitted deaths around each target of a block, for all strata at once."""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import in_place
from lsoa_risk.risk.kernels.neighbours import Neighbours
from lsoa_risk.risk.kernels.simd import LANES, at, blank, load, spread, store, times, times_plus

TOGETHER = 4  # columns of the design that are summed at once


class Residuals(NamedTuple):
    """What each slot brings to the smoother. Rows are padded."""

    deaths: Floats  # D, by stratum
    fitted: Floats  # D1, by stratum
    design: Floats  # x of stage 1
    pool: Ints  # which stage-1 regression the area fed; each pool's slots are adjacent
    whiten: Floats  # [pool, p, q, stratum]: lower triangular W, with W'W the inverse of the sum of D1 x x'
    strata: int


class Totals(NamedTuple):
    """By target and stratum."""

    deaths: Floats  # sum of w D
    fitted: Floats  # sum of w D1
    variance: Floats  # of sum of w (D - D1), were the deaths Poisson with mean D1


def smooth(data: Residuals, near: Neighbours) -> Totals:
    """Return the sums at each target."""
    sums = blank(4, len(near.counts), data.strata)
    deaths, fitted, poisson, absorbed = sums
    _sum_deaths(*near, data.deaths, data.fitted, deaths, fitted, poisson)
    columns = blank(data.design.shape[1], LANES)
    _add_absorbed(*near, data.fitted, data.design, data.pool, data.whiten, columns, absorbed)
    variance = np.maximum(poisson - absorbed, 0.0)
    return Totals._make(array[:, : data.strata] for array in (deaths, fitted, variance))


@in_place
def _sum_deaths(
    slots: Ints,
    weights: Floats,
    counts: Ints,
    deaths: Floats,
    fitted: Floats,
    near_deaths: Floats,
    near_fitted: Floats,
    poisson: Floats,
) -> None:
    """Fill the last three with the sums of w D, w D1 and w^2 D1."""
    for t in range(len(counts)):
        for s in range(0, deaths.shape[1], LANES):
            of_deaths = of_fitted = of_squares = spread(0.0, LANES)
            for i in range(counts[t]):
                w = weights[t, i]
                row = load(fitted, (slots[t, i], s), LANES)
                of_deaths = times_plus(w, load(deaths, (slots[t, i], s), LANES), of_deaths)
                of_fitted = times_plus(w, row, of_fitted)
                of_squares = times_plus(w * w, row, of_squares)
            store(near_deaths, (t, s), of_deaths)
            store(near_fitted, (t, s), of_fitted)
            store(poisson, (t, s), of_squares)


@in_place
def _add_absorbed(
    slots: Ints,
    weights: Floats,
    counts: Ints,
    fitted: Floats,
    design: Floats,
    pool: Ints,
    whiten: Floats,
    columns: Floats,
    absorbed: Floats,
) -> None:
    """Add the variance that stage 1 has taken already. `columns` is working space, for the sum of w D1 x.

    That treats stage 1 as one regression a pool, each of which takes |W sum of w D1 x|^2.
    """
    size = whiten.shape[1]
    for t in range(len(counts)):
        start = 0
        for stop in range(1, counts[t] + 1):
            own = pool[at(slots, (t, start))]
            if stop < counts[t] and pool[at(slots, (t, stop))] == own:
                continue
            for s in range(0, fitted.shape[1], LANES):
                for p in range(0, size, TOGETHER):
                    a0 = a1 = a2 = a3 = spread(0.0, LANES)
                    for i in range(start, stop):
                        j = at(slots, (t, i))
                        row = times(at(weights, (t, i)), load(fitted, (j, s), LANES))
                        a0 = times_plus(at(design, (j, p)), row, a0)
                        a1 = times_plus(at(design, (j, p + 1)), row, a1)
                        a2 = times_plus(at(design, (j, p + 2)), row, a2)
                        a3 = times_plus(at(design, (j, p + 3)), row, a3)
                    store(columns, (p, 0), a0)
                    store(columns, (p + 1, 0), a1)
                    store(columns, (p + 2, 0), a2)
                    store(columns, (p + 3, 0), a3)

                total = load(absorbed, (t, s), LANES)
                for p in range(size):
                    value = spread(0.0, LANES)
                    for q in range(p + 1):
                        value = times_plus(load(whiten, (own, p, q, s), LANES), load(columns, (q, 0), LANES), value)
                    total = times_plus(value, value, total)
                store(absorbed, (t, s), total)
            start = stop
