"""Maximise the Poisson likelihood by damped Newton steps, falling back on Fisher scoring far from a maximum."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.structure import Factors, Structure

TOLERANCE = 1e-6  # the gain in log-likelihood that a further step promises
ROUNDING = 1e-9  # a loss of log-likelihood that does not count against a step
HIGHEST_LOG_M = 50  # so that a wild step cannot overflow

# Damping is Marquardt's: this share of its diagonal is added to the information.
FIRST_DAMPING = 1e-4
LEAST_DAMPING = 1e-10  # never 0, because several sets of parameters give the same rates
SLIGHT_DAMPING = 1e-7  # above this, a step may promise little only because it is damped
EASING_AFTER_GAIN = 5
STIFFENING_AFTER_LOSS = 4
STIFFENING_IF_SINGULAR = 10
LEAST_CURVATURE = 1e-12  # of the mean; it damps a parameter that acts on no used cell


class Climb(NamedTuple):
    """Where a search for the maximum ended."""

    factors: Factors
    score: float  # minus half the deviance
    converged: bool


class _Point(NamedTuple):
    factors: Factors
    score: float
    mean: Floats  # fitted deaths, as [group, cell]


class _Step(NamedTuple):
    change: Floats  # [group, column]
    promised_gain: float  # in log-likelihood, if that were quadratic


def climb(structure: Structure, factors: Factors, max_iterations: int) -> Climb:
    """Return the maximum that is reached from these factors, or the best point so far if the iterations run out."""
    likelihood = _Likelihood(structure)
    here = likelihood.at(factors)
    damping = FIRST_DAMPING
    for _ in range(max_iterations):
        step = likelihood.step_from(here, damping)
        if step is None:
            damping *= STIFFENING_IF_SINGULAR
            continue
        arrived = step.promised_gain < TOLERANCE and damping <= SLIGHT_DAMPING
        # Even the last step is checked: one that promises nothing may be long, along a ridge that curves away.
        trial = likelihood.at(structure.moved(here.factors, step.change))
        if trial.score >= here.score - ROUNDING:
            here = trial
            damping = max(damping / EASING_AFTER_GAIN, LEAST_DAMPING)
        else:
            damping *= STIFFENING_AFTER_LOSS
        if arrived:
            return Climb(here.factors, here.score, converged=True)
    return Climb(here.factors, here.score, converged=False)


class _Likelihood:
    """The weighted Poisson likelihood of a structure's data. Its arrays are [group, cell]."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.deaths = structure.flat(structure.data.deaths)
        self.exposure = structure.flat(structure.data.exposure)
        self.weight = structure.flat(structure.data.weight)
        self.log_crude = np.log(np.where(self.deaths > 0, self.deaths, 1) / self.exposure)

    def at(self, factors: Factors) -> _Point:
        log_m = np.minimum(self.structure.log_m(factors), HIGHEST_LOG_M)
        mean = self.exposure * np.exp(log_m)
        by_cell = self.deaths * (log_m - self.log_crude) + self.deaths - mean
        return _Point(factors, float((self.weight * by_cell).sum()), mean)

    def step_from(self, here: _Point, damping: float) -> _Step | None:
        """Return the damped Newton step, or else Fisher's; or None if both need more damping."""
        structure = self.structure
        slopes = structure.slopes(here.factors)
        residual = self.weight * (self.deaths - here.mean)
        variance = self.weight * here.mean
        gradient = structure.sums(slopes * residual[:, None])
        curvature = structure.sums(slopes**2 * variance[:, None])
        curvature += LEAST_CURVATURE * curvature.mean()
        ridge = damping * curvature

        change = _solve(structure.information(slopes, variance, residual), gradient, ridge, structure.own_width)
        if change is None:  # away from a maximum the observed information is not positive definite, but Fisher's is
            change = _solve(structure.information(slopes, variance), gradient, ridge, structure.own_width)
        if change is None:
            return None
        return _Step(change, promised_gain=(gradient * change).sum() / 2)


class _Eliminated(NamedTuple):
    """One group's own equations, A x + B y = g for its own step x and the common step y, where A = L L'."""

    root: Floats  # L
    cross: Floats  # L^-1 B
    gradient: Floats  # L^-1 g


def _solve(information: Floats, gradient: Floats, ridge: Floats, own_width: int) -> Floats | None:
    """Solve the arrowhead system: eliminate each group's own parameters, solve for the common ones, and go back.

    Args:
        information: [group, column, column]. The ridge is added to its diagonal in place.
        gradient: [group, column].
        ridge: [group, column].
        own_width: How many of the columns are each group's own.

    Returns:
        The step, as [group, column]; or None if the matrix is not positive definite.
    """
    diagonal = np.einsum("gpp->gp", information)  # a view
    diagonal += ridge
    own = slice(own_width)
    common = slice(own_width, None)
    common_information = information[:, common, common].sum(axis=0)
    common_gradient = gradient[:, common].sum(axis=0)

    eliminated = []
    if own_width:
        for matrix, slope in zip(information, gradient, strict=True):
            root = _cholesky(matrix[own, own])
            if root is None:
                return None
            solved, _ = dtrtrs(root, np.column_stack([matrix[own, common], slope[own]]), lower=1)
            part = _Eliminated(root, cross=solved[:, :-1], gradient=solved[:, -1])
            common_information -= part.cross.T @ part.cross
            common_gradient -= part.cross.T @ part.gradient
            eliminated.append(part)

    step = np.zeros_like(gradient)
    if len(common_gradient):
        root = _cholesky(common_information)
        if root is None:
            return None
        step[:, common], _ = dpotrs(root, common_gradient, lower=1)

    for group, part in enumerate(eliminated):
        remainder = part.gradient - part.cross @ step[group, common]
        step[group, own], _ = dtrtrs(part.root, remainder, lower=1, trans=1)
    return step


def _cholesky(matrix: Floats) -> Floats | None:
    """Return the lower root, with rubbish above its diagonal; or None if the matrix is not positive definite.

    LAPACK is called directly because scipy's checks would take longer than these small solves.
    """
    root, failed = dpotrf(matrix, lower=1, clean=0)
    return None if failed else root
