"""The methods that fit each stratum by itself: F1, and then F2."""

import numpy as np

from lsoa_risk import log
from lsoa_risk.errors import listed
from lsoa_risk.risk.design import find_scaling
from lsoa_risk.risk.engine import Settings, Surface, fit_surface
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.methods.outcome import Outcome
from lsoa_risk.risk.stage1 import Stage1
from lsoa_risk.risk.threads import Workers
from lsoa_risk.risk.units import merge_areas


def fit_two_stages(settings: Settings, inputs: FitInputs, threads: int | None) -> Outcome:
    order = inputs.areas["area"].argsort().to_numpy()
    areas, strata = inputs.areas.take(order), range(len(inputs.strata))
    if inputs.level:
        # A unit's predictors are weighted by the stratum's expected deaths, so each stratum has its own neighbours.
        numbers = [*settings.predictors, *settings.nuisance]
        jobs = [([s], merge_areas(areas, inputs.unit[order], inputs.area_expected[order, s], numbers)) for s in strata]
        visits = 2 * len(jobs) * (len(inputs.units) + len(areas))
    else:
        jobs, visits = [(list(strata), areas)], 2 * len(areas)
    workers = Workers(threads, lambda targets: log.progress("Fitting F1 and F2", targets / visits))

    surfaces, at_units, at_areas = [], [], []
    for columns, units in jobs:
        scaling = find_scaling(units, settings.predictors, settings.nuisance, inputs.source)
        deaths, expected = inputs.deaths[:, columns], inputs.expected[:, columns]
        surface, estimates = fit_surface(settings, scaling, units, deaths, expected, workers)
        surfaces.append(surface)
        at_units.append(estimates)
        at_areas.append(surface.at(inputs.areas, workers) if inputs.level else estimates.take(inputs.unit))
    _warn_of_few_candidates(settings, surfaces, inputs)
    return Outcome(surfaces, Estimates.join(at_units), Estimates.join(at_areas))


def _warn_of_few_candidates(settings: Settings, surfaces: list[Surface], inputs: FitInputs) -> None:
    stages = [surface.stage1 for surface in surfaces if isinstance(surface.stage1, Stage1)]
    if not stages:  # the tuned method has no k1 or k2
        return
    labels = np.unique(settings.classes(inputs.areas, as_targets=True))
    sizes = {label: min(len(stage.pool(label)[0]) for stage in stages) for label in labels}
    if short := [f"{size} for class {label}" for label, size in sizes.items() if size < settings.k1]:
        log.warn(f"k1 = {settings.k1} is more than the areas to draw on, so it becomes {listed(short, 10)}.")
    if len(inputs.units) < settings.k2:
        log.warn(f"k2 = {settings.k2} is more than the areas to draw on, so it becomes {len(inputs.units)}.")
