"""The joint method's likelihood and covariances against plain, dense versions, on a tiny case."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import poisson

from lsoa_risk.data.observed import Observed, ObservedTable, Sums
from lsoa_risk.data.spans import ALL, OPEN, Span
from lsoa_risk.data.strata import Stratum
from lsoa_risk.risk.methods.joint.likelihood import Point, deviance, gradient
from lsoa_risk.risk.methods.joint.overlap import honest_covariance
from lsoa_risk.risk.methods.joint.prior import Prior
from lsoa_risk.risk.methods.joint.residuals import residuals
from lsoa_risk.risk.methods.joint.solve import Solution, solve

AREAS = 12
GROUPS = [Stratum(sex, ages) for sex in ("male", "female") for ages in (Span(0, 74), Span(75, OPEN))]
RNG = np.random.default_rng(3)
YEARLY = RNG.uniform(20, 60, (AREAS, len(GROUPS)))  # expected deaths in a year
POINT = Point(
    terms=np.column_stack([np.ones(AREAS), RNG.normal(size=(AREAS, 2))]),
    care=RNG.uniform(0, 0.3, (AREAS, 1)),
    curves=np.array([[1, 0.5, 0.2], [1, -0.5, 0.2], [1, 0.5, -0.2], [1, -0.5, -0.2]]),
    coefficients=RNG.normal(0, 0.2, (4, 3)),
)
DEATHS = RNG.poisson(YEARLY * POINT.f1, (4, *YEARLY.shape))  # [year, area, group]


def table_of(level, unit, years, rows):
    sums = []
    for groups in map(np.array, rows):
        deaths = np.bincount(unit, DEATHS[years][:, :, groups].sum(axis=(0, 2)))
        sums.append(Sums(Stratum("persons", ALL), groups, frozenset(years), deaths, len(years) * YEARLY[:, groups]))
    return ObservedTable(level, level, pd.Index(range(unit.max() + 1)), unit, sums)


PAIRS = np.arange(AREAS) // 2
TABLES = [
    table_of("pairs", PAIRS, [0, 1], [[0, 1, 2, 3]]),
    table_of("across", np.arange(AREAS) % 3, [1, 2, 3], [[0], [1], [2], [3]]),
    table_of("areas", np.arange(AREAS), [1], [[0, 2], [1, 3]]),
]


def adder(table):
    """The 0-1 matrix from [year, area, group] to the table's rows."""
    rows = []
    for sums in table.sums:
        for unit in range(len(table.units)):
            row = np.zeros(DEATHS.shape)
            row[np.ix_(sorted(sums.years), table.unit == unit, sums.groups)] = 1
            rows.append(row.ravel())
    return np.array(rows)


def cell_means(flat):
    """The formula for F1, times expected deaths, over [year, area, group]."""
    by_group = flat.reshape(POINT.coefficients.shape) @ POINT.curves.T
    f1 = np.exp(POINT.terms @ by_group[:3]) + POINT.care * np.exp(by_group[3])
    return np.tile((YEARLY * f1).ravel(), len(DEATHS))


def differences(function, at, step=1e-6):
    return np.array([function(at + move) - function(at - move) for move in step * np.eye(len(at))]).T / (2 * step)


def log_mean_slopes(table):
    matrix = adder(table)
    return differences(lambda flat: np.log(matrix @ cell_means(flat)), POINT.coefficients.ravel())


def information(table):
    slopes = log_mean_slopes(table)
    return slopes.T @ np.diag(adder(table) @ cell_means(POINT.coefficients)) @ slopes


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_the_score_and_the_information_are_the_poisson_likelihoods(table):
    matrix = adder(table)
    deaths = matrix @ DEATHS.ravel()
    score = differences(
        lambda flat: poisson.logpmf(deaths, matrix @ cell_means(flat)).sum(), POINT.coefficients.ravel()
    )
    found = [(sums, gradient(POINT, table, sums)) for sums in table.sums]
    assert_allclose(np.concatenate([part.mean for _, part in found]), matrix @ cell_means(POINT.coefficients))
    assert_allclose(sum(part.score(sums.deaths - part.mean) for sums, part in found).ravel(), score, atol=1e-4)
    assert_allclose(sum(part.information() for _, part in found), information(table), atol=1e-4)


def test_deviance_is_twice_the_log_likelihood_lost_in_rows_that_have_a_mean():
    deaths = np.array([0.0, 3.0, 7.0])
    mean = np.array([0.5, 4.0, 5.0])
    lost = poisson.logpmf(deaths, deaths) - poisson.logpmf(deaths, mean)
    assert deviance(np.append(deaths, 0), np.append(mean, 0)) == pytest.approx(2 * lost.sum())


def test_the_solution_is_where_a_general_optimiser_ends():
    prior = Prior.first(np.array([0, 1, 1]), 1, POINT.curves, np.array([40.0, 80, 40, 80]))
    with ThreadPoolExecutor(1) as pool:
        found = solve(replace(POINT, coefficients=prior.mean), prior, TABLES, 1e-6, pool, lambda: None)
    matrix = np.vstack([adder(table) for table in TABLES])
    sizes = [len(table.units) for table in TABLES]
    weight = 1 / np.concatenate([np.repeat(own, size) for own, size in zip(found.dispersions, sizes, strict=True)])

    def loss(flat):
        away = flat - prior.mean.ravel()
        fit = weight @ poisson.logpmf(matrix @ DEATHS.ravel(), matrix @ cell_means(flat))
        return away @ found.prior.precision() @ away / 2 - fit

    best = minimize(loss, prior.mean.ravel(), method="BFGS").x
    assert found.converged
    assert_allclose(cell_means(found.point.coefficients), cell_means(best), rtol=1e-3)


def test_the_covariance_is_the_sandwich_of_the_deaths_that_tables_share():
    penalty = 30 * np.eye(POINT.coefficients.size)
    bread = np.linalg.inv(sum(map(information, TABLES)) + penalty)
    score_by_death = sum(log_mean_slopes(table).T @ adder(table) for table in TABLES)
    meat = score_by_death @ np.diag(cell_means(POINT.coefficients)) @ score_by_death.T + penalty
    solution = Solution(POINT, None, bread, [np.ones(len(table.sums)) for table in TABLES], True)
    assert_allclose(honest_covariance(solution, TABLES), bread @ meat @ bread, atol=1e-8)


@pytest.mark.parametrize("dispersion", [1.0, 2.5])
def test_a_copy_of_a_table_adds_no_certainty(dispersion):
    table = TABLES[2]
    own = information(table) / dispersion
    penalty = 1e-3 * np.eye(len(own))
    bread = np.linalg.inv(2 * own + penalty)
    solution = Solution(POINT, None, bread, [np.full(2, dispersion)] * 2, True)
    assert_allclose(
        honest_covariance(solution, [table, table]), bread @ (4 * own + penalty) @ bread, rtol=1e-3, atol=1e-3
    )


def test_f2_knows_which_deaths_tables_of_men_women_and_persons_share():
    tables = [
        table_of("pairs", PAIRS, [0, 1], [[0, 1]]),
        table_of("pairs", PAIRS, [1, 2], [[2, 3]]),
        table_of("pairs", PAIRS, [0, 1, 2], [[0, 1, 2, 3]]),
    ]
    left = residuals(Observed(GROUPS, 4 * YEARLY, tables, False), POINT.f1)
    rows = np.stack([adder(table) for table in tables], axis=1)  # [unit, table, cell]
    assert_allclose(left.covariance, (rows * cell_means(POINT.coefficients)) @ rows.transpose(0, 2, 1))
