"""Read a grid of yearly improvement rates, and check that it is one."""

from pathlib import Path

import numpy as np
import pandas as pd

from lsoa_risk import log, remedy
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.errors import InputError, listed, plural
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.base_tables import remedies
from lsoa_risk.io.base_tables.grid_layout import LARGEST_IMPROVEMENT, Layout, is_expected, layout_of, read_cells
from lsoa_risk.io.source import Source, understood
from lsoa_risk.io.tables.numbers import all_numbers

_KEYS = ["sex", "age", "year"]
_LARGEST_TYPICAL = 0.08  # no population has kept up such a pace over most ages and years
_FACTORS = (0.1, 1.1)  # between which cumulative factors lie
_MOSTLY = 0.9

# Death rates grow by about 10% with each year of age, very steadily.
_AGEING = (45, 95)
_FEWEST_AGES = 10
_LEAST_GROWTH = 0.06
_STEADY = 0.99  # a correlation
_FEWEST_YEARS = 4


def read_improvements(given: Path | pd.DataFrame, *, sheet: str | None = None) -> pd.DataFrame:
    """Return `sex, age, year, rate`, in that order, with no gap in any sex's ages or years.

    `rate` is the fraction by which q at that age is lower in that year than in the year before. The sex is `persons`
    if the file gives none. `attrs["name"]` names the file.
    """
    source = Source.of(given, sheet=sheet)
    with remedies.only_real_options():
        layouts = understood(source.open(given, is_expected), layout_of)
        layouts = [layout for layout in layouts if not layout.sheet.hidden] or layouts
        grids: dict[str, pd.DataFrame] = {}
        places: dict[str, Layout] = {}
        unit = None
        for layout in layouts:
            cells, unit = read_cells(layout)
            for sex in cells["sex"].unique():
                if sex in grids:
                    raise _two_sheets(places[sex], layout, sex)
                grids[sex] = _checked(cells[cells["sex"] == sex], layout.sheet.label)
                places[sex] = layout
        if MALE in grids and FEMALE in grids and PERSONS in grids:
            del grids[PERSONS]
            places[PERSONS].sheet.leave_out("the rates for persons")
        rates = pd.concat(grids.values()).sort_values(_KEYS, ignore_index=True)[[*_KEYS, "rate"]]
        _give_account(layouts, rates, unit)
    rates.attrs["name"] = f"{source.label} ({sheet})" if sheet else source.label
    return rates


def _two_sheets(first: Layout, second: Layout, sex: str) -> InputError:
    advice = "Name each sheet for its sex. " if sex == PERSONS else ""
    return InputError(
        f"{first.sheet.label}: this could be the grid, but so could '{second.sheet.name}'. "
        f"{advice}{remedy.choose_sheet(first.sheet.name)}"
    )


def _checked(cells: pd.DataFrame, place: str) -> pd.DataFrame:
    """Return one sex's cells without any blank margin."""
    given = cells.dropna(subset="rate")
    if given.empty:
        raise InputError(f"{place}: it holds no rates for {cells['sex'].iloc[0]}. Fill them in, or remove those cells.")
    repeated = given[given.duplicated(["age", "year"])]
    if len(repeated):
        raise InputError(
            f"{_where(repeated, place)}: the rate for {_which(repeated)} is repeated. "
            "Keep one for each sex, age and year. If there are two sexes, name them in a column 'sex'."
        )
    grid = given.pivot(index="age", columns="year", values="rate")
    _refuse_gaps(grid, place, given["sex"].iloc[0])
    _refuse_other_quantities(grid, place)

    extreme = given[given["rate"].abs() > LARGEST_IMPROVEMENT]
    if len(extreme):
        raise InputError(
            f"{_where(extreme, place)}: the rate for {_which(extreme)} is {extreme['rate'].iloc[0]:.0%}, "
            "which cannot be one year's improvement. Correct it."
        )
    if (grid < 0).to_numpy().mean() > _MOSTLY:
        log.warn(f"{place}: nearly every rate is negative, so mortality worsens. A fall in mortality is positive here.")
    return given


def _where(cells: pd.DataFrame, place: str) -> str:
    return f"{place}, row {cells.index[0]}, column '{cells['heading'].iloc[0]}'"


def _which(cells: pd.DataFrame) -> str:
    return f"age {cells['age'].iloc[0]} in {cells['year'].iloc[0]}"


