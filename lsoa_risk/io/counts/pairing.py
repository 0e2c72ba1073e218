"""Deaths and exposures from separate sheets must be of the same people, and may need work before they are a pair."""

from collections.abc import Sequence

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.counts import clues
from lsoa_risk.io.counts.layout import Layout
from lsoa_risk.io.counts.store import ABSENT
from lsoa_risk.io.counts.tidy import Cells


def check_titles(deaths: Sequence[Layout], exposures: Sequence[Layout]) -> None:
    """Refuse the files of two countries, or of birth cohorts. Warn of titles that name different nations."""
    sheets = [layout.sheet for layout in (*deaths, *exposures)]
    for sheet in sheets:
        if clues.is_by_cohort(sheet.clues):
            raise InputError(f"{sheet.label}: by its title, its years are those of birth. Give the period table.")
    countries = {country: sheet.label for sheet in sheets if (country := clues.hmd_country(sheet.clues))}
    if len(countries) > 1:
        (first, first_file), (second, second_file) = list(countries.items())[:2]
        raise InputError(
            f"{first_file} is for {first}, but {second_file} is for {second}. "
            "Give the deaths and exposures of one country."
        )
    of_deaths = _nations(deaths)
    of_exposures = _nations(exposures)
    if of_deaths and of_exposures and of_deaths.isdisjoint(of_exposures):
        log.warn(
            f"By its title, {deaths[0].sheet.label} is for {listed(sorted(of_deaths))}, but "
            f"{exposures[0].sheet.label} is for {listed(sorted(of_exposures))}. Check that they cover the same people."
        )


def _nations(layouts: Sequence[Layout]) -> set[str]:
    return {nation for layout in layouts for nation in clues.nations_named(layout.sheet.clues)}


def deaths_from_rates(rates: Cells, exposures: Cells, label: str) -> Cells:
    """Return each rate times its exposure. Where nobody lived, no rate is published, and nobody died."""
    deaths = {}
    for cell in rates.keys() & exposures.keys():
        is_known = (rates[cell] != ABSENT) & (exposures[cell] != ABSENT)
        deaths[cell] = np.where(is_known, rates[cell] * exposures[cell].astype(float), ABSENT)
    if not deaths:
        raise InputError(
            f"{label}: the death rates and the exposures share no sex, year and age. Give the deaths themselves."
        )
    for cell, exposure in exposures.items():
        if (exposure == 0).any():
            deaths[cell] = np.where(exposure == 0, 0, deaths.get(cell, ABSENT))
    log.note(f"{label}: the deaths were taken as the death rates times the exposures.")
    return deaths


def at_mid_year(population: Cells, deaths: Cells, label: str) -> Cells:
    """Return the mean of each 1 January's count and the next. A year with no next is kept only if it has deaths."""
    years_of_deaths = {cell.years for cell in deaths}
    means = {}
    unpaired = set()
    for cell, first in population.items():
        year = cell.years.low
        second = population.get(cell._replace(years=Span(year + 1, year + 1)))
        if second is not None:
            is_known = (first != ABSENT) & (second != ABSENT)
            means[cell] = np.where(is_known, first / 2 + second / 2, ABSENT)
        elif any(years.overlaps(cell.years) for years in years_of_deaths):
            means[cell] = first
            unpaired.add(cell.years)
    found = f"{label}: by its title, the population is that of 1 January, so each year's was averaged with the next"
    if unpaired:
        log.warn(
            f"{found}. There is no next for {listed(sorted(unpaired), 3)}, whose rates may be a few per cent out. "
            "Give exposures, such as Exposures_1x1.txt."
        )
    else:
        log.note(f"{found}.")
    return means
