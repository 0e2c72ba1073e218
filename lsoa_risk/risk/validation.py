"""Held-out deviance. Folds go through joblib, so its `parallel_config` decides where they run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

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
from lsoa_risk.risk.threads import Workers

OWN_MODELS = ("F1", "F1*F2")
LEAST_RISK = 1e-3  # keeps the deviance finite where a method predicts no deaths


@dataclass(frozen=True)
class Folds:
    """One stratum's units, in order of code."""

    units: pd.DataFrame
    deaths: Floats
    expected: Floats
    count: int

    def held_out(self, predict: Callable[[Bools], Floats]) -> list[float]:
        """The deviance of each column of risks that `predict` gives for a held-out set."""
        tests = [np.arange(len(self.units)) % self.count == fold for fold in range(self.count)]
        parts = Parallel()(delayed(predict)(test) for test in tests)
        risks = np.empty((len(self.units), parts[0].shape[1]))
        for test, part in zip(tests, parts, strict=True):
            risks[test] = part
        return [mean_deviance(self.deaths, self.expected * np.maximum(risk, LEAST_RISK)) for risk in risks.T]

    def fit(self, settings: Settings, train: Bools) -> tuple[Surface, Estimates]:
        units = self.units[train]
        with log.captured():  # a column may be constant in one fold alone
            scaling = find_scaling(units, settings.predictors, settings.nuisance, "areas")
        return fit_surface(settings, scaling, units, self.deaths[train, None], self.expected[train, None], Workers())

    def two_stages(self, settings: Settings) -> list[float]:
        """The deviances of F1 and of F1 * F2."""
        return self.held_out(partial(self._two_stages, settings))

    def _two_stages(self, settings: Settings, test: Bools) -> Floats:
        found = self.fit(settings, ~test)[0].at(self.units[test], Workers())
        return np.hstack([found.f1, found.f1 * found.f2])

    def rival(self, method: rivals.Rival, columns: Sequence[str], classes: bool = True) -> float:
        x = (
            self.units[list(columns)].join(pd.get_dummies(self.units["urban_rural"], prefix="class ", drop_first=True))
            if classes
            else self.units[list(columns)]
        )
        return self.held_out(partial(self._rival, method, x.to_numpy(float)))[0]

    def _rival(self, method: rivals.Rival, x: Floats, test: Bools) -> Floats:
        train = ~test & (self.expected > 0)
        return method(x[train], self.deaths[train], self.expected[train], x[test])[:, None]


def rivals_deviances(
    folds: Folds, settings: Settings, deprivation: str, with_rivals: bool, advance: Callable[[float], None]
) -> dict[str, float]:
    """Return the held-out deviance of the national rates, of deprivation deciles, and maybe of the other rivals."""
    found = {
        "national": mean_deviance(folds.deaths, folds.expected),
        "deprivation_deciles": folds.rival(rivals.deciles, [deprivation], False),
    }
    columns = [*settings.predictors, *settings.nuisance]
    jobs: dict[str, tuple[rivals.Rival, list[str]]] = {"glm": (rivals.glm, columns)}
    for method in (rivals.forest, rivals.boosting):
        jobs |= {
            method.__name__: (method, columns),
            f"{method.__name__}_location": (method, list(dict.fromkeys([*columns, "lon", "lat"]))),
        }
    for name, job in jobs.items() if with_rivals else ():
        found[name] = folds.rival(*job)
        advance(1 / len(jobs))
    return found


def bandwidths(folds: Folds, settings: Settings) -> pd.DataFrame:
    """Each of k1 and k2 from a quarter to four times the study's, with the other held."""
    tried = [
        (max(2, int(settings.k1 * a)), max(2, int(settings.k2 * b)))
        for f in (0.25, 0.5, 1, 2, 4)
        for a, b in ((f, 1), (1, f))
    ]
    rows = [(k1, k2, *folds.two_stages(replace(settings, k1=k1, k2=k2))) for k1, k2 in sorted(set(tried))]
    return pd.DataFrame(rows, columns=["k1", "k2", "f1_deviance", "deviance"])


def forward_selection(folds: Folds, settings: Settings, candidates: Sequence[str]) -> pd.DataFrame:
    """Add the candidate that most lowers F1's held-out deviance, until none does.

    The paper's criteria stand beside it.
    """
    chosen: list[str] = []
    rows, best, live = [], np.inf, folds.expected > 0
    while left := [name for name in candidates if name not in chosen]:
        scores = {}
        for name in left:
            trial = replace(
                settings,
                predictors=[*chosen, name],
                nuisance=[other for other in settings.nuisance if other not in candidates],
            )
            try:
                whole = folds.fit(trial, np.ones(len(live), bool))[1]
            except InputError:  # it is constant, or collinear with those chosen
                continue
            scores[name], mean = folds.two_stages(trial)[0], folds.expected * (whole.f1 * whole.f2)[:, 0]
            residuals = randomised_residuals(folds.deaths[live], mean[live])[1]
            rows.append((len(chosen) + 1, name, scores[name], residuals.var(), whole.f2.var()))
        if not scores or min(scores.values()) >= best:
            break
        chosen.append(min(scores, key=lambda name: scores[name]))
        best = scores[chosen[-1]]
    table = pd.DataFrame(rows, columns=["step", "candidate", "deviance", "residual_variance", "var_f2"])
    return table.assign(chosen=[chosen[step - 1 : step] == [name] for step, name, *_ in rows])
