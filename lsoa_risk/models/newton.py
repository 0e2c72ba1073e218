"""Maximise the Poisson likelihood by damped Newton steps, falling back on Fisher scoring far from a maximum."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.structure import Factors, Structure

TOLERANCE = 1e-6  # the gain in log-likelihood that a further step promises
LEAST_DAMPING = 1e-10  # never 0, because several sets of parameters give the same rates


class Climb(NamedTuple):
    factors: Factors
    score: float  # minus half the deviance
    converged: bool


def climb(structure: Structure, factors: Factors, max_iterations: int) -> Climb:
    deaths, exposure, weight = (
        structure.flat(a) for a in (structure.data.deaths, structure.data.exposure, structure.data.weight)
    )
    crude = np.log(np.where(deaths > 0, deaths, 1) / exposure)

    def evaluate(factors: Factors) -> tuple[float, Floats]:
        log_m = np.minimum(structure.log_m(factors), 50)
        mean = exposure * np.exp(log_m)
        return float((weight * (deaths * (log_m - crude) + deaths - mean)).sum()), mean

    (score, mean), damping = evaluate(factors), 1e-4
    for _ in range(max_iterations):
        slopes, residual = structure.slopes(factors), weight * (deaths - mean)
        gradient = structure.sums(slopes * residual[:, None])
        scale = structure.sums(slopes**2 * (weight * mean)[:, None])
        scale += 1e-12 * scale.mean()
        # Away from a maximum the observed information is not positive definite, but Fisher's is.
        step = _solve(structure.information(slopes, weight * mean, residual), gradient, damping * scale, structure.own)
        if step is None:
            step = _solve(structure.information(slopes, weight * mean), gradient, damping * scale, structure.own)
        if step is None:
            damping *= 10
            continue
        arrived = (gradient * step).sum() / 2 < TOLERANCE and damping <= 1e-7
        # Even the last step is checked: one that promises nothing may be long, along a ridge that curves away.
        trial = structure.moved(factors, step)
        trial_score, trial_mean = evaluate(trial)
        if trial_score >= score - 1e-9:
            factors, score, mean, damping = trial, trial_score, trial_mean, max(damping / 5, LEAST_DAMPING)
        else:
            damping *= 4
        if arrived:
            return Climb(factors, score, True)
    return Climb(factors, score, False)


def _solve(matrix: Floats, gradient: Floats, ridge: Floats, own: int) -> Floats | None:
    """Eliminate each group's own parameters, solve for the common ones, and go back.

    None if it is not positive definite.
    """
    np.einsum("gpp->gp", matrix)[...] += ridge
    common, right = matrix[:, own:, own:].sum(axis=0), gradient[:, own:].sum(axis=0)
    eliminated = []
    for group, slope in zip(matrix, gradient, strict=True) if own else ():
        root, failed = dpotrf(group[:own, :own], lower=1, clean=0)
        if failed:
            return None
        cross = dtrtrs(root, np.column_stack([group[:own, own:], slope[:own]]), lower=1)[0]
        common -= cross[:, :-1].T @ cross[:, :-1]
        right -= cross[:, :-1].T @ cross[:, -1]
        eliminated.append((root, cross))
    step = np.zeros_like(gradient)
    if len(right):
        root, failed = dpotrf(common, lower=1, clean=0)
        if failed:
            return None
        step[:, own:] = dpotrs(root, right, lower=1)[0]
    for g, (root, cross) in enumerate(eliminated):
        step[g, :own] = dtrtrs(root, cross[:, -1] - cross[:, :-1] @ step[g, own:], lower=1, trans=1)[0]
    return step
