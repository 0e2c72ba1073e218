"""What the methods share that fit each stratum by itself: F1, and then F2."""

from functools import partial

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.errors import listed
from lsoa_risk.risk.design import find_scaling
from lsoa_risk.risk.engine import Settings, Stages, Surface, fit_surface
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.inputs import FitInputs, order_of_codes
from lsoa_risk.risk.methods.method import Method, Outcome
from lsoa_risk.risk.stage1 import Stage1
from lsoa_risk.risk.stage2 import Stage2
from lsoa_risk.risk.threads import Workers
from lsoa_risk.risk.units import merge_areas


def two_stage_method(stages: Stages, *, options: tuple[str, ...]) -> Method:
    """Return the method that fits these stages to one table of deaths."""
    return Method(
        fit=partial(_fit, stages), options=options, has_refits=True, takes_several_tables=False, stages=stages
    )


def _fit(stages: Stages, settings: Settings, inputs: FitInputs, threads: int | None) -> Outcome:
    batches = _batches(settings, inputs)
    targets = len(inputs.units)
    if inputs.level:
        targets += len(inputs.areas)
    visits = 2 * len(batches) * targets  # each stage visits each target
    workers = Workers(threads, lambda done: log.progress("Fitting F1 and F2", done / visits))

    surfaces = []
    at_units = []
    at_areas = []
    for strata, units in batches:
        scaling = find_scaling(units, settings.predictors, settings.nuisance, inputs.source)
        deaths = inputs.deaths[:, strata]
        expected = inputs.expected[:, strata]
        surface, estimates = fit_surface(stages, settings, scaling, units, deaths, expected, workers)
        surfaces.append(surface)
        at_units.append(estimates)
        if inputs.level:
            at_areas.append(surface.at(inputs.areas, workers))
        else:
            at_areas.append(estimates.take(inputs.unit))
    _warn_of_few_candidates(settings, surfaces, inputs)
    return Outcome(surfaces=surfaces, at_units=Estimates.join(at_units), at_areas=Estimates.join(at_areas))


def _batches(settings: Settings, inputs: FitInputs) -> list[tuple[list[int], pd.DataFrame]]:
    """Return each set of strata that can share one search for neighbours, with its units in order of code."""
    order = order_of_codes(inputs.areas)
    areas = inputs.areas.take(order)
    strata = list(range(len(inputs.strata)))
    if not inputs.level:
        return [(strata, areas)]
    # A unit's predictors are weighted by the stratum's expected deaths, so each stratum has its own neighbours.
    unit = inputs.unit[order]
    return [([s], merge_areas(areas, unit, inputs.area_expected[order, s], settings.columns)) for s in strata]


def _warn_of_few_candidates(settings: Settings, surfaces: list[Surface], inputs: FitInputs) -> None:
    """Warn where a local stage has fewer areas than its k. Stages of other kinds have no k."""
    local = [surface.stage1 for surface in surfaces if isinstance(surface.stage1, Stage1)]
    if local:
        short = []
        for label in np.unique(settings.classes(inputs.areas, as_targets=True)):
            size = min(len(stage.pool(label).rows) for stage in local)
            if size < settings.k1:
                short.append(f"{size} for class {label}")
        if short:
            log.warn(f"k1 = {settings.k1} is more than the areas to draw on, so it becomes {listed(short, 10)}.")
    if isinstance(surfaces[0].stage2, Stage2) and len(inputs.units) < settings.k2:
        log.warn(f"k2 = {settings.k2} is more than the areas to draw on, so it becomes {len(inputs.units)}.")
