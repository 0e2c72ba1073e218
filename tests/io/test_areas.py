"""The areas table and the boundaries: what is left aside, and what is said of them."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from lsoa_risk.io.areas import read_areas
from lsoa_risk.io.boundaries import read_boundaries
from lsoa_risk.io.source import Source
from tests.io.saving import save


def test_totals_are_left_aside_and_codes_lose_their_names(tmp_path, log):
    text = (
        "Place,name,urban_rural,lon,lat,share,other\n"
        "E01000002 : Leeds 001B,b,1,-1.5,53.8,12%,1\n"
        ",Leeds total,,,,12%,1\n"
        "E01000001 : Leeds 001A,a,1,-1.5,53.8,10%,1\n"
        "All areas,,2,-3,107.6,22%,2\n"
    )
    areas = read_areas(Source.of(save(tmp_path / "a.csv", text)), ["share"], {})
    assert areas[["area", "share"]].to_numpy().tolist() == [["E01000001", 0.1], ["E01000002", 0.12]]
    (account,) = log.accounts
    assert account.columns["area"] == "Place"
    assert account.units["share"] == "per cent, read as a fraction"
    assert "the columns 'other'" in account.left_out


def test_boundaries_in_the_wrong_coordinate_system_get_a_warning(tmp_path, log):
    shapes = gpd.GeoDataFrame({"code": ["E01000001"]}, geometry=[shapely.box(-1.5, 53.8, -1.4, 53.9)], crs=27700)
    shapes.to_parquet(tmp_path / "b.parquet")
    read_boundaries(tmp_path / "b.parquet", pd.Index(["E01000001"]))
    assert "is not in England" in log.warnings[0]
    assert log.accounts[0].columns["area"] == "code"


@pytest.mark.parametrize(
    ("column", "cell", "phrase"),
    [("urban_rural", "#N/A", "missing value"), ("urban_rural", "TOWN", "two ways"), ("price", 2e8, "100 times")],
)
def test_one_cell_unlike_the_rest_is_named(column, cell, phrase, log):
    areas = pd.DataFrame({"area": range(30), "urban_rural": "Town", "lon": -1.5, "lat": 53.8})
    areas["price"] = 1e5 + 1e4 * areas.index
    areas.loc[7, column] = cell
    read_areas(Source.of(areas), ["price"], {})
    [warning] = log.warnings
    assert phrase in warning
    assert "(area 7)" in warning


def test_a_class_with_a_leading_zero_is_named_and_long_headings_give_positions(log):
    areas = pd.DataFrame({"area": list("abc"), "urban_rural": ["1", "01", "10"]})
    read = read_areas(Source.of(areas.assign(**{"Longitude (WGS84)": -1.5, "centroid_lat": 53.8})), [], {})
    assert read[["lon", "lat"]].iloc[0].tolist() == [-1.5, 53.8]
    [warning] = log.warnings
    assert "'01' is spelled two ways" in warning
