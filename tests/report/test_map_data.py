"""What goes into the interactive map: its numbers, its lines, and the names and outlines that users bring."""

import base64
import zlib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import lsoa_risk
from lsoa_risk.io.names import with_names
from lsoa_risk.io.source import Source
from lsoa_risk.report import layouts
from lsoa_risk.report.packing import packed_numbers
from lsoa_risk.risk.margins import with_margins

AREAS = pd.DataFrame({"area": ["E01000001", "E01000002", "E01000003"], "name": ["Old 1", "Old 2", "Old 3"]})


def unpacked(packed):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed["bytes"])), np.uint8).reshape(-1, packed["count"])
    folded = 256 ** np.arange(len(planes)) @ planes
    steps = np.where(folded % 2, -(folded + 1) // 2, folded // 2)
    codes = steps.reshape(-1, packed["lag"]).cumsum(axis=0).ravel()
    return np.where(codes > 0, (packed["base"] + codes) / 10 ** packed["decimals"], np.nan)


@given(st.lists(st.tuples(st.integers(-9000, 9000), st.integers(0, 2000)), min_size=1, max_size=20))
def test_numbers_are_packed_as_python_prints_them(thousandths):
    values = [1.125, 2.675, 1.005, np.nan, *(f1 / 1000 * (f2 / 1000) for f1, f2 in thousandths)]
    table = np.array([values, values[::-1]])
    printed = [float(f"{value:.2f}") for value in table.ravel()]
    np.testing.assert_array_equal(unpacked(packed_numbers(table, 2)), printed)


def test_margins_by_hand():
    table = pd.DataFrame({"f1": [2.0, 0], "f1_no_care": [1.0, 0], "f1_average_care": [1.5, 0.1], "f2": 1.0})
    found = with_margins(table.assign(f1_se=0.08, f2_se=0.03))  # errors of 4% and 3% make one of 5%
    margins = found.loc[0, ["risk_margin", "risk_no_care_margin", "risk_average_care_margin"]]
    assert margins.tolist() == pytest.approx(1.96 * 0.05 * np.array([2, 1, 1.5]), rel=1e-4)
    assert np.isnan(found.loc[1, "risk_average_care_margin"])


@pytest.mark.parametrize("most_vertices", [10_000, 30])
def test_borders_run_between_districts_even_when_outlines_are_simplified(monkeypatch, most_vertices):
    monkeypatch.setattr(layouts, "MOST_VERTICES", most_vertices)
    squares = shapely.segmentize([shapely.box(west, 0, west + 1000, 1000) for west in (0, 1000, 2000)], 50)
    outlines = gpd.GeoSeries(squares, ["a", "b", "c"])
    packed = layouts.layout(outlines, pd.Index(["a", "undrawn", "b", "c"]), np.array([0, 5, 0, 1]))
    x = unpacked(packed["x"]) * packed["cell"][0]
    y = unpacked(packed["y"]) * packed["cell"][1]
    lengths = np.hypot(np.diff(x), np.diff(y))
    edges = unpacked(packed["edges"])[:-1]
    assert len(x) <= most_vertices and unpacked(packed["ringCounts"]).tolist() == [1, 0, 1, 1]
    assert lengths[edges == layouts.BORDER].sum() == pytest.approx(1000, abs=0.1)
    assert x[:-1][edges == layouts.BORDER] == pytest.approx(2000, abs=0.1)
    assert lengths[edges == layouts.COAST].sum() == pytest.approx(8000, abs=0.1)


def test_names_come_by_area_and_then_by_msoa(tmp_path, log):
    (tmp_path / "lookup.csv").write_text(
        "OA11CD,LSOA11CD,LSOA11NM,MSOA11CD,LAD11NM\n"
        "E00000001,e01000002,New 2,E02000001,Adur\nE00000002,E01000002,New 2,E02000001,Adur\n"
        "E00000003,E01000003,,E02000002,Arun\nE00000004,W01000001,Far,W02000001,Powys\n"
    )
    (tmp_path / "known.csv").write_text("msoa11cd,msoa11nm,msoa11hclnm\nE02000002,Arun 001,Seaside\n")
    named = with_names(AREAS, Source.of([tmp_path / "lookup.csv", tmp_path / "known.csv"])).fillna("")
    assert named["name"].tolist() == ["Old 1", "New 2", "Old 3"]
    assert named["district_name"].tolist() == ["", "Adur", "Arun"]
    assert named["neighbourhood"].tolist() == ["", "", "Seaside"]
    assert "names for 2 areas" in str(log.accounts[0]) and not log.warnings
    with pytest.raises(lsoa_risk.InputError, match=r"known\.csv.*names none.*give a lookup"):
        with_names(AREAS, Source.of(tmp_path / "known.csv"))


def test_two_names_for_one_area_get_a_warning(log):
    twice = pd.DataFrame({"area": "E01000001", "name": ["One", "Other"]})
    assert with_names(AREAS, Source.of(twice))["name"][0] == "One"
    assert "more than one name for E01000001" in log.warnings[0]


def test_the_command_takes_names_and_outlines_from_several_files(cli, demo, tmp_path):
    codes = lsoa_risk.load(demo / "results").areas["area"][:2].tolist()
    pd.DataFrame({"area": codes, "district": "Ours"}).to_csv(tmp_path / "names.csv", index=False)
    given = []
    for number, code in enumerate(codes):
        square = shapely.box(-35, 43 + number, -34, 44 + number)
        gpd.GeoDataFrame({"code": [code]}, geometry=[square], crs=4326).to_parquet(tmp_path / f"{number}.parquet")
        given += ["--boundaries", tmp_path / f"{number}.parquet"]
    out = tmp_path / "m.gpkg"
    chosen = ["--within", "ours", "--sex", "male", "--ages", "60-69"]
    said = cli("map", demo / "results", "--out", out, "--names", tmp_path / "names.csv", *given, *chosen)
    assert "Warning" not in said
    assert gpd.read_file(out).to_crs(4326).total_bounds == pytest.approx([-35, 43, -34, 45])


def test_an_unknown_place_in_the_index_gets_every_town(cli, tmp_path):
    said = " ".join(cli("map", "--out", tmp_path / "m.png", "--within", "Qqq", status=2).split())
    assert "Aberdeen" in said and "York" in said and "Scotland" in said and "--names FILE" in said


def test_a_picture_has_its_key_in_words_and_says_which_care_homes(demo):
    results = lsoa_risk.load(demo / "results")
    own = results.map("risk", within="Sim district 1")
    key = own.axes[-1]
    for tick, label in zip(key.get_xticks(), key.get_xticklabels(), strict=True):
        side = "above" if tick > 1 else "below"
        words = "Same as" if tick == 1 else f"{round(100 * abs(tick - 1))}% {side}"
        assert label.get_text() == f"{words}\nthe nation"
    assert "own care homes" in own.get_supxlabel()
    assert not results.map("risk_average_care", within="Sim district 1").get_supxlabel()
