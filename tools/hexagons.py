"""Give each area a hexagon of its own, so that the country keeps its shape and neighbours stay near each other.

1. Warp the coast and the areas' centres part of the way to a population cartogram, by the flow of Gastner, Seguy and
   More (2018). Going the whole way would lose the shape, and not going at all would push towns far from home.
2. Fill each warped land mass with exactly as many hexagons as it has areas.
3. Share those out among the nations, so that none spills over an estuary into another.
4. Match areas to hexagons by least squared distance, and then draw each area towards its true neighbours.

Positions are rounded to whole numbers before anything is ranked or matched, so that a processor's last bits do not
change the result.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import fft, ndimage, sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.report.hexagons import ROW_HEIGHT, centres

WARP = 0.87  # 0 keeps the true outline, and 1 gives a full cartogram
BLUR = 3.5  # hexagon widths, over which the density of areas is smoothed
GRID = 384  # cells along each side of the square in which the flow is solved
FLOW_STEPS = 24
TOUCHING = 50.0  # metres; generalised outlines leave slivers between true neighbours
SMALLEST_ISLAND = 30  # areas; those of a smaller one join the nearest land
STRAIT = 2.5  # hexagon widths, at least, between the centres of hexagons of different land masses
INLET = 0.4  # hexagon widths; creeks up to twice as wide are closed
PRECISION = 64  # whole steps to a hexagon's width
WINDOW = 12  # hexagons along each side of a block that is matched exactly
STRIDES = (16, 8, 4, 2, 1)  # a block takes every so-many-th hexagon, and so mends errors of that scale
BORDER_SMOOTHING = 4  # rounds
MATCHING_ROUNDS = 4
GATHERING_ROUNDS = 8

Cell = tuple[int, int]  # column, row


@dataclass(frozen=True)
class Land:
    """A land mass: the positions of its areas in the table, and its outline."""

    members: Ints
    outline: shapely.Polygon


def lay_out(areas: pd.DataFrame, boundaries: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return `area`, `hex_column` and `hex_row`, in the order of `areas`, on the grid of `lsoa_risk.report.hexagons`.

    Args:
        areas: `area`, and the `lon` and `lat` of its centre, and maybe `nation`. The order of the rows does not
            affect the layout.
        boundaries: `area` and `geometry`, for every one of the areas.
    """
    ordered = areas.sort_values("area")
    points, outlines = _projected(ordered, boundaries)
    adjacency = _adjacency(touching_pairs(outlines), len(points))
    lands = _land_masses(points, outlines, adjacency)
    points, lands = _warped(points, lands)

    nation = pd.factorize(ordered["nation"])[0] if "nation" in ordered else np.zeros(len(points), int)
    cells = np.empty((len(points), 2), int)
    taken = np.empty((0, 2), int)
    for land in sorted(lands, key=lambda land: len(land.members)):  # the mainland can best afford to give way
        own = _fill(land.outline, len(land.members), taken)
        for members, share in _by_nation(land.members, own, points, nation):
            cells[members] = share[_match(points[members], share, adjacency[members][:, members])]
        taken = np.concatenate([taken, own])

    first_column, first_row = cells.min(axis=0)
    cells -= [first_column, first_row - first_row % 2]  # odd rows must stay odd
    layout = pd.DataFrame(cells.astype(np.int16), ordered["area"], ["hex_column", "hex_row"])
    return layout.loc[areas["area"]].reset_index()


def neighbour_distances(areas: pd.DataFrame, boundaries: gpd.GeoDataFrame, layout: pd.DataFrame) -> Floats:
    """Return how far apart each pair of touching areas is drawn, in hexagon widths: 1 if their hexagons touch."""
    _, outlines = _projected(areas, boundaries)
    placed = layout.set_index("area").loc[areas["area"]]
    drawn = centres(placed["hex_column"], placed["hex_row"])
    first, second = touching_pairs(outlines).T
    return np.linalg.norm(drawn[first] - drawn[second], axis=1)


