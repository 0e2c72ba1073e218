"""Read the areas table."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.areas import check_areas
from lsoa_risk.data.labels import names_total
from lsoa_risk.errors import listed, plural
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.counts.keys import area_column
from lsoa_risk.io.headings import MissingColumn, find, find_each, is_known, missing, plain
from lsoa_risk.io.source import Source, likeliest, too_many_sheets, understood
from lsoa_risk.io.tables.numbers import all_numbers
from lsoa_risk.io.tables.sheet import Sheet

DESCRIPTIONS = ("name", "region", "district", "district_name")
DEPRIVATION = ("imd2015_score", "imd2019_score", "imd_rank", "income")  # kept, if there, for comparisons
_DEGREES = ("lon", "lat")
_GRID = ("easting", "northing")
_UNITS = dict.fromkeys(_DEGREES, "degrees") | dict.fromkeys(_GRID, "metres")
_ANY_LSOA = "E01000001"


class _Columns(NamedTuple):
    """Where a sheet keeps each column that the study uses."""

    sheet: Sheet
    texts: dict[str, int]
    numbers: dict[str, int]


def read_areas(source: Source, numbers: Sequence[str], levels: Mapping[str, str]) -> pd.DataFrame:
    """Return the checked table, in order of code, with the columns that a study uses. Several files are stacked.

    `levels` maps each column that names larger units to the table of deaths that is given by them.
    """
    source.check_names(["area", "urban_rural", *_DEGREES, *_GRID, *DESCRIPTIONS, *numbers, *levels])
    plain_numbers = set(map(plain, numbers))
    find_columns = partial(_find_columns, renames=source.columns, numbers=numbers, levels=levels)
    parts = []
    used: list[_Columns] = []
    for path in source.paths:
        sheets = source.open(path, lambda heading: is_known(heading) or plain(heading) in plain_numbers)
        found = understood(sheets, find_columns)
        if not source.sheets:
            likely = likeliest([columns.sheet for columns in found])
            found = [columns for columns in found if columns.sheet in likely]
        if len(found) > 1 and not source.sheets:
            raise too_many_sheets([columns.sheet for columns in found])
        used += found
        for columns in found:
            label = columns.sheet.label
            table = _without_totals(columns)
            rows = [f"{row} of {label}" for row in table.index]  # for a message about a code that two files share
            parts.append(check_areas(table, numbers, label, list(levels)).set_axis(rows))
    areas = parts[0]
    if len(parts) > 1:
        with log.captured():  # each part has had its warnings
            areas = check_areas(pd.concat(parts), numbers, source.label, list(levels))
    _give_account(used, len(areas))
    return areas.sort_values("area", ignore_index=True)


def _without_totals(columns: _Columns) -> pd.DataFrame:
    """Return the columns, without rows that are called a total and have no code of their own."""
    sheet = columns.sheet
    table = sheet.frame(columns.texts, columns.numbers)
    uncoded = table[(table["area"] == "") | table["area"].str.contains("total|all|sum|combined", case=False)]
    totals = []
    for row, texts in uncoded[list(columns.texts)].iterrows():
        captions = [texts["area"]] if texts["area"] else texts
        if any(map(names_total, captions)):
            totals.append(row)
    if totals:
        sheet.leave_out(f"{plural(len(totals), 'row')} of totals")
    return table.drop(index=totals)


def _give_account(used: Sequence[_Columns], rows: int) -> None:
    headings: dict[str, str] = {}
    units: dict[str, str] = {}
    unread = []
    for sheet, texts, numbers in used:
        taken = texts | numbers
        headings |= {name: sheet.headings[column] for name, column in taken.items()}
        units |= {name: _UNITS[name] for name in numbers if name in _UNITS}
        units |= {name: "per cent, read as a fraction" for name, column in numbers.items() if sheet.is_percent(column)}
        unread += [
            repr(heading) for column, heading in enumerate(sheet.headings) if heading and column not in taken.values()
        ]
    left_out = [f"the columns {listed(dict.fromkeys(unread), 4)}"] if unread else []
    give_account(
        [columns.sheet for columns in used], "areas", rows=rows, columns=headings, units=units, left_out=left_out
    )


def _find_columns(
    sheet: Sheet, renames: Mapping[str, str], numbers: Sequence[str], levels: Mapping[str, str]
) -> _Columns:
    def required(name: str) -> int:
        column = find(sheet, name, renames)
        if column is not None:
            return column
        if name in levels:
            raise MissingColumn(f"{levels[name]} is given by the level '{name}'. {missing(sheet, name)}")
        raise missing(sheet, name)

    area = find(sheet, "area", renames, aliases={})
    if area is None:
        area = area_column(sheet, renames, like=_ANY_LSOA, year=None)
    texts = {"area": required("area") if area is None else area}
    for name in ["urban_rural", *levels]:
        texts[name] = required(name)
    texts |= find_each(sheet, DESCRIPTIONS, renames)

    values = {}
    for name, column in find_each(sheet, DEPRIVATION, {}).items():
        if all_numbers(sheet.sampled(column), sheet.decimal):
            values[name] = column
    for name in [*_position_names(sheet, renames), *numbers]:
        values[name] = required(name)
    return _Columns(sheet, texts, values)


def _position_names(sheet: Sheet, renames: Mapping[str, str]) -> tuple[str, str]:
    """Return the first pair that the sheet has both of; or else the pair that a message should ask for."""
    for pair in (_DEGREES, _GRID):
        if all(find(sheet, name, renames) is not None for name in pair):
            return pair
    return _DEGREES
