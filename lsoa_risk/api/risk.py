"""The risk model, and its fit."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from lsoa_risk import defaults, log
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.areas import check_areas
from lsoa_risk.data.checks import as_text
from lsoa_risk.log import Messages
from lsoa_risk.risk.fit import Fitted, fit_risk, refit_risk
from lsoa_risk.risk.inputs import FitInputs, line_up
from lsoa_risk.risk.options import RiskOptions
from lsoa_risk.risk.summary import summary


@dataclass(frozen=True)
class RiskModel(RiskOptions):
    """An area's death rate is the nation's times F1, from its predictors, times F2, from its position.

    Changing an option that the method does not use gives a warning when the model is fitted.

    Args:
        predictors: Socio-economic columns. They choose an area's neighbours and enter the regression.
        nuisance: Columns, such as care-home shares, that enter the regression only.
        k1: Neighbours in predictor space, within the area's urban-rural class.
        k2: Neighbours on the map.
        phi: How far each class reaches on the map: a list for classes 1, 2, ..., or a mapping from class to value.
            The default is the published (1.5, 1.5, 5, 25, 1).
        kernel: "tricube", (1 - v^3)^3, or "cubic", (1 - v)^3.
        method: "published", local least squares; "poisson", local Poisson likelihood; "tuned", which chooses
            its own smoothing from the data; or "joint", which does too, and lets the sexes and ages borrow strength
            from each other. "tuned" does not use k1 or k2, and "joint" does not use phi or kernel either.
        decile_ages: The age band whose risk forms the deciles. The default is 70-79 if fitted, else the first.
        threads: How many cores to use; all of them by default. It never changes a result.

    Example:
        >>> model = lsoa_risk.RiskModel(["employment", "old_age_income"], ["care_home_nursing"], method="tuned")
        >>> model.columns
        ['employment', 'old_age_income', 'care_home_nursing']
    """

    def fit(
        self,
        areas: pd.DataFrame,
        counts: pd.DataFrame,
        *,
        level: str | None = None,
        area_expected: pd.DataFrame | None = None,
    ) -> "RiskFit":
        """Fit both stages in every stratum.

        Args:
            areas: `area`, `urban_rural`, `lon` and `lat` (or `easting` and `northing`), and the predictors.
            counts: `area`, `deaths`, `expected`, and maybe `sex` and `ages`.
            level: A column of `areas` that names larger units. `counts` then holds those units' codes.
            area_expected: With `level`: `area`, `expected`, and maybe `sex` and `ages`, for the small areas.
                It takes the place of `expected` in `counts`, and weights each unit's areas.

        Returns:
            The fit, whose `table` has F1, F2 and their product for each area, sex and age band.

        Example:
            >>> results = lsoa_risk.load("demo/results")
            >>> counts = results.table.query("sex == 'male' and ages == '70-79'")
            >>> fit = lsoa_risk.RiskModel(["employment"], method="tuned").fit(results.areas, counts)
            >>> bool(fit.slopes["employment"].mean() > 0)  # mortality rises with employment deprivation
            True
        """
        if level == "area":
            level = None
        with log.recording() as said:
            checked = check_areas(areas, self.columns, "areas", [level] if level else [])
            inputs = line_up(checked, counts, level, area_expected)
            for note in list(said.notes):  # rows were left out, which matters more here than in a published file
                log.warn(note)
            fitted = fit_risk(self, inputs)
            return RiskFit(self, inputs, fitted, said.messages())


class RiskFit(Reported):
    """What `RiskModel.fit` returns.

    Attributes:
        model: The settings.
        table: A row for each area, sex and age band, with the columns of risk.parquet.
        unit_table: With `level`, the same for the units that were fitted; otherwise None.
        warnings: What should be known about this fit.

    Example:
        >>> fit = lsoa_risk.load("demo/results").fit
        >>> bool(np.allclose(fit.table["risk"], fit.table["f1"] * fit.table["f2"]))
        True
    """

    def __init__(self, model: RiskModel, inputs: FitInputs, fitted: Fitted, messages: Messages) -> None:
        self.model = model
        self._inputs = inputs
        self._fitted = fitted
        self.table = fitted.table
        self.unit_table = fitted.unit_table
        self._messages = messages

    def __repr__(self) -> str:
        return summary(f"The {self.model.method} method", self.table, self.unit_table, self._inputs.level)

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """The local slopes of F1: per standard deviation of a predictor, and per unit of a nuisance column."""
        return self._fitted.slopes()

    @property
    def dispersion(self) -> pd.DataFrame:
        """For each stratum, the variance of deaths about the fit over its Poisson value. It scales standard errors."""
        return self._fitted.dispersion()

    def predict(self, areas: pd.DataFrame) -> pd.DataFrame:
        """Read the fitted surfaces at any areas, without fitting again.

        Args:
            areas: The columns that `RiskModel.fit` needs of its areas.

        Returns:
            The columns of `table`, bar deaths and expected, with deciles by the fitted areas' cut points.

        Example:
            >>> results = lsoa_risk.load("demo/results")
            >>> new = results.fit.predict(results.areas.head(1).assign(area="new town", employment=0.2))
            >>> new[["area", "sex", "ages"]].head(2)
                   area   sex   ages
            0  new town  male  40-49
            1  new town  male  50-59
        """
        return self._fitted.predictor.predict(areas, self.model.threads)

    def refit(self, case: str, *, urban_rural: int | str = defaults.REFERENCE_CLASS) -> "RiskFit":
        """Fit both stages again, to show what the urban-rural classes add. The joint method has no refits.

        Args:
            case: "D" pools the classes, and "E" fits every area from one class's areas.
            urban_rural: That class, for case E.

        Returns:
            A new fit, to the same deaths.

        Example:
            >>> results = lsoa_risk.load("demo/results")
            >>> counts = results.table.query("sex == 'male' and ages == '70-79'")
            >>> fit = lsoa_risk.RiskModel(["employment"], method="tuned").fit(results.areas, counts)
            >>> pooled = fit.refit("D")
            >>> bool(pooled.table["f1"].corr(fit.table["f1"]) > 0.9)
            True
        """
        with log.recording() as said:
            fitted = refit_risk(self.model, self._inputs, case, as_text(urban_rural))
            return RiskFit(self.model, self._inputs, fitted, said.messages())
