"""What F1 leaves unexplained in the finest tables, pooled for each unit into a few rows."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.observed import Observed, ObservedTable, Sums
from lsoa_risk.risk.methods.joint.curves import middle_age

OLD_AGE = 75  # F2 may differ below and above it


@dataclass(frozen=True)
class Residuals:
    """A row pools one table's deaths below 75, or above it, or across it."""

    band: Ints  # [group]: 0 below 75 and 1 above; or all 0, if the tables cannot tell the two apart
    deaths: Floats  # [unit, row]
    fitted: Floats  # [unit, row, band]: the deaths that F1 gives
    covariance: Floats  # [unit, row, row]: of the counts, through the deaths that they share
    several_tables: bool

    def only(self, kept: Bools) -> "Residuals":
        """Return the same for these units alone."""
        return replace(self, deaths=self.deaths[kept], fitted=self.fitted[kept], covariance=self.covariance[kept])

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

    # A piece is the groups of one band that the same rows hold. Two rows share the whole of it, or none.
    held = [np.isin(np.arange(len(band)), np.concatenate([sums.groups for sums in pool])) for pool in pools.values()]
    pieces, piece = np.unique(np.column_stack([band, *held]), axis=0, return_inverse=True)
    in_piece = piece.reshape(-1, 1) == np.arange(len(pieces))
    piece_in_band = pieces[:, :1] == np.arange(band.max() + 1)

    deaths = np.column_stack([sum(sums.deaths for sums in pool) for pool in pools.values()])
    fitted = np.zeros((*deaths.shape, len(pieces)))
    for row, pool in enumerate(pools.values()):
        by_area = sum((sums.expected * f1[:, sums.groups]) @ in_piece[sums.groups] for sums in pool)
        fitted[:, row] = np.column_stack([tables[0].by_unit(column) for column in np.transpose(by_area)])

    years = [frozenset().union(*(sums.years for sums in pool)) for pool in pools.values()]
    shared = np.array([[shared_years(first, second) for second in years] for first in years])
    root = np.sqrt(fitted)
    covariance = shared * (root @ root.transpose(0, 2, 1))
    return Residuals(band, deaths, fitted @ piece_in_band, covariance, len(tables) > 1)


def _bands(observed: Observed, tables: list[ObservedTable]) -> Ints:
    band = np.array([int(middle_age(ages) >= OLD_AGE) for _, ages in observed.groups])
    spanned = {frozenset(band[sums.groups]) for table in tables for sums in table.sums}
    return band if len(spanned) > 1 else np.zeros_like(band)
