import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from lsoa_risk.errors import LsoaRiskWarning
from lsoa_risk.index.fetched import fetched_names, fetched_outlines
from tests.sources.shapes import zip_shapefile

CODES = [f"E0100{i:04d}" for i in range(1, 201)]
OF_2021 = [*CODES[:194], *(f"E0103{i}" for i in range(4000, 4012))]
WALES = [f"W0100{i:04d}" for i in range(1, 21)]
SCOTLAND = [f"S0100{i}" for i in range(6506, 6526)]
BRITAIN = [*CODES, *OF_2021[194:], *SCOTLAND, *WALES]
LOOKUP = "OA11_LSOA11_MSOA11_LAD11_EW_LU.zip"


def write_lookup(folder, codes):
    """As published, with several output areas to each LSOA."""
    rows = pd.DataFrame({"LSOA11CD": np.repeat(codes, 2), "LAD11CD": "E08000035", "LAD11NM": "Leeds"})
    rows.insert(0, "OA11CD", [f"E00{i:06d}" for i in rows.index])
    rows["LSOA11NM"] = "Leeds " + rows["LSOA11CD"].str[-3:]
    rows.to_csv(folder / LOOKUP, index=False, compression={"method": "zip", "archive_name": "lookup.csv"})


def outlines(codes):
    west = 400_000 + 1000 * np.arange(len(codes))
    return gpd.GeoDataFrame({"LSOA11CD": codes}, geometry=shapely.box(west, 3e5, west + 1000, 3.01e5), crs=27700)


@pytest.mark.parametrize("fetched", [fetched_names, fetched_outlines])
def test_an_absent_or_empty_folder_gives_nothing(fetched, tmp_path):
    assert fetched(tmp_path / "absent", CODES) is None
    pd.DataFrame({"area": CODES}).to_parquet(tmp_path / "other.parquet")
    assert fetched(tmp_path, CODES) is None


def test_names_follow_the_codes(tmp_path):
    write_lookup(tmp_path, [*CODES, "W01000001"])
    names = fetched_names(tmp_path, CODES[::-1])
    assert names.columns.tolist() == ["area", "name", "district", "district_name"]
    assert names["area"].tolist() == CODES[::-1]
    assert names.iloc[0].tolist() == ["E01000200", "Leeds 200", "E08000035", "Leeds"]


def test_the_built_table_comes_first_and_downloads_fill_its_gaps(tmp_path):
    write_lookup(tmp_path, CODES)
    (tmp_path / "study").mkdir()
    pd.DataFrame({"area": CODES, "name": "Own", "region": "North"}).to_csv(tmp_path / "study/areas.csv", index=False)
    assert fetched_names(tmp_path, CODES).iloc[0].tolist() == ["E01000001", "Own", "North", "E08000035", "Leeds"]


@pytest.mark.parametrize("codes", [OF_2021, CODES[:20]])
def test_another_census_or_a_small_part_is_ignored(tmp_path, codes):
    write_lookup(tmp_path, codes)
    outlines(codes).to_parquet(tmp_path / "shapes.parquet")
    for fetched in (fetched_names, fetched_outlines):
        with pytest.warns(LsoaRiskWarning, match="another census or for part"):
            assert fetched(tmp_path, BRITAIN) is None


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 cut short", b"some,other\n1,2\n"])
@pytest.mark.parametrize(
    ("fetched", "name"), [(fetched_names, LOOKUP), (fetched_outlines, "a.gpkg"), (fetched_outlines, "a.parquet")]
)
def test_an_unreadable_file_is_ignored(tmp_path, fetched, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.warns(LsoaRiskWarning, match=f"Not used.*{name}"):
        assert fetched(tmp_path, CODES) is None


def test_outlines_come_from_the_first_file_that_suits(tmp_path):
    (tmp_path / "d").mkdir()
    shapes = outlines(CODES)
    shapes.set_geometry(shapes.centroid).to_file(tmp_path / "a.gpkg")
    shapes.assign(hex_column=1).to_file(tmp_path / "b.gpkg")
    shapes[1:].to_file(tmp_path / "d/shapes.geojson")
    with pytest.warns(LsoaRiskWarning) as caught:
        found = fetched_outlines(tmp_path, CODES)
    for warning, words in zip(caught, ["points or lines", "saved map", "no outline for 1 area"], strict=True):
        assert words in str(warning.message)
    assert found.columns.tolist() == ["area", "geometry"]
    assert found["area"].tolist() == CODES[1:] and found.crs == "EPSG:27700"


def test_names_for_one_nation_are_enough_and_another_file_adds_the_next(tmp_path):
    (tmp_path / "study").mkdir()
    pd.DataFrame({"area": [*CODES, WALES[0]], "name": "Own"}).to_csv(tmp_path / "study/areas.csv", index=False)
    assert fetched_names(tmp_path, BRITAIN).dropna()["area"].tolist() == CODES
    write_lookup(tmp_path, [*CODES, *WALES])
    names = fetched_names(tmp_path, BRITAIN).set_index("area")["name"]
    assert names.index.tolist() == BRITAIN
    assert names.dropna().tolist() == ["Own"] * len(CODES) + [f"Leeds {code[-3:]}" for code in WALES]


def test_zipped_outlines_are_found_and_joined_nation_by_nation(tmp_path):
    zip_shapefile(outlines([*CODES, *WALES[:5]]), tmp_path / "a (BGC).zip", "inner/LSOA_2011_EW")
    assert fetched_outlines(tmp_path, BRITAIN)["area"].tolist() == CODES
    outlines(CODES).to_parquet(tmp_path / "b.parquet")
    zip_shapefile(outlines(SCOTLAND).to_crs(4326), tmp_path / "c.zip", "SG_DataZone_Bdry_2011")
    found = fetched_outlines(tmp_path, BRITAIN)
    assert found["area"].tolist() == [*CODES, *SCOTLAND]
    assert found.area.to_numpy() == pytest.approx(1e6, rel=1e-3)


def test_the_real_files(shared, published, tmp_path):
    areas = pd.read_parquet(shared / "data/england/lsoa_areas.parquet")
    shutil.copy(published / LOOKUP, tmp_path)
    shutil.copy(shared / "data/britain/england_2021_boundaries.parquet", tmp_path)
    shutil.copy(shared / "data/england/lsoa_boundaries.parquet", tmp_path)
    names = fetched_names(tmp_path, areas["area"])
    assert names.notna().all(axis=None)
    assert (names["district_name"] == "Leeds").equals(areas["district_name"] == "Leeds")
    with pytest.warns(LsoaRiskWarning, match="england_2021_boundaries.*another census"):
        assert len(fetched_outlines(tmp_path, areas["area"])) == len(areas)
