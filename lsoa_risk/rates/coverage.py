"""A long table of deaths leaves out its zeros, so a gap in it is told from a true zero by what was expected."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.counts import Cell, Counts, shared_cells
from lsoa_risk.data.spans import ALL, Span, advice_on_steps, gaps, hull
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import InputError, listed, plural
from lsoa_risk.rates.expected import MANY_PERSON_YEARS as MANY_PERSON_YEARS
from lsoa_risk.rates.expected import Totals, cells_of

# Suppose that the true rate is only a third of the nation's. The chance of no deaths, where these many are expected, is
MANY_FOR_AN_AREA = 30  # 1 in 20,000
MANY_FOR_A_RUN = 60  # under 1 in 10^8; a run is of areas that follow one another


def check_ages(deaths: Counts, population: Counts, stratum: Stratum) -> None:
    """Refuse a stratum that has no rows at ages where many people live, and warn of it where few do."""
    cells = cells_of(deaths, stratum)
    if not cells:
        raise InputError(f"{deaths.source}: there are no rows for {stratum}. Add them, or change `ages`.")
    absent = gaps(stratum.ages, {cell.ages for cell in cells})
    if absent and (advice := advice_on_steps(deaths.ages)) and _is_abridged(deaths.ages):
        raise InputError(f"{deaths.source}: there are no rows at age {listed(absent, 3)} for {stratum}.{advice}")
    people = {gap: person_years(population, stratum.sex, gap) for gap in absent}
    if large := [gap for gap in absent if people[gap] >= MANY_PERSON_YEARS]:
        raise InputError(
            f"{deaths.source}: there are no rows at age {listed(large)} for {stratum}. Add them, or change `ages`."
        )
    if small := [gap for gap in absent if people[gap]]:
        log.warn(
            f"{deaths.source} has no rows at age {listed(small)} for {stratum.sex}, which was taken to mean no deaths."
        )


def _is_abridged(ages: list[Span]) -> bool:
    """Return whether they all start where five-year groups do, which ages with deaths would not by chance."""
    return all(span.low == 1 or span.low % 5 == 0 for span in ages)


def person_years(population: Counts, sex: str, ages: Span) -> float:
    """Return the total over all areas and years, of the cells that lie within these ages."""
    cells = [cell for cell in population.values if cell.is_for(sex) and ages.holds(cell.ages)]
    return sum(float(population.values[cell].sum()) for cell in cells)


def check_areas_present(deaths: Counts, population: Counts, unit: Ints, rates: Totals, fitted: Sequence[Cell]) -> None:
    """Refuse areas with no rows where many deaths are expected: a truncated file, or codes of another census.

    Args:
        deaths: By unit.
        population: By area.
        unit: Each area's position among the deaths' units.
        rates: The national rate for each of the population's cells.
        fitted: The population's cells that the study uses.
    """
    ages = hull(deaths.ages)
    units = len(deaths.codes)
    ever_missed = np.zeros(units)
    for sex, years in sorted(deaths.present):
        is_present = deaths.present[sex, years]
        if is_present.all():
            continue
        absent_areas = np.flatnonzero(~is_present[unit])
        expected = np.zeros(len(absent_areas))
        for cell in fitted:
            if cell.is_for(sex) and years.holds(cell.years) and ages.holds(cell.ages):
                expected += rates[cell] * population.values[cell][absent_areas]
        missed = np.bincount(unit[absent_areas], expected, units).astype(float)  # expected deaths without a row
        ever_missed += missed
        when = f" for {Cell(sex, years, ALL)}"
        _refuse_if_many(deaths, _worst_run(is_present, missed), missed, MANY_FOR_A_RUN, when)

    is_never_present = ~np.any(list(deaths.present.values()), axis=0)
    is_suspect = is_never_present & (ever_missed >= MANY_FOR_AN_AREA)
    _refuse_if_many(deaths, is_suspect, ever_missed, MANY_FOR_AN_AREA, when="")


def _worst_run(is_present: Bools, missed: Floats) -> Bools:
    """Return which units are in the unbroken run of absent ones that misses the most expected deaths."""
    run = np.cumsum(is_present)  # the same for units that are absent one after another
    worst = np.bincount(run, missed).argmax()
    return ~is_present & (run == worst)


def _refuse_if_many(deaths: Counts, is_absent: Bools, expected: Floats, many: float, when: str) -> None:
    total = expected[is_absent].sum()
    if total >= many:
        raise InputError(
            f"{deaths.source}: there are no rows{when} in {plural(int(is_absent.sum()), 'area')} "
            f"({listed(deaths.codes[is_absent], 3)}), where {total:,.0f} deaths are expected. "
            "The file may be cut short, or on another census's codes. If there really were none, add rows with 0."
        )


def deaths_without_population(deaths: Counts, population: Counts, unit: Ints, strata: Sequence[Stratum]) -> Bools:
    """Return whether any cell has deaths and nobody in it, as [unit, stratum]."""
    shared = shared_cells(deaths.values, population.values)
    people = defaultdict(list)
    for cell, by_area in population.values.items():
        people[shared[cell]].append(by_area)
    flags = np.zeros((len(strata), len(deaths.codes)), bool)
    for flagged, stratum in zip(flags, strata, strict=True):
        for cell in cells_of(deaths, stratum):
            area_has_people = np.any([by_area > 0 for by_area in people[shared[cell]]], axis=0)
            unit_has_people = np.zeros(len(deaths.codes), bool)
            unit_has_people[unit[area_has_people]] = True
            flagged |= ~unit_has_people & (deaths.values[cell] > 0)
    return flags.T
