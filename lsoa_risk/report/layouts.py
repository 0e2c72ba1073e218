"""The shapes that the interactive map draws, as rings of points on a grid. templates/map/layout.js reads them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.report.geography import SMALLEST_MAP, Shapes, rings
from lsoa_risk.report.hexagons import CORNER_GRID, Hexagons
from lsoa_risk.report.packing import Json, packed_numbers

if TYPE_CHECKING:
    from geopandas import GeoSeries

MOST_VERTICES = 800_000  # about 2.5 MB of the page
INLAND, COAST, BORDER = range(3)  # what lies along an edge; a border is between districts
_VERTICES_FOR_AN_AREA = 10  # allowed however many areas there are
_GRID_LINES = 100_000  # across the map: 12 metres apart for Great Britain
_DOT_SHARE = 0.55  # of the way to the nearest other dot
_DOT_SIZES = (0.03, 0.6)  # the least and the most radius, in spacings of areas that were spread evenly


@dataclass(frozen=True, kw_only=True)
class _Rings:
    points: Ints  # [vertex, (east, south)], in cells of the grid; a ring ends with its first vertex
    cell: tuple[float, float]  # its width and height
    ring_starts: Ints  # among the vertices; this and the next end with the number of vertices
    area_starts: Ints
    is_dot: Bools  # [area]


def layout(drawn: Shapes, codes: pd.Index, districts: Ints) -> Json:
    """Return the page's data for some shapes, which are in the order of `codes` but may leave some out.

    `districts` numbers each code's district, with -1 for none.
    """
    shapes = _of_hexagons(drawn) if isinstance(drawn, Hexagons) else _of_outlines(drawn)
    positions = codes.get_indexer(drawn.index)
    ring_counts = np.zeros(len(codes), int)
    ring_counts[positions] = np.diff(np.searchsorted(shapes.ring_starts, shapes.area_starts))
    return {
        "kind": _kind(drawn, shapes),
        "cell": shapes.cell,
        "dots": int(shapes.is_dot.sum()),
        "x": packed_numbers(shapes.points[:, 0]),
        "y": packed_numbers(shapes.points[:, 1]),
        "edges": packed_numbers(_edges(shapes, districts[positions])),
        "ringSizes": packed_numbers(np.diff(shapes.ring_starts)),
        "ringCounts": packed_numbers(ring_counts),
    }


def _kind(drawn: Shapes, shapes: _Rings) -> str:
    if isinstance(drawn, Hexagons):
        return "hexagons"
    return "dots" if shapes.is_dot.all() else "outlines"


def _of_hexagons(hexagons: Hexagons) -> _Rings:
    corners = hexagons.corners
    closed = np.concatenate([corners, corners[:, :1]], axis=1)
    count, ring_size, _ = closed.shape
    starts = ring_size * np.arange(count + 1)
    points = _on_grid(closed.reshape(-1, 2), CORNER_GRID)
    return _Rings(points=points, cell=CORNER_GRID, ring_starts=starts, area_starts=starts, is_dot=np.zeros(count, bool))


def _of_outlines(outlines: "GeoSeries") -> _Rings:
    west, south, east, north = outlines.total_bounds
    extent = float(max(east - west, north - south, SMALLEST_MAP))
    shapes = outlines.to_numpy().copy()
    is_dot = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    shapes[~is_dot] = _simplified(shapes[~is_dot], extent)
    if is_dot.any():
        shapes[is_dot] = _dots(shapes, is_dot, extent)
    vertices, ring_starts, area_starts = rings(shapes)
    cell = (extent / _GRID_LINES,) * 2
    points = _on_grid(vertices, cell)
    return _Rings(points=points, cell=cell, ring_starts=ring_starts, area_starts=area_starts, is_dot=is_dot)


def _simplified(polygons: np.ndarray, extent: float) -> np.ndarray:
    """Return the polygons, made coarser in steps until the page can hold them. Shared edges stay shared."""
    most = max(MOST_VERTICES, _VERTICES_FOR_AN_AREA * len(polygons))
    tolerance = extent / 50_000
    coarsest = extent / 100
    while tolerance < coarsest and shapely.get_num_coordinates(polygons).sum() > most:
        polygons = shapely.coverage_simplify(polygons, tolerance)
        tolerance *= 2
    return polygons


def _dots(shapes: np.ndarray, is_dot: Bools, extent: float) -> np.ndarray:
    """Return an octagon for each point, smaller where areas are crowded, so that few hide others."""
    points = shapes[is_dot]
    (point, _), distance = shapely.STRtree(shapely.centroid(shapes)).query_nearest(
        points, return_distance=True, exclusive=True, all_matches=False
    )
    room = np.full(len(points), np.inf)
    room[point] = distance
    least, most = np.multiply(_DOT_SIZES, extent / len(shapes) ** 0.5)
    return shapely.buffer(points, np.clip(_DOT_SHARE * room, least, most), quad_segs=2)


def _on_grid(vertices: Floats, cell: tuple[float, float]) -> Ints:
    """Return the nearest grid points, counted from the top left corner as a screen's pixels are."""
    points = np.rint(vertices / cell * [1, -1]).astype(np.int64)
    return points - points.min(axis=0)


def _edges(shapes: _Rings, districts: Ints) -> Ints:
    """Return what lies along the edge from each vertex to the next. Edges with the same middle are one."""
    sizes = np.diff(shapes.area_starts)
    district = np.repeat(districts, sizes)
    starts_edge = ~np.repeat(shapes.is_dot, sizes)
    starts_edge[shapes.ring_starts[1:] - 1] = False
    starts_edge[:-1] &= (shapes.points[:-1] != shapes.points[1:]).any(axis=1)
    starts = np.flatnonzero(starts_edge)

    doubled_middles = shapes.points[starts] + shapes.points[starts + 1]
    keys = doubled_middles[:, 0] << 32 | doubled_middles[:, 1]
    order = np.argsort(keys)
    is_pair = np.diff(keys[order]) == 0
    one = starts[order[:-1][is_pair]]
    other = starts[order[1:][is_pair]]

    kinds = np.where(starts_edge, COAST, INLAND)
    kinds[other] = INLAND
    kinds[one] = np.where(district[one] == district[other], INLAND, BORDER)
    return kinds
