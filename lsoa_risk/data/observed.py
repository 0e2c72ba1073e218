"""Tables of deaths as sums of cells, a cell being one area, one sex and one age group."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.counts import Cell
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.strata import Stratum


@dataclass(frozen=True)
class GivenTable:
    """A table as its file has it. Each array is [unit], with NaN where the file has no row. Ages may overlap."""

    name: str
    level: str
    units: pd.Index
    unit: Ints  # [area]: its position among `units`
    measure: str  # "deaths" or "smr"
    values: Mapping[Cell, Floats]
    exposure: Mapping[Cell, Floats] | None  # person-years
    strays: bool = False  # whether the file also has rows for units that the study lacks


@dataclass(frozen=True)
class Sums:
    """A table's deaths for one sex and range of ages, over all of its years."""

    stratum: Stratum
    groups: Ints  # the positions in `Observed.groups` that it adds up
    years: frozenset[int]
    deaths: Floats  # [unit]
    expected: Floats  # [area, group], at national rates; 0 where the table is silent


@dataclass(frozen=True)
class ObservedTable:
    """One table of deaths. No death is in two of its sums."""

    name: str
    level: str  # the column of the areas table that names its units
    units: pd.Index
    unit: Ints  # [area]: its position among `units`
    sums: list[Sums]

    def by_unit(self, values: Floats) -> Floats:
        """Add up [area] to [unit]."""
        return np.asarray(np.bincount(self.unit, values, len(self.units)), float)

    def expected(self, sums: Sums, risk: Floats | None = None) -> Floats:
        """Return each unit's mean deaths at these risks, which are [area, group], or else at national rates."""
        cells = sums.expected if risk is None else sums.expected * risk[:, sums.groups]
        return self.by_unit(cells.sum(axis=1))

    def covered(self) -> Bools:
        """Return which units the table says anything about."""
        expected = np.zeros(len(self.units))
        for sums in self.sums:
            expected += self.expected(sums)
        return expected > 0

    def only(self, kept: Bools) -> "ObservedTable":
        """Return the table as if it had rows for these units alone."""
        areas = kept[self.unit, None]
        sums = [replace(part, deaths=part.deaths * kept, expected=part.expected * areas) for part in self.sums]
        return replace(self, sums=sums)

    def in_order(self, order: Ints) -> "ObservedTable":
        """Return the same with its areas rearranged."""
        sums = [replace(part, expected=part.expected[order]) for part in self.sums]
        return replace(self, unit=self.unit[order], sums=sums)


@dataclass(frozen=True)
class Observed:
    """Everything that a joint fit knows about deaths."""

    groups: list[Stratum]  # the cells' sexes and ages; no two overlap
    expected: Floats  # [area, group]: deaths at national rates, over all of the study's years
    tables: list[ObservedTable]
    whole_nation: bool  # whether the areas hold the people from whom the national rates come

    def in_order(self, order: Ints) -> "Observed":
        """Return the same with its areas rearranged."""
        if (np.diff(order) > 0).all():
            return self
        tables = [table.in_order(order) for table in self.tables]
        return replace(self, expected=self.expected[order], tables=tables)


def groups_within(groups: list[Stratum], stratum: Stratum) -> Ints:
    """Return the positions of the groups that a sex and age band holds. Persons hold both sexes."""
    held = [stratum.sex in (group.sex, PERSONS) and stratum.ages.holds(group.ages) for group in groups]
    return np.flatnonzero(held)
