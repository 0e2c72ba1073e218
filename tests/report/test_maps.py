import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg

import lsoa_risk
from lsoa_risk.report.geography import on_coast, projection
from lsoa_risk.report.maps import Atlas
from lsoa_risk.report.scales import ratio_scale


def test_the_scale_is_logarithmic_and_centred_on_1():
    norm, ticks = ratio_scale(np.array([0.9, 1.1, 1.9]))
    assert norm(np.array([0.5, 1, 2**0.5, 2])).tolist() == pytest.approx([0, 0.5, 0.75, 1])
    assert ticks[2] == 1


def test_each_shape_gets_its_own_colour():
    ring = shapely.box(0, 0, 9000, 9000) - shapely.box(3000, 3000, 6000, 6000)
    shapes = gpd.GeoSeries(
        {"core": shapely.box(3000, 3000, 6000, 6000), "ring": ring, "point": shapely.Point(12000, 4500)}
    )
    figure = Atlas(shapes).figure({"": ("f1", pd.Series({"ring": 2, "point": 0.5, "core": 0.5}))}, r"$\bad$ <b>", "")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1].astype(int)
    places = figure.axes[0].transData.transform([(1000, 4500), (4500, 4500), (12000, 4500)]).astype(int)
    assert [pixels[y, x, 0] > pixels[y, x, 2] for x, y in places] == [True, False, False]


def test_the_coast_is_where_an_area_meets_the_edge_of_the_land():
    squares = gpd.GeoSeries([shapely.box(x, y, x + 1, y + 1) for x in range(7) for y in range(6) if (x, y) != (2, 2)])
    shore = squares.union_all().boundary  # of the sea, and of a lake
    assert on_coast(squares).tolist() == (shapely.length(shapely.intersection(squares.to_numpy(), shore)) > 0).tolist()


def test_britain_uses_its_national_grid():
    assert projection(pd.DataFrame({"lon": [-6.3, 1.7], "lat": [49.9, 55.8]})) == "EPSG:27700"
    assert "laea" in projection(pd.DataFrame({"lon": [10.0], "lat": [56.0]}))


@pytest.mark.parametrize(("name", "start"), [("m.png", b"\x89PNG"), ("m.svg", b"<?xml"), ("m.pdf", b"%PDF")])
def test_formats(cli, demo, tmp_path, name, start):
    cli("map", demo / "results", "--out", tmp_path / name, "--show", "decile", "--within", "sim midlands", "--sex", "F")
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_geopackage_holds_the_results(cli, demo, tmp_path):
    cli("map", demo / "results", "--out", tmp_path / "m.gpkg", "--sex", "male", "--ages", "60-69")
    table = lsoa_risk.load(demo / "results").table.query("sex == 'male' and ages == '60-69'")
    assert gpd.read_file(tmp_path / "m.gpkg")["risk"].tolist() == table["risk"].tolist()


def test_small_multiples_have_a_panel_for_each_band(demo):
    titles = [ax.get_title() for ax in lsoa_risk.load(demo / "results").map(ages="each").axes]
    assert titles[:5] == [f"Males aged {age}-{age + 9}" for age in range(40, 90, 10)]


@pytest.mark.parametrize(
    ("option", "value", "hint"),
    [("--show", "rsk", "'risk'"), ("--ages", "0-9", "40-49"), ("--within", "Sim Midland", "Sim Midlands")],
)
def test_a_wrong_choice_gets_a_hint(cli, demo, tmp_path, option, value, hint):
    assert hint in cli("map", demo / "results", "--out", tmp_path / "m.png", option, value, status=2)
    assert not list(tmp_path.iterdir())
