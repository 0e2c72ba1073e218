"""Stage 1 by local Poisson likelihood: Newton's method at each target, for all strata at once."""

import math

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import kernel
from lsoa_risk.risk.kernels.local_linear import Lines, Regressors, add_variance, pad_neighbours
from lsoa_risk.risk.kernels.neighbours import LEAF, Leaves, find_neighbours
from lsoa_risk.risk.kernels.solve import factorise, substitute
from lsoa_risk.risk.kernels.sums import add_products

MOST_STEPS = 40
# Added to each count, as a share of its expected deaths, so that a maximum exists even among areas with no deaths.
TRACE = 1e-9


@kernel
def fit_log_lines(
    leaves: Leaves, data: Regressors, design: Floats, k: int, least: Floats, shape: int, out: Lines
) -> None:
    """As `fit_lines`, but the line is log F1, and the variance and leverage are on that scale."""
    dimensions, room = len(leaves.low), len(leaves.scale) * LEAF + 4
    slots, weights, means = np.empty(room, np.uint32), np.empty(room), np.zeros(data.expected.shape)
    for t in range(len(design)):
        count, out.bandwidth[t] = find_neighbours(
            leaves, design[t, 1 : 1 + dimensions], k, least[t], shape, slots, weights
        )
        count = pad_neighbours(slots, weights, count)
        moments = _maximise(data, slots[:count], weights[:count], means, out.coefficients[t])
        add_variance(data, moments, design, t, slots[:count], weights[:count], out)


@kernel
def _maximise(data: Regressors, slots: Ints, weights: Floats, means: Floats, beta: Floats) -> Floats:
    """Fill `beta`, by stratum, and return the sums of k mu x x' there."""
    strata, size = beta.shape
    totals = np.zeros((means.shape[1], data.design.shape[1]))
    moments = np.zeros((means.shape[1], data.products.shape[1]))
    add_products(totals, data.deaths, data.design, slots, weights)
    add_products(moments, data.expected, data.products, slots, weights)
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
                means[j, s] = data.expected[j, s] * math.exp(min(line, 50.0))
        moments[:] = 0.0
        add_products(moments, means, data.products, slots, weights)
        finished = True
        for s in range(strata):
            likelihood = -moments[s, 0]
            for p in range(size):
                likelihood += beta[s, p] * totals[s, p]
                score[p] = totals[s, p] - moments[s, p * (p + 1) // 2]
            overshot = likelihood < best[s] - 1e-9 * abs(best[s])
            if not overshot:
                best[s] = likelihood
                factorise(moments[s], factor)
                substitute(factor, score, step[s])
            gain = 0.0
            for p in range(size):
                step[s, p] *= 0.5 if overshot else 1.0
                beta[s, p] += -step[s, p] if overshot else step[s, p]
                gain += score[p] * step[s, p]
            finished = finished and not overshot and gain < 1e-7
        if finished:
            break
    return moments
