"""From a joint study's tables of deaths to what the model fits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.counts import Counts
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.observed import GivenTable, Observed, ObservedTable, groups_within
from lsoa_risk.data.sense import check_experience
from lsoa_risk.data.spans import ALL, Span, gaps, hull
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.counts.tidy import by_difference, without_overlaps
from lsoa_risk.rates.cells import is_whole_nation, make_cells
from lsoa_risk.rates.expected import cells_of, own_totals, require_ages
from lsoa_risk.rates.observed import observe, silent_units
from lsoa_risk.risk.inputs import FitInputs, unit_codes

MOST_LEFT_OUT = 0.02  # of the people, by a table whose totals give the national rates


def named_apart(tables: list[GivenTable]) -> list[GivenTable]:
    """Number any tables that share a name, such as two sheets of one workbook."""
    names = [table.name for table in tables]
    named = []
    for number, table in enumerate(tables, 1):
        if names.count(table.name) > 1:
            table = replace(table, name=f"{table.name} (table {number})")
        named.append(table)
    return named


def years_of(tables: Sequence[GivenTable]) -> Span:
    """Return the years from the first of any table to the last."""
    dated = [cell.years for table in tables for cell in table.values if cell.years != ALL]
    if not dated:
        raise InputError(f"{tables[0].name}: no column, title or name gives the years. Set `years` in [fit].")
    log.note(f"The study sets no years, so it covers those of its deaths, {hull(dated)}.")
    return hull(dated)


def as_counts(table: GivenTable) -> Counts:
    """Return a table's deaths, taking absent rows as 0."""
    cells = by_difference({cell: np.nan_to_num(values) for cell, values in table.values.items()})
    return Counts(table.name, table.units, without_overlaps(cells, table.name), {})


def national_from(tables: Sequence[GivenTable], population: Counts, years: Span) -> tuple[pd.DataFrame, str]:
    """Return the totals of a table that has every area and year by age, and its name. The fullest one is taken."""
    usable = [table for table in tables if _could_be_national(table, population, years)]
    if not usable:
        raise InputError(
            "The table [national] is missing, and no table of deaths has every area and year by age. Add it."
        )
    table = max(usable, key=lambda table: _groups_covered(table, population))
    log.note(f"There is no [national] table, so the totals of {table.name} give the national rates.")
    national = own_totals(as_counts(table).within(years), population)
    check_experience(national, f"{table.name} with {population.source}")
    return national, table.name


def _groups_covered(table: GivenTable, population: Counts) -> int:
    """Return for how many of the population's sexes and age groups the table has deaths."""
    rows = {Stratum(cell.sex, cell.ages) for cell in table.values}
    groups = {Stratum(cell.sex, cell.ages) for cell in population.values}

    def is_covered(group: Stratum) -> bool:
        return any(row.sex in (group.sex, PERSONS) and row.ages.overlaps(group.ages) for row in rows)

    return sum(is_covered(group) for group in groups)


def _could_be_national(table: GivenTable, population: Counts, years: Span) -> bool:
    """Return whether the table counts deaths by age, in every year and for nearly all of the people."""
    if table.measure != "deaths" or gaps(years, (cell.years for cell in table.values)):
        return False
    if all(cell.ages == ALL for cell in table.values):
        return False

    deaths = np.array(list(table.values.values()))  # [cell, unit]; NaN where there is no row
    people_by_area = population.sum_by(lambda _: "all")["all"]
    people = np.bincount(table.unit, people_by_area, len(table.units))

    # A small unit may have no rows just because nobody died there.
    absent = np.isnan(deaths).all(axis=0)
    deaths_at_crude_rate = np.nansum(deaths) * people / people.sum()
    left_out = absent & silent_units([np.where(absent, np.nan, 0.0)], deaths_at_crude_rate)
    return bool(people[left_out].sum() <= MOST_LEFT_OUT * people.sum())


