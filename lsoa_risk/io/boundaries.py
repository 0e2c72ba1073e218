"""Read areas' boundaries from GeoParquet, or from any format that GDAL knows."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.account import Account
from lsoa_risk.data.areas import BRITISH_NATIONAL_GRID, DEGREES, area_code, locate
from lsoa_risk.data.arrays import Ints
from lsoa_risk.data.sense import check_positions
from lsoa_risk.errors import InputError, listed, plural
from lsoa_risk.io.tables.unpack import reading

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries


def read_boundaries(path: Path, codes: pd.Index) -> "GeoDataFrame":
    """Return `area` and `geometry` for the study's areas, in order of code."""
    import geopandas as gpd

    attributes, geometry = _read_shapes(path)
    heading, given, position = _best_codes(attributes, codes)
    outside = position < 0
    if outside.all():
        raise InputError(
            f"{path.name}: no column holds the study's area codes ({listed(codes[:2])}, ...). Check the file."
        )
    log.leave_out(path.name, int(outside.sum()), np.array(given)[outside])
    if geometry.crs is None:
        crs = DEGREES if np.abs(geometry.total_bounds).max() <= 180 else BRITISH_NATIONAL_GRID
        log.warn(f"{path.name} names no coordinate system, and was taken to be in {crs}.")
        geometry = geometry.set_crs(crs)
    shapeless = (geometry.isna() | geometry.is_empty).to_numpy()
    keep = ~outside & ~shapeless
    result = gpd.GeoDataFrame({"area": codes.take(position[keep])}, geometry=geometry.array[keep])
    _check_places(result, np.flatnonzero(keep) + 1, path.name)
    left_out = (f"{plural(int(shapeless.sum()), 'row')} with no shape",) if shapeless.any() else ()
    columns = {"area": heading, "shape": str(geometry.name)}
    units = {"shape": geometry.crs.name}
    log.read(
        Account(file=path.name, table="boundaries", rows=len(result), columns=columns, units=units, left_out=left_out)
    )
    if result["area"].duplicated().any():  # islands, each in a row of its own
        result = result.set_geometry(result.make_valid()).dissolve("area", as_index=False)
    if absent := len(codes) - len(result):
        log.warn(f"{path.name} has no boundary for {plural(absent, 'area')}, which maps show as points.")
    return result.sort_values("area", ignore_index=True)


def _check_places(shapes: "GeoDataFrame", rows: Ints, source: str) -> None:
    """A file that names the wrong coordinate system puts its areas outside the country."""
    from pyproj import Transformer

    if shapes.empty or shapes.crs.is_engineering:
        return
    west, south, east, north = shapes.bounds.to_numpy().T
    lon, lat = Transformer.from_crs(shapes.crs, DEGREES, always_xy=True).transform(
        (west + east) / 2, (south + north) / 2
    )
    check_positions(pd.Index(rows), shapes["area"].to_numpy(), np.asarray(lon), np.asarray(lat), source)


def _read_shapes(path: Path) -> tuple[pd.DataFrame, "GeoSeries"]:
    """Return the file's other columns, and its shapes."""
    import geopandas as gpd

    with reading(str(path)), path.open("rb") as file:
        is_parquet = file.read(4) == b"PAR1"
    try:
        table = gpd.read_parquet(path) if is_parquet else gpd.read_file(path)
        geometry = table.geometry
    except (ValueError, RuntimeError, OSError, AttributeError) as error:
        raise InputError(
            f"{path.name}: no boundaries can be read ({error}). Use GeoParquet, GeoPackage, GeoJSON or a shapefile."
        ) from None
    return table.drop(columns=geometry.name), geometry


def _best_codes(attributes: pd.DataFrame, codes: pd.Index) -> tuple[str, list[str], Ints]:
    """Return the heading and cells of the column that holds most of the codes, and each row's position, or -1."""
    best: tuple[str, list[str], Ints] = ("", [], np.array([], int))
    most_found = 0
    for name in attributes.columns:
        given = [area_code(value) for value in attributes[name].tolist()]
        position = locate(codes, given)
        found = len(np.unique(position[position >= 0]))
        if found > most_found:
            best = (str(name), given, position)
            most_found = found
    return best
