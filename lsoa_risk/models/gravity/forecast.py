"""Simulate the gravity model's future. Each path takes one posterior draw."""

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.gravity.posterior import Posterior
from lsoa_risk.models.gravity.prior import FACTORS
from lsoa_risk.models.projection.options import Options
from lsoa_risk.models.projection.paths import Paths, Product, make_paths


def project_posterior(posterior: Posterior, steps: int, options: Options, rng: np.random.Generator) -> Paths:
    """Return the fitted years and `steps` simulated ones."""
    draws = _draw_for_each_path(posterior, options, rng)
    k = _extend_indices(posterior, draws, steps, rng)
    products = []
    for factor, loadings in enumerate(posterior.target.likelihood.loadings):
        index = k[..., factor].transpose(1, 2, 0).copy()
        products.append(Product(age=loadings[None, None], index=index, by_cohort=False))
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


def _extend_indices(posterior: Posterior, draws: dict[str, Floats], steps: int, rng: np.random.Generator) -> Floats:
    """Return k in the fitted years and the simulated ones, as [year, path, group, factor]."""

    def side_by_side(*names: str) -> Floats:
        """Return parameters as [path, 1, name], to broadcast against a year's k."""
        return np.stack([draws[name] for name in names], axis=-1)[:, None]

    rho = side_by_side("rho")
    nu = side_by_side("nu")
    psi = side_by_side(*posterior.model.psi_names)
    mu = side_by_side("mu1", "mu2")
    root = np.linalg.cholesky(posterior.target.index_prior.v_hat)

    paths, groups, _, years = draws["k"].shape
    k = np.empty((years + steps, paths, groups, FACTORS))
    k[:years] = draws["k"].transpose(3, 0, 1, 2)
    for year in range(years, years + steps):
        noise = rng.standard_normal((paths, 1 + groups, FACTORS)) @ root.T
        shared_shock = np.sqrt(nu * rho) * noise[:, :1]
        own_shock = np.sqrt(nu * (1 - rho)) * noise[:, 1:]
        last = k[year - 1]
        distance = last - last.mean(axis=1, keepdims=True)
        k[year] = last - psi * distance + mu + (shared_shock + own_shock)
    return k
