"""Stage 1: a weighted least-squares fit at each target, for all strata from one list of neighbours."""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import kernel
from lsoa_risk.risk.kernels.neighbours import LEAF, Leaves, find_neighbours
from lsoa_risk.risk.kernels.solve import factorise, substitute
from lsoa_risk.risk.kernels.sums import STRIDE, add_products, sum_variances

BLOCK = 16  # targets that visit a chunk together; being close, they share most of its areas
CHUNK = 512  # slots whose rows stay in the processor's cache meanwhile


class Regressors(NamedTuple):
    """What each slot brings to a fit. Rows are padded for the sums that read them."""

    design: Floats  # x: 1, then the predictors
    products: Floats  # the lower triangle of x x'
    expected: Floats  # by stratum, as are the next two
    deaths: Floats
    variance: Floats


class Lines(NamedTuple):
    """The fits, by target and stratum."""

    coefficients: Floats  # [target, stratum, column of the design]
    variance: Floats  # of the fitted value at the target
    leverage: Floats  # the effect on that value of one more death at the target itself
    rank: Ints  # columns kept: 0 where no neighbour has weight
    bandwidth: Floats  # [target]


@kernel
def fit_lines(leaves: Leaves, data: Regressors, design: Floats, k: int, least: Floats, shape: int, out: Lines) -> None:
    """Fill `out` with the line at each target.

    Args:
        leaves: The fitted areas' positions.
        data: Their rows, by slot.
        design: [target, column]: 1, then the target's position, then its nuisance columns.
        k: Which neighbour sets the bandwidth.
        least: [target]: the least squared bandwidth.
        shape: TRICUBE, CUBIC or FLAT.
        out: Arrays to write to.
    """
    dimensions = len(leaves.low)
    room = len(leaves.scale) * LEAF + STRIDE
    slots = np.empty((BLOCK, room), np.uint32)
    weights = np.empty((BLOCK, room))
    counts = np.empty(BLOCK, np.int64)
    for first in range(0, len(design), BLOCK):
        size = min(BLOCK, len(design) - first)
        for b in range(size):
            t = first + b
            position = design[t, 1 : 1 + dimensions]
            count, out.bandwidth[t] = find_neighbours(leaves, position, k, least[t], shape, slots[b], weights[b])
            counts[b] = pad_neighbours(slots[b], weights[b], count)
        moments, totals = _normal_equations(data, slots, weights, counts[:size])
        for b in range(size):
            count = counts[b]
            add_variance(data, moments[b], design, first + b, slots[b, :count], weights[b, :count], out, totals[b])


@kernel
def pad_neighbours(slots: Ints, weights: Floats, count: int) -> int:
    """Repeat the last neighbour with weight 0, up to a multiple of STRIDE, and return the new count."""
    while count % STRIDE:
        slots[count] = slots[count - 1]
        weights[count] = 0.0
        count += 1
    return count


@kernel
def _normal_equations(data: Regressors, slots: Ints, weights: Floats, counts: Ints) -> tuple[Floats, Floats]:
    """Return the sums of w D0 x x' and of w D x, each as [target of the block, stratum, column]."""
    moments = np.zeros((len(counts), data.expected.shape[1], data.products.shape[1]))
    totals = np.zeros((len(counts), data.expected.shape[1], data.design.shape[1]))
    done = np.zeros(len(counts), np.int64)  # how many of each target's neighbours have been added
    for end in range(CHUNK, len(data.design) + CHUNK, CHUNK):
        for b in range(len(counts)):
            start = done[b]
            if start == counts[b] or slots[b, start] >= end:
                continue
            stop = start + np.searchsorted(slots[b, start : counts[b]], end)
            done[b] = stop
            add_products(moments[b], data.expected, data.products, slots[b, start:stop], weights[b, start:stop])
            add_products(totals[b], data.deaths, data.design, slots[b, start:stop], weights[b, start:stop])
    return moments, totals


@kernel
def add_variance(
    data: Regressors,
    moments: Floats,
    design: Floats,
    t: int,
    slots: Ints,
    weights: Floats,
    out: Lines,
    totals: Floats | None = None,
) -> None:
    """Fill the rank, leverage and variance of target `t` in `out`.

    With M the moments, the fitted value at x0 is the sum of w D x . M^-1 x0, which gives its variance.
    With `totals`, the coefficients are solved for too, from the same factor.
    """
    strata, size = out.coefficients.shape[1:]
    factor = np.empty((size, size))
    solution = np.empty(size)
    influence = np.zeros((size, data.variance.shape[1]))
    variance = np.empty((1, data.variance.shape[1]))
    for s in range(strata):
        out.rank[t, s] = factorise(moments[s], factor)
        if totals is not None:
            substitute(factor, totals[s], out.coefficients[t, s])
        substitute(factor, design[t], solution)
        out.leverage[t, s] = 0.0
        for p in range(size):
            influence[p, s] = solution[p]
            out.leverage[t, s] += solution[p] * design[t, p]
    sum_variances(variance, 0, influence, data.design, data.variance, slots, weights)
    for s in range(strata):
        out.variance[t, s] = variance[0, s]
