"""Fit the risk model, and make its tables."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from lsoa_risk.data.strata import long_table
from lsoa_risk.errors import InputError
from lsoa_risk.risk.engine import Settings
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.methods.joint.method import fit_jointly
from lsoa_risk.risk.methods.two_stages import fit_two_stages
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
        strata = [(sex, str(ages)) for sex, ages in self.predictor.deciles.strata]
        values = np.concatenate([surface.dispersion for surface in self.predictor.surfaces])
        return pd.DataFrame(strata, columns=["sex", "ages"]).assign(dispersion=values)


def fit_risk(model: RiskOptions, inputs: FitInputs) -> Fitted:
    return _fit(model, model._settings(inputs), inputs)


def refit_risk(model: RiskOptions, inputs: FitInputs, case: str, label: str) -> Fitted:
    if case not in ("D", "E"):
        raise InputError(f"There is no refit '{case}'. Choose D or E; cases A to C are columns of every table.")
    if model.method == "joint":
        raise InputError("The joint method has cases A to C only. For D and E, choose another method.")
    if case == "E" and label not in set(inputs.areas["urban_rural"]):
        raise InputError(f"Case E fits every area from class {label}, but no area is of that class.")
    settings = replace(model._settings(inputs), pooled=case == "D", reference=label if case == "E" else None)
    return _fit(model, settings, inputs)


def _fit(model: RiskOptions, settings: Settings, inputs: FitInputs) -> Fitted:
    Deciles.of(inputs.strata, model.decile_ages, inputs.expected)  # refuses a band that is not there, before any work
    for stratum, total in zip(inputs.strata, inputs.expected.sum(axis=0), strict=True):
        if total == 0:
            raise InputError(f"No area has expected deaths for {stratum}. Leave that sex or age band out.")
    method = fit_jointly if settings.method == "joint" else fit_two_stages
    outcome = method(settings, inputs, model.threads)

    unit_flags = (
        outcome.at_units.flags
        | where(inputs.deaths_without_population, Flag.DEATHS_WITHOUT_POPULATION)
        | where(inputs.expected == 0, Flag.NO_EXPECTED)
    )
    unit_table = None
    if inputs.level:
        units = outcome.at_units._replace(flags=unit_flags)
        counts = {"deaths": inputs.deaths, "expected": inputs.expected}
        unit_table = Deciles.of(inputs.strata, model.decile_ages, units.f1_no_care).table(inputs.units, units, counts)
        deaths = np.full_like(inputs.area_expected, np.nan)
        flags = outcome.at_areas.flags | where(inputs.area_expected == 0, Flag.NO_EXPECTED)
    else:
        deaths = inputs.deaths[inputs.unit]
        flags = unit_flags[inputs.unit]

    areas = outcome.at_areas._replace(flags=flags)
    codes = pd.Index(inputs.areas["area"])
    deciles = Deciles.of(inputs.strata, model.decile_ages, areas.f1_no_care)
    slopes = {name: areas.slopes[:, :, p] for p, name in enumerate(model.columns)}
    return Fitted(
        predictor=Predictor(model.columns, outcome.surfaces, deciles),
        table=deciles.table(codes, areas, {"deaths": deaths, "expected": inputs.area_expected}),
        unit_table=unit_table,
        slopes=partial(long_table, codes, inputs.strata, slopes),
        diagnostics=outcome.tables,
    )
