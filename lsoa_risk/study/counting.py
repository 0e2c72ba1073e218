"""From a study's one table of deaths to what the model fits: deaths and expected deaths in each stratum."""

from dataclasses import replace

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.counts import Counts
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.sense import check_against_expected, check_experience, check_years
from lsoa_risk.data.spans import ALL, Span, gaps, hull
from lsoa_risk.data.strata import PUBLISHED_AGES, PUBLISHED_YEARS, Stratum, in_order
from lsoa_risk.errors import InputError
from lsoa_risk.rates import coverage
from lsoa_risk.rates.expected import by_stratum, cells_of, national_rates, own_totals, require_ages
from lsoa_risk.risk.inputs import FitInputs, from_areas, from_units, unit_codes
from lsoa_risk.study.file import Study


def default_years(deaths: Counts) -> Span:
    """Return the published study's years, if the deaths can give them; otherwise all that there are."""
    if deaths.years == [ALL]:
        return ALL
    inside = [span for span in deaths.years if PUBLISHED_YEARS.holds(span)]
    years = hull(deaths.years) if gaps(PUBLISHED_YEARS, inside) else PUBLISHED_YEARS
    log.note(f"The study sets no years, so it covers {years}; the deaths run over {hull(deaths.years)}.")
    return years


def strata_of(study: Study, deaths: Counts) -> list[Stratum]:
    """Return the strata to fit: by default the published ones, so far as the deaths have sexes and ages.

    Deaths that come with their own expected deaths keep their own sexes and bands.
    """
    ready_made = study.population is None
    given_sexes = {cell.sex for cell in deaths.values}
    if study.fit.sexes:
        sexes = study.fit.sexes
    elif PERSONS in given_sexes:
        sexes = [PERSONS]
    elif ready_made:
        sexes = sorted(given_sexes)
    else:
        sexes = [MALE, FEMALE]

    default_bands = deaths.ages if ready_made or deaths.ages == [ALL] else PUBLISHED_AGES
    bands = study.fit.bands or default_bands
    return in_order(Stratum(sex, ages) for sex in sexes for ages in bands)


def from_expected(
    areas: pd.DataFrame, level: str | None, strata: list[Stratum], deaths: Counts, expected: Counts
) -> FitInputs:
    """Return the fit's inputs from ready-made expected deaths, which must cover each stratum's ages."""
    for stratum in strata:
        given_ages = [cell.ages for cell in cells_of(expected, stratum)]
        if stratum.ages != ALL and gaps(stratum.ages, given_ages):
            raise InputError(f"{expected.source}: the rows do not cover {stratum}. Add them, or change `ages`.")
    return from_units(areas, level, strata, by_stratum(deaths, strata), by_stratum(expected, strata))


def from_population(
    areas: pd.DataFrame,
    level: str | None,
    strata: list[Stratum],
    deaths: Counts,
    population: Counts,
    *,
    national: pd.DataFrame,
    national_name: str,
) -> FitInputs:
    """Return the fit's inputs, with deaths expected at the national rates. The tables must cover the same people."""
    for stratum in strata:
        ages = stratum.ages
        if ages == ALL and ALL not in deaths.ages:
            ages = hull([*deaths.ages, *population.ages])
        require_ages(population, stratum, ages)
        coverage.check_ages(deaths, population, stratum)

    unit, _ = unit_codes(areas, level)
    fitted_cells = sorted({cell for stratum in strata for cell in cells_of(population, stratum)})
    rates = national_rates(national, population, fitted_cells, national_name)
    coverage.check_areas_present(deaths, population, unit, rates, fitted_cells)

    inputs = from_areas(areas, level, strata, by_stratum(deaths, strata), by_stratum(population, strata, rates))
    among_nobody = coverage.deaths_without_population(deaths, population, unit, strata)
    return replace(inputs, deaths_without_population=among_nobody)


def totals_as_national(deaths: Counts, population: Counts, strata: list[Stratum]) -> pd.DataFrame:
    """Return the study's own total deaths and exposures, in place of a [national] table."""
    national = own_totals(deaths, population, strata)
    check_experience(national, f"{deaths.source} with {population.source}")
    if deaths.ages == [ALL]:
        log.warn("The deaths have no ages and there is no [national] table, so expected deaths ignore the areas' ages.")
    return national


def compare_years(deaths: Counts, population: Counts) -> None:
    """Warn of a year with too few deaths. `totals_as_national` does so itself."""
    check_years(own_totals(deaths, population), f"{deaths.source} with {population.source}")


def compare_totals(inputs: FitInputs) -> None:
    """Warn of each stratum whose deaths are far from those expected, and refuse one that is in another unit."""
    check_against_expected(inputs.strata, inputs.deaths.sum(axis=0), inputs.expected.sum(axis=0), is_study=True)
