"""Fit the risk model, and make its tables."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.strata import long_table
from lsoa_risk.errors import InputError
from lsoa_risk.risk.engine import Settings
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.methods.registry import METHODS
from lsoa_risk.risk.options import RiskOptions
from lsoa_risk.risk.predictor import Deciles, Predictor


@dataclass(frozen=True)
class Fitted:
    """What a fit holds, whether it was just made or comes from a results folder."""

    predictor: Predictor
    table: pd.DataFrame
    unit_table: pd.DataFrame | None
    slopes: Callable[[], pd.DataFrame]  # large, and seldom wanted
    diagnostics: dict[str, pd.DataFrame] = field(default_factory=dict)

    def dispersion(self) -> pd.DataFrame:
        """Return `sex, ages, dispersion`."""
        strata = [(sex, str(ages)) for sex, ages in self.predictor.deciles.strata]
        values = np.concatenate([surface.dispersion for surface in self.predictor.surfaces])
        return pd.DataFrame(strata, columns=["sex", "ages"]).assign(dispersion=values)


def fit_risk(model: RiskOptions, inputs: FitInputs) -> Fitted:
    """Fit F1 and F2 in every stratum, by the model's method."""
    return _fit(model, model._settings(inputs), inputs)


def refit_risk(model: RiskOptions, inputs: FitInputs, case: str, label: str) -> Fitted:
    """Fit case D, which pools the classes, or case E, which fits every area from the class `label`."""
    if case not in ("D", "E"):
        raise InputError(f"There is no refit '{case}'. Choose D or E; cases A to C are columns of every table.")
    if not METHODS[model.method].has_refits:
        raise InputError(f"The {model.method} method has cases A to C only. For D and E, choose another method.")
    if case == "D":
        return _fit(model, replace(model._settings(inputs), pooled=True), inputs)
    if label not in set(inputs.areas["urban_rural"]):
        raise InputError(f"Case E fits every area from class {label}, but no area is of that class.")
    return _fit(model, replace(model._settings(inputs), reference=label), inputs)


def _fit(model: RiskOptions, settings: Settings, inputs: FitInputs) -> Fitted:
    _check_strata(model, inputs)
    outcome = METHODS[settings.method].fit(settings, inputs, model.threads)

    unit_flags = (
        outcome.at_units.flags
        | where(inputs.deaths_without_population, Flag.DEATHS_WITHOUT_POPULATION)
        | where(inputs.expected == 0, Flag.NO_EXPECTED)
    )
    area_deaths: Floats
    if inputs.level:
        unit_table = _unit_table(model, inputs, outcome.at_units._replace(flags=unit_flags))
        area_deaths = np.full_like(inputs.area_expected, np.nan)
        area_flags = outcome.at_areas.flags | where(inputs.area_expected == 0, Flag.NO_EXPECTED)
    else:
        unit_table = None
        area_deaths = inputs.deaths[inputs.unit]
        area_flags = unit_flags[inputs.unit]

    at_areas = outcome.at_areas._replace(flags=area_flags)
    codes = pd.Index(inputs.areas["area"])
    deciles = Deciles.of(inputs.strata, model.decile_ages, at_areas.f1_no_care)
    slopes = {name: at_areas.slopes[:, :, p] for p, name in enumerate(model.columns)}
    return Fitted(
        predictor=Predictor(columns=model.columns, surfaces=outcome.surfaces, deciles=deciles),
        table=deciles.table(codes, at_areas, {"deaths": area_deaths, "expected": inputs.area_expected}),
        unit_table=unit_table,
        slopes=partial(long_table, codes, inputs.strata, slopes),
        diagnostics=outcome.tables,
    )


def _check_strata(model: RiskOptions, inputs: FitInputs) -> None:
    """Refuse, before any work, a band for the deciles that is not there and a stratum with nothing to fit."""
    Deciles.of(inputs.strata, model.decile_ages, inputs.expected)
    for stratum, total in zip(inputs.strata, inputs.expected.sum(axis=0), strict=True):
        if total == 0:
            raise InputError(f"No area has expected deaths for {stratum}. Leave that sex or age band out.")


def _unit_table(model: RiskOptions, inputs: FitInputs, at_units: Estimates) -> pd.DataFrame:
    """Return the results for the larger units, in deciles of their own."""
    deciles = Deciles.of(inputs.strata, model.decile_ages, at_units.f1_no_care)
    return deciles.table(inputs.units, at_units, {"deaths": inputs.deaths, "expected": inputs.expected})
