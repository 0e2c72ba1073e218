"""Simulated tables with known parameters."""

import numpy as np

from lsoa_risk.data.experience import Experience
from lsoa_risk.data.spans import Span

V = np.array([[4e-4, 6e-6], [6e-6, 1e-6]])


def experience(log_m, exposure, rng, first_age=60):
    groups, years, ages = log_m.shape
    exposure = np.broadcast_to(exposure, log_m.shape).astype(float)
    deaths = rng.poisson(exposure * np.exp(log_m)).astype(float)
    spans = [Span(age, age) for age in range(first_age, first_age + ages)]
    return Experience(
        [("male", str(g + 1)) for g in range(groups)],
        2000 + np.arange(years),
        spans,
        deaths,
        exposure,
        np.ones_like(deaths),
    )


def as_table(data):
    return data.tidy(deaths=data.deaths, exposure=data.exposure)


def gravity_rates(rng, groups, years, ages, rho=0.5, nu=1.0, psi=(0.2, 0.2), mu=(-0.02, 0.0005)):
    """log m, straight from the model's definition."""
    keep = 1 - np.array(psi)
    k = rng.multivariate_normal([0, 0], nu * V * (1 - rho) / (1 - np.outer(keep, keep)), groups)
    k, z, log_m = k - k.mean(axis=0), np.arange(ages) - (ages - 1) / 2, []
    covariance = np.kron(rho + (1 - rho) * np.eye(groups), nu * V)
    for _ in range(years):
        log_m.append(-3.2 + np.linspace(0.3, -0.3, groups)[:, None] + 0.1 * z + k[:, :1] + k[:, 1:] * z)
        k = (
            k
            - np.array(psi) * (k - k.mean(axis=0))
            + mu
            + rng.multivariate_normal(np.zeros(2 * groups), covariance).reshape(groups, 2)
        )
    return np.stack(log_m, axis=1)
