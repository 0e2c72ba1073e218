"""Simulate the gravity model's future. Each path takes one posterior draw."""

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.gravity.posterior import Posterior
from lsoa_risk.models.gravity.prior import FACTORS
from lsoa_risk.models.projection.noise import Noise, Shocks, following_history
from lsoa_risk.models.projection.options import Options
from lsoa_risk.models.projection.paths import Paths, Product, make_paths
from lsoa_risk.models.projection.series import Series


def project_posterior(posterior: Posterior, steps: int, options: Options, noise: Noise) -> Paths:
    """Return the fitted years and `steps` simulated ones."""
    draws = _draw_for_each_path(posterior, options, noise.own)
    normals = _normals(posterior, noise, options.paths)
    if options.uncertainty == "full":
        mu = _drifts(posterior, draws, normals.for_drift)
    else:
        mu = np.stack([draws["mu1"], draws["mu2"]])[:, None]
    future = _future(posterior, draws, mu, normals, steps)

    products = []
    for factor, loadings in enumerate(posterior.target.likelihood.loadings):
        past = draws["k"][:, :, factor]
        products.append(Product(age=loadings[None, None], index=past, future=future[:, factor], by_cohort=False))
    return make_paths(posterior.data, steps, options, draws["b"], products)


def _draw_for_each_path(posterior: Posterior, options: Options, rng: np.random.Generator) -> dict[str, Floats]:
    """Return each parameter as [path, ...]. Those that `uncertainty` fixes have their median on every path."""
    fixed = {
        "full": (),
        "fixed-drift": ("mu1", "mu2"),
        "fixed": ("mu1", "mu2", "rho", "nu", *posterior.model.psi_names),
    }[options.uncertainty]
    shuffled = rng.permutation(posterior.draws["rho"].size)
    chosen = np.resize(shuffled, options.paths)  # no draw is used again until all have been

    by_path = {}
    for name, values in posterior.draws.items():
        if name in fixed:
            by_path[name] = np.full(options.paths, np.median(values))
        else:
            all_chains = values.reshape(-1, *values.shape[2:])
            by_path[name] = all_chains[chosen]
    return by_path


def _shocks(posterior: Posterior, normals: Floats, rho: Floats | np.floating, nu: Floats | np.floating) -> Floats:
    """Return the model's shocks as [factor, group, path], from independent normals of [factor and group, path]."""
    root = np.linalg.cholesky(posterior.target.index_prior.v_hat)
    groups = len(posterior.data.populations)
    alike = np.tensordot(root, normals.reshape(FACTORS, groups, -1), axes=1)
    mean = alike.mean(axis=1, keepdims=True)
    of_mean = np.sqrt(nu * (1 + (groups - 1) * rho)) * mean
    of_distances = np.sqrt(nu * (1 - rho)) * (alike - mean)
    return of_mean + of_distances


def _normals(posterior: Posterior, noise: Noise, paths: int) -> Shocks:
    """Return independent standard normals for `_shocks`, which follow the other sex's as k's past changes did."""
    k = posterior.draws["k"].mean(axis=(0, 1)).T  # [year, factor, group]
    is_used = posterior.data.used_years
    series = Series(times=posterior.data.years[is_used], values=k[is_used])
    past_shocks = series.shocks(series.drift).reshape(len(series.times) - 1, -1)

    identity = np.eye(past_shocks.shape[1])
    typical = _shocks(posterior, identity, rho=np.median(posterior.draws["rho"]), nu=np.median(posterior.draws["nu"]))
    root = typical.reshape(identity.shape).T
    of_factors = np.sqrt(np.mean(posterior.target.likelihood.loadings**2, axis=1))
    effects = np.repeat(of_factors, len(posterior.data.populations))  # of a unit of each index, on log m
    return Shocks(noise, series.times[1:], following_history(past_shocks * effects, root * effects), paths)


def _drifts(posterior: Posterior, draws: dict[str, Floats], normals: Floats) -> Floats:
    """Draw mu afresh given each path's other parameters, as [factor, 1, path].

    That leaves its posterior as it is, and lets the sexes share their errors in it.
    """
    changes = len(posterior.data.years) - 1
    mean_k = draws["k"].mean(axis=1)  # [path, factor, year]
    mean_change = (mean_k[..., -1] - mean_k[..., 0]).T / changes
    mean_shock = _shocks(posterior, normals, draws["rho"], draws["nu"]).mean(axis=1)
    return (mean_change + mean_shock / np.sqrt(changes))[:, None]


def _future(posterior: Posterior, draws: dict[str, Floats], mu: Floats, normals: Shocks, steps: int) -> Floats:
    """Return k in the simulated years, as [year, factor, group, path]."""
    psi = np.stack([draws[name] for name in posterior.model.psi_names])[:, None]
    k = draws["k"][..., -1].T
    future = np.empty((steps, *k.shape), np.float32)
    for step in range(steps):
        distance = k - k.mean(axis=1, keepdims=True)
        k = k - psi * distance + mu + _shocks(posterior, normals.next_year(), draws["rho"], draws["nu"])
        future[step] = k
    return future
