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
    """`sex, group, year, age, deaths, exposure`, at the ages that the two counts share; NaN where one is absent."""
    source = with_our_names(source)
    files = [source.open(path) for path in source.paths]
    layouts = {}
    for measure in ("deaths", "population"):
        usable = understood([sheet for sheets in files for sheet in sheets], partial(_layout, source, measure))
        by_file = ([layout for layout in usable if layout.sheet in sheets] for sheets in files)
        layouts[measure] = [layout for found in by_file for layout in prefer_named(found)]
    groups = _groups([*layouts["deaths"], *layouts["population"]])
    cells = {}
    for measure, found in layouts.items():
        collector = Collector(measure, groups, ALL, parse_group, gaps_allowed=True)
        for layout in found:
            describe(layout, measure)
            collector.collect(layout, lambda share: None)
        cells[measure] = collected(collector, source.label)
    shared = shared_cells(*cells.values())
    if any(cell.ages == ALL or cell.years == ALL for cell in shared):
        raise InputError(f"{source.label}: deaths and exposures must be given by year and by age. Add those columns.")
    keys = sorted(set(shared.values()), key=lambda cell: (SEXES.index(cell.sex), cell[1:]))
    table = pd.DataFrame(
        {
            "sex": np.repeat([key.sex for key in keys], len(groups)),
            "group": np.tile(np.arange(len(groups)), len(keys)),
            "year": np.repeat([str(key.years) for key in keys], len(groups)),
            "age": np.repeat([str(key.ages) for key in keys], len(groups)),
            "deaths": _summed(cells["deaths"], shared, keys, len(groups)),
            "exposure": _summed(cells["population"], shared, keys, len(groups)),
        }
    )
    table = table.iloc[np.lexsort((table["group"], pd.factorize(table["sex"])[0]))]
    years = table["year"].astype(int) if all(key.years.width == 1 for key in keys) else table["year"]
    return table.assign(group=groups.take(table["group"]), year=years).reset_index(drop=True)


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
    labels: set[str] = set()
    for layout in layouts:
        given = [ONE_GROUP] if layout.area is None else layout.sheet.frame({"group": layout.area}, {})["group"].unique()
        labels |= {parse_group(label) for label in given if label}
    if len({layout.area is None for layout in layouts}) > 1:
        raise InputError(
            f"{layouts[0].sheet.label}: some of the tables have groups and some do not. Give both the same way."
        )
    return pd.Index(sorted(labels, key=natural_order))


def _summed(cells: Cells, shared: dict[Cell, Cell], keys: list[Cell], groups: int) -> np.ndarray:
    given, place = sorted(cells), {key: i for i, key in enumerate(keys)}
    values, sums = np.array([cells[cell] for cell in given]), np.zeros((len(keys), groups))
    np.add.at(sums, [place[shared[cell]] for cell in given], np.where(values == ABSENT, np.nan, values))
    parts: dict[Cell, list[Span]] = {key: [] for key in keys}
    for cell in given:
        parts[shared[cell]].append(cell.ages)
    # An open group ends wherever its table does.
    whole = [
        ages == [key.ages] or (bool(ages) and all(gap.is_open for gap in gaps(key.ages, ages)))
        for key, ages in parts.items()
    ]
    return np.where(np.array(whole)[:, None], sums, np.nan).ravel()
