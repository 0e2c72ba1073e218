"""Stage 1 by local Poisson likelihood: Newton's method at each target, for all strata at once."""

import math

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import kernel
from lsoa_risk.risk.kernels.local_linear import Lines, Regressors, add_variance, pad_neighbours
from lsoa_risk.risk.kernels.neighbours import LEAF, Leaves, find_neighbours
from lsoa_risk.risk.kernels.solve import factorise, substitute
from lsoa_risk.risk.kernels.sums import STRIDE, add_products

MOST_STEPS = 40
# Added to each count, as a share of its expected deaths, so that a maximum exists even among areas with no deaths.
TRACE = 1e-9
HIGHEST_LINE = 50.0  # keeps the exponential finite after a wild step
ROUNDING = 1e-9  # a fall in the log-likelihood by less than this share is no fall
LEAST_GAIN = 1e-7  # a step that promises less than this is the last


@kernel
def fit_log_lines(
    leaves: Leaves, data: Regressors, design: Floats, k: int, least: Floats, shape: int, out: Lines
) -> None:
    """As `fit_lines`, but the line is log F1, and the variance and leverage are on that scale."""
    dimensions = len(leaves.low)
    room = len(leaves.scale) * LEAF + STRIDE
    slots = np.empty(room, np.uint32)
    weights = np.empty(room)
    means = np.zeros(data.expected.shape)
    for t in range(len(design)):
        position = design[t, 1 : 1 + dimensions]
        count, out.bandwidth[t] = find_neighbours(leaves, position, k, least[t], shape, slots, weights)
        count = pad_neighbours(slots, weights, count)
        moments = _maximise(data, slots[:count], weights[:count], means, out.coefficients[t])
        add_variance(data, moments, design, t, slots[:count], weights[:count], out)


@kernel
def _maximise(data: Regressors, slots: Ints, weights: Floats, means: Floats, beta: Floats) -> Floats:
    """Fill `beta`, [stratum, column], and return the sums of w mu x x' there, where mu = D0 exp(x . beta).

    `means` is working space for mu, as [slot, stratum]. Moments are a lower triangle packed by rows, so entry
    p (p + 1) / 2 is row p's product with the constant: the sum of w mu x[p].
    """
    strata, size = beta.shape
    totals = np.zeros((means.shape[1], data.design.shape[1]))
    moments = np.zeros((means.shape[1], data.products.shape[1]))
    add_products(totals, data.deaths, data.design, slots, weights)
    add_products(moments, data.expected, data.products, slots, weights)

    # Start from a level line at the neighbours' ratio of deaths to expected.
    beta[:] = 0.0
    for s in range(strata):
        for p in range(size):
            totals[s, p] += TRACE * moments[s, p * (p + 1) // 2]
        beta[s, 0] = math.log(totals[s, 0] / moments[s, 0]) if moments[s, 0] > 0 else 0.0

    factor = np.empty((size, size))
    score = np.empty(size)
    step = np.zeros((strata, size))
    best = np.full(strata, -np.inf)
    for _ in range(MOST_STEPS):
        for j in slots:
            for s in range(strata):
                line = 0.0
                for p in range(size):
                    line += data.design[j, p] * beta[s, p]
                means[j, s] = data.expected[j, s] * math.exp(min(line, HIGHEST_LINE))
        moments[:] = 0.0
        add_products(moments, means, data.products, slots, weights)

        finished = True
        for s in range(strata):
            likelihood = -moments[s, 0]
            for p in range(size):
                likelihood += beta[s, p] * totals[s, p]
                score[p] = totals[s, p] - moments[s, p * (p + 1) // 2]
            overshot = likelihood < best[s] - ROUNDING * abs(best[s])
            if not overshot:
                best[s] = likelihood
                factorise(moments[s], factor)
                substitute(factor, score, step[s])
            # Take Newton's step, or go back by half of one that overshot.
            gain = 0.0
            for p in range(size):
                step[s, p] *= 0.5 if overshot else 1.0
                beta[s, p] += -step[s, p] if overshot else step[s, p]
                gain += score[p] * step[s, p]
            finished = finished and not overshot and gain < LEAST_GAIN
        if finished:
            break
    return moments
