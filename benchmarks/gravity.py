"""The gravity sampler beside NumPyro's NUTS on England's real male deciles; and the full calibration test.

python benchmarks/gravity.py nuts | calibration    (needs ../shared and numpyro)
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from arviz_stats.base import array_stats
from common import SHARED, machine
from scipy.stats import kstest

import lsoa_risk
from lsoa_risk.data.experience import Experience
from lsoa_risk.data.selection import Selection, select
from lsoa_risk.models.gravity.pooled import yearly_covariance
from lsoa_risk.models.gravity.posterior import MODELS, sample
from lsoa_risk.models.projection.options import Options

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.models.calibration import ranks

numpyro.enable_x64()

PARAMETERS = ("rho", "psi", "nu", "mu1", "mu2")
CALIBRATIONS = (  # model, likelihood, and each cell's exposure
    ("gravity", "poisson", 150),
    ("gravity2", "poisson", 3000),
    ("gravity2", "normal", 300_000),
)


def flat(name: str, shape: tuple[int, ...]) -> jax.Array:
    return numpyro.sample(name, dist.ImproperUniform(dist.constraints.real, (), shape))


def model(log_rates: np.ndarray, deaths: np.ndarray, z: np.ndarray, v_hat: np.ndarray) -> None:
    """The normal form, in k itself, which suits NUTS when the data is this informative. k is [year, group, factor]."""
    groups, years, ages = log_rates.shape
    rho = numpyro.sample("rho", dist.Beta(2, 2))
    psi = numpyro.sample("psi", dist.Beta(2, 2))
    nu = numpyro.sample("nu", dist.InverseGamma(11, 10))
    v = nu * v_hat
    scale = np.sqrt(np.diag(v_hat))
    mu = scale * flat("scaled_mu", (2,))
    raw_k = flat("raw_k", (years, groups, 2))

    # Each group's level at its mean k, so that b is nearly independent of k.
    level = log_rates.mean(axis=1) + 0.01 * flat("raw_b", (groups, ages))

    # The data shows only each path's shape. Its first value is drawn non-centred, or psi would hardly move.
    numpyro.factor("origin", dist.Normal().log_prob(raw_k.mean(axis=0) * 10).sum())
    contrasts = np.linalg.qr(np.eye(groups) - 1 / groups).Q[:, : groups - 1]
    stationary_root = jnp.linalg.cholesky(v * (1 - rho) / (1 - (1 - psi) ** 2))
    first = numpyro.sample("first", dist.Normal().expand((groups - 1, 2)))
    k = scale * (raw_k - raw_k[0]) + contrasts @ first @ stationary_root.T

    distance = k - k.mean(axis=1, keepdims=True)
    shocks = (k[1:] - k[:-1] + psi * distance[:-1] - mu).reshape(years - 1, -1)
    shock_covariance = jnp.kron(rho + (1 - rho) * jnp.eye(groups), v)
    numpyro.factor("shocks", dist.MultivariateNormal(0, shock_covariance).log_prob(shocks).sum())

    centred = (k - k.mean(axis=0)).transpose(1, 0, 2)
    log_m = level[:, None] + centred[..., :1] + centred[..., 1:] * z
    numpyro.sample("y", dist.Normal(log_m, deaths**-0.5), obs=log_rates)
    numpyro.deterministic("mu1", mu[0])
    numpyro.deterministic("mu2", mu[1])


def our_draws(data: Experience) -> dict[str, np.ndarray]:
    return sample(data, MODELS["gravity"], Options(likelihood="normal"), np.random.default_rng(1)).draws


def nuts_draws(data: Experience) -> dict[str, np.ndarray]:
    mcmc = numpyro.infer.MCMC(
        numpyro.infer.NUTS(model),
        num_warmup=500,
        num_samples=500,
        num_chains=4,
        chain_method="sequential",
        progress_bar=False,
    )
    mcmc.run(
        jax.random.key(1),
        np.log(data.deaths / data.exposure),
        data.deaths,
        data.midpoints - data.midpoints.mean(),
        yearly_covariance(data),
    )
    return {name: np.asarray(values) for name, values in mcmc.get_samples(group_by_chain=True).items()}


def timed(draw: Callable[[Experience], dict[str, np.ndarray]], data: Experience) -> tuple[dict[str, np.ndarray], float]:
    start = time.perf_counter()
    draws = draw(data)
    return draws, time.perf_counter() - start


def nuts() -> None:
    table = lsoa_risk.read_mortality(SHARED / "data/groups/england_imd_decile_2001_2019.csv")
    data = select(table, ["male"], Selection(ages="55-89"), "")
    ours, our_seconds = timed(our_draws, data)
    theirs, their_seconds = timed(nuts_draws, data)
    print(f"{machine()}\nlsoa_risk {our_seconds:.1f} s, NUTS {their_seconds:.0f} s, each with its warm-up")

    speeds = []  # effective samples a second, as [parameter, sampler]
    for name in PARAMETERS:
        ess = np.array([array_stats.ess(draws[name], method="bulk") for draws in (ours, theirs)])
        standard_error = np.sqrt(ours[name].var() / ess[0] + theirs[name].var() / ess[1])
        difference = ours[name].mean() - theirs[name].mean()
        speeds.append(ess / [our_seconds, their_seconds])
        print(
            f"{name}: {ours[name].mean():.5f} against {theirs[name].mean():.5f}, "
            f"{difference / standard_error:+.1f} standard errors; ESS {ess.round()}"
        )

    slowest = np.min(speeds, axis=0)
    least_ratio = min(our_speed / their_speed for our_speed, their_speed in speeds)
    print(f"effective samples a second, for each one's slowest parameter: {slowest[0]:.0f} against {slowest[1]:.1f}")
    print(f"ratio {slowest[0] / slowest[1]:.0f}; the least ratio for any parameter is {least_ratio:.0f}")


def calibration() -> None:
    for case in CALIBRATIONS:
        found = ranks(300, *case, seed=1)
        p_values = {name: round(float(kstest(values, "uniform").pvalue), 2) for name, values in found.items()}
        print(f"calibration of {case}: p", p_values)


if __name__ == "__main__":
    {"nuts": nuts, "calibration": calibration}[sys.argv[1]]()
