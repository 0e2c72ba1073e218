"""A fitted model: its tables, and prediction for other areas."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lsoa_risk.data.checks import as_text
from lsoa_risk.data.strata import long_table
from lsoa_risk.errors import InputError, Log, logged
from lsoa_risk.risk.engine import Settings
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.methods.joint.method import fit_jointly
from lsoa_risk.risk.methods.two_stages import fit_two_stages
from lsoa_risk.risk.predictor import Deciles, Predictor
from lsoa_risk.risk.summary import summary

if TYPE_CHECKING:
    from lsoa_risk.risk.model import RiskModel


@dataclass(frozen=True)
class Fitted:
    """What a fit holds, whether it was just made or comes from a results folder."""

    predictor: Predictor
    table: pd.DataFrame
    unit_table: pd.DataFrame | None
    slopes: Callable[[], pd.DataFrame]  # large, and seldom wanted
    diagnostics: dict[str, pd.DataFrame] = field(default_factory=dict)


class RiskFit:
    """What `RiskModel.fit` returns.

    Attributes:
        model: The settings.
        table: A row for each area, sex and age band, with the columns of risk.parquet.
        unit_table: With `level`, the same for the units that were fitted; otherwise None.
        warnings: What should be known about this fit.
    """

    def __init__(
        self,
        model: "RiskModel",
        inputs: FitInputs,
        log: Log,
        settings: Settings | None = None,
        fitted: Fitted | None = None,
    ) -> None:
        self.model = model
        self._inputs = inputs
        self._settings = settings or model._settings(inputs, log)
        self._fitted = fitted or _fit(model, self._settings, inputs, log)
        self.table = self._fitted.table
        self.unit_table = self._fitted.unit_table
        self.warnings = tuple(log.warnings)

    def __repr__(self) -> str:
        return summary(f"The {self.model.method} method", self.table, self.unit_table, self._inputs.level)

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """The local slopes of F1: per standard deviation of a predictor, and per unit of a nuisance column."""
        return self._fitted.slopes()

    @property
    def dispersion(self) -> pd.DataFrame:
        """For each stratum, the variance of deaths about the fit over its Poisson value. It scales standard errors."""
        table = pd.DataFrame([(sex, str(ages)) for sex, ages in self._inputs.strata], columns=["sex", "ages"])
        surfaces = self._fitted.predictor.surfaces
        return table.assign(dispersion=np.concatenate([surface.dispersion for surface in surfaces]))

    def predict(self, areas: pd.DataFrame) -> pd.DataFrame:
        """The columns of `table`, bar deaths and expected, with deciles by the fitted areas' cut points."""
        return self._fitted.predictor.predict(areas, self.model.threads)

    def refit(self, case: str, *, urban_rural: int | str = 2) -> "RiskFit":
        """Both stages again: case "D" pools the classes, and case "E" fits every area from one class's areas."""
        with logged() as log:
            return self._refit(case, as_text(urban_rural), log)

    def _refit(self, case: str, label: str, log: Log) -> "RiskFit":
        if case not in ("D", "E"):
            raise InputError(f"There is no refit '{case}'. Choose D or E; cases A to C are columns of every table.")
        if self.model.method == "joint":
            raise InputError("The joint method has cases A to C only. For D and E, choose another method.")
        if case == "E" and label not in set(self._inputs.areas["urban_rural"]):
            raise InputError(f"Case E fits every area from class {label}, but no area is of that class.")
        settings = replace(self._settings, pooled=case == "D", reference=label if case == "E" else None)
        return RiskFit(self.model, self._inputs, log, settings)


def _fit(model: "RiskModel", settings: Settings, inputs: FitInputs, log: Log) -> Fitted:
    Deciles.of(inputs.strata, model.decile_ages, inputs.expected)  # refuses a band that is not there, before any work
    for stratum, total in zip(inputs.strata, inputs.expected.sum(axis=0), strict=True):
        if total == 0:
            raise InputError(f"No area has expected deaths for {stratum}. Leave that sex or age band out.")
    method = fit_jointly if settings.method == "joint" else fit_two_stages
    outcome = method(settings, inputs, model.threads, log)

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
