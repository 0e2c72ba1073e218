"""Read deaths with their exposures, for a nation or for groups: tidy tables, ONS workbooks and HMD files."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsoa_risk import log, remedy
from lsoa_risk.data.counts import Cell, shared_cells
from lsoa_risk.data.labels import SEXES
from lsoa_risk.data.sense import check_experience
from lsoa_risk.data.spans import ALL, Span, gaps
from lsoa_risk.errors import InputError, listed, plural
from lsoa_risk.io.counts import clues
from lsoa_risk.io.counts.account import account_for
from lsoa_risk.io.counts.blocks import Files, whole_or_in_blocks
from lsoa_risk.io.counts.collect import Collector
from lsoa_risk.io.counts.groups import Groups, groups_of, total_groups, with_named_groups
from lsoa_risk.io.counts.keys import find_role, is_count_heading
from lsoa_risk.io.counts.layout import Layout, find_layout, prefer_named
from lsoa_risk.io.counts.pairing import at_mid_year, check_titles, deaths_from_rates
from lsoa_risk.io.counts.read import settled, stored, with_our_names
from lsoa_risk.io.counts.store import ABSENT
from lsoa_risk.io.counts.tidy import Cells
from lsoa_risk.io.headings import MissingColumn
from lsoa_risk.io.source import Source, understood
from lsoa_risk.io.tables.sheet import Sheet

_ROLES = {"population": "exposure"}  # what users of these tables call a measure


class _Measure(NamedTuple):
    layouts: list[Layout]
    collector: Collector


def read_mortality(source: Source) -> pd.DataFrame:
    """Return `sex, group, year, age, deaths, exposure`, at the ages that both counts share; NaN where one is absent."""
    source = with_our_names(source)
    label = source.label
    files = [source.open(path, is_count_heading) for path in source.paths]
    died, exposed = whole_or_in_blocks(files, partial(_collect, source))
    left_out = [*died.collector.left_out(), *exposed.collector.left_out()]
    deaths, exposures = _paired_cells(died, exposed, label, left_out)

    groups = died.collector.codes
    keys, death_sums, exposure_sums = _shared_sums(deaths, exposures, len(groups), label)
    totals = total_groups(groups, death_sums, exposure_sums, label)
    if totals:
        left_out.append(f"the group {listed(map(repr, totals))} (a total)")
    layouts = {died.collector.measure: died.layouts, "exposure": exposed.layouts}
    is_one_table = [layout.sheet for layout in died.layouts] == [layout.sheet for layout in exposed.layouts]
    rows = died.collector.rows + (0 if is_one_table else exposed.collector.rows)
    account_for(layouts, table="deaths and exposures", key="group", rows=rows, left_out=left_out)
    _warn_of_suppressed([*died.collector.suppressed, *exposed.collector.suppressed])

    kept = ~groups.isin(totals)
    table = _table(keys, groups[kept], death_sums[:, kept], exposure_sums[:, kept])
    check_experience(table, label)
    return table


def _collect(source: Source, files: Files) -> tuple[_Measure, _Measure]:
    """Return the deaths, or else the death rates; and the exposures."""
    measure, death_layouts = _death_layouts(source, files)
    exposure_layouts = _layouts(source, files, "population")
    check_titles(death_layouts, exposure_layouts)
    layouts = with_named_groups([*death_layouts, *exposure_layouts])
    groups = groups_of(layouts)
    count = len(death_layouts)
    return _read(layouts[:count], measure, groups), _read(layouts[count:], "population", groups)


def _death_layouts(source: Source, files: Files) -> tuple[str, list[Layout]]:
    try:
        return "deaths", _layouts(source, files, "deaths")
    except MissingColumn:
        rates = [layout for sheets in files for sheet in sheets if (layout := _rate_layout(source, sheet))]
        if not rates:
            raise
        return clues.RATES, rates


def _rate_layout(source: Source, sheet: Sheet) -> Layout | None:
    """Return the layout of the Human Mortality Database's death rates. Those of others may be in any unit."""
    if not clues.hmd_country(sheet.clues) or clues.measures_named(sheet.clues) != [clues.RATES]:
        return None
    return _layout(source, clues.RATES, sheet)


def _layouts(source: Source, files: Files, measure: str) -> list[Layout]:
    """Return the layout of each sheet that holds this measure. A file may hold the other measure alone."""
    every_sheet = [sheet for sheets in files for sheet in sheets]
    usable = understood(every_sheet, partial(_layout, source, measure))
    layouts = []
    for sheets in files:
        layouts += prefer_named([layout for layout in usable if layout.sheet in sheets])
    return layouts


