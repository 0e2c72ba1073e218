"""Areas as shapes on a flat map."""

from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path

from lsoa_risk.data.areas import BRITISH_NATIONAL_GRID
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.report.hexagons import Hexagons, has_layout

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

Shapes: TypeAlias = "GeoSeries | Hexagons"

SMALLEST_MAP = 1000  # metres across, for areas that all lie at one point
_POLYGONS = ["Polygon", "MultiPolygon"]
_LON_LAT = "EPSG:4326"
_BRITAIN_LON = (-9, 2.1)
_BRITAIN_LAT = (49.7, 61)


def projection(areas: pd.DataFrame) -> str:
    """Return the British National Grid in Britain, and elsewhere an equal-area projection centred on the areas."""
    if areas["lon"].between(*_BRITAIN_LON).all() and areas["lat"].between(*_BRITAIN_LAT).all():
        return BRITISH_NATIONAL_GRID
    directions = np.exp(1j * np.radians(areas["lon"].to_numpy()))  # a plain mean would fail across the date line
    lon = np.degrees(np.angle(directions.sum()))
    lat = areas["lat"].mean()
    return f"+proj=laea +lon_0={lon:.2f} +lat_0={lat:.2f} +datum=WGS84"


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
    corners = outlines.envelope.to_crs(_LON_LAT).bounds
    positions = pd.DataFrame({"lon": corners["minx"], "lat": corners["miny"]})
    return outlines.to_crs(projection(positions))


def as_geometry(drawn: Shapes) -> "GeoSeries":
    """Return the shapes as geometry. Hexagons are not real places, and so have no coordinate system."""
    import geopandas as gpd

    if isinstance(drawn, Hexagons):
        return gpd.GeoSeries(shapely.polygons(drawn.corners), drawn.index)
    return drawn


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
    codes = pd.Index(areas["area"])
    geometry = np.full(len(areas), None)
    is_point = np.full(len(areas), True)
    if boundaries is not None:
        outlines = boundaries.set_index("area").geometry.reindex(codes).to_crs(crs)
        geometry[:] = outlines.to_numpy()
        is_point = ~outlines.geom_type.isin(_POLYGONS).to_numpy()
    if is_point.any():
        centroids = gpd.points_from_xy(areas["lon"][is_point], areas["lat"][is_point], crs=_LON_LAT)
        geometry[is_point] = np.asarray(centroids.to_crs(crs))
    return gpd.GeoSeries(geometry, index=codes, crs=crs)


def rings(polygons: "GeoSeries | np.ndarray") -> tuple[Floats, Ints, Ints]:
    """Return all vertices, as [vertex, (x, y)]; where each ring starts among them; and where each area starts.

    Both lists of starts end with the number of vertices. Holes wind the other way.
    """
    oriented = shapely.orient_polygons(np.asarray(polygons))
    _, vertices, offsets = shapely.to_ragged_array(oriented, include_z=False)
    # Each list of offsets points into the one before: rings, then polygons, then any multipolygons.
    ring_starts = offsets[0]
    area_starts = offsets[-1]
    for inner in reversed(offsets[:-1]):
        area_starts = inner[area_starts]
    return vertices, ring_starts, area_starts


def paths(polygons: "GeoSeries") -> list[Path]:
    """Return a path for each area. Sharing them among panels is several times quicker than plotting the GeoSeries."""
    vertices, ring_starts, area_starts = rings(polygons)
    codes = np.full(len(vertices), Path.LINETO)
    codes[ring_starts[:-1]] = Path.MOVETO
    return [Path(vertices[start:end], codes[start:end]) for start, end in pairwise(area_starts)]


def on_coast(polygons: "GeoSeries") -> Bools:
    """Return which areas have an edge that they share with no other. Edges with the same middle are one."""
    vertices, ring_starts, area_starts = rings(polygons)
    starts = np.delete(np.arange(len(vertices)), ring_starts[1:] - 1)  # a ring's last vertex repeats its first
    x, y = (vertices[starts] + vertices[starts + 1]).T
    edge, _ = pd.factorize(x + 1j * y)
    is_alone = np.bincount(edge)[edge] == 1
    owners = np.searchsorted(area_starts, starts[is_alone], side="right") - 1
    return np.bincount(owners, minlength=len(polygons)) > 0
