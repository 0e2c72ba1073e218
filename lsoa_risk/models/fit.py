"""A fitted mortality model, and its tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.models.newton import HIGHEST_LOG_M
from lsoa_risk.models.structure import Block, Factors, Structure
from lsoa_risk.models.terms import COMMON, MortalityModel, Term

LOWEST_LOG_M = -100  # where nobody died, log m runs off to minus infinity; a residual still divides by m


@dataclass(frozen=True, repr=False)
class MortalityFit:
    """One model fitted to one sex, or to both together. `Comparison.fits` holds them.

    Attributes:
        model: The declaration that was fitted.
        k: How many parameters the data identifies. BIC uses this.
        k_published: The count under the published constraints alone.
        converged: Whether a maximum was reached.

    Example:
        >>> fit = lsoa_risk.fit_models("demo/results", "m8", sex="male").fits["male", "m8"]
        >>> fit
        <MortalityFit: m8, male, k = 368, logL = ...>
        >>> fit.parameters["parameter"].unique().tolist()
        ['a', 'k1', 'k2']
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
        """[group, year, age]."""
        log_m = np.clip(self._structure.log_m(self._factors), LOWEST_LOG_M, HIGHEST_LOG_M)
        return log_m.reshape(self._data.deaths.shape)

    @cached_property
    def loglik(self) -> float:
        """The weighted Poisson log-likelihood, including -log(D!)."""
        deaths = self._data.deaths
        mean = self._data.exposure * np.exp(self._log_m)
        by_cell = xlogy(deaths, mean) - mean - gammaln(deaths + 1)
        return float((self._data.weight * by_cell).sum())

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood by which this falls short of fitting every cell exactly."""
        return deviance(self._data, self._log_m)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, k log(n) - 2 logL, for n cells used. Lower is better."""
        return float(self.k * np.log(self._data.used.sum()) - 2 * self.loglik)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each parameter: `parameter, by, sex, group, at, value`.

        `parameter` is a for a term of age alone, b for an age factor that multiplies a period factor k, and bg for one
        that multiplies a cohort factor g. Like terms are numbered, as in k1 and k2. `at` is the age, year or year of
        birth, as `by` says. `value` is NaN where no cell that was used depends on it.
        """
        parts = []
        for block in sorted(self._structure.blocks, key=lambda block: block.factor):
            name = _parameter_name(self.model.terms, block)
            by, at = _axis(self._data, self.model.terms[block.term], block)
            values = np.where(self._structure.seen(block), self._factors[block.factor], np.nan)
            owners = self._data.populations if block.own else [(self._data.sex, COMMON)]
            for (sex, group), row in zip(owners, values, strict=True):
                columns = {"parameter": name, "by": by, "sex": sex, "group": group, "at": at, "value": row}
                parts.append(pd.DataFrame(columns))
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """Each cell that was used, with its fitted rate `m` per person-year and its Pearson `residual`."""
        return fitted_table(self._data, self._log_m)

    @cached_property
    def by_group(self) -> pd.DataFrame:
        """A row for each group: `sex, group, mean_square, explanation_ratio`.

        The residuals' mean square is about 1 if only Poisson noise is left. The explanation ratio is the share of the
        crude log rates' movement over time that is fitted, in the cells that have deaths.
        """
        cells = self.fitted
        log_crude = np.log((cells["deaths"] / cells["exposure"]).where(cells["deaths"] > 0))
        mean_over_time = log_crude.groupby([cells["sex"], cells["group"], cells["age"]]).transform("mean")
        squares = cells.assign(
            pearson=cells["residual"] ** 2,
            unexplained=(log_crude - np.log(cells["m"])) ** 2,
            movement=(log_crude - mean_over_time) ** 2,
        )
        groups = squares.groupby(["sex", "group"], sort=False)
        explained = 1 - groups["unexplained"].sum() / groups["movement"].sum()
        return pd.DataFrame({"mean_square": groups["pearson"].mean(), "explanation_ratio": explained}).reset_index()


def deviance(data: Experience, log_m: Floats) -> float:
    """Return the weighted Poisson deviance of log rates of [group, year, age]."""
    mean = data.exposure * np.exp(log_m)
    by_cell = xlogy(data.deaths, data.deaths / mean) - data.deaths + mean
    return float(2 * (data.weight * by_cell).sum())


def fitted_table(data: Experience, log_m: Floats) -> pd.DataFrame:
    """Return `sex, group, year, age, deaths, exposure, m, residual` for each cell that is used."""
    m = np.exp(np.maximum(log_m, LOWEST_LOG_M))
    mean = data.exposure * m
    residual = (data.deaths - mean) / np.sqrt(mean)
    cells = data.tidy(deaths=data.deaths, exposure=data.exposure, m=m, residual=residual)
    return cells[data.used.ravel()].reset_index(drop=True)


def _parameter_name(terms: Sequence[Term], block: Block) -> str:
    """Return a factor's usual symbol, with a number if several terms run over the same things."""
    term = terms[block.term]
    if term.period:
        symbol = "k" if block.is_index else "b"
    elif term.cohort:
        symbol = "g" if block.is_index else "bg"
    else:
        symbol = "a"
    alike = [number for number, other in enumerate(terms) if other._runs_over == term._runs_over]
    if len(alike) == 1:
        return symbol
    return f"{symbol}{alike.index(block.term) + 1}"


def _axis(data: Experience, term: Term, block: Block) -> tuple[str, np.ndarray]:
    """Return what a factor runs over, and the age, year or year of birth at each of its places."""
    if not block.is_index:
        return "age", data.midpoints
    if term.period:
        return "year", data.years
    first_born = data.years[0] - data.ages[-1].low
    last_born = data.years[-1] - data.ages[0].low
    return "cohort", np.arange(first_born, last_born + 1)