def touching_pairs(outlines: np.ndarray) -> Ints:
    """Return the positions of the outlines, in metres, that touch, as [pair, 2], with each pair once."""
    pairs = shapely.STRtree(outlines).query(outlines, "dwithin", TOUCHING).T
    return pairs[pairs[:, 0] < pairs[:, 1]]


def _projected(areas: pd.DataFrame, boundaries: gpd.GeoDataFrame) -> tuple[Floats, np.ndarray]:
    """Return the centres, as [area, (x, y)], in metres on an equal-area map, and the outlines, in whole metres.

    A national grid would need a change of datum, whose result depends on which correction files are installed.
    """
    crs = f"+proj=laea +lon_0={areas['lon'].mean():.0f} +lat_0={areas['lat'].mean():.0f} +datum=WGS84"
    points = gpd.points_from_xy(areas["lon"], areas["lat"], crs="EPSG:4326").to_crs(crs)
    outlines = boundaries.set_index("area").geometry.loc[areas["area"]].to_crs(crs)
    rounded = shapely.transform(outlines.to_numpy(), np.rint)
    return np.column_stack([points.x, points.y]), shapely.make_valid(rounded)


def _adjacency(pairs: Ints, size: int) -> sparse.csr_array:
    """Return [area, area], with 1 where two areas touch."""
    one_way = sparse.csr_array((np.ones(len(pairs), int), tuple(pairs.T)), (size, size))
    return one_way + one_way.T


def _land_masses(points: Floats, outlines: np.ndarray, adjacency: sparse.csr_array) -> list[Land]:
    """Return the mainland and the larger islands, without their lakes and creeks."""
    _, mass = connected_components(adjacency)
    sizes = np.bincount(mass)
    is_kept = sizes[mass] >= min(SMALLEST_ISLAND, sizes.max())
    _, nearest = KDTree(points[is_kept]).query(points)
    home = mass[is_kept][nearest]
    reach = INLET * np.sqrt(shapely.area(outlines).mean() / ROW_HEIGHT)
    lands = []
    for number in np.unique(home):
        joined = shapely.union_all(outlines[mass == number]).buffer(reach, 2).buffer(-reach, 2)
        largest = max(shapely.get_parts(joined), key=shapely.area)
        coast = shapely.Polygon(largest.exterior).segmentize(reach)
        lands.append(Land(np.flatnonzero(home == number), coast))
    return lands


def _warped(points: Floats, lands: list[Land]) -> tuple[Floats, list[Land]]:
    """Return the centres and the land masses after the flow, in hexagon widths."""
    country = shapely.MultiPolygon([land.outline for land in lands])
    south_west, north_east = np.reshape(country.bounds, (2, 2))
    side = 2 * (north_east - south_west).max()  # with sea around, for the flow to push into
    corner = (south_west + north_east - side) / 2
    cell = side / GRID
    width = np.sqrt(country.area / len(points) / ROW_HEIGHT)

    middles = corner[:, None, None] + cell * (np.indices((GRID, GRID)) + 0.5)
    is_land = np.any([shapely.contains_xy(land.outline, *middles) for land in lands], axis=0)
    counts, *_ = np.histogram2d(*((points - corner) / cell).T, bins=np.arange(GRID + 1))
    # The sea is given the land's mean density, so that it neither swells nor shrinks.
    excess = counts * is_land.sum() / len(points) - is_land
    excess = WARP * ndimage.gaussian_filter(excess, BLUR * width / cell)
    flux = _evening_flux(excess)

    def warp(metres: Floats) -> Floats:
        return _carried((metres - corner) / cell - 0.5, excess, flux) * cell / width

    return warp(points), [Land(land.members, shapely.transform(land.outline, warp)) for land in lands]


