"""The areas table: a code, a class, a position and predictors for each area."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.checks import as_text, finite, refuse_rows, require_columns, texts
from lsoa_risk.data.vintage import ONS_CODE
from lsoa_risk.errors import InputError

BRITISH_NATIONAL_GRID = "EPSG:27700"


def area_code(value: object) -> str:
    text = as_text(value)
    return text.upper() if text.islower() and ONS_CODE.fullmatch(text.upper()) else text


def check_areas(table: pd.DataFrame, numbers: Sequence[str], source: str, levels: Sequence[str] = ()) -> pd.DataFrame:
    """A copy with text codes and classes, positions in degrees, and finite `numbers`. Other columns pass through."""
    require_columns(table, ["area", "urban_rural", *numbers, *levels], source)
    codes = texts(table, "area", source, area_code)
    _refuse_repeats(codes, table.index, source)
    checked = {"area": codes, "urban_rural": texts(table, "urban_rural", source)}
    checked["lon"], checked["lat"] = positions(table, source)
    checked |= {name: finite(table, name, source) for name in numbers}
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
    """Longitude and latitude, from `lon` and `lat` or else from the British National Grid."""
    if {"lon", "lat"} <= set(table.columns) or not {"easting", "northing"} & set(table.columns):
        require_columns(table, ["lon", "lat"], source)
        lon, lat = finite(table, "lon", source), finite(table, "lat", source)
        cause = "{value} is not in degrees. If these are grid references, name the columns 'easting' and 'northing'."
        refuse_rows(table, "lon", np.abs(lon) > 180, source, cause)
        refuse_rows(table, "lat", np.abs(lat) > 90, source, cause)
        return lon, lat

    from pyproj import Transformer

    require_columns(table, ["easting", "northing"], source)
    easting, northing = finite(table, "easting", source), finite(table, "northing", source)
    cause = "{value} is not in metres on the British National Grid. Give 'lon' and 'lat' in degrees instead."
    refuse_rows(table, "easting", (easting <= 180) | (easting > 700_000), source, cause)
    refuse_rows(table, "northing", (northing <= 90) | (northing > 1_300_000), source, cause)
    return Transformer.from_crs(BRITISH_NATIONAL_GRID, "EPSG:4326", always_xy=True).transform(easting, northing)


def locate(known: pd.Index, codes: Sequence[str] | np.ndarray) -> Ints:
    """Each code's position among the known ones, or -1. Letter case is ignored where that confuses no two areas."""
    wanted = pd.Index(codes, dtype=known.dtype)
    found = known.get_indexer(wanted)
    if (found < 0).any() and (upper := known.str.upper()).is_unique:
        found[found < 0] = upper.get_indexer(wanted[found < 0].str.upper())
    return found
