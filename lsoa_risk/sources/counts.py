"""Choose among releases of deaths and populations, and work out which study they allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.spans import ALL, OPEN, Span, gaps, hull
from lsoa_risk.data.strata import PUBLISHED_AGES, PUBLISHED_YEARS
from lsoa_risk.io.counts.read import CountFiles
from lsoa_risk.io.source import Source
from lsoa_risk.sources.survey import CountFile

_CENSUS_YEAR = 2011
_OLDER_FROM = 60  # the age from which people count in a care-home share's denominator
_JULY_TO_JUNE_WORTH = 0.5  # of a calendar year, as it is six months out of step with the populations


@dataclass(frozen=True)
class Releases:
    """Files of one measure that can be stacked."""

    files: list[CountFile]

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self.files]

    @property
    def years(self) -> list[Span]:
        """The years that are given for everybody: for persons, or for both sexes."""
        slabs = {slab for file in self.files for slab in file.slabs}
        for_persons = {years for sex, years in slabs if sex == PERSONS}
        for_both_sexes = {years for sex, years in slabs if sex == MALE and (FEMALE, years) in slabs}
        return sorted(for_persons | for_both_sexes)

    @property
    def by_sex(self) -> bool:
        return all(sex != PERSONS for file in self.files for sex, _ in file.slabs)

    @property
    def by_age(self) -> bool:
        return all(file.by_age for file in self.files)

    @property
    def by_msoa(self) -> bool:
        return any(file.by_msoa for file in self.files)

    def during(self, years: Span) -> "Releases":
        """Return the files that have any of these years."""
        return Releases([file for file in self.files if any(years.overlaps(span) for _, span in file.slabs)])

    def years_within(self, span: Span) -> int:
        """Return how many of the span's years are given."""
        return span.width - sum(gap.width for gap in gaps(span, self.years))


class _Kind(NamedTuple):
    """Files of different kinds cannot be stacked."""

    by_msoa: bool
    by_age: bool
    july_to_june: bool


class _Merit(NamedTuple):
    """What makes one stack of files better than another, with the weightiest first. More is better."""

    has_wanted_years: bool
    by_lsoa: bool
    by_age: bool
    wanted_years: float
    published_years: int
    by_sex: bool
    age_groups: int


def years_to_aim_for(files: Sequence[CountFile], vintage: int) -> Span:
    """Return the published study's years; or, if no deaths fall in them, the years that have deaths."""
    usable = [file for file in files if file.measure == "deaths" and not _why_unusable(file, vintage)]
    years = Releases(usable).years
    return hull(years) if years and not any(map(PUBLISHED_YEARS.overlaps, years)) else PUBLISHED_YEARS


def choose(files: Sequence[CountFile], measure: str, vintage: int, wanted: Span) -> Releases:
    """Return the files of a measure that cover the most of the wanted years in the most detail."""
    usable = []
    for file in files:
        if file.measure != measure:
            continue
        if cause := _why_unusable(file, vintage):
            log.warn(f"Not used: {file.path.name}, as {cause}.")
        else:
            usable.append(file)

    usable.sort(key=lambda file: _merit([file], wanted), reverse=True)
    stacks = [_stack_on(file, usable) for file in usable]
    best = max(stacks, key=lambda stack: _merit(stack, wanted), default=[])
    for file in usable:
        if file not in best:
            log.warn(f"Not used: {file.path.name}, as {best[0].path.name} suits the study better.")
    return Releases(sorted(best, key=lambda file: file.path))


def _why_unusable(file: CountFile, vintage: int) -> str | None:
    if file.vintage != vintage:
        return f"its areas are those of {file.vintage}, not {vintage}"
    if not file.slabs or any(years == ALL for _, years in file.slabs):
        return "no row, title or name gives its years"
    if file.by_msoa and file.measure == "population":
        return "populations must be by LSOA"
    return None