def _evening_flux(excess: Floats) -> Floats:
    """Return the flow that evens out the excess in unit time, as [(x, y), cell, cell], by Poisson's equation."""
    waves = (np.pi * np.arange(GRID) / GRID) ** 2
    laplacian = np.add.outer(waves, waves)
    laplacian[0, 0] = np.inf  # the mean needs no flow
    potential = fft.idctn(fft.dctn(excess) / laplacian)
    return -np.array(np.gradient(potential))


def _carried(start: Floats, excess: Floats, flux: Floats) -> Floats:
    """Return where the flow takes each point, as [point, (x, y)], in cells."""
    position = start.T
    for step in range(FLOW_STEPS):
        time_left = 1 - (step + 0.5) / FLOW_STEPS
        density = 1 + time_left * excess
        velocity = [ndimage.map_coordinates(part / density, position, order=1, mode="nearest") for part in flux]
        position = position + np.array(velocity) / FLOW_STEPS
    return position.T


def _fill(outline: shapely.Polygon, count: int, taken: Ints) -> Ints:
    """Return `count` hexagons in one piece with no holes, as [hexagon, (column, row)], clear of those `taken`.

    The piece grows from the middle of the outline, and always takes the hexagon that is furthest inland.
    """
    depth = _depths(outline, count, taken)
    start = max(depth, key=depth.__getitem__)
    shore = [(-depth[start], start)]
    chosen: set[Cell] = set()
    while len(chosen) < count:
        _, cell = heapq.heappop(shore)
        around = _around(cell)
        is_land = [other in chosen for other in around]
        stretches = sum(is_land[side] and not is_land[side - 1] for side in range(6))
        if cell in chosen or stretches > 1:  # to join two stretches of shore would enclose a lake
            continue
        chosen.add(cell)
        for other in around:
            if other in depth and other not in chosen:
                heapq.heappush(shore, (-depth[other], other))
    return np.array(sorted(chosen))


def _depths(outline: shapely.Polygon, count: int, taken: Ints) -> dict[Cell, int]:
    """Return how far inland each free hexagon near the outline is, in steps; negative at sea."""
    # The flow leaves a land mass with only roughly the room that its areas need.
    scale = np.sqrt(count * ROW_HEIGHT / outline.area)
    middle = shapely.get_coordinates(outline.centroid)
    outline = shapely.transform(outline, lambda xy: middle + scale * (xy - middle))
    west, south, east, north = outline.bounds
    margin = 3 * STRAIT
    columns = np.arange(int(west - margin), int(east + margin))
    rows = np.arange(int((south - margin) / ROW_HEIGHT), int((north + margin) / ROW_HEIGHT))
    cells = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
    to_other_land, _ = KDTree(centres(*taken.T)).query(centres(*cells.T))
    cells = cells[to_other_land > STRAIT]
    middles = centres(*cells.T)
    to_coast, _ = KDTree(shapely.get_coordinates(outline)).query(middles)
    depth = _whole(np.where(shapely.contains_xy(outline, middles), to_coast, -to_coast))
    return dict(zip(map(tuple, cells.tolist()), depth.tolist(), strict=True))


def _around(cell: Cell) -> list[Cell]:
    """Return the six neighbours, in order round the hexagon."""
    column, row = cell
    east = column + row % 2
    west = east - 1
    return [(column + 1, row), (east, row + 1), (west, row + 1), (column - 1, row), (west, row - 1), (east, row - 1)]


