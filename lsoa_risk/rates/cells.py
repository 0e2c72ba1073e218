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
from lsoa_risk.rates.expected import national_rates

GROUP_WIDTH = 5  # years of age; relative risk changes too slowly for finer cells to matter
NATION_TOLERANCE = 0.03  # the areas are the nation if their expected deaths are within this share of its deaths


@dataclass(frozen=True)
class Cells:
    """The arrays are [period, area, group]."""

    groups: list[Stratum]
    periods: list[Span]
    people: Floats  # person-years
    expected: Floats  # deaths at national rates

    def touching(self, sex: str, ages: Span) -> Ints:
        """Return the positions of the groups that hold anyone of this sex and these ages."""
        return np.flatnonzero(
            [(PERSONS in (sex, group.sex) or sex == group.sex) and ages.overlaps(group.ages) for group in self.groups]
        )

    def over(self, values: Floats, years: Span, groups: Ints) -> Floats:
        """Add up `people` or `expected` over the periods in these years, to [area, chosen group]."""
        return sum(values[p][:, groups] for p, period in enumerate(self.periods) if years.holds(period))  # type: ignore[return-value]

    def require_years(self, years: Span, name: str) -> None:
        if gaps(years, (period for period in self.periods if years.holds(period))):
            raise InputError(
                f"{name}: its deaths are for {years}, but the population is for {listed(self.periods)}. "
                "Give the population by year."
            )


def make_cells(population: Counts, national: pd.DataFrame, source: str, wanted: Iterable[Stratum]) -> Cells:
    """Return cells for every sex and age in `wanted`, cut wherever those are, so far as the population allows.

    Args:
        population: For the study's years alone.
        national: `sex, year, age, deaths, exposure`.
        source: The name of the national table, for messages.
        wanted: The sexes and ages of the tables' rows, and of the bands to report.
    """
    wanted = set(wanted)
    group_of = _groups(population, wanted)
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


def _groups(population: Counts, wanted: set[Stratum]) -> dict[tuple[str, Span], Stratum]:
    """Map each sex and age of the population that is wanted to its group."""
    shared = coarsen(population.ages)
    cuts = {age for _, ages in wanted if ages.width > 1 for age in (ages.low, ages.high + 1)}
    merged: list[list[Span]] = []
    for span in sorted(set(shared.values())):
        if not merged or span.low % GROUP_WIDTH == 0 or span.low in cuts or span.is_open:
            merged.append([])
        merged[-1].append(span)
    ages_of = {span: hull(spans) for spans in merged for span in spans}

    found = {}
    for sex, ages in {(cell.sex, cell.ages) for cell in population.values}:
        group = Stratum(sex if population.by_sex else PERSONS, ages_of[shared[ages]])
        if any(_share_people(group, stratum) for stratum in wanted):
            found[sex, ages] = group
    return found


def _share_people(first: Stratum, second: Stratum) -> bool:
    return {first.sex, second.sex} != {MALE, FEMALE} and first.ages.overlaps(second.ages)


def is_whole_nation(cells: Cells, national: pd.DataFrame) -> bool:
    """Return whether the areas' expected deaths are the national table's deaths, near enough."""
    years = hull(cells.periods)
    in_years = {text: years.overlaps(parse_year(text) or ALL) for text in national["year"].unique()}
    rows = national[national["year"].map(in_years)]
    totals = rows.groupby(["sex", "age"])["deaths"].sum()
    deaths = sum(total for (sex, age), total in totals.items() if len(cells.touching(sex, parse_age(age) or ALL)))
    return bool(abs(cells.expected.sum() - deaths) <= NATION_TOLERANCE * deaths)
