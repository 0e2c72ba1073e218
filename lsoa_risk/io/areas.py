"""Read the areas table."""

from collections.abc import Mapping, Sequence

import pandas as pd
import pyarrow as pa

from lsoa_risk.data.areas import check_areas
from lsoa_risk.io.headings import MissingColumn, find, find_area, is_known, missing, plain
from lsoa_risk.io.source import Source, too_many_sheets, understood
from lsoa_risk.io.tables.numbers import try_numbers
from lsoa_risk.io.tables.sheet import Sheet

DESCRIPTIONS = ("name", "region", "district", "district_name")
DEPRIVATION = ("imd2015_score", "imd2019_score", "imd_rank", "income")  # kept, if there, for comparisons
_POSITIONS = (("lon", "lat"), ("easting", "northing"))


def _is_numeric(sheet: Sheet, column: int) -> bool:
    return not try_numbers(pa.chunked_array([sheet.sampled(column)], pa.string()), sheet.decimal)[1].any()


def read_areas(source: Source, numbers: Sequence[str], levels: Mapping[str, str]) -> pd.DataFrame:
    """Return the checked table, in order of code, with the columns that a study uses. Several files are stacked.

    `levels` maps each column that names larger units to the table of deaths that is given by them.
    """
    source.check_names(["area", "urban_rural", *_POSITIONS[0], *_POSITIONS[1], *DESCRIPTIONS, *numbers, *levels])
    named = set(map(plain, numbers))

    def columns(sheet: Sheet) -> tuple[Sheet, dict[str, int], dict[str, int]]:
        def required(name: str) -> int:
            column = find(sheet, name, source.columns)
            if column is None and name in levels:
                raise MissingColumn(f"{levels[name]} is given by the level '{name}'. {missing(sheet, name)}")
            if column is None:
                raise missing(sheet, name)
            return column

        area = find(sheet, "area", source.columns, {})
        area = find_area(sheet, source.columns, "E01000001", None) if area is None else area
        texts = {"area": required("area") if area is None else area} | {
            name: required(name) for name in ["urban_rural", *levels]
        }
        texts |= {name: c for name in DESCRIPTIONS if (c := find(sheet, name, source.columns)) is not None}
        complete = (pair for pair in _POSITIONS if all(find(sheet, name, source.columns) is not None for name in pair))
        values = {name: c for name in DEPRIVATION if (c := find(sheet, name, {})) is not None and _is_numeric(sheet, c)}
        return sheet, texts, values | {name: required(name) for name in [*next(complete, _POSITIONS[0]), *numbers]}

    parts = []
    for path in source.paths:
        found = understood(source.open(path, lambda heading: is_known(heading) or plain(heading) in named), columns)
        if len(found) > 1 and not source.sheets:
            raise too_many_sheets([sheet for sheet, _, _ in found])
        for sheet, texts, values in found:
            table = sheet.frame(texts, values)
            parts.append(
                check_areas(table, numbers, sheet.label, list(levels)).set_axis(
                    [f"{row} of {sheet.label}" for row in table.index]
                )
            )
    areas = parts[0] if len(parts) == 1 else check_areas(pd.concat(parts), numbers, source.label, list(levels))
    return areas.sort_values("area", ignore_index=True)