def _refuse_gaps(grid: pd.DataFrame, place: str, sex: str) -> None:
    """`grid` has ages down and years across."""
    ages = range(grid.index.min(), grid.index.max() + 1)
    years = range(grid.columns.min(), grid.columns.max() + 1)
    gaps = np.argwhere(grid.reindex(index=ages, columns=years).isna().to_numpy())
    if len(gaps):
        age, year = gaps[0]
        whose = "" if sex == PERSONS else f"{sex}s of "
        more = f", nor for {plural(len(gaps) - 1, 'other cell')}" if len(gaps) > 1 else ""
        raise InputError(
            f"{place}: there is no rate for {whose}age {ages[age]} in {years[year]}{more}. Give one for every age "
            f"from {ages[0]} to {ages[-1]} in every year from {years[0]} to {years[-1]}, with 0 for no improvement."
        )


def _refuse_other_quantities(grid: pd.DataFrame, place: str) -> None:
    if _rises_like_death_rates(grid):
        raise InputError(
            f"{place}: these look like death rates, since they rise steadily with age. "
            "Give yearly rates of improvement: 1 - q(year) / q(year - 1)."
        )
    if _adds_up_over_the_years(grid):
        raise InputError(
            f"{place}: these look like cumulative improvements, since they add up from year to year. "
            "Give each year's own rate."
        )
    values = grid.to_numpy()
    typical = np.median(np.abs(values[values != 0])) if values.any() else 0
    if typical <= _LARGEST_TYPICAL:
        return
    per_cent = "If they are per cent, write % in each cell, or in the heading or the title."
    if np.mean((values > _FACTORS[0]) & (values < _FACTORS[1])) > _MOSTLY:
        raise InputError(
            f"{place}: these look like cumulative factors, since a typical one is {typical:.3g}. Give yearly rates of "
            f"improvement: 1 - R(year) / R(year - 1), where R is the factor. {per_cent}"
        )
    raise InputError(f"{place}: a typical rate is {typical:.3g}, too large for a year's improvement. {per_cent}")


def _rises_like_death_rates(grid: pd.DataFrame) -> bool:
    adult = grid.loc[_AGEING[0] : _AGEING[1]]
    if len(adult) < _FEWEST_AGES or (adult <= 0).any(axis=None):
        return False
    logs = np.log(adult.to_numpy()).mean(axis=1)
    growth = np.polyfit(adult.index, logs, 1)[0]
    return bool(growth > _LEAST_GROWTH and np.corrcoef(adult.index, logs)[0, 1] > _STEADY)


def _adds_up_over_the_years(grid: pd.DataFrame) -> bool:
    """Return whether the mean rate climbs in every year, from one year's worth or less to more than any year's."""
    mean = grid.mean().to_numpy()
    if len(mean) < _FEWEST_YEARS or (np.diff(mean) <= 0).any():
        return False
    return bool(mean[0] >= 0 and mean[-1] > max(3 * mean[0], _LARGEST_TYPICAL / 2))


def _give_account(layouts: list[Layout], rates: pd.DataFrame, unit: str | None) -> None:
    first = layouts[0]
    columns = {role: first.sheet.headings[at] for role, at in first.keys.items()}
    headings = [first.sheet.headings[at] for at in first.rates]
    columns["rates"] = "' to '".join(dict.fromkeys([headings[0], headings[-1]]))
    extent = f"ages {rates['age'].min()} to {rates['age'].max()}, {rates['year'].min()} to {rates['year'].max()}"
    units = {"rates": f"yearly improvement, {unit or 'as a fraction'}; {listed(rates['sex'].unique())}; {extent}"}
    left_out = [phrase for layout in layouts for phrase in _unread(layout)]
    rows = len(rates.drop_duplicates(list(first.keys) + ["sex"] * (len(layouts) > 1)))
    sheets = [layout.sheet for layout in layouts]
    give_account(sheets, "improvement rates", rows=rows, columns=columns, units=units, left_out=left_out)


def _unread(layout: Layout) -> list[str]:
    """Return a phrase for the columns that were not read. In a grid, one that holds numbers may be a further year."""
    sheet = layout.sheet
    read_headings = {sheet.headings[at] for at in layout.keys.values()}
    unread = [at for at, heading in enumerate(sheet.headings) if at not in layout.rates and sheet.sampled(at)]
    unread = [at for at in unread if sheet.headings[at] not in read_headings and not is_expected(sheet.headings[at])]
    numeric = [repr(sheet.headings[at]) for at in unread if all_numbers(sheet.sampled(at), sheet.decimal)]
    if numeric and not {"age", "year"} <= layout.keys.keys():
        log.warn(f"{sheet.label}: left out the numbers under {listed(numeric)}. Head each with one year or age.")
    names = listed(repr(sheet.headings[at]) for at in unread)
    return [f"{'column' if len(unread) == 1 else 'columns'} {names}"] if unread else []
