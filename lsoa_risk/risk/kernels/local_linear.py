"""Stage 1: a weighted least-squares fit at each target of a block, for all strata from one list of neighbours."""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.neighbours import Neighbours
from lsoa_risk.risk.kernels.runs import Runs, in_runs
from lsoa_risk.risk.kernels.solve import Factors
from lsoa_risk.risk.kernels.sums import Columns, sum_products, sum_variances


class Regressors(NamedTuple):
    """What each slot brings to a fit. Rows are padded."""

    design: Columns  # x: 1, then the predictors
    products: Columns  # the lower triangle of x x'
    expected: Floats  # by stratum, as are the next two
    deaths: Floats
    variance: Floats
    strata: int


class Fits(NamedTuple):
    """By target and stratum."""

    coefficients: Floats  # [target, stratum, column of the design]
    variance: Floats  # of the fitted value at the target
    leverage: Floats  # the effect on that value of one more death at the target itself
    rank: Ints  # columns kept: 0 where no neighbour has weight


def fit_lines(data: Regressors, near: Neighbours, design: Floats) -> Fits:
    """Return the line at each target, whose own rows of the design are given as [target, column]."""
    runs = in_runs(near)
    moments = sum_products(runs, data.expected, data.strata, data.products)  # w D0 x x'
    totals = sum_products(runs, data.deaths, data.strata, data.design)  # w D x
    factors = Factors.of(moments, design.shape[1])
    return with_variance(factors.solve(totals), factors, data, runs, design)


def with_variance(coefficients: Floats, factors: Factors, data: Regressors, runs: Runs, design: Floats) -> Fits:
    """Return the fits with these coefficients, given the factors of their moments M.

    The fitted value at x0 is the sum of w D x . M^-1 x0, which gives its variance.
    """
    influence = factors.solve(design[:, None])
    leverage = np.zeros(factors.shape)
    for p in range(design.shape[1]):
        leverage += influence[:, :, p] * design[:, p, None]
    return Fits(
        coefficients=coefficients,
        variance=sum_variances(runs, influence, data.design, data.variance),
        leverage=leverage,
        rank=factors.rank(),
    )