def _kind(file: CountFile) -> _Kind:
    july_to_june = file.july_to_june and file.measure == "deaths"
    return _Kind(by_msoa=file.by_msoa, by_age=file.by_age, july_to_june=july_to_june)


def _merit(stack: list[CountFile], wanted: Span) -> _Merit:
    releases = Releases(stack)
    kind = _kind(stack[0])
    wanted_years = releases.years_within(wanted)
    worth_of_year = _JULY_TO_JUNE_WORTH if kind.july_to_june else 1
    return _Merit(
        has_wanted_years=wanted_years > 0,
        by_lsoa=not kind.by_msoa,
        by_age=kind.by_age,
        wanted_years=wanted_years * worth_of_year,
        published_years=releases.years_within(PUBLISHED_YEARS),
        by_sex=releases.by_sex,
        age_groups=min(len(file.ages) for file in stack),
    )


def _stack_on(first: CountFile, candidates: Sequence[CountFile]) -> list[CountFile]:
    """Return `first`, and in turn each candidate of its kind that repeats nothing so far."""
    stack = [first]
    for file in candidates:
        if file is first or _kind(file) != _kind(first):
            continue
        if not any(_overlap(file, other) for other in stack):
            stack.append(file)
    return stack


def _overlap(first: CountFile, second: CountFile) -> bool:
    """Return whether they give the same counts twice."""
    for (sex, years), (other_sex, other_years) in product(first.slabs, second.slabs):
        same_people = sex == other_sex or PERSONS in (sex, other_sex)
        if same_people and years.overlaps(other_years):
            shared_areas = first.slabs[sex, years] & second.slabs[other_sex, other_years]
            if len(shared_areas) > 1:  # two parts of one release may share the area where it was cut
                return True
    return False


def shared_years(deaths: Releases, population_years: Sequence[Span]) -> Span | None:
    """Return the published study's years if both cover them; or else the longest run, and the latest of equals."""
    shared = [years for years in deaths.years if not gaps(years, population_years)]
    if not shared:
        return None
    if not gaps(PUBLISHED_YEARS, filter(PUBLISHED_YEARS.holds, shared)):
        return PUBLISHED_YEARS
    breaks = gaps(hull(shared), shared)
    runs = gaps(hull(shared), breaks)
    return max(runs, key=lambda run: (run.width, run.low))


def age_bands(deaths: Releases, population: Releases) -> list[Span]:
    """Return the published bands, joined wherever a file's age groups straddle two."""
    if not deaths.by_age:
        return [ALL]
    past_the_top = PUBLISHED_AGES[-1].high + 1
    edges = [*(band.low for band in PUBLISHED_AGES), past_the_top]
    files = [*deaths.files, *population.files]
    cuts = [age for age in edges if all(_has_edge_at(file, age) for file in files)]
    if not cuts:
        return [ALL]
    bands = [Span(low, next_low - 1) for low, next_low in pairwise(cuts)]
    if not bands or cuts[-1] != past_the_top:
        bands.append(Span(cuts[-1], OPEN))
    return bands


def _has_edge_at(file: CountFile, age: int) -> bool:
    return any(age in (group.low, group.high + 1) for group in file.ages)


def older_residents(population: Releases, codes: pd.Index) -> Floats | None:
    """Return each area's people aged 60 and over in the year nearest to the census, if the files can give them."""
    single_years = [years for years in population.years if years.width == 1]
    if not single_years:
        return None
    year = min(single_years, key=lambda years: abs(years.low - _CENSUS_YEAR))
    people = CountFiles(Source(population.during(year).paths), codes).read("population", year)
    if not any(ages.low == _OLDER_FROM for ages in people.ages):
        return None
    log.note(f"Care-home residents were divided by the population aged {_OLDER_FROM} and over in {year}.")
    by_whether_older = people.sum_by(lambda cell: cell.ages.low >= _OLDER_FROM)
    return by_whether_older[True]
