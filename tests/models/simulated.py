"""Simulated tables with known parameters."""

import numpy as np
import pandas as pd

from lsoa_risk.data.experience import Experience
from lsoa_risk.data.spans import Span

V = np.array([[4e-4, 6e-6], [6e-6, 1e-6]])  # the covariance of a year's shocks to k1 and k2


def experience(log_m, exposure, rng, first_age=60):
    """Return males' Poisson deaths at log rates of [group, year, age], in groups from "1" and years from 2000."""
    groups, years, ages = log_m.shape
    exposure = np.broadcast_to(exposure, log_m.shape).astype(float)
    deaths = rng.poisson(exposure * np.exp(log_m)).astype(float)
    return Experience(
        populations=[("male", str(group + 1)) for group in range(groups)],
        years=2000 + np.arange(years),
        ages=[Span(age, age) for age in range(first_age, first_age + ages)],
        deaths=deaths,
        exposure=exposure,
        weight=np.ones_like(deaths),
    )


def as_table(data):
    """Return `sex, group, year, age, deaths, exposure`."""
    return data.tidy(deaths=data.deaths, exposure=data.exposure)


def gravity_rates(rng, groups, years, ages, rho=0.5, nu=1.0, psi=(0.2, 0.2), mu=(-0.02, 0.0005)):
    """Return log m as [group, year, age], straight from the gravity model's definition.

    Args:
        rho: The correlation between groups' shocks.
        nu: The shocks' covariance, as a multiple of V.
        psi: For k1 and k2, the share of a group's distance from the mean that closes each year.
        mu: The drifts of k1 and k2.
    """
    pull = np.array(psi)
    persistence = 1 - pull
    stationary_covariance = nu * V * (1 - rho) / (1 - np.outer(persistence, persistence))
    shock_covariance = np.kron(rho + (1 - rho) * np.eye(groups), nu * V)
    z = np.arange(ages) - (ages - 1) / 2
    base = -3.2 + np.linspace(0.3, -0.3, groups)[:, None] + 0.1 * z

    k = rng.multivariate_normal([0, 0], stationary_covariance, groups)  # [group, k1 or k2]
    k = k - k.mean(axis=0)
    log_m = []
    for _ in range(years):
        log_m.append(base + k[:, :1] + k[:, 1:] * z)
        shocks = rng.multivariate_normal(np.zeros(2 * groups), shock_covariance).reshape(groups, 2)
        k = k - pull * (k - k.mean(axis=0)) + mu + shocks
    return np.stack(log_m, axis=1)


def widening_table():
    """Three groups, 2000-2015 and ages 60-89. Each group improves by 0.4% a year more than the one before."""
    rng = np.random.default_rng(0)
    widening = 0.004 * np.arange(3)[:, None, None] * np.arange(16)[:, None]
    return as_table(experience(gravity_rates(rng, 3, 16, 30) - widening, 1e6, rng))


def two_sexes(correlation, groups=3, years=16, ages=8, seed=0):
    """Return a table that ends at age 89, in which group 1 has the highest rates.

    The sexes' yearly changes in level have a standard deviation of 2%, and exactly this sample correlation.
    """
    rng = np.random.default_rng(seed)
    changes = rng.standard_normal((years - 1, 2))
    uncorrelated, _ = np.linalg.qr(changes - changes.mean(axis=0))
    mixing = np.linalg.cholesky([[1, correlation], [correlation, 1]])
    changes = -0.02 + 0.02 * np.sqrt(years - 2) * uncorrelated @ mixing.T
    levels = np.vstack([[0, -0.4], changes]).cumsum(axis=0)  # [year, sex]

    by_age = -1.8 + 0.1 * np.arange(1 - ages, 1)
    by_group = np.linspace(0.3, -0.3, groups)[:, None, None]
    tables = []
    for sex, level in zip(("male", "female"), levels.T, strict=True):
        data = experience(by_group + level[:, None] + by_age, 1e6, rng, first_age=90 - ages)
        tables.append(as_table(data).assign(sex=sex))
    return pd.concat(tables, ignore_index=True)
