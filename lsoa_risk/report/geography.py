"""Areas as shapes on a flat map."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path

from lsoa_risk.data.areas import BRITISH_NATIONAL_GRID


def projection(areas: pd.DataFrame) -> str:
    """The British National Grid in Britain; elsewhere an equal-area projection centred on the areas."""
    if areas["lon"].between(-9, 2.1).all() and areas["lat"].between(49.7, 61).all():
        return BRITISH_NATIONAL_GRID
    lon = np.degrees(np.angle(np.exp(1j * np.radians(areas["lon"].to_numpy())).sum()))
    return f"+proj=laea +lon_0={lon:.2f} +lat_0={areas['lat'].mean():.2f} +datum=WGS84"


def shapes(areas: pd.DataFrame, boundaries: gpd.GeoDataFrame | None) -> gpd.GeoSeries:
    """Each area's boundary, or its centroid where it has none, indexed by code."""
    crs = projection(areas)
    points = gpd.GeoSeries(gpd.points_from_xy(areas["lon"], areas["lat"]), areas["area"], "EPSG:4326").to_crs(crs)
    if boundaries is None:
        return points
    outlines = boundaries.set_index("area").geometry.reindex(points.index).to_crs(crs)
    return outlines.where(outlines.geom_type.isin(["Polygon", "MultiPolygon"]), points)


def rings(polygons: gpd.GeoSeries) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All vertices; where each ring starts among them; and where each area starts. Holes wind the other way."""
    _, vertices, offsets = shapely.to_ragged_array(shapely.orient_polygons(polygons.to_numpy()), include_z=False)
    starts = offsets[-1]
    for inner in offsets[-2::-1]:
        starts = inner[starts]
    return vertices, offsets[0], starts


def paths(polygons: gpd.GeoSeries) -> list[Path]:
    """Built once and shared by every panel, which is several times quicker than plotting the GeoSeries in each."""
    vertices, ring_starts, area_starts = rings(polygons)
    codes = np.full(len(vertices), Path.LINETO)
    codes[ring_starts[:-1]] = Path.MOVETO
    return [Path(vertices[a:b], codes[a:b]) for a, b in pairwise(area_starts)]
