"""The ways to turn one sex's deaths and exposures into simulated paths.

To add one, write a function like `_fit_and_simulate`, and put an `Engine` for it in `ENGINES`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Protocol

import pandas as pd

from lsoa_risk import defaults, log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.models import catalogue
from lsoa_risk.models.fitter import Fitter
from lsoa_risk.models.gravity import posterior as gravity
from lsoa_risk.models.gravity.forecast import project_posterior
from lsoa_risk.models.gravity.pooled import start_years
from lsoa_risk.models.projection.noise import Noise
from lsoa_risk.models.projection.options import Options, typed
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.models.projection.simulate import project_fit
from lsoa_risk.models.terms import MortalityModel


class Model(Protocol):
    """What every engine's models have. The rest of a model is for its engine alone."""

    @property
    def name(self) -> str: ...

    @property
    def joins_sexes(self) -> bool: ...

    @property
    def has_cohort(self) -> bool: ...


@dataclass(frozen=True)
class Simulation:
    """What an engine makes of one sex's data."""

    paths: Paths
    tables: dict[str, pd.DataFrame]  # each becomes a CSV file of that name
    converged: bool
    draws: dict[str, Floats] = field(default_factory=dict)  # of a posterior: [chain, draw, ...]


@dataclass(frozen=True)
class Engine:
    """A way to project."""

    models: Mapping[str, Model]  # by the name that users give
    run: Callable[[Experience, Any, int, Options, Noise], Simulation]  # Any is one of its models
    takes: tuple[str, ...]  # the fields of `Options` that it heeds
    records: tuple[str, ...]  # those that projection.json holds, which is a stored format

    def own_options(self, given: Options, model: Model) -> Options:
        """Return the options that it takes, with the rest at their defaults. Warn of each that this changes."""
        taken = [name for name in self.takes if name != "cohort" or model.has_cohort]
        own = Options(**{name: getattr(given, name) for name in taken})
        for option in fields(Options):
            if getattr(own, option.name) != getattr(given, option.name):
                log.warn(
                    f"The option {typed(option.name)} does not apply to the model {model.name}, so it was ignored."
                )
        if own.dynamics != "coherent" and own.fade != defaults.FADE:
            log.warn(f"The option {typed('fade')} applies only to coherent dynamics, so it was ignored.")
            return replace(own, fade=defaults.FADE)
        return own


def _fit_and_simulate(
    data: Experience, model: MortalityModel, steps: int, options: Options, noise: Noise
) -> Simulation:
    fit = Fitter(data, max_iterations=options.max_iterations).fit(model)
    return Simulation(
        paths=project_fit(fit, steps, options, noise),
        tables={"fitted": fit.fitted, "parameters": fit.parameters},
        converged=fit.converged,
    )


def _sample_and_simulate(
    data: Experience, model: gravity.GravityModel, steps: int, options: Options, noise: Noise
) -> Simulation:
    posterior = gravity.sample(data, model, options, noise.own)
    return Simulation(
        paths=project_posterior(posterior, steps, options, noise),
        tables={
            "fitted": posterior.fitted(),
            "parameters": posterior.parameters(),
            "posterior": posterior.summary,
            "start_years": start_years(data),
        },
        converged=not posterior.unmixed,
        draws=posterior.draws,
    )


_OF_PATHS = ("paths", "seed", "jump_off", "uncertainty")
_OF_DYNAMICS = ("dynamics", "fade", "cohort", "look_back", "bootstrap")
_OF_SAMPLING = ("chains", "draws", "likelihood", "priors")

ENGINES = {
    "fitted": Engine(
        models=catalogue.MODELS,
        run=_fit_and_simulate,
        takes=(*_OF_PATHS, *_OF_DYNAMICS, "max_iterations"),
        records=(*_OF_PATHS, *_OF_DYNAMICS),
    ),
    "gravity": Engine(
        models=gravity.MODELS,
        run=_sample_and_simulate,
        takes=(*_OF_PATHS, *_OF_SAMPLING),
        records=(*_OF_PATHS, *_OF_DYNAMICS, *_OF_SAMPLING),
    ),
}


def choose(model: str | MortalityModel) -> tuple[Engine, Model]:
    """Return the engine for a name or a declaration, and the model itself."""
    for engine in ENGINES.values():
        if isinstance(model, str) and model in engine.models:
            return engine, engine.models[model]
    return ENGINES["fitted"], catalogue.named(model)  # which also knows names such as "m6+common_cohort"
