"""Find the coefficients, the tables' dispersions and the shrinkage together, by Fisher scoring."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, lapack

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.observed import ObservedTable, Sums
from lsoa_risk.risk.methods.joint.likelihood import Point, deviance, gradient
from lsoa_risk.risk.methods.joint.prior import Prior

MOST_STEPS = 40
MOST_HALVINGS = 12
PRIOR_UPDATES = 5  # at each step
NEGLIGIBLE_STEP = 0.1  # of the standard error of the overall level; it ends a fit to few deaths
BORROWED_ROWS = 50.0  # a set of sums' dispersion counts its whole table's as this many rows of its own


@dataclass(frozen=True)
class Solution:
    point: Point
    prior: Prior
    covariance: Floats  # the posterior's, as if no two tables shared a death
    dispersions: list[Floats]  # for each table, [sums]
    converged: bool


def solve(
    point: Point,
    prior: Prior,
    tables: Sequence[ObservedTable],
    tolerance: float,
    pool: Executor,
    advance: Callable[[], None],
) -> Solution:
    """Step from `point` until the root mean square change in log F1 is under `tolerance`."""
    weight = _deaths_by_cell(point, tables)
    fewest_deaths = weight.sum() / len(tables)  # were every table to count the same ones
    tolerance = max(tolerance, NEGLIGIBLE_STEP / np.sqrt(max(fewest_deaths, 1)))
    leverages = np.zeros(len(tables))
    change = np.inf
    for _ in range(MOST_STEPS):
        dispersions = [_dispersions(point, *pair) for pair in zip(tables, leverages, strict=True)]
        informations, score = _derivatives(point, tables, dispersions, pool)
        information = np.sum(informations, axis=0)
        pull = information @ point.coefficients.ravel() + score.ravel()
        for _ in range(PRIOR_UPDATES):
            prior = prior.updated(*_posterior(information, pull, prior))
        target, covariance = _posterior(information, pull, prior)
        leverages = np.array([np.vdot(own, covariance) for own in informations])
        earlier = point
        point = _step_towards(target, point, prior, tables, dispersions)
        change = np.sqrt(np.average(np.log(point.f1 / earlier.f1) ** 2, weights=weight))
        advance()
        if change < tolerance:
            break
    return Solution(point, prior, covariance, dispersions, bool(change < tolerance))


def _deaths_by_cell(point: Point, tables: Sequence[ObservedTable]) -> Floats:
    """The tables' expected deaths, as [area, group]."""
    total = np.zeros_like(point.f1)
    for table in tables:
        for sums in table.sums:
            total[:, sums.groups] += sums.expected
    return total


def _dispersions(point: Point, table: ObservedTable, leverage: float) -> Floats:
    """Return each set of sums' variance about the fit, over what Poisson deaths would give; at least 1.

    It uses squared residuals, since Pearson's statistic would be ruled by the rows whose mean is near 0.
    """
    means = [table.expected(sums, point.f1) for sums in table.sums]
    rows = np.array([np.minimum(mean, 1).sum() for mean in means])  # a row that is nearly always 0 says little
    squares = np.array([np.sum((sums.deaths - mean) ** 2) for sums, mean in zip(table.sums, means, strict=True)])
    unfitted = max(1 - leverage / max(rows.sum(), 1), 0.1)
    own = squares / np.maximum([mean.sum() for mean in means], 1e-12) / unfitted
    whole = own @ rows / max(rows.sum(), 1e-12)
    return np.maximum((rows * own + BORROWED_ROWS * whole) / (rows + BORROWED_ROWS), 1)


def _derivatives(
    point: Point, tables: Sequence[ObservedTable], dispersions: list[Floats], pool: Executor
) -> tuple[list[Floats], Floats]:
    """Return each table's information, and the score of them all as [row, curve]."""

    def of_sums(job: tuple[int, Sums, float]) -> tuple[Floats, Floats]:
        number, sums, dispersion = job
        found = gradient(point, tables[number], sums)
        return found.information() / dispersion, found.score(sums.deaths - found.mean) / dispersion

    jobs = [
        (number, sums, dispersion)
        for number, table in enumerate(tables)
        for sums, dispersion in zip(table.sums, dispersions[number], strict=True)
    ]
    size = point.coefficients.size
    informations: list[Floats] = [np.zeros((size, size)) for _ in tables]
    score = np.zeros_like(point.coefficients)
    for (number, _, _), (information, own_score) in zip(jobs, pool.map(of_sums, jobs), strict=True):
        informations[number] += information
        score += own_score
    return informations, score


def _posterior(information: Floats, pull: Floats, prior: Prior) -> tuple[Floats, Floats]:
    """Return the mean, [row, curve], and the covariance, when the log-likelihood is taken to be quadratic."""
    precision = prior.precision()
    factor, _ = cho_factor(information + precision, lower=True, check_finite=False)
    lower = np.tril(lapack.dpotri(factor, lower=True)[0])
    covariance = lower + np.tril(lower, -1).T
    mean = covariance @ (pull + precision @ prior.mean.ravel())
    return mean.reshape(prior.mean.shape), covariance


def _step_towards(
    target: Floats, point: Point, prior: Prior, tables: Sequence[ObservedTable], dispersions: list[Floats]
) -> Point:
    """Go the whole way, or else halve the step until the penalised deviance falls."""
    precision = prior.precision()

    def loss(at: Point) -> float:
        away = (at.coefficients - prior.mean).ravel()
        misfit = sum(
            deviance(sums.deaths, table.expected(sums, at.f1)) / dispersion
            for table, own in zip(tables, dispersions, strict=True)
            for sums, dispersion in zip(table.sums, own, strict=True)
        )
        return float(misfit + away @ precision @ away)

    before = loss(point)
    step = target - point.coefficients
    for _ in range(MOST_HALVINGS):
        trial = replace(point, coefficients=point.coefficients + step)
        if loss(trial) <= before:
            return trial
        step = step / 2
    return point
