import geopandas as gpd
import hexagons
import numpy as np
import pandas as pd
import pytest
import shapely
import towns

import lsoa_risk
from lsoa_risk.report.hexagons import Hexagons, centres


def drawn(layout):
    return pd.DataFrame(centres(layout["hex_column"], layout["hex_row"]), layout["area"], ["x", "y"])


def pieces(layout):
    """The land masses that the hexagons form, largest first."""
    outlines = shapely.buffer(shapely.polygons(Hexagons.of(layout).corners), 0.01, join_style="mitre")
    return sorted(shapely.get_parts(shapely.union_all(outlines)), key=shapely.area, reverse=True)


@pytest.fixture(scope="module")
def country():
    """An L-shaped land far from Britain, with a city in its corner, an island of 40 areas and a rock of one."""
    rng = np.random.default_rng(0)
    mainland = shapely.box(0, 0, 60e3, 20e3) | shapely.box(0, 0, 20e3, 60e3)
    scattered = np.vstack([rng.uniform(0, 60e3, (1000, 2)), rng.normal(12e3, 2.5e3, (250, 2))])
    lands = {
        "mainland": (mainland, scattered[shapely.contains_xy(mainland, scattered)]),
        "island": (shapely.box(30e3, -12e3, 40e3, -2e3), rng.uniform([30e3, -12e3], [40e3, -2e3], (40, 2))),
        "rock": (shapely.box(70e3, 0, 71e3, 1e3), np.array([[70.5e3, 500]])),
    }
    rows = []
    for name, (land, points) in lands.items():
        cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=land, ordered=True).geoms
        rows += [(name, x, y, cell & land) for (x, y), cell in zip(points, cells or [land], strict=True)]
    crs = "+proj=laea +lon_0=20 +lat_0=-30"
    table = gpd.GeoDataFrame(rows, columns=["land", "x", "y", "geometry"], crs=crs)
    middles = gpd.points_from_xy(table["x"], table["y"], crs=crs).to_crs("EPSG:4326")
    table = table.assign(area=[f"A{i:04d}" for i in table.index], lon=middles.x, lat=middles.y)
    return pd.DataFrame(table.drop(columns="geometry")), table[["area", "geometry"]].to_crs("EPSG:4326")


@pytest.fixture(scope="module")
def layout(country):
    return hexagons.lay_out(*country)


def test_each_area_has_a_hexagon_of_its_own(country, layout):
    assert layout.columns.tolist() == ["area", "hex_column", "hex_row"]
    assert layout["area"].tolist() == country[0]["area"].tolist()
    assert not layout.duplicated(["hex_column", "hex_row"]).any()


def test_an_island_stays_apart_and_a_rock_joins_the_mainland(country, layout):
    mainland, island = pieces(layout)
    assert not mainland.interiors and not island.interiors
    assert shapely.contains_xy(island, drawn(layout)).tolist() == (country[0]["land"] == "island").tolist()


def test_the_shape_and_the_neighbours_are_kept(country, layout):
    mainland = pieces(layout)[0]
    assert mainland.area < 0.85 * mainland.convex_hull.area
    for axis in "xy":
        assert np.corrcoef(country[0][axis], drawn(layout)[axis])[0, 1] > 0.93
    distances = hexagons.neighbour_distances(*country, layout)
    assert np.median(distances) < 1.01 and np.quantile(distances, 0.95) < 3.5


def test_neither_the_order_of_rows_nor_the_last_bits_matter(country, layout):
    areas, boundaries = country
    rng = np.random.default_rng(1)
    jogged = areas.assign(lon=areas["lon"] + rng.normal(0, 1e-13, len(areas))).sample(frac=1, random_state=1)
    again = hexagons.lay_out(jogged, boundaries.set_geometry(boundaries.translate(1e-13, -1e-13))[::-1])
    assert again["area"].tolist() == jogged["area"].tolist()
    pd.testing.assert_frame_equal(again.sort_values("area", ignore_index=True), layout)


def test_only_towns_among_the_areas_are_named_and_ranked():
    areas = pd.DataFrame({"area": list("abcd"), "lat": [53.8, 53.81, 51.5, 40], "lon": [-1.55, -1.55, -0.12, 0]})
    table = towns.with_towns(areas, pd.DataFrame({"area": list("dcba")}, index=[7, 5, 3, 1]))
    assert table.dropna().to_numpy().tolist() == [["c", "London", 1], ["a", "Leeds", 2]]


@pytest.fixture(scope="module")
def shipped():
    """The index's layout. Another test shows that it is what `lay_out` gives."""
    return lsoa_risk.load().areas.dropna(subset="hex_row").astype({"hex_column": int, "hex_row": int})


@pytest.fixture(scope="module")
def real(shared, shipped):
    nations = ("england/lsoa", "britain/scotland", "britain/wales")
    areas = pd.concat([pd.read_parquet(shared / f"data/{name}_areas.parquet") for name in nations], ignore_index=True)
    boundaries = pd.concat([gpd.read_parquet(shared / f"data/{name}_boundaries.parquet") for name in nations])
    return areas.set_index("area").loc[shipped["area"]].reset_index(), boundaries, shipped


def test_each_nation_is_in_one_piece_with_no_holes_but_for_its_islands(shipped):
    assert not shipped.duplicated(["hex_column", "hex_row"]).any()
    assert not any(piece.interiors for piece in pieces(shipped))
    for _, table in shipped.groupby("nation"):
        areas = [piece.area for piece in pieces(table)]
        assert max(areas) > 0.95 * sum(areas)


def test_real_neighbours_stay_near(real):
    areas, _, table = real
    distances = hexagons.neighbour_distances(*real)
    assert np.median(distances) < 1.01
    assert np.quantile(distances, 0.95) < 3.7
    assert np.corrcoef(areas["easting"], drawn(table)["x"])[0, 1] > 0.95
    assert np.corrcoef(areas["northing"], drawn(table)["y"])[0, 1] > 0.97


def test_each_town_is_in_its_own_district(real):
    areas, _, table = real
    named = table.dropna().merge(areas, on="area").sort_values("town_rank")
    assert named["town"].tolist() == list(towns.TOWNS)
    assert named["town_rank"].tolist() == list(range(1, len(named) + 1))
    others = {"London": "Westminster", "Truro": "Cornwall", "Shrewsbury": "Shropshire"}
    others |= {"Inverness": "Highland", "Aberystwyth": "Ceredigion"}
    for town, district in zip(named["town"], named["district_name"], strict=True):
        assert others.get(town, town) in district
