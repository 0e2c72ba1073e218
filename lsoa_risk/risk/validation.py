"""Held-out deviance. Folds go through joblib, so its `parallel_config` decides where they run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.errors import InputError
from lsoa_risk.risk import rivals
from lsoa_risk.risk.design import find_scaling
from lsoa_risk.risk.diagnostics import mean_deviance, randomised_residuals
from lsoa_risk.risk.engine import Settings, Surface, fit_surface
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.methods.registry import METHODS
from lsoa_risk.risk.threads import Workers

OWN_MODELS = ("F1", "F1*F2")
BANDWIDTH_FACTORS = (0.25, 0.5, 1, 2, 4)
LEAST_K = 2


class Deviances(NamedTuple):
    """Held-out deviances, in the order of OWN_MODELS."""

    f1: float
    risk: float  # F1 * F2


@dataclass(frozen=True)
class Folds:
    """One stratum's units, in order of code. A unit's fold is its place in that order, modulo `count`."""

    units: pd.DataFrame
    deaths: Floats  # [unit]
    expected: Floats
    count: int

    def held_out(self, predict: Callable[[Bools], Floats]) -> list[float]:
        """Return the deviance of each column of risks that `predict` gives for the units that are held out."""
        fold = np.arange(len(self.units)) % self.count
        tests = [fold == number for number in range(self.count)]
        parts = Parallel()(delayed(predict)(test) for test in tests)
        risks = np.empty((len(self.units), parts[0].shape[1]))
        for test, part in zip(tests, parts, strict=True):
            risks[test] = np.maximum(part, rivals.LEAST_RISK)
        return [mean_deviance(self.deaths, self.expected * risk) for risk in risks.T]

    def fit(self, settings: Settings, train: Bools) -> tuple[Surface, Estimates]:
        """Return the surface that is fitted to the training units, and its values at them."""
        stages = METHODS[settings.method].stages
        assert stages is not None, "the method cannot fit one stratum alone"
        units = self.units[train]
        with log.captured():  # a column may be constant in one fold alone
            scaling = find_scaling(units, settings.predictors, settings.nuisance, "areas")
        deaths = self.deaths[train, None]
        expected = self.expected[train, None]
        return fit_surface(stages, settings, scaling, units, deaths, expected, Workers())

    def two_stages(self, settings: Settings) -> Deviances:
        """Return the deviances of F1 and of F1 * F2."""
        return Deviances(*self.held_out(partial(self._two_stages, settings)))

    def _two_stages(self, settings: Settings, test: Bools) -> Floats:
        surface, _ = self.fit(settings, ~test)
        found = surface.at(self.units[test], Workers())
        return np.hstack([found.f1, found.f1 * found.f2])

    def rival(self, rival: rivals.Rival, columns: Sequence[str], classes: bool = True) -> float:
        """Return the deviance of a rival that sees these columns, and maybe the urban-rural classes."""
        features = self.units[list(columns)]
        if classes:
            features = features.join(pd.get_dummies(self.units["urban_rural"], prefix="class ", drop_first=True))
        return self.held_out(partial(self._rival, rival, features.to_numpy(float)))[0]

    def _rival(self, rival: rivals.Rival, x: Floats, test: Bools) -> Floats:
        train = ~test & (self.expected > 0)
        return rival(x[train], self.deaths[train], self.expected[train], x[test])[:, None]


def rivals_deviances(
    folds: Folds, settings: Settings, deprivation: str, with_rivals: bool, advance: Callable[[float], None]
) -> dict[str, float]:
    """Return the held-out deviance of the national rates, of deprivation deciles, and maybe of the other rivals."""
    found = {
        "national": mean_deviance(folds.deaths, folds.expected),
        "deprivation_deciles": folds.rival(rivals.deciles, [deprivation], classes=False),
    }
    if not with_rivals:
        return found
    with_location = list(dict.fromkeys([*settings.columns, "lon", "lat"]))
    jobs: dict[str, tuple[rivals.Rival, list[str]]] = {
        "glm": (rivals.glm, settings.columns),
        "forest": (rivals.forest, settings.columns),
        "forest_location": (rivals.forest, with_location),
        "boosting": (rivals.boosting, settings.columns),
        "boosting_location": (rivals.boosting, with_location),
    }
    for name, (rival, columns) in jobs.items():
        found[name] = folds.rival(rival, columns)
        advance(1 / len(jobs))
    return found


def bandwidths(folds: Folds, settings: Settings) -> pd.DataFrame:
    """Return `k1, k2, f1_deviance, deviance`, with each k scaled up and down while the other is held."""

    def scaled(k: int, factor: float) -> int:
        return max(LEAST_K, int(k * factor))

    tried = set()
    for factor in BANDWIDTH_FACTORS:
        tried.add((scaled(settings.k1, factor), scaled(settings.k2, 1)))
        tried.add((scaled(settings.k1, 1), scaled(settings.k2, factor)))
    rows = []
    for k1, k2 in sorted(tried):
        deviances = folds.two_stages(replace(settings, k1=k1, k2=k2))
        rows.append({"k1": k1, "k2": k2, "f1_deviance": deviances.f1, "deviance": deviances.risk})
    return pd.DataFrame(rows)


class _Trial(NamedTuple):
    """A candidate, tried beside those chosen before it."""

    step: int
    candidate: str
    deviance: float  # of F1, on held-out units
    residual_variance: float  # this and the next are the paper's criteria, from a fit to all units
    var_f2: float


def forward_selection(folds: Folds, settings: Settings, candidates: Sequence[str]) -> pd.DataFrame:
    """Add the candidate that most lowers F1's held-out deviance, until none does.

    Returns:
        A row for each trial: `step, candidate, deviance, residual_variance, var_f2, chosen`.
    """
    settings = replace(settings, nuisance=[name for name in settings.nuisance if name not in candidates])
    trials: list[_Trial] = []
    winners: list[_Trial] = []
    while True:
        chosen = [winner.candidate for winner in winners]
        left = [name for name in candidates if name not in chosen]
        this_step = _try_each(folds, settings, chosen, left)
        if not this_step:
            break
        trials += this_step
        best = min(this_step, key=lambda trial: trial.deviance)
        if winners and best.deviance >= winners[-1].deviance:
            break
        winners.append(best)
    table = pd.DataFrame(trials, columns=list(_Trial._fields))
    return table.assign(chosen=[trial in winners for trial in trials])


def _try_each(folds: Folds, settings: Settings, chosen: list[str], candidates: list[str]) -> list[_Trial]:
    """Return a trial of each candidate that can be fitted beside those chosen."""
    live = folds.expected > 0
    every_unit = np.ones(len(live), bool)
    trials = []
    for name in candidates:
        widened = replace(settings, predictors=[*chosen, name])
        try:
            _, whole = folds.fit(widened, every_unit)
        except InputError:  # it is constant, or collinear with those chosen
            continue
        mean = folds.expected * (whole.f1 * whole.f2)[:, 0]
        _, residuals = randomised_residuals(folds.deaths[live], mean[live])
        trial = _Trial(
            step=len(chosen) + 1,
            candidate=name,
            deviance=folds.two_stages(widened).f1,
            residual_variance=residuals.var(),
            var_f2=whole.f2.var(),
        )
        trials.append(trial)
    return trials
