"""Forces of mortality: what every kind gives, the kind that `value`'s flags describe, and the postcode rating."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.errors import InputError
from lsoa_risk.portfolio.base_table import BaseTable
from lsoa_risk.portfolio.curves import RiskCurves
from lsoa_risk.portfolio.improvements import NATION, Improvements
from lsoa_risk.portfolio.lives import Lives, mid_years

MOST_IMPROVEMENT = 0.2  # a year; anything larger is surely a percentage


class Mortality(Protocol):
    """Forces are deaths per person-year (m, not q), and are constant within each year."""

    def future(self, lives: Lives, years: int) -> Floats:
        """Return the force in each year from the valuation date, as [life, year].

        Somebody aged 70.25 spends three quarters of the first year aged 70, and gets that mix of two forces.
        """

    def at(self, lives: Lives, age: Floats, when: Floats) -> Floats:
        """Return each life's force at one exact age, which it reaches at the moment `when`, such as 2022.5."""

    def check_suits(self, lives: Lives) -> None:
        """Refuse lives who have no rates, and warn of any whose rates are borrowed."""


def between_ages(lives: Lives, younger: Floats, older: Floats) -> Floats:
    """Return each life's mix of the forces at its last birthday and its next. All three are [life, year]."""
    share_at_next_age = (lives.age % 1)[:, None]
    return younger * (1 - share_at_next_age) + older * share_at_next_age


@dataclass(frozen=True, kw_only=True)
class ImprovedRates:
    """One table's m for every status, times a flat improvement or a projection's."""

    date: float  # of the valuation, in years
    table: BaseTable
    improvement: float  # the yearly fall in death rates
    projection: Improvements | None  # in place of `improvement`
    by_decile: bool = False  # whether a projection improves each life as its decile, or all as the nation

    def __post_init__(self) -> None:
        if not abs(self.improvement) < MOST_IMPROVEMENT:
            raise InputError("The yearly improvement must lie between -0.2 and 0.2. Write 1.5% as 0.015.")
        if self.improvement and self.projection:
            either = f"{remedy.option('improvement')} or {remedy.option('projection')}"
            raise InputError(f"A projection supplies the improvements. Leave out {either}.")

    def unimproved(self, lives: Lives, years: int) -> Floats:
        """Return `future` as it would be if the table's rates never changed."""
        padded = np.pad(self.table.m, ((0, 0), (0, years)), mode="edge")  # so that every age has `years` after it
        windows = sliding_window_view(padded, years + 1, axis=1)
        m = windows[lives.sex, lives.age.astype(np.intp)]  # [life, age from the present one]
        return between_ages(lives, m[:, :-1], m[:, 1:])

    def future(self, lives: Lives, years: int) -> Floats:
        ahead = mid_years(years)
        return self.unimproved(lives, years) * self._factors(lives, lives.age[:, None] + ahead, self.date + ahead)

    def at(self, lives: Lives, age: Floats, when: Floats) -> Floats:
        return self.table.m[lives.sex, age.astype(np.intp)] * self._factors(lives, age, when)

    def _factors(self, lives: Lives, age: Floats, when: Floats) -> Floats:
        """Return what multiplies the table's rates at these ages and moments, in a shape that broadcasts to `age`."""
        if self.projection is None:
            return (1 - self.improvement) ** (when - self.table.year)
        decile = lives.decile if self.by_decile else np.full(len(lives), NATION)
        return self.projection.median_factors(lives.sex, decile, age, when)

    def check_suits(self, lives: Lives) -> None:
        sexes = np.unique(lives.sex).tolist()
        for sex in sexes:
            name = SEX_NAMES[sex]
            if not self.table.covers(sex):
                how = f"--table {name}=FILE" if remedy.language() == remedy.COMMAND else f'table={{"{name}": ...}}'
                raise InputError(f"{self.table.name}: there are no rates for {name}s. Add a table for them: {how}.")
        if self.projection:
            self.projection.check_suits(sexes)
        warn_of_the_too_young(self.table, lives.age)


def warn_of_the_too_young(table: BaseTable, ages: Floats) -> None:
    if too_young := int((ages < table.first_age).sum()):
        log.warn(
            f"{table.name} starts at age {table.first_age}, and that age's rate is used below it, "
            f"for {too_young:,} of those who are valued or studied."
        )


@dataclass(frozen=True, kw_only=True)
class Rated:
    """Another mortality's forces, times each life's postcode risk at each age, times a number for its group."""

    unrated: Mortality
    curves: RiskCurves  # from `with_mean`
    scale: Floats  # [status, sex]

    def times(self, factor: Floats) -> "Rated":
        """Return this mortality with each group's forces multiplied by its `factor`, which is [status, sex]."""
        return replace(self, scale=self.scale * factor)

    def risk(self, lives: Lives, age: Floats) -> Floats:
        """Return what multiplies the unrated force, in the shape of `age`: [life], or [life, year]."""
        scale = self.scale[lives.status, lives.sex]
        return self.curves.risk(lives.area, lives.sex, age) * (scale if age.ndim == 1 else scale[:, None])

    def future(self, lives: Lives, years: int) -> Floats:
        return self.unrated.future(lives, years) * self.risk(lives, lives.age[:, None] + mid_years(years))

    def at(self, lives: Lives, age: Floats, when: Floats) -> Floats:
        return self.unrated.at(lives, age, when) * self.risk(lives, age)

    def check_suits(self, lives: Lives) -> None:
        self.unrated.check_suits(lives)
