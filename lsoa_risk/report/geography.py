"""Areas as shapes on a flat map."""

from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path

from lsoa_risk.data.areas import BRITISH_NATIONAL_GRID
from lsoa_risk.data.arrays import Floats
from lsoa_risk.report.hexagons import Hexagons, has_layout

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

Shapes: TypeAlias = "GeoSeries | Hexagons"
_POLYGONS = ["Polygon", "MultiPolygon"]


def projection(areas: pd.DataFrame) -> str:
    """The British National Grid in Britain; elsewhere an equal-area projection centred on the areas."""
    if areas["lon"].between(-9, 2.1).all() and areas["lat"].between(49.7, 61).all():
        return BRITISH_NATIONAL_GRID
    lon = np.degrees(np.angle(np.exp(1j * np.radians(areas["lon"].to_numpy())).sum()))
    return f"+proj=laea +lon_0={lon:.2f} +lat_0={areas['lat'].mean():.2f} +datum=WGS84"


def shapes(areas: pd.DataFrame, boundaries: "GeoDataFrame | None") -> Shapes:
    """Return what to draw for the areas, indexed by code.

    That is an area's boundary, or its centroid where it has none. A layout has no centroids: its areas are all
    hexagons, unless there are boundaries, and then any area without one is left out.
    """
    if not has_layout(areas):
        return _outlines_or_points(areas, boundaries)
    if boundaries is None:
        return Hexagons.of(areas)
    outlines = boundaries.set_index("area").geometry.reindex(pd.Index(areas["area"]))
    outlines = outlines[outlines.geom_type.isin(_POLYGONS) & ~outlines.is_empty]
    if outlines.empty:
        return Hexagons.of(areas)
    corners = outlines.envelope.to_crs("EPSG:4326").bounds
    return outlines.to_crs(projection(pd.DataFrame({"lon": corners["minx"], "lat": corners["miny"]})))


def as_geometry(drawn: Shapes) -> "GeoSeries":
    """Return the shapes as geometry. Hexagons are not real places, and so have no coordinate system."""
    import geopandas as gpd

    return gpd.GeoSeries(shapely.polygons(drawn.corners), drawn.index) if isinstance(drawn, Hexagons) else drawn


def rows_drawn(table: pd.DataFrame, drawn: Shapes) -> pd.DataFrame:
    """Return the rows whose `area` has a shape. With this many codes, `isin` is several times slower."""
    return table[drawn.index.get_indexer(table["area"]) >= 0]


def middles(drawn: Shapes, codes: pd.Index) -> Floats:
    """Return a point inside each of these areas, as [area, (x, y)]."""
    positions = drawn.index.get_indexer(codes)
    if isinstance(drawn, Hexagons):
        return drawn.centres[positions]
    return shapely.get_coordinates(shapely.point_on_surface(drawn.to_numpy()[positions]))


def _outlines_or_points(areas: pd.DataFrame, boundaries: "GeoDataFrame | None") -> "GeoSeries":
    import geopandas as gpd  # slow to import, and hexagons do without it

    crs = projection(areas)
    points = gpd.GeoSeries(gpd.points_from_xy(areas["lon"], areas["lat"]), areas["area"], "EPSG:4326").to_crs(crs)
    if boundaries is None:
        return points
    outlines = boundaries.set_index("area").geometry.reindex(points.index).to_crs(crs)
    return outlines.where(outlines.geom_type.isin(_POLYGONS), points)


def rings(polygons: "GeoSeries") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All vertices; where each ring starts among them; and where each area starts. Holes wind the other way."""
    _, vertices, offsets = shapely.to_ragged_array(shapely.orient_polygons(polygons.to_numpy()), include_z=False)
    starts = offsets[-1]
    for inner in offsets[-2::-1]:
        starts = inner[starts]
    return vertices, offsets[0], starts


def paths(polygons: "GeoSeries") -> list[Path]:
    """Built once and shared by every panel, which is several times quicker than plotting the GeoSeries in each."""
    vertices, ring_starts, area_starts = rings(polygons)
    codes = np.full(len(vertices), Path.LINETO)
    codes[ring_starts[:-1]] = Path.MOVETO
    return [Path(vertices[a:b], codes[a:b]) for a, b in pairwise(area_starts)]