def _layout(source: Source, measure: str, sheet: Sheet) -> Layout:
    role = _ROLES.get(measure, measure)
    layout = find_layout(sheet, measure, source.columns, find_role(sheet, "group", source.columns), role)
    if not layout.named:
        advice = f"give {remedy.column(role)}" if remedy.offers("columns") else f"head their column '{role}'"
        raise MissingColumn(
            f"{sheet.label}: no heading, title or name says that it holds {role}. "
            f"Give deaths and exposures together, and if need be {advice}."
        )
    return layout


def _read(layouts: list[Layout], measure: str, groups: Groups) -> _Measure:
    collector = Collector(measure, groups.labels, ALL, read_code=groups.read, gaps_allowed=True, has_groups=True)
    for layout in layouts:
        collector.collect(layout, advance=lambda share: None)
    return _Measure(layouts, collector)


def _paired_cells(died: _Measure, exposed: _Measure, label: str, left_out: list[str]) -> tuple[Cells, Cells]:
    """Return deaths and person-years, each without its totals, which are added to `left_out`."""
    deaths = stored(died.collector, label)
    exposures = stored(exposed.collector, label)
    sheets = [layout.sheet for layout in exposed.layouts]
    if all(clues.is_on_new_year(sheet.clues) for sheet in sheets):
        exposures = at_mid_year(exposures, deaths, sheets[0].label)
    if died.collector.measure == clues.RATES:
        deaths = deaths_from_rates(deaths, exposures, label)
    return settled(deaths, "deaths", label, left_out.append), settled(exposures, "population", label, left_out.append)


def _warn_of_suppressed(found: list[tuple[str, int]]) -> None:
    if found:
        place, _ = found[0]
        counts = plural(sum(count for _, count in found), "count")
        log.warn(
            f"{place}: the count is suppressed ({counts} in all), so its cell is left absent. "
            "Small counts are the ones withheld: use wider ages or larger groups, or get the table without suppression."
        )


def _shared_sums(deaths: Cells, exposures: Cells, groups: int, label: str) -> tuple[list[Cell], np.ndarray, np.ndarray]:
    """Return the cells that both can be summed to, and each one's sums as [cell, group]."""
    shared = shared_cells(deaths, exposures)
    if any(cell.ages == ALL or cell.years == ALL for cell in shared):
        raise InputError(f"{label}: deaths and exposures must be given by year and by age. Add those columns.")
    keys = sorted(set(shared.values()), key=lambda cell: (SEXES.index(cell.sex), cell.years, cell.ages))
    return keys, _summed(deaths, shared, keys, groups), _summed(exposures, shared, keys, groups)


def _table(keys: list[Cell], groups: pd.Index, deaths: np.ndarray, exposure: np.ndarray) -> pd.DataFrame:
    """Return [cell, group] arrays as a row for each, in order of sex, group, year and age."""
    table = pd.DataFrame(
        {
            "sex": np.repeat([key.sex for key in keys], len(groups)),
            "group": np.tile(np.arange(len(groups)), len(keys)),
            "year": np.repeat([str(key.years) for key in keys], len(groups)),
            "age": np.repeat([str(key.ages) for key in keys], len(groups)),
            "deaths": deaths.ravel(),
            "exposure": exposure.ravel(),
        }
    )
    by_sex_then_group = np.lexsort((table["group"], pd.factorize(table["sex"])[0]))
    table = table.iloc[by_sex_then_group].reset_index(drop=True)
    table["group"] = groups.take(table["group"])
    if all(key.years.width == 1 for key in keys):
        table["year"] = table["year"].astype(int)
    return table


def _summed(cells: Cells, shared: dict[Cell, Cell], keys: list[Cell], groups: int) -> np.ndarray:
    """Return the counts added up to `keys`, as [key, group]; NaN where any part is absent."""
    given = sorted(cells)
    position = {key: i for i, key in enumerate(keys)}
    values = np.array([cells[cell] for cell in given])
    sums = np.zeros((len(keys), groups))
    np.add.at(sums, [position[shared[cell]] for cell in given], np.where(values == ABSENT, np.nan, values))

    parts: dict[Cell, list[Span]] = {key: [] for key in keys}
    for cell in given:
        parts[shared[cell]].append(cell.ages)
    covered = np.array([_covers(key.ages, parts[key]) for key in keys])
    sums[~covered] = np.nan
    return sums


def _covers(ages: Span, parts: list[Span]) -> bool:
    """Return whether the parts make up these ages. An open group ends wherever its table does."""
    return parts == [ages] or (bool(parts) and all(gap.is_open for gap in gaps(ages, parts)))
