"""Improvements by sex, age and calendar year: from a grid, or converging to a long-term rate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.errors import InputError
from lsoa_risk.rates.graduation import taper
from lsoa_risk.rates.life import LAST_AGE

AGES = np.arange(LAST_AGE + 2)  # as in a base table
YEARS = np.arange(1900, 2400)  # a valuation in 2200 of somebody newly born still lies within them

_PERIOD_AGES = (50, 60, 80, 95)
_PERIOD_YEARS = (10, 20, 20, 5)  # that convergence takes at those ages; it is linear between them
_USUAL_AGES = (50, 100)  # a grid that lacks any of these is worth a warning


@dataclass(frozen=True)
class Trend:
    """The yearly falls in q."""

    rates: Floats  # [sex, age in AGES, year in YEARS]: the fall from the year before

    @cached_property
    def _log_products(self) -> Floats:
        return np.cumsum(np.log1p(-self.rates), axis=-1)

    def factors(self, sex: Ints | int, age: Ints, since: Floats | float, until: Floats) -> Floats:
        """Return R, which turns q for the year that starts at `since` into q for the year that starts at `until`.

        For whole years, R is the product of 1 - rate over the years from `since` + 1 to `until`, or the inverse of that
        product run backwards. Log R is linear between them. The arguments broadcast against each other.
        """
        return np.exp(self._log_product(sex, age, until) - self._log_product(sex, age, since))

    def _log_product(self, sex: Ints | int, age: Ints, year: Floats | float) -> Floats:
        position = np.clip(year - YEARS[0], 0, len(YEARS) - 2)
        before = np.floor(position).astype(np.intp)
        share = position - before
        logs = self._log_products
        return logs[sex, age, before] * (1 - share) + logs[sex, age, before + 1] * share


def no_trend() -> Trend:
    return Trend(np.zeros((len(SEX_NAMES), len(AGES), len(YEARS))))


@dataclass(frozen=True, kw_only=True)
class Convergence:
    """Rates that move along a cubic from their initial values to a long-term one. Both taper from age 85 to 110."""

    long_term: float
    initial: Floats  # [sex, age in AGES], tapered already
    start: int  # the last year that has the initial rates

    def trend(self) -> Trend:
        """Return r = L + (I - L)(1 - 3u² + 2u³), where u is the share of the age's period that has passed."""
        period = np.interp(AGES, _PERIOD_AGES, _PERIOD_YEARS)
        passed = np.clip((YEARS - self.start) / period[:, None], 0, 1)  # [age, year]
        still_to_go = 1 - 3 * passed**2 + 2 * passed**3
        long_term = (self.long_term * taper(AGES))[:, None]
        return Trend(long_term + (self.initial[:, :, None] - long_term) * still_to_go)

    def raised(self, by: float) -> "Convergence":
        """Return the same, with a higher long-term rate."""
        return replace(self, long_term=self.long_term + by)


def flat_initial(rate: float) -> Floats:
    """Return `Convergence.initial` for one rate at every age up to 85."""
    return np.tile(rate * taper(AGES), (len(SEX_NAMES), 1))


def grid_trend(grid: pd.DataFrame, name: str, first_needed: int) -> Trend:
    """Return the trend of a table of `sex, age, year, rate`. Outside its ages and years, the nearest rate is held.

    Args:
        grid: A rate for every age and year within its range, for each sex or for persons.
        name: The grid's, for messages.
        first_needed: The earliest year whose rate the valuation uses.
    """
    by_sex = []
    for sex in SEX_NAMES:
        rows = grid[grid["sex"] == (sex if (grid["sex"] == sex).any() else PERSONS)]
        if rows.empty:
            raise InputError(f"{name}: there are no improvements for {sex}s, whom spouses need too. Add them.")
        rates = rows.pivot(index="age", columns="year", values="rate")
        _warn_of_holding(rates, name, first_needed)
        ages = np.clip(AGES, rates.index.min(), rates.index.max())
        years = np.clip(YEARS, rates.columns.min(), rates.columns.max())
        by_sex.append(rates.loc[ages, years].to_numpy())
    return Trend(np.stack(by_sex))


def _warn_of_holding(rates: pd.DataFrame, name: str, first_needed: int) -> None:
    youngest = rates.index.min()
    oldest = rates.index.max()
    if youngest > _USUAL_AGES[0] or oldest < _USUAL_AGES[1]:
        log.warn(f"{name} has ages {youngest} to {oldest} only. Every other age takes the nearest one's improvements.")
    first_year = rates.columns.min()
    if first_year > first_needed:
        log.warn(
            f"{name} starts in {first_year}, but improvements are needed from {first_needed}. "
            f"The years between take {first_year}'s rates. Add them if you have them."
        )
