"""Maps of results that have a layout of hexagons in place of positions."""

import json
import subprocess
import sys
from itertools import combinations, product

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg

from lsoa_risk.api.results import Results
from lsoa_risk.errors import InputError
from lsoa_risk.report.hexagons import NOTE, Hexagons
from lsoa_risk.report.towns import TownLabels

MARKUP = "</script><img src=x onerror=alert(1)> $\\x$"
SIDE = 60
BANDS = ["40-49", "50-59", "60-69", "70-79", "80-89", "90+"]
TOWNS = ["Capital", "Next Door", "Leeds", MARKUP, *(f"Village {number}" for number in range(36))]
SETTINGS = {"title": "Index", "areas": {"predictors": [], "nuisance": []}, "fit": {}, "deciles": {}}
RECORD = {"files": [], "settings": SETTINGS}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rng = np.random.default_rng(0)
    row, column = np.divmod(np.arange(SIDE**2, dtype=np.int16), SIDE)
    areas = pd.DataFrame({"area": [f"E0100{i:04d}" for i in range(SIDE**2)], "hex_column": column, "hex_row": row})
    homes = [1830, 1831, 615, 3000, *range(50, 3600, 99)]
    areas["town"] = pd.Series(TOWNS, homes)
    areas["town_rank"] = pd.Series(range(1, len(TOWNS) + 1), homes, "Int16")
    strata = []
    for sex, ages in product(["male", "female"], BANDS):
        f1 = rng.lognormal(0, 0.4, len(areas)).round(4)
        f2 = np.exp((row - SIDE / 2) / 300)
        risks = dict.fromkeys(["f1", "f1_no_care", "f1_average_care"], f1) | {"f2": f2, "risk": (f1 * f2).round(4)}
        rest = {"f1_se": f1 / 20, "f2_se": 0.02, "decile": rng.integers(1, 11, len(areas))}
        strata.append(areas[["area"]].assign(sex=sex, ages=ages, deaths=np.nan, expected=np.nan, **risks, **rest))
    folder = tmp_path_factory.mktemp("index")
    areas.to_parquet(folder / "areas.parquet")
    pd.concat(strata, ignore_index=True).to_parquet(folder / "risk.parquet")
    return folder


@pytest.fixture
def index(folder):
    return Results(folder, RECORD)


@pytest.fixture
def fetched(index):
    """With names, and with outlines for all but the capital's area."""
    areas = index.areas
    west = -2 + areas["hex_column"] / 100
    south = 52 + areas["hex_row"] / 100
    outlines = gpd.GeoDataFrame(areas[["area"]], geometry=shapely.box(west, south, west + 0.01, south + 0.01), crs=4326)
    index.boundaries = outlines[areas["town"] != "Capital"][::-1]
    index.areas = areas.assign(name="Ward " + areas["area"], district_name=np.where(south < 52.1, "Southshire", None))
    return index


def labels_of(figure):
    """The first panel's names, each with its box."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    (towns,) = figure.axes[0].findobj(TownLabels)
    renderer = canvas.get_renderer()
    return {label.get_text(): label.get_window_extent(renderer) for label in towns.chosen(renderer)}


def test_hexagons_tile_the_plane(index):
    hexagons = Hexagons.of(index.areas)
    outlines = shapely.polygons(hexagons.corners)
    assert shapely.union_all(outlines).area == pytest.approx(shapely.area(outlines).sum())
    assert shapely.area(outlines) == pytest.approx(3**0.5 / 2)
    assert hexagons.total_bounds == pytest.approx(shapely.total_bounds(outlines))
    assert hexagons.on_coast.sum() == 4 * (SIDE - 1)


def test_each_hexagon_gets_its_own_colour(index):
    index.areas = index.areas.assign(town=None)[::-1]
    figure = index.map("f1", sex="female", ages="90+")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1].astype(int)
    x, y = figure.axes[0].transData.transform(Hexagons.of(index.areas[::-1]).centres).astype(int).T
    f1 = index.table["f1"].to_numpy()[-(SIDE**2) :]
    is_clear = np.abs(f1 - 1) > 0.05
    assert np.array_equal((pixels[y, x, 0] > pixels[y, x, 2])[is_clear], f1[is_clear] > 1)
    assert figure.get_supxlabel() == NOTE


def test_labels_never_overlap_and_small_panels_have_fewer(index):
    large = labels_of(index.map("risk"))
    small = labels_of(index.map())
    assert "Capital" in small and 5 < len(small) < len(large)
    for labels in (large, small):
        assert not any(one.overlaps(other) for one, other in combinations(labels.values(), 2))


@pytest.mark.parametrize(("name", "start"), [("m.png", b"\x89PNG"), ("m.svg", b"<?xml"), ("m.pdf", b"%PDF")])
def test_formats(index, tmp_path, name, start):
    index.save_map(tmp_path / name, "decile")
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.filterwarnings("error")
def test_a_geopackage_of_hexagons_has_no_coordinate_system(index, tmp_path):
    index.save_map(tmp_path / "m.gpkg", sex="female", ages="90+")
    layer = gpd.read_file(tmp_path / "m.gpkg")
    assert layer.crs is None
    assert layer["risk"].tolist() == index.table["risk"][-(SIDE**2) :].tolist()


def test_within_a_town_is_a_window_around_it(index):
    figure = index.map("risk", within="leeds")
    assert "Leeds" in labels_of(figure)
    assert np.ptp(figure.axes[0].get_xlim()) < 0.8 * SIDE


def test_an_unknown_place_gets_the_towns_and_a_remedy(index):
    with pytest.raises(InputError, match=r"no place 'Adur'.*Leeds.*Village 9.*`lsoa-risk data fetch`"):
        index.map(within="Adur")


@pytest.mark.parametrize("column", ["hex_row", "town_rank", "deaths"])
def test_the_layout_and_empty_columns_cannot_be_mapped(index, column):
    with pytest.raises(InputError, match="no column"):
        index.map(column)


def test_a_towns_window_is_not_titled_as_the_town(index):
    assert "Around Leeds: " in index.map("risk", within="Leeds").get_suptitle()


def test_real_outlines_and_names_are_used_when_there(fetched, tmp_path):
    figure = fetched.map("risk")
    labels = labels_of(figure)
    assert "Leeds" in labels and "Capital" not in labels and not figure.get_supxlabel()
    assert "Leeds" in labels_of(fetched.map("risk", within="Leeds"))
    fetched.save_map(tmp_path / "m.gpkg", sex="male", ages="90+", within="southshire")
    layer = gpd.read_file(tmp_path / "m.gpkg")
    assert layer.crs == "EPSG:27700" and len(layer) == 10 * SIDE
    with pytest.raises(InputError, match="Did you mean 'Southshire'"):
        fetched.map(within="Southshre")


def test_hexagons_need_neither_numba_nor_geopandas(folder, tmp_path):
    script = f"""
import pathlib, sys
from lsoa_risk.api.results import Results
index = Results(pathlib.Path(sys.argv[1]), {json.dumps(RECORD)})
index.save_map("m.png", "risk")
index.save_map("m.html")
assert not {{"numba", "geopandas"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, folder], cwd=tmp_path, check=True)
