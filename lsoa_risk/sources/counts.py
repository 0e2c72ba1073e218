"""Choose among releases of deaths and populations, and work out which study they allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.spans import ALL, OPEN, Span, gaps, hull
from lsoa_risk.data.strata import PUBLISHED_AGES, PUBLISHED_YEARS
from lsoa_risk.io.counts.read import CountFiles
from lsoa_risk.io.source import Source
from lsoa_risk.sources.survey import CountFile

_CENSUS = 2011


@dataclass(frozen=True)
class Releases:
    """Files of one measure that can be stacked."""

    files: list[CountFile]

    @property
    def years(self) -> list[Span]:
        """Those that are given for everybody."""
        slabs = {slab for file in self.files for slab in file.slabs}
        return sorted({years for sex, years in slabs if sex == PERSONS or {(MALE, years), (FEMALE, years)} <= slabs})

    @property
    def by_sex(self) -> bool:
        return all(sex != PERSONS for file in self.files for sex, _ in file.slabs)

    @property
    def by_age(self) -> bool:
        return all(map(_by_age, self.files))

    def during(self, years: Span) -> "Releases":
        return Releases([file for file in self.files if any(years.overlaps(span) for _, span in file.slabs)])


def _by_age(file: CountFile) -> bool:
    return file.ages != {ALL}


def _kind(file: CountFile) -> tuple[bool, bool, bool]:
    """Files of different kinds cannot be stacked."""
    return file.by_msoa, not _by_age(file), file.july_to_june and file.measure == "deaths"


def _overlap(first: CountFile, second: CountFile) -> bool:
    """Whether they give the same counts twice. Two parts of one release may share the area where it was cut."""
    return any(
        years.overlaps(others) and (sex == other or PERSONS in (sex, other)) and len(areas & theirs) > 1
        for (sex, years), areas in first.slabs.items()
        for (other, others), theirs in second.slabs.items()
    )


def choose(files: Sequence[CountFile], measure: str, vintage: int, wanted: Span) -> Releases:
    """The set that covers the most of the wanted years in the most detail."""
    usable = []
    for file in files:
        if file.measure != measure:
            continue
        if cause := _fault(file, vintage):
            log.warn(f"Not used: {file.path.name}, as {cause}.")
        else:
            usable.append(file)

    def merit(chosen: list[CountFile]) -> tuple[object, ...]:
        releases, (by_msoa, no_ages, july_to_june) = Releases(chosen), _kind(chosen[0])
        covered, published = (
            span.width - sum(gap.width for gap in gaps(span, releases.years)) for span in (wanted, PUBLISHED_YEARS)
        )
        worth = covered / 2 if july_to_june else covered  # such years are six months out of step with the populations
        fewest_ages = min(len(file.ages) for file in chosen)
        return not covered, by_msoa, no_ages, -worth, -published, not releases.by_sex, -fewest_ages

    usable.sort(key=lambda file: merit([file]))
    stacks = [[file] for file in usable]
    for stack in stacks:
        for file in usable:
            if all(file is not other and _kind(file) == _kind(other) and not _overlap(file, other) for other in stack):
                stack.append(file)
    best = min(stacks, key=merit, default=[])
    for file in usable:
        if file not in best:
            log.warn(f"Not used: {file.path.name}, as {best[0].path.name} suits the study better.")
    return Releases(sorted(best, key=lambda file: file.path))


def _fault(file: CountFile, vintage: int) -> str | None:
    if file.vintage != vintage:
        return f"its areas are those of {file.vintage}, not {vintage}"
    if not file.slabs or any(years == ALL for _, years in file.slabs):
        return "no row, title or name gives its years"
    return "populations must be by LSOA" if file.by_msoa and file.measure == "population" else None


def shared_years(deaths: Releases, population: Sequence[Span]) -> Span | None:
    """The published study's years if both cover them, or else the longest run, and the latest of equals."""
    both = [years for years in deaths.years if not gaps(years, population)]
    if not both:
        return None
    if not gaps(PUBLISHED_YEARS, filter(PUBLISHED_YEARS.holds, both)):
        return PUBLISHED_YEARS
    return max(gaps(hull(both), gaps(hull(both), both)), key=lambda run: (run.width, run.low))


def age_bands(deaths: Releases, population: Releases) -> list[Span]:
    """The published ones, joined wherever a file's age groups straddle two."""
    if not deaths.by_age:
        return [ALL]
    edges = [*(band.low for band in PUBLISHED_AGES), PUBLISHED_AGES[-1].high + 1]
    files = [*deaths.files, *population.files]
    cuts = [age for age in edges if all(any(age in (s.low, s.high + 1) for s in file.ages) for file in files)]
    bands = [Span(low, high - 1) for low, high in pairwise(cuts)]
    return bands if bands and cuts[-1] == edges[-1] else [*bands, Span(cuts[-1], OPEN) if cuts else ALL]


def older_residents(population: Releases, codes: pd.Index) -> Floats | None:
    """People aged 60 and over in the year nearest to the census."""
    if not (single := [years for years in population.years if years.width == 1]):
        return None
    year = min(single, key=lambda years: abs(years.low - _CENSUS))
    people = CountFiles(Source([file.path for file in population.during(year).files]), codes).read("population", year)
    if not any(ages.low == 60 for ages in people.ages):
        return None
    log.note(f"Care-home residents were divided by the population aged 60 and over in {year}.")
    return people.sum_by(lambda cell: cell.ages.low >= 60)[True]
