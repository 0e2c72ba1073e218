"""Stage 1 by local Poisson likelihood: Newton's method at each target of a block, for all strata at once."""

import math

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import in_place
from lsoa_risk.risk.kernels.local_linear import Fits, Regressors, with_variance
from lsoa_risk.risk.kernels.neighbours import Neighbours
from lsoa_risk.risk.kernels.runs import AHEAD, Runs, in_runs
from lsoa_risk.risk.kernels.simd import LANES, at, load, padded, store, times_plus
from lsoa_risk.risk.kernels.solve import Factors, triangle
from lsoa_risk.risk.kernels.sums import add_run, space_for_products, sum_products

MOST_STEPS = 40
# Added to each count, as a share of its expected deaths, so that a maximum exists even among areas with no deaths.
TRACE = 1e-9
HIGHEST_LINE = 50.0  # keeps the exponential finite after a wild step
ROUNDING = 1e-9  # a fall in the log-likelihood by less than this share is no fall
LEAST_GAIN = 1e-7  # a step that promises less than this is the last


def fit_log_lines(data: Regressors, near: Neighbours, design: Floats) -> Fits:
    """As `fit_lines`, but the line is log F1, and the variance and leverage are on that scale."""
    size = design.shape[1]
    runs = in_runs(near)
    expected = sum_products(runs, data.expected, data.strata, data.design)[:, :, :size]
    totals = sum_products(runs, data.deaths, data.strata, data.design)[:, :, :size] + TRACE * expected

    # Start from a level line at the neighbours' ratio of deaths to expected.
    beta = np.zeros(totals.shape)
    has_weight = expected[:, :, 0] > 0
    beta[has_weight, 0] = np.log(totals[has_weight, 0] / expected[has_weight, 0])
    moments = _maximise(data, near, totals, beta)
    return with_variance(beta, Factors.of(moments, size), data, runs, design)


def _maximise(data: Regressors, near: Neighbours, totals: Floats, beta: Floats) -> Floats:
    """Move `beta` to the maximum, and return the sums of w mu x x' there, where mu = D0 exp(x . beta).

    `totals` are the sums of w D x. Both they and `beta` are [target, stratum, column].
    """
    size = beta.shape[2]
    with_constant = [triangle(p) for p in range(size)]  # the moments that are sums of w mu x[p]
    moments = np.zeros((*beta.shape[:2], data.products.values.shape[1]))
    step = np.zeros(beta.shape)
    best = np.full(beta.shape[:2], -np.inf)
    moving = np.ones(len(beta), bool)
    for _ in range(MOST_STEPS):
        runs = in_runs(near._replace(counts=near.counts * moving))
        moments[moving] = _moments_at(beta, data, runs)[moving]
        likelihood = (beta * totals).sum(axis=2) - moments[:, :, 0]
        score = totals - moments[:, :, with_constant]
        overshot = likelihood < best - ROUNDING * np.abs(best)
        best = np.where(overshot, best, likelihood)

        # Take Newton's step, or go back by half of one that overshot.
        back = overshot[:, :, None]
        step = np.where(back, step / 2, Factors.of(moments, size).solve(score))
        beta[moving] += np.where(back, -step, step)[moving]
        gain = np.ascontiguousarray(score * step).sum(axis=2)
        moving &= (overshot | ~(gain < LEAST_GAIN)).any(axis=1)
        if not moving.any():
            break
    return moments


def _moments_at(beta: Floats, data: Regressors, runs: Runs) -> Floats:
    """Return the sums of w mu x x', as [target, stratum, entry of the lower triangle]."""
    sums, weighted = space_for_products(runs, data.strata, data.products)
    by_column = padded(beta.transpose(0, 2, 1))
    lists = (runs.slots, runs.weights, runs.turns)
    _add_moments(*lists, by_column, data.strata, data.expected, data.design.values, *data.products, weighted, sums)
    return sums[:, : data.strata]


@in_place
def _add_moments(
    slots: Ints,
    weights: Floats,
    turns: Ints,
    beta: Floats,
    strata: int,
    expected: Floats,
    design: Floats,
    products: Floats,
    widths: Ints,
    weighted: Floats,
    sums: Floats,
) -> None:
    """`beta` is [target, column, stratum]. For each run, `weighted` holds x . beta, and then w mu."""
    for turn in range(len(turns) - AHEAD):
        t = turns[turn, 0]
        start = turns[turn, 1]
        for i in range(turns[turn, 2]):
            j = at(slots, (start + i,))
            for s in range(0, strata, LANES):
                line = load(beta, (t, 0, s), LANES)
                for p in range(1, beta.shape[1]):
                    line = times_plus(at(design, (j, p)), load(beta, (t, p, s), LANES), line)
                store(weighted, (i, s), line)
        for i in range(turns[turn, 2]):
            j = at(slots, (start + i,))
            for s in range(strata):
                weighted[i, s] = weights[start + i] * expected[j, s] * math.exp(min(weighted[i, s], HIGHEST_LINE))
        add_run(slots, turns, turn, weighted, products, widths, sums)