def joint_inputs(
    areas: pd.DataFrame,
    given: Sequence[GivenTable],
    population: Counts,
    national: tuple[pd.DataFrame, str],
    strata: list[Stratum],
) -> tuple[FitInputs, GivenTable | None]:
    """Return the fit's inputs, and the table, if any, that has each area's deaths in every stratum and year.

    Args:
        areas: In order of code.
        given: The study's tables of deaths.
        population: For the study's years alone.
        national: The national deaths and exposures, and their name for messages.
        strata: The sexes and bands to report.
    """
    national_table, national_name = national
    rows = {Stratum(cell.sex, cell.ages) for table in given for cell in table.values}
    _require_population(population, strata, rows)

    cells = make_cells(population, national_table, national_name, [*strata, *rows], _whole_ranges(given, strata))
    tables = [observe(table, cells) for table in given]
    observed = Observed(cells.groups, cells.expected.sum(axis=0), tables, is_whole_nation(cells, national_table))
    _warn_of_unseen_bands(observed, strata)

    expected = np.column_stack([_expected_in(observed, stratum) for stratum in strata])
    deaths = np.full_like(expected, np.nan)
    complete = None
    for as_given, table in zip(given, tables, strict=True):
        by_area = _deaths_by_area(table, observed, strata) if as_given.measure == "deaths" else None
        if by_area is not None:
            deaths = by_area
            complete = as_given

    unit, units = unit_codes(areas, None)
    inputs = FitInputs(
        areas=areas,
        level=None,
        units=units,
        unit=unit,
        strata=strata,
        deaths=deaths,
        expected=expected,
        area_expected=expected,
        observed=observed,
    )
    return inputs, complete


def _require_population(population: Counts, strata: list[Stratum], rows: set[Stratum]) -> None:
    """Refuse a population that lacks an age of the strata, or any age at all where a table's row is for all ages."""
    for stratum in strata:
        cells_of(population, stratum)  # refuses a band that splits one of the population's groups
        require_ages(population, stratum, stratum.ages)
    for row in sorted(rows):
        if row.ages == ALL:
            require_ages(population, row, ALL)


def _expected_in(observed: Observed, stratum: Stratum) -> Floats:
    """Return each area's expected deaths in the stratum, over all of the study's years."""
    return observed.expected[:, groups_within(observed.groups, stratum)].sum(axis=1)


def _whole_ranges(given: Sequence[GivenTable], strata: list[Stratum]) -> set[Span]:
    """Return the ages that must be whole groups. Deaths by single ages are pooled, between their first and last."""
    ranges = {stratum.ages for stratum in strata}
    for table in given:
        spans = {cell.ages for cell in table.values}
        ranges |= {ages for ages in spans if ages.width > 1 or table.measure == "smr"}
        ranges.add(hull(spans))
    return ranges


def _warn_of_unseen_bands(observed: Observed, strata: list[Stratum]) -> None:
    seen = np.concatenate([sums.groups for table in observed.tables for sums in table.sums])
    unseen = [stratum for stratum in strata if not np.isin(groups_within(observed.groups, stratum), seen).any()]
    if unseen:
        log.warn(
            f"No table has deaths for {listed((f'({stratum})' for stratum in unseen), 3)}, "
            "so those risks are extrapolated from other ages. Add a table, or change `ages` or `sexes`."
        )


def _deaths_by_area(table: ObservedTable, observed: Observed, strata: list[Stratum]) -> Floats | None:
    """Return the deaths as [area, stratum], or None unless the table gives them in all of the study's years."""
    if table.level != "area":
        return None
    columns = []
    for stratum in strata:
        groups = groups_within(observed.groups, stratum)
        inside = [sums for sums in table.sums if np.isin(sums.groups, groups).all()]
        covered = sum(sums.expected.sum(axis=1) for sums in inside)
        if not inside or not np.allclose(covered, _expected_in(observed, stratum)):
            return None
        columns.append(np.sum([sums.deaths for sums in inside], axis=0))
    return np.column_stack(columns)
