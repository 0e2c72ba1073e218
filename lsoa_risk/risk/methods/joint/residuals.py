"""What F1 leaves unexplained in the finest tables, pooled for each unit into a few rows."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.observed import Observed, ObservedTable, Sums
from lsoa_risk.risk.methods.joint.curves import middle_age

OLD_AGE = 75  # F2 may differ below and above it


@dataclass(frozen=True)
class Residuals:
    """A row pools one table's deaths below 75, or above it, or across it."""

    band: Ints  # [group]: 0 below 75 and 1 above; or all 0, if the tables cannot tell the two apart
    deaths: Floats  # [unit, row]
    fitted: Floats  # [unit, row, band]: the deaths that F1 gives
    shared: Floats  # [row, row]: the correlation that two rows' counts have through their shared years
    several_tables: bool

    @property
    def mean(self) -> Floats:
        """[unit, row]"""
        return self.fitted.sum(axis=2)

    @property
    def shares(self) -> Floats:
        """Each band's share of a row's fitted deaths, as [unit, row, band]."""
        return self.fitted / np.maximum(self.mean, 1e-12)[:, :, None]

    @property
    def excess(self) -> Floats:
        """Deaths over fitted deaths, less 1, as [unit, row]; 0 where the table is silent."""
        return (self.deaths - self.mean) / np.maximum(self.mean, 1e-12)


def finest_tables(tables: list[ObservedTable]) -> list[ObservedTable]:
    """Return the tables of the level that has deaths for the most units."""
    level = max(tables, key=lambda table: table.covered().sum()).level
    return [table for table in tables if table.level == level]


def shared_years(first: frozenset[int], second: frozenset[int]) -> float:
    """Return the correlation of two Poisson counts of the same people over these sets of years."""
    return len(first & second) / np.sqrt(len(first) * len(second))


def residuals(observed: Observed, f1: Floats) -> Residuals:
    """Return the finest tables' deaths beside those that `f1`, which is [area, group], gives."""
    tables = finest_tables(observed.tables)
    band = _bands(observed, tables)
    pools: dict[tuple[int, frozenset[int]], list[Sums]] = defaultdict(list)
    for number, table in enumerate(tables):
        for sums in table.sums:
            pools[number, frozenset(band[sums.groups])].append(sums)

    in_band = band[:, None] == np.arange(band.max() + 1)
    deaths = np.column_stack([sum(sums.deaths for sums in pool) for pool in pools.values()])
    fitted = np.zeros((*deaths.shape, in_band.shape[1]))
    for row, pool in enumerate(pools.values()):
        by_area = sum((sums.expected * f1[:, sums.groups]) @ in_band[sums.groups] for sums in pool)
        fitted[:, row] = np.column_stack([tables[0].by_unit(column) for column in np.transpose(by_area)])

    years = [frozenset().union(*(sums.years for sums in pool)) for pool in pools.values()]
    groups = [{group for sums in pool for group in sums.groups} for pool in pools.values()]
    rows = range(len(pools))
    shared = [[shared_years(years[a], years[b]) * bool(groups[a] & groups[b]) for b in rows] for a in rows]
    return Residuals(band, deaths, fitted, np.array(shared), len(tables) > 1)


def _bands(observed: Observed, tables: list[ObservedTable]) -> Ints:
    band = np.array([int(middle_age(ages) >= OLD_AGE) for _, ages in observed.groups])
    spanned = {frozenset(band[sums.groups]) for table in tables for sums in table.sums}
    return band if len(spanned) > 1 else np.zeros_like(band)
