"""Read areas' boundaries from GeoParquet, or from any format that GDAL knows."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.areas import BRITISH_NATIONAL_GRID, area_code, locate
from lsoa_risk.errors import InputError, listed, plural
from lsoa_risk.io.tables.unpack import reading

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def read_boundaries(path: Path, codes: pd.Index) -> "GeoDataFrame":
    """`area` and `geometry` for the study's areas. The column of codes is the one that holds most of them."""
    import geopandas as gpd

    with reading(str(path)), path.open("rb") as file:
        is_parquet = file.read(4) == b"PAR1"
    try:
        shapes = gpd.read_parquet(path) if is_parquet else gpd.read_file(path)
        geometry = shapes.geometry
    except (ValueError, RuntimeError, OSError, AttributeError) as error:
        raise InputError(
            f"{path.name}: no boundaries can be read ({error}). Use GeoParquet, GeoPackage, GeoJSON or a shapefile."
        ) from None
    texts = [[area_code(value) for value in shapes[name].tolist()] for name in shapes.columns if name != geometry.name]
    found = [(locate(codes, column), column) for column in texts]
    position, given = max(found, key=lambda pair: len(set(pair[0].tolist()) - {-1}), default=(np.array([-1]), []))
    if (position < 0).all():
        raise InputError(
            f"{path.name}: no column holds the study's area codes ({listed(codes[:2])}, ...). Check the file."
        )
    log.leave_out(path.name, int((position < 0).sum()), np.array(given)[position < 0])
    if geometry.crs is None:
        crs = "EPSG:4326" if np.abs(geometry.total_bounds).max() <= 180 else BRITISH_NATIONAL_GRID
        log.warn(f"{path.name} names no coordinate system, and was taken to be in {crs}.")
        geometry = geometry.set_crs(crs)
    keep = (position >= 0) & ~(geometry.isna() | geometry.is_empty).to_numpy()
    result = gpd.GeoDataFrame({"area": codes.take(position[keep])}, geometry=geometry.array[keep])
    if result["area"].duplicated().any():  # islands, each in a row of its own
        result = result.set_geometry(result.make_valid()).dissolve("area", as_index=False)
    if absent := len(codes) - len(result):
        log.warn(f"{path.name} has no boundary for {plural(absent, 'area')}, which maps show as points.")
    return result.sort_values("area", ignore_index=True)
