"""A fitted model: its tables, and prediction for other areas."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lsoa_risk.data.areas import check_areas
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.checks import as_text
from lsoa_risk.data.strata import Stratum, decile_band, long_table
from lsoa_risk.errors import InputError, Log, listed, logged
from lsoa_risk.rates.groups import groups_by_rank
from lsoa_risk.risk.design import find_scaling
from lsoa_risk.risk.engine import Estimates, Settings, Surface, fit_surface
from lsoa_risk.risk.flags import Flag, flag_text, where
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.stage1 import Stage1
from lsoa_risk.risk.summary import summary
from lsoa_risk.risk.threads import Workers
from lsoa_risk.risk.units import merge_areas

if TYPE_CHECKING:
    from lsoa_risk.risk.model import RiskModel


class RiskFit:
    """What `RiskModel.fit` returns.

    Attributes:
        model: The settings.
        table: A row for each area, sex and age band, with the columns of risk.parquet.
        unit_table: With `level`, the same for the units that were fitted; otherwise None.
        warnings: What should be known about this fit.
    """

    def __init__(self, model: "RiskModel", inputs: FitInputs, log: Log, settings: Settings | None = None) -> None:
        self.model, self._inputs = model, inputs
        self._settings = settings or model._settings(inputs, log)
        self._decile_strata = _decile_strata(inputs.strata, model.decile_ages)
        self._surfaces, units, self._estimates = _fit(self._settings, inputs, model.threads, log)
        self.warnings = tuple(log.warnings)

        extra = where(inputs.deaths_without_population, Flag.DEATHS_WITHOUT_POPULATION)
        units = units._replace(flags=units.flags | extra | where(inputs.expected == 0, Flag.NO_EXPECTED))
        self.unit_table: pd.DataFrame | None = None
        if inputs.level:
            counts = {"deaths": inputs.deaths, "expected": inputs.expected}
            self.unit_table = self._table(inputs.units, units, counts, units.f1_no_care)
            deaths = np.full_like(inputs.area_expected, np.nan)
            flags: Ints = self._estimates.flags | where(inputs.area_expected == 0, Flag.NO_EXPECTED)
        else:
            deaths, flags = inputs.deaths[inputs.unit], units.flags[inputs.unit]
        counts = {"deaths": deaths, "expected": inputs.area_expected}
        estimates = self._estimates._replace(flags=flags)
        self.table = self._table(pd.Index(inputs.areas["area"]), estimates, counts, estimates.f1_no_care)

    def __repr__(self) -> str:
        return summary(f"The {self.model.method} method", self.table, self.unit_table, self._inputs.level)

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """The local slopes of F1: per standard deviation of a predictor, and per unit of a nuisance column."""
        columns = {name: self._estimates.slopes[:, :, p] for p, name in enumerate(self.model.columns)}
        return long_table(pd.Index(self._inputs.areas["area"]), self._inputs.strata, columns)

    @property
    def dispersion(self) -> pd.DataFrame:
        """For each stratum, the variance of deaths about the fit over its Poisson value. It scales standard errors."""
        table = pd.DataFrame([(sex, str(ages)) for sex, ages in self._inputs.strata], columns=["sex", "ages"])
        return table.assign(dispersion=np.concatenate([surface.dispersion for surface in self._surfaces]))

    def predict(self, areas: pd.DataFrame) -> pd.DataFrame:
        """The columns of `table`, bar deaths and expected, with deciles by the fitted areas' cut points."""
        areas = check_areas(areas, self.model.columns, "areas")
        estimates = Estimates.join([surface.at(areas, Workers(self.model.threads)) for surface in self._surfaces])
        return self._table(pd.Index(areas["area"]), estimates, {}, self._estimates.f1_no_care)

    def refit(self, case: str, *, urban_rural: int | str = 2) -> "RiskFit":
        """Both stages again: case "D" pools the classes, and case "E" fits every area from one class's areas."""
        with logged() as log:
            return self._refit(case, as_text(urban_rural), log)

    def _refit(self, case: str, label: str, log: Log) -> "RiskFit":
        if case not in ("D", "E"):
            raise InputError(f"There is no refit '{case}'. Choose D or E; cases A to C are columns of every table.")
        if case == "E" and label not in set(self._inputs.areas["urban_rural"]):
            raise InputError(f"Case E fits every area from class {label}, but no area is of that class.")
        settings = replace(self._settings, pooled=case == "D", reference=label if case == "E" else None)
        return RiskFit(self.model, self._inputs, log, settings)

    def _table(self, codes: pd.Index, estimates: Estimates, counts: dict[str, Floats], ranked: Floats) -> pd.DataFrame:
        deciles = {s: groups_by_rank(estimates.f1_no_care[:, s], among=ranked[:, s]) for s in set(self._decile_strata)}
        columns = {name: array for name, array in estimates._asdict().items() if name not in ("flags", "slopes")}
        columns["risk"] = estimates.f1 * estimates.f2
        columns["decile"] = np.column_stack([deciles[s] for s in self._decile_strata])
        return long_table(codes, self._inputs.strata, counts | columns).assign(flags=flag_text(estimates.flags.T))


def _decile_strata(strata: list[Stratum], wanted: str | None) -> list[int]:
    """For each stratum, the one of the same sex that gives its deciles."""
    bands = {sex: decile_band([ages for other, ages in strata if other == sex], wanted) for sex, _ in strata}
    return [strata.index(Stratum(sex, bands[sex])) for sex, _ in strata]


def _fit(
    settings: Settings, inputs: FitInputs, threads: int | None, log: Log
) -> tuple[list[Surface], Estimates, Estimates]:
    """The surfaces, and their values at the units and at the areas."""
    for stratum, total in zip(inputs.strata, inputs.expected.sum(axis=0), strict=True):
        if total == 0:
            raise InputError(f"No area has expected deaths for {stratum}. Leave that sex or age band out.")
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
        scaling = find_scaling(units, settings.predictors, settings.nuisance, inputs.source, log)
        deaths, expected = inputs.deaths[:, columns], inputs.expected[:, columns]
        surface, estimates = fit_surface(settings, scaling, units, deaths, expected, workers)
        surfaces.append(surface)
        at_units.append(estimates)
        at_areas.append(surface.at(inputs.areas, workers) if inputs.level else estimates.take(inputs.unit))
    _warn_of_few_candidates(settings, surfaces, inputs, log)
    return surfaces, Estimates.join(at_units), Estimates.join(at_areas)


def _warn_of_few_candidates(settings: Settings, surfaces: list[Surface], inputs: FitInputs, log: Log) -> None:
    stages = [surface.stage1 for surface in surfaces if isinstance(surface.stage1, Stage1)]
    if not stages:  # the tuned method has no k1 or k2
        return
    labels = np.unique(settings.classes(inputs.areas, as_targets=True))
    sizes = {label: min(len(stage.pool(label)[0]) for stage in stages) for label in labels}
    if short := [f"{size} for class {label}" for label, size in sizes.items() if size < settings.k1]:
        log.warn(f"k1 = {settings.k1} is more than the areas to draw on, so it becomes {listed(short, 10)}.")
    if len(inputs.units) < settings.k2:
        log.warn(f"k2 = {settings.k2} is more than the areas to draw on, so it becomes {len(inputs.units)}.")
