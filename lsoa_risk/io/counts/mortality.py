"""Read deaths with their exposures, for a nation or for groups: tidy tables, ONS workbooks and HMD files."""

from functools import partial

import numpy as np
import pandas as pd

from lsoa_risk.data.counts import Cell, shared_cells
from lsoa_risk.data.labels import SEXES, natural_order, parse_group
from lsoa_risk.data.spans import ALL, Span, gaps
from lsoa_risk.errors import InputError
from lsoa_risk.io.counts.collect import Collector
from lsoa_risk.io.counts.layout import Layout, find_layout
from lsoa_risk.io.counts.read import collected, describe, prefer_named, with_our_names
from lsoa_risk.io.counts.store import ABSENT
from lsoa_risk.io.counts.tidy import Cells
from lsoa_risk.io.headings import MissingColumn, find
from lsoa_risk.io.source import Source, understood
from lsoa_risk.io.tables.sheet import Sheet

ONE_GROUP = "all"


def read_mortality(source: Source) -> pd.DataFrame:
    """Return `sex, group, year, age, deaths, exposure`, at the ages that both counts share; NaN where one is absent."""
    source = with_our_names(source)
    files = [source.open(path) for path in source.paths]
    death_layouts = _layouts(source, files, "deaths")
    exposure_layouts = _layouts(source, files, "population")
    groups = _groups([*death_layouts, *exposure_layouts])
    deaths = _cells(death_layouts, "deaths", groups, source.label)
    exposures = _cells(exposure_layouts, "population", groups, source.label)

    shared = shared_cells(deaths, exposures)
    if any(cell.ages == ALL or cell.years == ALL for cell in shared):
        raise InputError(f"{source.label}: deaths and exposures must be given by year and by age. Add those columns.")
    keys = sorted(set(shared.values()), key=lambda cell: (SEXES.index(cell.sex), cell.years, cell.ages))
    table = pd.DataFrame(
        {
            "sex": np.repeat([key.sex for key in keys], len(groups)),
            "group": np.tile(np.arange(len(groups)), len(keys)),
            "year": np.repeat([str(key.years) for key in keys], len(groups)),
            "age": np.repeat([str(key.ages) for key in keys], len(groups)),
            "deaths": _summed(deaths, shared, keys, len(groups)),
            "exposure": _summed(exposures, shared, keys, len(groups)),
        }
    )
    by_sex_then_group = np.lexsort((table["group"], pd.factorize(table["sex"])[0]))
    table = table.iloc[by_sex_then_group].reset_index(drop=True)
    table["group"] = groups.take(table["group"])
    if all(key.years.width == 1 for key in keys):
        table["year"] = table["year"].astype(int)
    return table


def _layouts(source: Source, files: list[list[Sheet]], measure: str) -> list[Layout]:
    """Return the layout of each sheet that holds this measure. A file may hold the other measure alone."""
    every_sheet = [sheet for sheets in files for sheet in sheets]
    usable = understood(every_sheet, partial(_layout, source, measure))
    layouts = []
    for sheets in files:
        layouts += prefer_named([layout for layout in usable if layout.sheet in sheets])
    return layouts


def _layout(source: Source, measure: str, sheet: Sheet) -> Layout:
    layout = find_layout(sheet, measure, source.columns, find(sheet, "group", source.columns))
    if not layout.named:
        name = "exposure" if measure == "population" else measure
        raise MissingColumn(
            f"{sheet.label}: no heading, title or name says that it holds {name}. "
            f'Give deaths and exposures together, and if need be set columns = {{ {name} = "..." }}.'
        )
    return layout


def _groups(layouts: list[Layout]) -> pd.Index:
    """Return the groups that any sheet names, in their natural order."""
    labels: set[str] = set()
    for layout in layouts:
        given = [ONE_GROUP] if layout.area is None else layout.sheet.frame({"group": layout.area}, {})["group"].unique()
        labels |= {parse_group(label) for label in given if label}
    if len({layout.area is None for layout in layouts}) > 1:
        raise InputError(
            f"{layouts[0].sheet.label}: some of the tables have groups and some do not. Give both the same way."
        )
    return pd.Index(sorted(labels, key=natural_order))


def _cells(layouts: list[Layout], measure: str, groups: pd.Index, label: str) -> Cells:
    collector = Collector(measure, groups, ALL, read_code=parse_group, gaps_allowed=True)
    for layout in layouts:
        describe(layout, measure)
        collector.collect(layout, advance=lambda share: None)
    return collected(collector, label)


def _summed(cells: Cells, shared: dict[Cell, Cell], keys: list[Cell], groups: int) -> np.ndarray:
    """Return the counts added up to `keys`, as a flattened [key, group]; NaN where any part is absent."""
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
    return sums.ravel()


def _covers(ages: Span, parts: list[Span]) -> bool:
    """Return whether the parts make up these ages. An open group ends wherever its table does."""
    return parts == [ages] or (bool(parts) and all(gap.is_open for gap in gaps(ages, parts)))
