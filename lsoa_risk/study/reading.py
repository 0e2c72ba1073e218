"""Read the tables that every kind of study shares: its areas, its population and the nation's mortality."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.counts import Counts
from lsoa_risk.data.spans import ALL, Span, gaps
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import InputError
from lsoa_risk.io.areas import read_areas
from lsoa_risk.io.counts.mortality import read_mortality
from lsoa_risk.io.counts.read import CountFiles
from lsoa_risk.study.file import Population, Study, Table

RESULT_COLUMNS = ("f1", "f1_no_care", "f1_average_care", "f2", "risk")  # a study may name these, but its fit gives them


def read_study_areas(study: Study, folder: Path, numbers: Sequence[str]) -> pd.DataFrame:
    """Return the areas in order of code, with these numeric columns and any others that the study names."""
    named = [study.deciles.by, study.diagnostics.deprivation]
    others = [name for name in named if name and name not in RESULT_COLUMNS]
    levels = {table.larger_level: table.source(folder).label for table in study.deaths if table.larger_level}
    return read_areas(study.areas.source(folder), list(dict.fromkeys([*numbers, *others])), levels)


def read_population(table: Population, folder: Path, areas: pd.DataFrame, years: Span) -> Counts:
    """Return the population as it is given. Interpolation may draw on years outside the study, so it reads them all."""
    files = CountFiles(table.source(folder), pd.Index(areas["area"]))
    return files.read("population", ALL if table.interpolates else years)


def complete_population(table: Population, population: Counts, strata: list[Stratum], years: Span) -> Counts:
    """Return the population in the study's years alone, with any gaps interpolated if the study allows it."""
    if population.years == [ALL] and years.width > 1:
        raise InputError(f"{population.source}: no column, title or name gives the year. Add a `year` column.")
    if periods := [span for span in population.years if span.width > 1 and span != ALL]:
        log.warn(f"{population.source}: the figures for {periods[0]} were taken as person-years over the whole period.")
    if not table.interpolates:
        return covering(population, strata, years, 'Add them, or set missing_years = "interpolate" in [population].')

    if absent := gaps(years, population.years):
        log.note(f"{population.source}: interpolated the population for {', '.join(map(str, absent))}.")
    remedy = "Years before the first or after the last cannot be interpolated. Add them, or change `years`."
    return covering(population.interpolated(years), strata, years, remedy)


def covering(
    counts: Counts, strata: list[Stratum], years: Span, remedy: str = "Add them, or change `years`."
) -> Counts:
    """Return the counts in these years alone. Refuse them if a sex lacks any year."""
    counts = counts.within(years)
    sexes = sorted({stratum.sex for stratum in strata})
    counts.require(sexes, years, remedy)
    return counts


def read_national(table: Table, folder: Path) -> pd.DataFrame:
    """Return `sex, year, age, deaths, exposure`. A cell is missing unless every group in the file has it."""
    source = table.source(folder)
    mortality = read_mortality(source)
    groups = mortality["group"].nunique()
    if groups > 1:
        log.note(f"{source.label}: its groups were added up to give the national rates.")
    by_cell = mortality.groupby(["sex", "year", "age"], sort=False)[["deaths", "exposure"]]
    return by_cell.sum(min_count=groups).reset_index()
