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
    return [
        replace(table, name=f"{table.name} (table {number})") if names.count(table.name) > 1 else table
        for number, table in enumerate(tables, 1)
    ]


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

    def breadth(table: GivenTable) -> int:
        rows = {Stratum(cell.sex, cell.ages) for cell in table.values}
        groups = {Stratum(cell.sex, cell.ages) for cell in population.values}
        return sum(any(row.sex in (sex, PERSONS) and row.ages.overlaps(ages) for row in rows) for sex, ages in groups)

    table = max(usable, key=breadth)
    log.note(f"There is no [national] table, so the totals of {table.name} give the national rates.")
    return own_totals(as_counts(table).within(years), population), table.name


def _could_be_national(table: GivenTable, population: Counts, years: Span) -> bool:
    if table.measure != "deaths" or gaps(years, (cell.years for cell in table.values)):
        return False
    if all(cell.ages == ALL for cell in table.values):
        return False
    rows = np.array(list(table.values.values()))
    absent = np.isnan(rows).all(axis=0)
    people = np.bincount(table.unit, population.sum_by(lambda _: "all")["all"], len(table.units))
    crude_deaths = np.nansum(rows) * people / people.sum()
    by_chance = absent & ~silent_units([np.where(absent, np.nan, 0.0)], crude_deaths)
    return bool(people[absent & ~by_chance].sum() <= MOST_LEFT_OUT * people.sum())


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
        population: For the study's years alone.
        national: The national deaths and exposures, and their name for messages.
        strata: The sexes and bands to report.
    """
    for stratum in strata:
        cells_of(population, stratum)  # refuses a band that splits one of the population's groups
        require_ages(population, stratum, stratum.ages)
    rows = {Stratum(cell.sex, cell.ages) for table in given for cell in table.values}
    for sex, ages in sorted(rows):
        if ages == ALL:
            require_ages(population, Stratum(sex, ages), ALL)
    cells = make_cells(population, *national, [*strata, *rows], _whole_ranges(given, strata))
    tables = [observe(table, cells) for table in given]
    observed = Observed(cells.groups, cells.expected.sum(axis=0), tables, is_whole_nation(cells, national[0]))
    _warn_of_unseen_bands(observed, strata)

    expected = np.column_stack([observed.expected[:, groups_within(cells.groups, s)].sum(axis=1) for s in strata])
    deaths = np.full_like(expected, np.nan)
    complete = None
    for source, table in zip(given, tables, strict=True):
        if source.measure == "deaths" and (found := _deaths_by_area(table, observed, strata)) is not None:
            deaths = found
            complete = source
    unit, units = unit_codes(areas, None)
    return FitInputs(areas, None, units, unit, strata, deaths, expected, expected, observed=observed), complete


def _whole_ranges(given: Sequence[GivenTable], strata: list[Stratum]) -> set[Span]:
    """The ages that must be whole groups. Deaths by single ages are pooled instead, between their first and last."""
    ranges = {ages for _, ages in strata}
    for table in given:
        spans = {cell.ages for cell in table.values}
        ranges |= {ages for ages in spans if ages.width > 1 or table.measure == "smr"}
        ranges.add(hull(spans))
    return ranges


def _warn_of_unseen_bands(observed: Observed, strata: list[Stratum]) -> None:
    seen = np.concatenate([sums.groups for table in observed.tables for sums in table.sums])
    if unseen := [s for s in strata if not np.isin(groups_within(observed.groups, s), seen).any()]:
        log.warn(
            f"No table has deaths for {listed((f'({stratum})' for stratum in unseen), 3)}, "
            "so those risks are extrapolated from other ages. Add a table, or change `ages` or `sexes`."
        )


def _deaths_by_area(table: ObservedTable, observed: Observed, strata: list[Stratum]) -> Floats | None:
    """[area, stratum], if the table gives them in all of the study's years."""
    if table.level != "area":
        return None
    columns = []
    for stratum in strata:
        groups = groups_within(observed.groups, stratum)
        inside = [sums for sums in table.sums if np.isin(sums.groups, groups).all()]
        covered = sum(sums.expected.sum(axis=1) for sums in inside)
        if not inside or not np.allclose(covered, observed.expected[:, groups].sum(axis=1)):
            return None
        columns.append(np.sum([sums.deaths for sums in inside], axis=0))
    return np.column_stack(columns)
