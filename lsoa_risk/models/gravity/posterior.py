"""Sample the gravity model, and judge how well its chains mixed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from lsoa_risk import log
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


@dataclass(frozen=True)
class GravityModel:
    """A form of the model. The factors share one psi, or have one each."""

    name: str
    psi_names: tuple[str, ...]
    joins_sexes: bool = False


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
        return self.summary["parameter"][~(chains_agree & enough_draws)].tolist()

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
    log.note(f"The gravity model for {data.sex}s uses the {'exact Poisson' if exact else 'normal'} likelihood.")
    if v_hat is None:
        v_hat = yearly_covariance(data)
    priors = Priors(**{name: (first, second) for name, (first, second) in options.priors.items()})
    target = Target(data, v_hat, priors, exact)

    task = f"Sampling {data.sex}s to {data.years[-1]}"
    log.progress(task, 0)
    with threadpool_limits(1):
        proposal = tune(target, len(model.psi_names), rng)
    jobs = [delayed(chain)(target, proposal, options.draws, own_rng) for own_rng in rng.spawn(options.chains)]
    chains = []
    for finished in Parallel(return_as="generator")(jobs):
        chains.append(finished)
        log.progress(task, 1 / options.chains)

    posterior = Posterior(model=model, data=data, target=target, draws=_named_draws(model, chains))
    if posterior.unmixed:
        log.warn(
            f"The chains for {data.sex}s mixed poorly in {listed(posterior.unmixed, 6)}, "
            "so the results are not to be relied on. Raise --draws.",
            ConvergenceWarning,
        )
    return posterior


def _wants_exact(data: Experience, likelihood: str) -> bool:
    if likelihood == "auto":
        return bool(data.deaths[data.used].min() < SMALL_COUNT)
    return likelihood == "poisson"


def _named_draws(model: GravityModel, chains: list[dict[str, Floats]]) -> dict[str, Floats]:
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
