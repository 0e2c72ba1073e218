"""Maximise the Poisson likelihood by damped Newton steps.

Where the likelihood is not concave, the damping rises until it is. Fisher scoring needs no such care, but takes ten
times as many steps where a product fits mostly noise, because it leaves out the curvature that the residuals bring.
"""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models import arrowhead
from lsoa_risk.models.structure import Factors, Structure, partner_of

TOLERANCE = 1e-6  # the gain in log-likelihood that a further step promises
ROUGH_TOLERANCE = 1e-3  # the same, for a start that is only being tried
ROUNDING = 1e-9  # a loss of log-likelihood that does not count against a step
HIGHEST_LOG_M = 50  # so that a wild step cannot overflow

# Damping is Marquardt's: this share of its diagonal is added to the information.
FIRST_DAMPING = 1e-4
LEAST_DAMPING = 1e-10  # never 0, because several sets of parameters give the same rates
MOST_DAMPING = 1e30  # reached only if the arithmetic has overflowed
SLIGHT_DAMPING = 1e-7  # above this, a step may promise little only because it is damped
EASING = 3  # after a step that gains
EASING_AT_THE_TOP = 100  # after one that had next to nothing to gain
STIFFENING = 4  # after a step that loses, or if the damped likelihood is not concave
LEAST_CURVATURE = 1e-12  # of the mean; it damps a parameter that acts on no used cell


class Climb(NamedTuple):
    """Where a search for the maximum ended."""

    factors: Factors
    score: float  # minus half the deviance
    converged: bool


class _Point(NamedTuple):
    factors: Factors
    score: float
    residual: Floats  # weighted deaths less their mean, as [group, cell]
    variance: Floats  # weighted fitted deaths, as [group, cell]


class _Step(NamedTuple):
    change: Floats  # [group, column]
    promised_gain: float  # in log-likelihood, if that were quadratic
    damping: float


def climb(structure: Structure, factors: Factors, max_iterations: int, *, roughly: bool = False) -> Climb:
    """Return the maximum that is reached from these factors, or the best point so far if the iterations run out.

    Args:
        roughly: Stop as soon as the gains are small, which is enough to tell one maximum from another.
    """
    likelihood = _Likelihood(structure)
    here = likelihood.at(factors)
    damping = FIRST_DAMPING
    for _ in range(max_iterations):
        step = likelihood.step_from(here, damping)
        if step is None:
            break
        is_at_top = step.promised_gain < TOLERANCE
        # Even the last step is checked: one that promises nothing may be long, along a ridge that curves away.
        trial = likelihood.settled(structure.moved(here.factors, step.change))
        if trial.score >= here.score - ROUNDING:
            here = trial
            damping = max(step.damping / (EASING_AT_THE_TOP if is_at_top else EASING), LEAST_DAMPING)
        else:
            damping = step.damping * STIFFENING
        if is_at_top and step.damping <= SLIGHT_DAMPING:
            return Climb(here.factors, here.score, converged=True)
        if roughly and step.promised_gain < ROUGH_TOLERANCE:
            break
    return Climb(here.factors, here.score, converged=False)


class _Likelihood:
    """The weighted Poisson likelihood of a structure's data. Its arrays are [group, cell]."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        deaths = structure.flat(structure.data.deaths)
        self.weighted_deaths = structure.flat(structure.data.weight) * deaths
        self.weighted_exposure = structure.flat(structure.data.weight * structure.data.exposure)
        self.log_crude = np.log(np.where(deaths > 0, deaths, 1) / structure.flat(structure.data.exposure))
        self.is_linear = not any(term.bilinear for term in structure.terms)

    def at(self, factors: Factors) -> _Point:
        log_m = np.minimum(self.structure.log_m(factors), HIGHEST_LOG_M)
        variance = self.weighted_exposure * np.exp(log_m)
        residual = self.weighted_deaths - variance
        by_cell = self.weighted_deaths * (log_m - self.log_crude) + residual
        return _Point(factors, score=float(by_cell.sum()), residual=residual, variance=variance)

    def step_from(self, here: _Point, damping: float) -> _Step | None:
        """Return Newton's step, with at least this damping; or None if no damping will do."""
        structure = self.structure
        slopes = structure.slopes(here.factors)
        gradient = structure.sums(slopes * here.residual[:, None])
        information = structure.information(slopes, here.variance, here.residual)
        curvature = _above_zero(np.einsum("gpp->gp", information))
        while damping < MOST_DAMPING:
            change = arrowhead.solve(information, damping * curvature, gradient, structure.own_width)
            if change is not None:
                return _Step(change, promised_gain=(gradient * change).sum() / 2, damping=damping)
            damping *= STIFFENING
        return None

    def settled(self, factors: Factors) -> _Point:
        """Return the point after each factor in turn has adjusted to the rest, if that gains.

        Products make curved ridges, which a straight step leaves. Climbing back costs little, and halves the steps.
        """
        here = self.at(factors)
        if self.is_linear:
            return here
        structure = self.structure
        factors = list(factors)
        residual = here.residual
        for block in structure.blocks:
            # No two of a factor's values share a cell, so Newton's step for it alone is a ratio.
            slope = structure.spread(factors, partner_of(block.factor))
            response = slope * here.variance  # of fitted deaths, to first order
            change = structure.totals(block, slope * residual) / _above_zero(structure.totals(block, slope * response))
            factors[block.factor] = factors[block.factor] + change
            residual = residual - response * change.take(structure.places[block.factor], axis=1)
        adjusted = self.at(factors)
        return adjusted if adjusted.score > here.score else here


def _above_zero(curvature: Floats) -> Floats:
    return curvature + LEAST_CURVATURE * max(curvature.sum() / curvature.size, 1)
