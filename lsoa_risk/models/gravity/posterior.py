"""Sample the gravity model, judge the mixing, and project."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.errors import ConvergenceWarning, InputError, listed
from lsoa_risk.models.catalogue import MODELS
from lsoa_risk.models.fit import MortalityFit, deviance, fitted_table
from lsoa_risk.models.fitter import Fitter
from lsoa_risk.models.gravity.sampler import chain, tune
from lsoa_risk.models.gravity.target import Priors, Target, natural
from lsoa_risk.models.projection.paths import Paths, Product
from lsoa_risk.models.projection.simulate import Options, make_paths

NAMES = ("gravity", "gravity2")
SMALL_COUNT = 30  # the normal likelihood overstates a rate by about 1 / (2 D)
WORST_R_HAT, FEWEST_EFFECTIVE = 1.01, 400
SHORTEST_PERIOD = 10


@dataclass(frozen=True)
class Sampling:
    chains: int = 4
    draws: int = 1000
    likelihood: str = "auto"
    priors: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.chains < 2 or self.draws < 10 or self.likelihood not in ("auto", "normal", "poisson"):
            raise InputError("chains must be 2 or more, draws 10 or more, and likelihood auto, normal or poisson.")
        if any(name not in vars(Priors()) or len(pair) != 2 or not min(pair) > 0 for name, pair in self.priors.items()):
            raise InputError("A prior is for rho, psi or nu, and takes two positive numbers, as in psi=3,3.")


@dataclass(frozen=True)
class Posterior:
    target: Target
    draws: dict[str, Floats]  # [chain, draw, ...]: the process parameters, b[group, age] and k[group, factor, year]

    @cached_property
    def summary(self) -> pd.DataFrame:
        from arviz_stats.base import array_stats

        rows = [
            (
                self.target.data.sex,
                name,
                values.mean(),
                values.std(),
                *np.quantile(values, [0.05, 0.5, 0.95]),
                float(array_stats.rhat(values)),
                float(array_stats.ess(values, method="bulk")),
            )
            for name, values in self.draws.items()
            if values.ndim == 2
        ]
        return pd.DataFrame(rows, columns=["sex", "parameter", "mean", "sd", "q05", "q50", "q95", "r_hat", "ess"])

    @property
    def unmixed(self) -> list[str]:
        return self.summary["parameter"][
            ~((self.summary["r_hat"] < WORST_R_HAT) & (self.summary["ess"] > FEWEST_EFFECTIVE))
        ].tolist()

    def fitted(self) -> pd.DataFrame:
        b, k = (self.draws[name].mean(axis=(0, 1)) for name in ("b", "k"))
        return fitted_table(self.target.data, b[:, None] + self.target.effect(k))

    def project(self, steps: int, options: Options, rng: np.random.Generator) -> Paths:
        """Each path takes one posterior draw."""
        flat = {name: values.reshape(-1, *values.shape[2:]) for name, values in self.draws.items()}
        chosen = np.resize(rng.permutation(len(flat["rho"])), options.paths)
        fixed = {"full": (), "fixed-drift": ("mu",), "fixed": ("mu", "psi", "rho", "nu")}[options.uncertainty]

        def taken(*names: str) -> Floats:
            """[path, 1, factor]"""
            columns = [
                np.full(options.paths, np.median(flat[n])) if n.startswith(fixed) else flat[n][chosen]
                for n in names
                if n in flat
            ]
            return np.stack(columns, axis=-1)[:, None]

        rho, nu, psi, mu = taken("rho"), taken("nu"), taken("psi", "psi1", "psi2"), taken("mu1", "mu2")
        groups, years, root = self.target.groups, self.target.years, np.linalg.cholesky(self.target.v_hat)
        k = np.empty((years + steps, options.paths, groups, 2))
        k[:years] = flat["k"][chosen].transpose(3, 0, 1, 2)
        for t in range(years, years + steps):
            noise = rng.standard_normal((options.paths, groups + 1, 2)) @ root.T
            shock = np.sqrt(nu * rho) * noise[:, :1] + np.sqrt(nu * (1 - rho)) * noise[:, 1:]
            k[t] = k[t - 1] - psi * (k[t - 1] - k[t - 1].mean(axis=1, keepdims=True)) + mu + shock
        products = [
            Product(self.target.loadings[f][None, None], k[..., f].transpose(1, 2, 0).copy(), False) for f in range(2)
        ]
        return make_paths(self.target.data, steps, options, flat["b"][chosen], products)


def _combined_fit(data: Experience) -> MortalityFit:
    return Fitter(data.pooled()).fit(MODELS["m7"])


def yearly_covariance(data: Experience) -> Floats:
    """Vhat: of the yearly changes in k1 and k2, when all groups are one."""
    k = _combined_fit(data).parameters.query("by == 'year'")["value"].to_numpy().reshape(2, -1)
    changes = np.diff(k).T[~np.isnan(np.diff(k[0]))]
    if len(changes) < 4 or np.linalg.eigvalsh(np.cov(changes.T))[0] < 1e-18:
        raise InputError("The gravity model needs at least five years in a row, with rates that vary. Widen --years.")
    return np.cov(changes.T)


def sample(
    data: Experience, name: str, sampling: Sampling, rng: np.random.Generator, v_hat: Floats | None = None
) -> Posterior:
    if len(data.populations) < 2:
        raise InputError("The gravity model needs two groups or more. For one population, choose a model such as lc.")
    exact = sampling.likelihood == "poisson" or (
        sampling.likelihood == "auto" and data.deaths[data.used].min() < SMALL_COUNT
    )
    log.note(f"The gravity model for {data.sex}s uses the {'exact Poisson' if exact else 'normal'} likelihood.")
    priors = Priors(**{key: (first, second) for key, (first, second) in sampling.priors.items()})
    target = Target(data, yearly_covariance(data) if v_hat is None else v_hat, priors, exact)
    task = f"Sampling {data.sex}s to {data.years[-1]}"
    log.progress(task, 0)
    with threadpool_limits(1):
        proposal = tune(target, 3 + NAMES.index(name), rng)
    chains = []
    for done in Parallel(return_as="generator")(
        delayed(chain)(target, proposal, sampling.draws, seed) for seed in rng.spawn(sampling.chains)
    ):
        chains.append(done)
        log.progress(task, 1 / sampling.chains)
    theta, mu, b, k = (np.stack([one[key] for one in chains]) for key in ("theta", "mu", "b", "k"))
    rho, nu, psi = natural(theta)
    pulls = {"psi": psi[..., 0]} if name == "gravity" else {"psi1": psi[..., 0], "psi2": psi[..., 1]}
    posterior = Posterior(target, {"rho": rho, "nu": nu, **pulls, "mu1": mu[..., 0], "mu2": mu[..., 1], "b": b, "k": k})
    if posterior.unmixed:
        log.warn(
            f"The chains for {data.sex}s mixed poorly in {listed(posterior.unmixed, 6)}, "
            "so the results are not to be relied on. Raise --draws.",
            ConvergenceWarning,
        )
    return posterior


def start_years(data: Experience) -> pd.DataFrame:
    """Booth, Maindonald and Smith's ratio for each first year: the lowest makes k1 most nearly straight."""
    rows = []
    for start in data.years[: max(len(data.years) - SHORTEST_PERIOD + 1, 0)]:
        fit = _combined_fit(data.period(start, data.years[-1]).trimmed())
        part, k1 = fit._data, fit._factors[3][0]
        seen = part.used.any(axis=(0, 2))
        line = np.polyval(np.polyfit(part.years[seen], k1[seen], 1), part.years)
        df = part.used.sum() - fit.k
        rows.append(
            (
                data.sex,
                start,
                deviance(part, fit._log_m + (line - k1)[:, None]) / (df + seen.sum() - 2) / (fit.deviance / df),
            )
        )
    return pd.DataFrame(rows, columns=["sex", "start_year", "ratio"])
