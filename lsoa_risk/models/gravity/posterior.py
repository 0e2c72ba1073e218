"""Sample the gravity model, and judge how well its chains mixed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.errors import ConvergenceWarning, InputError, listed
from lsoa_risk.models.fit import fitted_table
from lsoa_risk.models.gravity.pooled import yearly_covariance
from lsoa_risk.models.gravity.prior import Priors, Process
from lsoa_risk.models.gravity.sampler import chain, tune
from lsoa_risk.models.gravity.target import Target
from lsoa_risk.models.projection.options import Options

SMALL_COUNT = 30  # the normal likelihood overstates a rate by about 1 / (2 D)
WORST_R_HAT = 1.01
FEWEST_EFFECTIVE_DRAWS = 400
COVARIANCES = {"v11": (0, 0), "v12": (0, 1), "v22": (1, 1)}  # places in V, which is only nu on another scale


@dataclass(frozen=True)
class GravityModel:
    """A form of the model. The factors share one psi, or have one each."""

    name: str
    psi_names: tuple[str, ...]
    joins_sexes: bool = False
    has_cohort: bool = False


MODELS = {
    "gravity": GravityModel("gravity", psi_names=("psi",)),
    "gravity2": GravityModel("gravity2", psi_names=("psi1", "psi2")),
}


@dataclass(frozen=True)
class Posterior:
    """One sex's draws."""

    model: GravityModel
    data: Experience
    target: Target
    draws: dict[str, Floats]  # each is [chain, draw], and then any axes of its own: b and k have some

    @cached_property
    def summary(self) -> pd.DataFrame:
        """`sex, parameter, mean, sd, q05, q50, q95, r_hat, ess`, for each parameter that is one number."""
        rows = []
        for name, values in self.draws.items():
            if values.ndim == 2:
                rows.append({"sex": self.data.sex, "parameter": name, **_describe(values)})
        return pd.DataFrame(rows)

    @property
    def unmixed(self) -> list[str]:
        """The parameters whose draws are not to be relied on."""
        chains_agree = self.summary["r_hat"] < WORST_R_HAT
        enough_draws = self.summary["ess"] > FEWEST_EFFECTIVE_DRAWS
        poor = self.summary["parameter"][~(chains_agree & enough_draws)]
        return [name for name in poor if name not in COVARIANCES]

    def parameters(self) -> pd.DataFrame:
        """Return `parameter, by, sex, group, at, value, q05, q95` for b, k1 and k2. `value` is the posterior mean."""
        effects = {
            "b": ("age", self.data.midpoints, self.draws["b"]),
            "k1": ("year", self.data.years, self.draws["k"][..., 0, :]),
            "k2": ("year", self.data.years, self.draws["k"][..., 1, :]),
        }
        parts = []
        for name, (by, at, draws) in effects.items():
            mean = draws.mean(axis=(0, 1))
            low, high = np.quantile(draws, [0.05, 0.95], axis=(0, 1))
            for g, (sex, group) in enumerate(self.data.populations):
                keys = {"parameter": name, "by": by, "sex": sex, "group": group, "at": at}
                parts.append(pd.DataFrame({**keys, "value": mean[g], "q05": low[g], "q95": high[g]}))
        return pd.concat(parts, ignore_index=True)

    def fitted(self) -> pd.DataFrame:
        """Return each cell that was used, with its rate and residual at the posterior mean of log m."""
        b = self.draws["b"].mean(axis=(0, 1))
        k = self.draws["k"].mean(axis=(0, 1))
        return fitted_table(self.data, b[:, None] + self.target.likelihood.effect(k))


def sample(
    data: Experience, model: GravityModel, options: Options, rng: np.random.Generator, v_hat: Floats | None = None
) -> Posterior:
    """Draw from the posterior, and warn if the chains mix poorly. Vhat is estimated from the data unless given."""
    if len(data.populations) < 2:
        raise InputError("The gravity model needs two groups or more. For one population, choose a model such as lc.")
    exact = _wants_exact(data, options.likelihood)
    log.note(f"The gravity model for {data.whom} uses the {'exact Poisson' if exact else 'normal'} likelihood.")
    if v_hat is None:
        v_hat = yearly_covariance(data)
    priors = Priors(**{name: (first, second) for name, (first, second) in options.priors.items()})
    target = Target(data, v_hat, priors, exact)

    task = f"Sampling {data.whom} to {data.years[-1]}"
    log.progress(task, 0)
    with threadpool_limits(1):
        proposal = tune(target, len(model.psi_names), rng)
    jobs = [delayed(chain)(target, proposal, options.draws, own_rng) for own_rng in rng.spawn(options.chains)]
    chains = []
    for finished in Parallel(return_as="generator")(jobs):
        chains.append(finished)
        log.progress(task, 1 / options.chains)

    posterior = Posterior(model=model, data=data, target=target, draws=_named_draws(model, chains, v_hat))
    if posterior.unmixed:
        log.warn(
            f"The chains for {data.whom} mixed poorly in {listed(posterior.unmixed, 6)}, "
            f"so the results are not to be relied on. Raise {remedy.option('draws')}.",
            ConvergenceWarning,
        )
    return posterior


def _wants_exact(data: Experience, likelihood: str) -> bool:
    if likelihood == "auto":
        return bool(data.deaths[data.used].min() < SMALL_COUNT)
    return likelihood == "poisson"


def _named_draws(model: GravityModel, chains: list[dict[str, Floats]], v_hat: Floats) -> dict[str, Floats]:
    """Return the chains side by side, with each parameter on its own scale and under its name in the outputs."""

    def stacked(name: str) -> Floats:
        return np.stack([one[name] for one in chains])

    process = Process.of(stacked("theta"))
    mu = stacked("mu")
    return {
        "rho": process.rho,
        "nu": process.nu,
        **{name: process.psi[..., factor] for factor, name in enumerate(model.psi_names)},
        "mu1": mu[..., 0],
        "mu2": mu[..., 1],
        **{name: process.nu * v_hat[place] for name, place in COVARIANCES.items()},
        "b": stacked("b"),
        "k": stacked("k"),
    }


def _describe(values: Floats) -> dict[str, float]:
    """Return the moments, quantiles and diagnostics of draws that are [chain, draw]."""
    from arviz_stats.base import array_stats

    q05, q50, q95 = np.quantile(values, [0.05, 0.5, 0.95])
    return {
        "mean": values.mean(),
        "sd": values.std(),
        "q05": q05,
        "q50": q50,
        "q95": q95,
        "r_hat": float(array_stats.rhat(values)),
        "ess": float(array_stats.ess(values, method="bulk")),
    }
