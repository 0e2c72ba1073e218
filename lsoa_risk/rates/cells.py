"""Each area's people and expected deaths by sex, age group and year: the cells of a joint fit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.counts import Counts
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, parse_age, parse_year
from lsoa_risk.data.spans import ALL, Span, coarsen, gaps, hull
from lsoa_risk.data.strata import Stratum, in_order
from lsoa_risk.errors import InputError, listed
from lsoa_risk.rates.expected import missing_ages, national_rates

GROUP_WIDTH = 5  # years of age; relative risk changes too slowly for finer cells to matter
NATION_TOLERANCE = 0.03  # the areas are the nation if their expected deaths are within this share of its deaths


@dataclass(frozen=True)
class Cells:
    """The arrays are [period, area, group], where a group is a sex and a range of ages."""

    groups: list[Stratum]
    periods: list[Span]
    people: Floats  # person-years
    expected: Floats  # deaths at national rates

    def touching(self, sex: str, ages: Span) -> Ints:
        """Return the positions of the groups that hold anyone of this sex and these ages."""
        return np.flatnonzero([_sexes_meet(sex, group.sex) and ages.overlaps(group.ages) for group in self.groups])

    def groups_touching(self, sex: str, ages: Span) -> list[Stratum]:
        """Return the groups that hold anyone of this sex and these ages."""
        return [self.groups[position] for position in self.touching(sex, ages)]

    def over(self, values: Floats, years: Span, groups: Ints) -> Floats:
        """Add up `people` or `expected` over these years, to [area, chosen group]. Periods split evenly."""
        total = np.zeros((values.shape[1], len(groups)))
        for period, in_period in zip(self.periods, values, strict=True):
            if period.overlaps(years):
                common = Span(max(period.low, years.low), min(period.high, years.high))
                total += common.width / period.width * in_period[:, groups]
        return total

    def lacks(self, sex: str, ages: Span) -> bool:
        """Return whether the groups miss anyone of this sex and these ages."""
        for single_sex in single_sexes(sex):
            held = [group.ages for group in self.groups_touching(single_sex, ages)]
            if missing_ages(ages, held):
                return True
        return False

    def require_years(self, years: set[Span], name: str) -> None:
        """Refuse a table whose years take in only a part of one of the population's periods."""
        for period in self.periods:
            uncovered = gaps(period, years)
            if uncovered and uncovered != [period]:
                raise InputError(
                    f"{name}: its deaths are for {listed(sorted(years))}, but the population is for "
                    f"{listed(self.periods)}. Give the population by year."
                )


def make_cells(
    population: Counts, national: pd.DataFrame, source: str, wanted: Iterable[Stratum], whole: Iterable[Span]
) -> Cells:
    """Return cells for every sex and age in `wanted`, so far as the population has them.

    Args:
        population: For the study's years alone.
        national: `sex, year, age, deaths, exposure`.
        source: The name of the national table, for messages.
        wanted: The sexes and ages of the tables' rows, and of the bands to report.
        whole: Ranges of ages at whose ends the groups are cut, where the population allows.
    """
    group_of = _groups(population, set(wanted), whole)
    used = sorted(cell for cell in population.values if (cell.sex, cell.ages) in group_of)
    rates = national_rates(national, population, used, source)
    groups = in_order(group_of.values())
    period_of = coarsen(cell.years for cell in used)
    periods = sorted(set(period_of.values()))
    people = np.zeros((len(periods), len(groups), len(population.codes)))
    expected = np.zeros_like(people)
    for cell in used:
        place = (periods.index(period_of[cell.years]), groups.index(group_of[cell.sex, cell.ages]))
        people[place] += population.values[cell]
        expected[place] += rates[cell] * population.values[cell]
    return Cells(groups, periods, people.transpose(0, 2, 1), expected.transpose(0, 2, 1))


def is_whole_nation(cells: Cells, national: pd.DataFrame) -> bool:
    """Return whether the areas' expected deaths are the national table's deaths, near enough."""
    years = hull(cells.periods)
    in_years = {text: years.overlaps(parse_year(text) or ALL) for text in national["year"].unique()}
    rows = national[national["year"].map(in_years)]
    deaths = 0.0
    for (sex, age), total in rows.groupby(["sex", "age"])["deaths"].sum().items():
        if cells.groups_touching(sex, parse_age(age) or ALL):
            deaths += total
    return bool(abs(cells.expected.sum() - deaths) <= NATION_TOLERANCE * deaths)


def single_sexes(sex: str) -> tuple[str, ...]:
    """Return both sexes for persons, and otherwise the one."""
    return (MALE, FEMALE) if sex == PERSONS else (sex,)


def _groups(population: Counts, wanted: set[Stratum], whole: Iterable[Span]) -> dict[tuple[str, Span], Stratum]:
    """Map each sex and age of the population that is wanted to its group."""
    shared = coarsen(population.ages)
    merged = _merged_ages(sorted(set(shared.values())), whole)
    group_of = {}
    for sex, ages in {(cell.sex, cell.ages) for cell in population.values}:
        group = Stratum(sex if population.by_sex else PERSONS, merged[shared[ages]])
        if any(_share_people(group, stratum) for stratum in wanted):
            group_of[sex, ages] = group
    return group_of


def _merged_ages(spans: list[Span], whole: Iterable[Span]) -> dict[Span, Span]:
    """Map ages, in order, to runs of up to GROUP_WIDTH years that cross neither end of any range in `whole`."""
    cuts: set[int] = set()
    for ages in whole:
        cuts.update((ages.low, ages.high + 1))
    runs: list[list[Span]] = []
    for span in spans:
        follows_on = bool(runs) and runs[-1][-1].high + 1 == span.low
        starts_a_group = span.low % GROUP_WIDTH == 0 or span.low in cuts or span.is_open
        if starts_a_group or not follows_on:
            runs.append([])
        runs[-1].append(span)
    return {span: hull(run) for run in runs for span in run}


def _share_people(first: Stratum, second: Stratum) -> bool:
    return _sexes_meet(first.sex, second.sex) and first.ages.overlaps(second.ages)


def _sexes_meet(first: str, second: str) -> bool:
    return first == second or PERSONS in (first, second)
