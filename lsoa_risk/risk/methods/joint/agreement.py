"""Warn of tables that contradict the national totals, or each other."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import FEMALE, MALE
from lsoa_risk.data.observed import Observed, ObservedTable, Sums

SURE = 4.0  # standard errors
TOTAL_TOLERANCE = 1.05  # the largest believable ratio between two totals of the same deaths
PART_TOLERANCE = 1.25  # likewise for one sex and age
REGION_TOLERANCE = 1.5  # and between a part of the nation and the national rates
SEX_TOLERANCE = 1.5  # between the sexes' ratios to the national rates, at one age
NESTED = 0.9  # the share of the finer units' deaths that lies in one coarser unit
# Two patterns' discord is 0 if they are the same, 1 if they are unrelated, and 2 if they are opposite. Units that cut
# across each other may well be unrelated.
DISCORD_IF_NESTED = 0.75
DISCORD_IF_CROSSED = 1.25
# Small units, such as MSOAs, follow deciles closely enough to count as nested, if they show a fair part of the pattern.
CLOSE = 0.25  # of the way from cutting across at random to being nested
FAIR_PART = 0.1  # of the coarser table's variance
LEAST_PATTERN = 0.02  # a standard deviation of risk that matters
CHECK = "Check that they cover the same years and people."


def warn_of_contradictions(observed: Observed, f1: Floats) -> None:
    """Compare each table with the national rates and with each other table. `f1` is [area, group]."""
    for table in observed.tables:
        _compare_with_nation(observed, table)
    for first, second in combinations(observed.tables, 2):
        finer, coarser = sorted((first, second), key=lambda table: -table.covered().sum())
        pair = _Pair(finer, coarser, _overlapping(finer, coarser), _overlapping(coarser, finer))
        if pair.finer_sums:
            pair.compare_levels(f1)
            pair.compare_patterns()
    if len(observed.groups) > 2 and all(len(table.sums) == 1 for table in observed.tables):
        log.warn(
            "No table gives deaths by sex or age, so how risks differ between the bands is not estimated from data."
        )


def _differ(deaths: float, expected: float, tolerance: float) -> bool:
    beyond_chance = abs(deaths - expected) > SURE * np.sqrt(max(deaths, expected))
    return beyond_chance and not expected / tolerance < deaths < expected * tolerance


def _ratio_differs(ratio: float, deaths: float, other_deaths: float, tolerance: float) -> bool:
    """Return whether a ratio of two death rates, from these counts, is surely not 1."""
    error = np.sqrt(1 / deaths + 1 / other_deaths)  # of its logarithm
    return bool(abs(np.log(ratio)) > max(SURE * error, np.log(tolerance)))


def _compare_with_nation(observed: Observed, table: ObservedTable) -> None:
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
    _compare_sexes(table)


def _compare_sexes(table: ObservedTable) -> None:
    """A region's level may differ from the nation's, but it differs alike for men and women."""
    totals = {sums.stratum: (sums.deaths.sum(), sums.expected.sum()) for sums in table.sums}
    for men in (stratum for stratum in totals if stratum.sex == MALE):
        male_deaths, male_expected = totals[men]
        female_deaths, female_expected = totals.get(men._replace(sex=FEMALE), (0, 0))
        if min(male_deaths, female_deaths) == 0:
            continue
        ratio = (male_deaths / male_expected) / (female_deaths / female_expected)
        if _ratio_differs(ratio, male_deaths, female_deaths, SEX_TOLERANCE):
            log.warn(
                f"{table.name}: at ages {men.ages}, men's death rate over women's is {ratio:.2f} times what the "
                "national rates give. Check that its sexes are not swapped."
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

    def compare_levels(self, f1: Floats) -> None:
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
        if _ratio_differs(ratio, finer_deaths, coarser_deaths, TOTAL_TOLERANCE):
            log.warn(
                f"{self.finer.name} and {self.coarser.name} contradict each other: the first has {ratio:.2f} times "
                f"the second's death rate. {CHECK}"
            )

    def compare_patterns(self) -> None:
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
        in_one_unit = overlap.max(axis=0).sum() / size.sum()
        at_random = size.max() / size.sum()
        close = in_one_unit > at_random + CLOSE * (1 - at_random)
        nested = in_one_unit > NESTED or (close and variance(implied) > FAIR_PART * variance(ratio[live]))
        if discord > (DISCORD_IF_NESTED if nested else DISCORD_IF_CROSSED):
            levels = " and ".join(f"'{level}'" for level in dict.fromkeys([self.finer.level, self.coarser.level]))
            log.warn(
                f"{self.finer.name} and {self.coarser.name} contradict each other on where mortality is high. "
                f"Check that their codes are those of {levels} in the areas table, "
                "and that any deciles run the same way."
            )


def _ratios(table: ObservedTable, chosen: list[Sums]) -> tuple[Floats, Floats]:
    """Each unit's deaths over expected, relative to the table's level, and its Poisson variance; 0 if it has no row."""
    deaths = np.sum([sums.deaths for sums in chosen], axis=0)
    expected = np.sum([table.expected(sums) for sums in chosen], axis=0)
    expected *= deaths.sum() / max(expected.sum(), 1e-12)
    noise = np.divide(1, expected, out=np.zeros_like(expected), where=expected > 0)
    return deaths * noise, noise
