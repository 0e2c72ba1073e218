"""Expected deaths: each area's population at the nation's death rates."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.counts import Cell, Counts, shared_cells
from lsoa_risk.data.labels import PERSONS, parse_age, parse_year
from lsoa_risk.data.spans import ALL, Span, advice_on_steps, gaps, hull
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import InputError, listed

Totals = Mapping[Cell, float]

NEGLIGIBLE_AGE = 100  # a table that reaches it covers an open group
MANY_PERSON_YEARS = 200_000  # at the healthiest age, about 20 deaths


def own_totals(deaths: Counts, population: Counts, strata: Sequence[Stratum] = ()) -> pd.DataFrame:
    """Return a national table of the study's own sums, at the ages and years that its deaths and populations share.

    A sex, a year or an age that the deaths do not cover has no row. But a long table leaves out its zeros, so it
    covers the ages between its youngest and its oldest, unless very many people live there, and those of `strata`.

    Returns:
        `sex, year, age, deaths, exposure`.
    """
    shared = shared_cells(deaths.values, population.values)
    died = _summed(deaths.totals(), shared)
    exposed = _summed(population.totals(), shared)
    covered = _covered(exposed, {shared[cell] for cell in deaths.values}, strata)
    rows = [(cell.sex, str(cell.years), str(cell.ages), died[cell], exposed[cell]) for cell in covered]
    return pd.DataFrame(rows, columns=["sex", "year", "age", "deaths", "exposure"])


def _covered(exposed: Totals, with_rows: set[Cell], strata: Sequence[Stratum]) -> list[Cell]:
    """Return, in order, the cells of the population in which an absent row of deaths means that nobody died."""
    slabs = {cell.slab for cell in with_rows}
    ages: dict[str, set[Span]] = defaultdict(set)
    for cell in with_rows:
        ages[cell.sex].add(cell.ages)
    people: dict[Stratum, float] = defaultdict(float)
    for cell, person_years in exposed.items():
        people[Stratum(cell.sex, cell.ages)] += person_years

    def is_covered(group: Stratum) -> bool:
        given = ages[group.sex]
        is_fitted = any(stratum.sex in (group.sex, PERSONS) and stratum.ages.overlaps(group.ages) for stratum in strata)
        if is_fitted or any(span.overlaps(group.ages) for span in given):
            return True
        return bool(given) and hull(given).holds(group.ages) and people[group] < MANY_PERSON_YEARS

    groups = set(filter(is_covered, people))
    return [cell for cell in sorted(exposed) if cell.slab in slabs and Stratum(cell.sex, cell.ages) in groups]


def national_rates(
    national: pd.DataFrame, population: Counts, needed: Sequence[Cell], source: str
) -> dict[Cell, float]:
    """Return deaths per person-year for each of the population's cells, at the finest ages that the two tables share.

    Args:
        national: `sex, year, age, deaths, exposure`.
        population: Whose cells get a rate. It is 0 where the nation has nobody.
        needed: The cells that the national table must cover in full.
        source: The name of the national table, for messages.
    """
    given = national.dropna(subset=["deaths", "exposure"])
    cells = _cells_of_rows(given)
    shared = shared_cells(cells, population.values)
    died = _summed(dict(zip(cells, given["deaths"], strict=True)), shared)
    exposed = _summed(dict(zip(cells, given["exposure"], strict=True)), shared)
    _require_rates(needed, cells, shared, source)

    rates = {}
    for cell in population.values:
        whole = shared[cell]
        rates[cell] = died[whole] / exposed[whole] if exposed[whole] else 0.0
    return rates


def cells_of(counts: Counts, stratum: Stratum) -> list[Cell]:
    """Return the cells that make up a stratum, in order. It must split none of them."""
    cells = sorted(cell for cell in counts.values if cell.is_for(stratum.sex) and cell.ages.overlaps(stratum.ages))
    if split := sorted({cell.ages for cell in cells if not stratum.ages.holds(cell.ages)}):
        cause = "it is not given by age" if split == [ALL] else f"it gives ages {listed(split)} as one group"
        raise InputError(f"{counts.source}: {cause}, so the band {stratum.ages} cannot be cut from it. Change `ages`.")
    return cells


def by_stratum(counts: Counts, strata: Sequence[Stratum], rates: Totals | None = None) -> Floats:
    """Return sums of the counts, or of the counts times their rates, as [area, stratum]."""
    sums = np.zeros((len(strata), len(counts.codes)))
    for total, stratum in zip(sums, strata, strict=True):
        for cell in cells_of(counts, stratum):
            if rates is None:
                total += counts.values[cell]
            else:
                total += rates[cell] * counts.values[cell]
    return sums.T.copy()


def require_ages(population: Counts, stratum: Stratum, ages: Span) -> None:
    """Refuse a population that lacks any of these ages in any year, for the stratum's sex."""
    given: dict[tuple[str, Span], list[Span]] = defaultdict(list)
    for cell in population.values:
        if cell.is_for(stratum.sex):
            given[cell.sex, cell.years].append(cell.ages)
    for (sex, years), spans in sorted(given.items()):
        if missing := missing_ages(ages, spans):
            raise InputError(
                f"{population.source}: there is nobody of age {listed(missing)} for {sex}, {years}. "
                f"Add those ages, writing an open top age like 90+, or change `ages`.{advice_on_steps(spans)}"
            )


def missing_ages(wanted: Span, given: Iterable[Span]) -> list[Span]:
    """Return the wanted ages that are not given, apart from an open group that starts at NEGLIGIBLE_AGE or later."""
    return [gap for gap in gaps(wanted, given) if not gap.is_open or gap.low < NEGLIGIBLE_AGE]


def _summed(totals: Totals, shared: Mapping[Cell, Cell]) -> dict[Cell, float]:
    """Return the totals added up to their shared cells. Any other cell reads as 0."""
    sums: dict[Cell, float] = defaultdict(float)
    for cell in sorted(totals):
        sums[shared[cell]] += totals[cell]
    return sums


def _cells_of_rows(national: pd.DataFrame) -> list[Cell]:
    years = {text: parse_year(text) or ALL for text in national["year"].unique()}
    ages = {text: parse_age(text) or ALL for text in national["age"].unique()}
    return [Cell(sex, years[year], ages[age]) for sex, year, age in national[["sex", "year", "age"]].to_numpy()]


def _require_rates(needed: Sequence[Cell], given: list[Cell], shared: Mapping[Cell, Cell], source: str) -> None:
    parts_of: dict[Cell, list[Cell]] = defaultdict(list)
    for cell in given:
        parts_of[shared[cell]].append(cell)
    for cell in needed:
        parts = parts_of[shared[cell]]
        single_sexes = {part.sex for part in parts} - {PERSONS}
        lacks_a_sex = cell.sex == PERSONS and len(single_sexes) == 1
        lacks_ages = missing_ages(cell.ages, (part.ages for part in parts))
        lacks_years = gaps(cell.years, (part.years for part in parts))
        if lacks_a_sex or lacks_ages or lacks_years:
            raise InputError(
                f"{source}: there is no national rate for {cell}. Add it, or change `years`, `sexes` or `ages`."
            )
