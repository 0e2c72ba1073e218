"""A long table of deaths leaves out its zeros, so a gap in it is told from a true zero by what was expected."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.counts import Cell, Counts, shared_cells
from lsoa_risk.data.spans import ALL, Span, gaps, hull
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import InputError, listed, plural
from lsoa_risk.rates.expected import Totals, cells_of

# Even at a third of the national rate, no deaths among these many expected has a chance of 1 in 20,000 and of 1 in
# 10^8.
MANY_FOR_AN_AREA = 30
MANY_FOR_A_RUN = 60
MANY_PERSON_YEARS = 200_000  # at the healthiest age, about 20 deaths


def check_ages(deaths: Counts, population: Counts, stratum: Stratum) -> None:
    cells = cells_of(deaths, stratum)
    if not cells:
        raise InputError(f"{deaths.source}: there are no rows for {stratum}. Add them, or change `ages`.")
    absent = gaps(stratum.ages, {cell.ages for cell in cells})
    people = {gap: person_years(population, stratum.sex, gap) for gap in absent}
    if large := [gap for gap in absent if people[gap] >= MANY_PERSON_YEARS]:
        raise InputError(
            f"{deaths.source}: there are no rows at age {listed(large)} for {stratum}. Add them, or change `ages`."
        )
    if small := [gap for gap in absent if people[gap]]:
        log.warn(
            f"{deaths.source} has no rows at age {listed(small)} for {stratum.sex}, which was taken to mean no deaths."
        )


def person_years(population: Counts, sex: str, ages: Span) -> float:
    return sum(
        float(row.sum()) for cell, row in population.values.items() if cell.is_for(sex) and ages.holds(cell.ages)
    )


def check_areas_present(deaths: Counts, population: Counts, unit: Ints, rates: Totals, fitted: Sequence[Cell]) -> None:
    """Refuse areas with no rows where many deaths are expected: a truncated file, or codes of another census."""
    ages = hull(deaths.ages)
    never = ~np.any(list(deaths.present.values()), axis=0)
    in_all = np.zeros(len(deaths.codes))
    for (sex, years), present in sorted(deaths.present.items(), key=lambda item: item[0]):
        if present.all():
            continue
        absent = np.flatnonzero(~present[unit])
        expected = np.zeros(len(absent))
        for cell in fitted:
            if cell.is_for(sex) and years.holds(cell.years) and ages.holds(cell.ages):
                expected += rates[cell] * population.values[cell][absent]
        by_unit = np.bincount(unit[absent], expected, len(deaths.codes)).astype(float)
        in_all += by_unit
        run = np.cumsum(present)  # the same for areas that are absent one after another
        worst = np.bincount(run, by_unit).argmax()
        _refuse(deaths, ~present & (run == worst), by_unit, MANY_FOR_A_RUN, f" for {Cell(sex, years, ALL)}")
    _refuse(deaths, never & (in_all >= MANY_FOR_AN_AREA), in_all, MANY_FOR_AN_AREA, "")


def _refuse(deaths: Counts, absent: Bools, expected: Floats, many: float, when: str) -> None:
    if expected[absent].sum() >= many:
        raise InputError(
            f"{deaths.source}: there are no rows{when} in {plural(int(absent.sum()), 'area')} "
            f"({listed(deaths.codes[absent], 3)}), where {expected[absent].sum():,.0f} deaths are expected. "
            "The file may be cut short, or on another census's codes. If there really were none, add rows with 0."
        )


def deaths_without_population(deaths: Counts, population: Counts, unit: Ints, strata: Sequence[Stratum]) -> Bools:
    """By unit and stratum, whether any cell has deaths and nobody in it."""
    shared = shared_cells(deaths.values, population.values)
    living = defaultdict(list)
    for cell, row in population.values.items():
        living[shared[cell]].append(row)
    found = np.zeros((len(strata), len(deaths.codes)), bool)
    for flagged, stratum in zip(found, strata, strict=True):
        for cell in cells_of(deaths, stratum):
            peopled = np.zeros(len(deaths.codes), bool)
            peopled[unit[np.any([row > 0 for row in living[shared[cell]]], axis=0)]] = True
            flagged |= ~peopled & (deaths.values[cell] > 0)
    return found.T
