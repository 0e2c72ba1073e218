"""The gravity sampler beside NumPyro's NUTS on England's real male deciles; and the full calibration test.

python benchmarks/gravity.py nuts | calibration    (needs ../shared and numpyro)
"""

import sys
import time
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
from lsoa_risk.data.selection import Selection, select
from lsoa_risk.models.gravity.posterior import Sampling, sample, yearly_covariance

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.models.calibration import ranks

numpyro.enable_x64()


def model(y: np.ndarray, deaths: np.ndarray, z: np.ndarray, v_hat: np.ndarray) -> None:
    """The normal form, in k itself, which suits NUTS when the data is this informative."""
    n, years, ages = y.shape
    rho, psi = numpyro.sample("rho", dist.Beta(2, 2)), numpyro.sample("psi", dist.Beta(2, 2))
    nu = numpyro.sample("nu", dist.InverseGamma(11, 10))
    scale = np.sqrt(np.diag(v_hat))
    mu = scale * numpyro.sample("scaled_mu", dist.ImproperUniform(dist.constraints.real, (), (2,)))
    raw = numpyro.sample("raw_k", dist.ImproperUniform(dist.constraints.real, (), (years, n, 2)))
    # Each group's level at its mean k, so that b is nearly independent of k.
    level = y.mean(axis=1) + 0.01 * numpyro.sample("raw_b", dist.ImproperUniform(dist.constraints.real, (), (n, ages)))
    # The data shows only each path's shape. Its first value is drawn non-centred, or psi would hardly move.
    numpyro.factor("origin", dist.Normal().log_prob(raw.mean(axis=0) * 10).sum())
    contrasts, v = np.linalg.qr(np.eye(n) - 1 / n)[0][:, : n - 1], nu * v_hat
    root = jnp.linalg.cholesky(v * (1 - rho) / (1 - (1 - psi) ** 2))
    k = scale * (raw - raw[0]) + contrasts @ numpyro.sample("first", dist.Normal().expand((n - 1, 2))) @ root.T
    mean = k.mean(axis=1, keepdims=True)
    shocks = (k[1:] - k[:-1] + psi * (k - mean)[:-1] - mu).reshape(years - 1, -1)
    numpyro.factor(
        "shocks", dist.MultivariateNormal(0, jnp.kron(rho + (1 - rho) * jnp.eye(n), v)).log_prob(shocks).sum()
    )
    centred = (k - k.mean(axis=0)).transpose(1, 0, 2)
    numpyro.sample("y", dist.Normal(level[:, None] + centred[..., :1] + centred[..., 1:] * z, deaths**-0.5), obs=y)
    numpyro.deterministic("mu1", mu[0])
    numpyro.deterministic("mu2", mu[1])


def nuts() -> None:
    table = lsoa_risk.read_mortality(SHARED / "data/groups/england_imd_decile_2001_2019.csv")
    data = select(table, ["male"], Selection("55-89"), "")
    start = time.perf_counter()
    ours = sample(data, "gravity", Sampling(likelihood="normal"), np.random.default_rng(1)).draws
    our_time, start = time.perf_counter() - start, time.perf_counter()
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
    theirs = {name: np.asarray(values) for name, values in mcmc.get_samples(group_by_chain=True).items()}
    their_time, rates = time.perf_counter() - start, []
    print(f"{machine()}\nlsoa_risk {our_time:.1f} s, NUTS {their_time:.0f} s, each with its warm-up")
    for name in ("rho", "psi", "nu", "mu1", "mu2"):
        pair = ours[name], theirs[name]
        ess = np.array([array_stats.ess(values, method="bulk") for values in pair])
        error = np.sqrt(sum(values.var() / size for values, size in zip(pair, ess, strict=True)))
        rates.append(ess / [our_time, their_time])
        print(
            f"{name}: {pair[0].mean():.5f} against {pair[1].mean():.5f}, "
            f"{(pair[0].mean() - pair[1].mean()) / error:+.1f} standard errors; ESS {ess.round()}"
        )
    slowest, least = np.min(rates, axis=0), min(ours / theirs for ours, theirs in rates)
    print(f"effective samples a second, for each one's slowest parameter: {slowest[0]:.0f} against {slowest[1]:.1f}")
    print(f"ratio {slowest[0] / slowest[1]:.0f}; the least ratio for any parameter is {least:.0f}")


def calibration() -> None:
    for case in (("gravity", "poisson", 150), ("gravity2", "poisson", 3000), ("gravity2", "normal", 300_000)):
        found = ranks(300, *case, seed=1)
        print(
            f"calibration of {case}: p",
            {name: round(float(kstest(values, "uniform").pvalue), 2) for name, values in found.items()},
        )


if __name__ == "__main__":
    {"nuts": nuts, "calibration": calibration}[sys.argv[1]]()
