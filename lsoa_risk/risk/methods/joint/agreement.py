"""Warn of tables that contradict the national totals, or each other."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.observed import Observed, ObservedTable, Sums
from lsoa_risk.errors import Log

SURE = 4.0  # standard errors
TOTAL_TOLERANCE = 1.05  # the largest believable ratio between two totals of the same deaths
PART_TOLERANCE = 1.25  # likewise for one sex and age
REGION_TOLERANCE = 1.5  # and between a part of the nation and the national rates
NESTED = 0.9  # the share of the finer units' deaths that lies in one coarser unit
# Two patterns' discord is 0 if they are the same, 1 if they are unrelated, and 2 if they are opposite. Units that cut
# across each other may well be unrelated.
DISCORD_IF_NESTED = 0.75
DISCORD_IF_CROSSED = 1.25
LEAST_PATTERN = 0.02  # a standard deviation of risk that matters
CHECK = "Check that they cover the same years and people."


def warn_of_contradictions(observed: Observed, f1: Floats, log: Log) -> None:
    """Compare each table with the national rates and with each other table. `f1` is [area, group]."""
    for table in observed.tables:
        _compare_with_nation(observed, table, log)
    for first, second in combinations(observed.tables, 2):
        finer, coarser = sorted((first, second), key=lambda table: -table.covered().sum())
        pair = _Pair(finer, coarser, _overlapping(finer, coarser), _overlapping(coarser, finer))
        if pair.finer_sums:
            pair.compare_levels(f1, log)
            pair.compare_patterns(log)
    if len(observed.groups) > 2 and all(len(table.sums) == 1 for table in observed.tables):
        log.warn(
            "No table gives deaths by sex or age, so how risks differ between the bands is not estimated from data."
        )


def _differ(deaths: float, expected: float, tolerance: float) -> bool:
    beyond_chance = abs(deaths - expected) > SURE * np.sqrt(max(deaths, expected))
    return beyond_chance and not expected / tolerance < deaths < expected * tolerance


def _compare_with_nation(observed: Observed, table: ObservedTable, log: Log) -> None:
    whole = observed.whole_nation and table.covered()[table.unit].mean() > 0.98
    totals = [(sums.deaths.sum(), sums.expected.sum()) for sums in table.sums]
    deaths, expected = np.sum(totals, axis=0)
    if _differ(deaths, expected, TOTAL_TOLERANCE if whole else REGION_TOLERANCE):
        log.warn(f"{table.name} has {deaths:,.0f} deaths where the national rates give {expected:,.0f}. {CHECK}")
        return
    for sums, (deaths, expected) in zip(table.sums, totals, strict=True):
        if _differ(deaths, expected, PART_TOLERANCE if whole else PART_TOLERANCE * REGION_TOLERANCE):
            log.warn(
                f"{table.name} has {deaths:,.0f} deaths where the national rates give {expected:,.0f}, "
                f"for {sums.stratum}. Check its sexes and ages."
            )
            return


def _overlapping(table: ObservedTable, other: ObservedTable) -> list[Sums]:
    theirs = np.concatenate([sums.groups for sums in other.sums])
    return [sums for sums in table.sums if np.isin(sums.groups, theirs).any()]


@dataclass(frozen=True)
class _Pair:
    """Two tables, with the sums of each that share a sex and age with the other."""

    finer: ObservedTable
    coarser: ObservedTable
    finer_sums: list[Sums]
    coarser_sums: list[Sums]

    def compare_levels(self, f1: Floats, log: Log) -> None:
        """Over the areas that both cover, and allowing for F1, since their ages need not be quite the same."""
        both = self.finer.covered()[self.finer.unit] & self.coarser.covered()[self.coarser.unit]
        totals = []
        for table, chosen in ((self.finer, self.finer_sums), (self.coarser, self.coarser_sums)):
            inside = table.by_unit(1.0 * both) > NESTED * table.by_unit(np.ones(len(both)))
            deaths = sum(sums.deaths[inside].sum() for sums in chosen)
            fitted = sum(table.expected(sums, f1)[inside].sum() for sums in chosen)
            totals.append((deaths, fitted))
        (finer_deaths, finer_fitted), (coarser_deaths, coarser_fitted) = totals
        if min(finer_deaths, coarser_deaths) == 0:
            return
        ratio = (finer_deaths / finer_fitted) / (coarser_deaths / coarser_fitted)
        effective = 1 / (1 / finer_deaths + 1 / coarser_deaths)  # the count that is as noisy as the ratio
        if _differ(effective * ratio, effective, TOTAL_TOLERANCE):
            log.warn(
                f"{self.finer.name} and {self.coarser.name} contradict each other: the first has {ratio:.2f} times "
                f"the second's death rate. {CHECK}"
            )

    def compare_patterns(self, log: Log) -> None:
        """Set the coarser table's ratios of deaths to expected beside those that the finer one implies."""
        finer_ratio, finer_noise = _ratios(self.finer, self.finer_sums)
        ratio, noise = _ratios(self.coarser, self.coarser_sums)
        weight = sum(sums.expected.sum(axis=1) for sums in self.finer_sums)
        shape = (len(self.coarser.units), len(self.finer.units))
        overlap = sparse.csr_array((weight, (self.coarser.unit, self.finer.unit)), shape)
        size = overlap.sum(axis=1)
        live = (size > 0) & (noise > 0)
        if live.sum() < 2:
            return
        implied = (overlap @ finer_ratio)[live] / size[live]
        implied_noise = (overlap.power(2) @ finer_noise)[live] / size[live] ** 2
        chance = noise[live] + implied_noise

        def variance(values: Floats) -> float:
            return float(np.cov(values, aweights=1 / chance, ddof=0))

        by_chance = np.average(chance, weights=1 / chance)
        pattern = variance(ratio[live]) + variance(implied) - by_chance
        if pattern < max(SURE * by_chance * np.sqrt(20 / live.sum()), by_chance, LEAST_PATTERN**2):
            return
        discord = (variance(ratio[live] - implied) - by_chance) / pattern
        nested = overlap.max(axis=0).sum() > NESTED * size.sum()
        if discord > (DISCORD_IF_NESTED if nested else DISCORD_IF_CROSSED):
            log.warn(
                f"{self.finer.name} and {self.coarser.name} contradict each other on where mortality is high. "
                f"Check that their codes mean what '{self.finer.level}' and '{self.coarser.level}' do in the areas "
                "table, and that any deciles run the same way."
            )


def _ratios(table: ObservedTable, chosen: list[Sums]) -> tuple[Floats, Floats]:
    """Each unit's deaths over expected, relative to the table's level, and its Poisson variance; 0 if it has no row."""
    deaths = np.sum([sums.deaths for sums in chosen], axis=0)
    expected = np.sum([table.expected(sums) for sums in chosen], axis=0)
    expected *= deaths.sum() / max(expected.sum(), 1e-12)
    noise = np.divide(1, expected, out=np.zeros_like(expected), where=expected > 0)
    return deaths * noise, noise
