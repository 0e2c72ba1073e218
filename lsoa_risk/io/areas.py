"""Read the areas table."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from lsoa_risk.data.areas import check_areas
from lsoa_risk.io.headings import MissingColumn, find, find_area, find_each, is_known, missing, plain
from lsoa_risk.io.source import Source, too_many_sheets, understood
from lsoa_risk.io.tables.numbers import all_numbers
from lsoa_risk.io.tables.sheet import Sheet

DESCRIPTIONS = ("name", "region", "district", "district_name")
DEPRIVATION = ("imd2015_score", "imd2019_score", "imd_rank", "income")  # kept, if there, for comparisons
_DEGREES = ("lon", "lat")
_GRID = ("easting", "northing")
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
    for path in source.paths:
        sheets = source.open(path, lambda heading: is_known(heading) or plain(heading) in plain_numbers)
        found = understood(sheets, find_columns)
        if len(found) > 1 and not source.sheets:
            raise too_many_sheets([columns.sheet for columns in found])
        for columns in found:
            label = columns.sheet.label
            table = columns.sheet.frame(columns.texts, columns.numbers)
            rows = [f"{row} of {label}" for row in table.index]  # for a message about a code that two files share
            parts.append(check_areas(table, numbers, label, list(levels)).set_axis(rows))
    areas = parts[0] if len(parts) == 1 else check_areas(pd.concat(parts), numbers, source.label, list(levels))
    return areas.sort_values("area", ignore_index=True)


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
        area = find_area(sheet, renames, like=_ANY_LSOA, year=None)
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
