"""The areas table: a code, a class, a position and predictors for each area."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.checks import as_text, finite, refuse_rows, require_columns, texts
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.data.labels import names_total
from lsoa_risk.data.sense import check_classes, check_positions, check_predictor
from lsoa_risk.errors import InputError

BRITISH_NATIONAL_GRID = "EPSG:27700"
DEGREES = "EPSG:4326"
_GRID_WIDTH = 700_000  # metres
_GRID_HEIGHT = 1_300_000
_CODE_WITH_NAME = re.compile(
    rf"(?:\w+:)?({ONS_CODE.pattern})(?:\s*[:|,-]\s*|\s+)\S.*|.*\S\s*[(:]\s*({ONS_CODE.pattern})\)?"
)
_CODE_LENGTH = 9


def area_code(value: object) -> str:
    """Return a code as text. An ONS code in small letters gets its capital back, and one with a name loses that."""
    text = as_text(value)
    if len(text) > _CODE_LENGTH and (found := _CODE_WITH_NAME.fullmatch(text)) and not names_total(text):
        return found[1] or found[2]
    if text.islower() and ONS_CODE.fullmatch(text.upper()):
        return text.upper()
    return text


def check_areas(table: pd.DataFrame, numbers: Sequence[str], source: str, levels: Sequence[str] = ()) -> pd.DataFrame:
    """Return a copy with text codes and classes, positions in degrees, and finite `numbers`. Other columns stay."""
    require_columns(table, ["area", "urban_rural", *numbers, *levels], source)
    codes = texts(table, "area", source, area_code)
    _refuse_repeats(codes, table.index, source)
    checked = {"area": codes, "urban_rural": texts(table, "urban_rural", source)}
    check_classes(table.index, codes, checked["urban_rural"], source)
    checked["lon"], checked["lat"] = positions(table, source)
    check_positions(table.index, codes, checked["lon"], checked["lat"], source)
    for name in numbers:
        checked[name] = finite(table, name, source)
        check_predictor(table.index, codes, checked[name], name, source)
    for level in levels:
        checked[level] = texts(table, level, source, area_code)
    return table.assign(**checked).reset_index(drop=True)


def _refuse_repeats(codes: np.ndarray, rows: pd.Index, source: str) -> None:
    repeated = pd.Index(codes).duplicated()
    if repeated.any():
        code = codes[repeated.argmax()]
        first, second = rows[codes == code][:2]
        raise InputError(f"{source}, rows {first} and {second}: area {code} is repeated. Keep one row for each area.")


def positions(table: pd.DataFrame, source: str) -> tuple[Floats, Floats]:
    """Return longitude and latitude in degrees, from `lon` and `lat` or else from the British National Grid."""
    has_degrees = "lon" in table and "lat" in table
    has_grid = "easting" in table or "northing" in table
    if has_grid and not has_degrees:
        return _from_grid(table, source)
    require_columns(table, ["lon", "lat"], source)
    lon = finite(table, "lon", source)
    lat = finite(table, "lat", source)
    cause = "{value} is not in degrees. If these are grid references, name the columns 'easting' and 'northing'."
    refuse_rows(table, "lon", np.abs(lon) > 180, source, cause)
    refuse_rows(table, "lat", np.abs(lat) > 90, source, cause)
    return lon, lat


def _from_grid(table: pd.DataFrame, source: str) -> tuple[Floats, Floats]:
    from pyproj import Transformer

    require_columns(table, ["easting", "northing"], source)
    easting = finite(table, "easting", source)
    northing = finite(table, "northing", source)
    cause = "{value} is not in metres on the British National Grid. Give 'lon' and 'lat' in degrees instead."
    # Values small enough to be degrees would be in the sea, at the grid's corner.
    refuse_rows(table, "easting", (easting <= 180) | (easting > _GRID_WIDTH), source, cause)
    refuse_rows(table, "northing", (northing <= 90) | (northing > _GRID_HEIGHT), source, cause)
    return Transformer.from_crs(BRITISH_NATIONAL_GRID, DEGREES, always_xy=True).transform(easting, northing)


def locate(known: pd.Index, codes: Sequence[str] | np.ndarray) -> Ints:
    """Return each code's position among the known ones, or -1. Case is ignored where that confuses no two areas."""
    wanted = pd.Index(codes, dtype=known.dtype)
    found = known.get_indexer(wanted)
    unknown = found < 0
    if unknown.any():
        capitals = known.str.upper()
        if capitals.is_unique:
            found[unknown] = capitals.get_indexer(wanted[unknown].str.upper())
    return found
