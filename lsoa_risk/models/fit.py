"""A fitted mortality model, and its tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.models.structure import Factors, Structure
from lsoa_risk.models.terms import MortalityModel


@dataclass(frozen=True, repr=False)
class MortalityFit:
    """One model fitted to one sex, or to both together.

    Attributes:
        k: How many parameters the data identifies. BIC uses this.
        k_published: The count under the published constraints alone.
        converged: Whether a maximum was reached.
    """

    model: MortalityModel
    _structure: Structure
    _factors: Factors
    k: int
    k_published: int
    converged: bool

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        return f"<MortalityFit: {self.model.name}, {self._data.sex}, k = {self.k}, logL = {self.loglik:,.2f}{state}>"

    @property
    def _data(self) -> Experience:
        return self._structure.data

    @cached_property
    def _log_m(self) -> Floats:
        return np.clip(self._structure.log_m(self._factors), -100, 50).reshape(self._data.deaths.shape)

    @cached_property
    def loglik(self) -> float:
        """Including -log(D!)."""
        deaths, mean = self._data.deaths, self._data.exposure * np.exp(self._log_m)
        return float((self._data.weight * (xlogy(deaths, mean) - mean - gammaln(deaths + 1))).sum())

    @property
    def deviance(self) -> float:
        return deviance(self._data, self._log_m)

    @property
    def bic(self) -> float:
        """k log(n) - 2 logL, for n cells used. Lower is better."""
        return float(self.k * np.log(self._data.used.sum()) - 2 * self.loglik)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """`parameter, by, sex, group, at, value`: a for levels, b for age factors, k for periods and g for cohorts."""
        data, parts = self._data, []
        axes = {
            "age": data.midpoints,
            "year": data.years,
            "cohort": np.arange(data.years[0] - data.ages[-1].low, data.years[-1] - data.ages[0].low + 1),
        }
        for block in sorted(self._structure.blocks, key=lambda block: block.factor):
            term = self.model.terms[block.factor // 2]
            by = "age" if block.factor % 2 == 0 else "year" if term.period else "cohort"
            letter = {"age": "b" if term.index else "a", "year": "k", "cohort": "g"}[by]
            alike = [
                t
                for t, other in enumerate(self.model.terms)
                if (bool(other.period), bool(other.cohort)) == (bool(term.period), bool(term.cohort))
            ]
            name = (
                letter
                + ("g" if letter == "b" and term.cohort else "")
                + (str(alike.index(block.factor // 2) + 1) if len(alike) > 1 else "")
            )
            values = np.where(self._structure.seen(block), self._factors[block.factor], np.nan)
            for (sex, group), row in zip(
                data.populations if block.own else [(data.sex, "common")], values, strict=True
            ):
                parts.append(
                    pd.DataFrame(
                        {"parameter": name, "by": by, "sex": sex, "group": group, "at": axes[by], "value": row}
                    )
                )
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """Each cell that was used, with its fitted rate `m` and its Pearson `residual`."""
        return fitted_table(self._data, self._log_m)

    @cached_property
    def by_group(self) -> pd.DataFrame:
        """The mean squared residual, and the explanation ratio: the fitted share of log rates' movement over time."""
        cells = self.fitted.assign(square=self.fitted["residual"] ** 2)
        crude = np.log((cells["deaths"] / cells["exposure"]).where(cells["deaths"] > 0))
        cells["left"] = (crude - np.log(cells["m"])) ** 2
        cells["movement"] = (crude - crude.groupby([cells["sex"], cells["group"], cells["age"]]).transform("mean")) ** 2
        groups = cells.groupby(["sex", "group"], sort=False)
        ratio = 1 - groups["left"].sum() / groups["movement"].sum()
        return pd.DataFrame({"mean_square": groups["square"].mean(), "explanation_ratio": ratio}).reset_index()


def deviance(data: Experience, log_m: Floats) -> float:
    mean = data.exposure * np.exp(log_m)
    return float(2 * (data.weight * (xlogy(data.deaths, data.deaths / mean) - data.deaths + mean)).sum())


def fitted_table(data: Experience, log_m: Floats) -> pd.DataFrame:
    m = np.exp(np.maximum(log_m, -100))
    residual = (data.deaths - data.exposure * m) / np.sqrt(data.exposure * m)
    return data.tidy(deaths=data.deaths, exposure=data.exposure, m=m, residual=residual)[data.used.ravel()].reset_index(
        drop=True
    )