def _by_nation(members: Ints, cells: Ints, points: Floats, nation: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield each nation's areas on a land mass, and as many of its hexagons. The largest takes what is left.

    A hexagon belongs at first with the nearest area. The border then moves, overland, until the numbers are right.
    """
    sizes = np.bincount(nation[members])
    for smaller in [number for number in np.argsort(sizes, kind="stable") if sizes[number]][:-1]:
        middles = centres(*cells.T)
        _, nearest = KDTree(_whole(points[members])).query(_whole(middles))
        inside = nation[members][nearest] == smaller
        touching = KDTree(middles).query_pairs(1.1, output_type="ndarray")
        overland = _adjacency(touching.astype(np.int32), len(cells))  # older SciPy's `dijkstra` takes no other type
        to_inside = dijkstra(overland, indices=np.flatnonzero(inside), min_only=True)
        to_outside = dijkstra(overland, indices=np.flatnonzero(~inside), min_only=True)
        beyond_border = PRECISION * np.clip(to_inside - to_outside, -GRID, GRID).astype(int)
        for _ in range(BORDER_SMOOTHING):
            beyond_border = (overland @ beyond_border + beyond_border) // (overland.sum(axis=1) + 1)
        order = np.argsort(beyond_border, kind="stable")
        is_own = nation[members] == smaller
        yield members[is_own], cells[np.sort(order[: sizes[smaller]])]
        members = members[~is_own]
        cells = cells[np.sort(order[sizes[smaller] :])]
    yield members, cells


def _whole(widths: Floats) -> Ints:
    return np.rint(PRECISION * widths).astype(np.int64)


def _match(points: Floats, cells: Ints, neighbours: sparse.csr_array) -> Ints:
    """Return the position among `cells` of each area's hexagon."""
    wanted = _whole(points)
    places = _whole(centres(*cells.T))
    holder = np.empty(len(cells), int)  # the area in each hexagon
    _bisect(wanted, places, np.arange(len(cells)), np.arange(len(cells)), holder)
    for turn in range(MATCHING_ROUNDS):
        for stride in STRIDES:
            _rematch(wanted, places, _blocks(cells, stride, turn), holder)

    # Least distance alone draws out the countryside between towns into threads, which this gathers up again.
    with_self = neighbours + sparse.eye_array(len(cells), dtype=int)
    for turn in range(GATHERING_ROUNDS):
        among_neighbours = with_self @ places[np.argsort(holder)] // with_self.sum(axis=1)[:, None]
        _rematch(among_neighbours, places, _blocks(cells, 1, turn), holder)
    return np.argsort(holder)


def _bisect(wanted: Ints, places: Ints, areas: Ints, hexagons: Ints, holder: Ints) -> None:
    """Fill in `holder` roughly, by halving the areas and the hexagons alike across their longer side."""
    if len(areas) <= WINDOW:
        holder[hexagons] = areas
        return
    axis = np.ptp(places[hexagons], axis=0).argmax()
    areas = areas[np.argsort(wanted[areas, axis], kind="stable")]
    hexagons = hexagons[np.argsort(places[hexagons, axis], kind="stable")]
    half = len(areas) // 2
    _bisect(wanted, places, areas[:half], hexagons[:half], holder)
    _bisect(wanted, places, areas[half:], hexagons[half:], holder)


def _blocks(cells: Ints, stride: int, turn: int) -> Iterator[Ints]:
    """Yield the positions of the hexagons in each block. The blocks' edges move with each turn."""
    shift = turn * np.array([5, 7])  # neither shares a factor with the window
    coarse, phase = np.divmod(cells, stride)
    keys = np.column_stack([(coarse + shift) // WINDOW, phase])
    yield from pd.DataFrame(keys).groupby([0, 1, 2, 3]).indices.values()


def _rematch(wanted: Ints, places: Ints, blocks: Iterator[Ints], holder: Ints) -> None:
    """Within each block, rearrange `holder` to give the least sum of squared distances."""
    for hexagons in blocks:
        areas = holder[hexagons]
        # Moving either set of points leaves the best match as it is, and centring them finds it sooner.
        sources = wanted[areas] - wanted[areas].sum(axis=0) // len(areas)
        targets = places[hexagons] - places[hexagons].sum(axis=0) // len(areas)
        _, chosen = linear_sum_assignment(cdist(sources, targets, "sqeuclidean"))
        holder[hexagons[chosen]] = areas
