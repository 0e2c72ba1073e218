"""Mortality as a basis states it: for each status and sex, a percentage of a table's q, with improvements."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.errors import InputError
from lsoa_risk.io.base_tables import CERTAIN_DEATH
from lsoa_risk.portfolio.base_table import BaseTable
from lsoa_risk.portfolio.lives import GROUPS, Lives
from lsoa_risk.portfolio.mortality import between_ages, warn_of_the_too_young
from lsoa_risk.portfolio.trend import AGES, Trend

_HALF_YEAR = 0.5  # from the start of a year to the moment that its rates describe


@dataclass(frozen=True, kw_only=True)
class ImprovedTables:
    """Each group's chances of dying within a year, q, as its table has them and as they improve."""

    date: float  # of the valuation, in years
    tables: Mapping[tuple[int, int], BaseTable]  # by status and sex; a group that has none is absent
    trend: Trend
    doubts: Mapping[tuple[int, int], str]  # a warning for any group whose table is a stand-in

    @cached_property
    def _published(self) -> tuple[Floats, Floats]:
        """q as [status, sex, age], infinite where the table closes; and the year's start, as [status, sex]."""
        q = np.full((*GROUPS, len(AGES)), np.inf)
        start = np.full(GROUPS, self.date)
        for (status, sex), table in self.tables.items():
            m = table.m[sex]
            q[status, sex] = np.where(m < CERTAIN_DEATH, -np.expm1(-m), np.inf)  # no percentage reopens a closed table
            start[status, sex] = table.year - _HALF_YEAR
        return q, start

    def chances(self, status: Ints, sex: Ints, age: Ints, start: Floats) -> Floats:
        """Return q for the year that starts at the moment `start`. The arguments broadcast against each other."""
        q, table_start = self._published
        return q[status, sex, age] * self.trend.factors(sex, age, table_start[status, sex], start)

    @cached_property
    def cohorts(self) -> Floats:
        """q in each year from the valuation date, as [status, sex, whole age on that date, year]."""
        status, sex, age, year = np.indices((*GROUPS, len(AGES), len(AGES)), sparse=True)
        return self.chances(status, sex, np.minimum(age + year, AGES[-1]), self.date + year)

    def at_percentages(self, share: Floats | float) -> "Percentages":
        """Return the mortality at these shares of the tables: [status, sex], or one for all. 92% is 0.92."""
        return Percentages(tables=self, share=np.broadcast_to(share, GROUPS))

    def with_trend(self, trend: Trend) -> "ImprovedTables":
        return replace(self, trend=trend)


@dataclass(frozen=True, kw_only=True)
class Percentages:
    """A `Mortality` in which a share k multiplies q, which is capped at 1."""

    tables: ImprovedTables
    share: Floats  # [status, sex]

    @cached_property
    def _cohorts(self) -> Floats:
        return forces(self.tables.cohorts, self.share[:, :, None, None])

    def future(self, lives: Lives, years: int) -> Floats:
        return between_ages(lives, *_at_birthdays(self._cohorts, lives, years))

    def at(self, lives: Lives, age: Floats, when: Floats) -> Floats:
        q = self.tables.chances(lives.status, lives.sex, age.astype(np.intp), when - _HALF_YEAR)
        return forces(q, self.share[lives.status, lives.sex])

    def check_suits(self, lives: Lives) -> None:
        ages_by_table: dict[str, tuple[BaseTable, Floats]] = {}
        for group in np.unique(lives.group):
            status, sex = divmod(int(group), len(SEX_NAMES))
            table = self.tables.tables.get((status, sex))
            if table is None:
                name = SEX_NAMES[sex]
                raise InputError(f"The basis has no table for {name}s. Add [tables.pensioner.{name}].")
            if doubt := self.tables.doubts.get((status, sex)):
                log.warn(doubt)
            _, others = ages_by_table.get(table.name, (table, np.empty(0)))
            ages_by_table[table.name] = table, np.append(others, lives.age[lives.group == group])
        for table, ages in ages_by_table.values():
            warn_of_the_too_young(table, ages)


def future_at_own_shares(tables: ImprovedTables, lives: Lives, years: int, share: Floats) -> Floats:
    """Return `Percentages.future` for lives who each have a share of their own, as [life]."""
    younger, older = _at_birthdays(tables.cohorts, lives, years)
    return between_ages(lives, forces(younger, share[:, None]), forces(older, share[:, None]))


def _at_birthdays(cohorts: Floats, lives: Lives, years: int) -> tuple[Floats, Floats]:
    """Return the rows of `cohorts` for each life's last birthday and its next, each as [life, year]."""
    whole_age = lives.age.astype(np.intp)
    younger = cohorts[lives.status, lives.sex, whole_age, :years]
    older = cohorts[lives.status, lives.sex, whole_age + 1, :years]
    return younger, older


def forces(q: Floats, share: Floats) -> Floats:
    """Return m = -log(1 - share q), which is CERTAIN_DEATH where that chance reaches 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.fmin(-np.log1p(-share * q), CERTAIN_DEATH)  # fmin passes over the NaN of a chance above 1
