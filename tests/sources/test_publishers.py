"""`data build` on invented values, in the layouts that public scripts read from the publishers' files."""

import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

import lsoa_risk
from lsoa_risk.sources.manifest import read_manifest
from lsoa_risk.study.prepare import prepare
from tests.io.saving import as_workbook, save, zipped
from tests.sources.shapes import zip_shapefile
from tests.sources.test_build import warns

SIZE = 60
OF_2011 = [f"E0100{i}" for i in range(8150, 8150 + SIZE)]
OF_2021 = [*OF_2011[:-2], "E01034001", "E01034002"]
FILES = {entry.name: entry.file for entry in read_manifest()}
SEXES = ("Males", "Females")
AGES = ["under 1", "01 to 04", *(f"{age:02d} to {age + 4:02d}" for age in range(5, 85, 5)), "over 85"]
RATES = np.random.default_rng(0).uniform(0.02, 0.3, (SIZE, 5)).round(3)
MID_YEAR = "deaths are by mid-year"


def centroids(codes):
    place = np.arange(len(codes))
    points = shapely.points(400_000 + 1000 * (place % 8), 300_000 + 1000 * (place // 8))
    return gpd.GeoDataFrame({"FID_": place, "LSOACD": codes}, geometry=points, crs=27700)


def boundaries(codes):
    return centroids(codes).set_geometry(centroids(codes).buffer(400, cap_style="square"))


def as_csv(points):
    return pd.DataFrame({"LSOA21CD": points["LSOACD"], "x": points.geometry.x, "y": points.geometry.y}).to_csv()


def population_workbook(codes, years):
    header = ["LAD 2021 Code", "LAD 2021 Name", "LSOA 2021 Code", "LSOA 2021 Name", "Total"]
    header += [f"{sex}{age}" for sex in "FM" for age in range(91)]
    rows = [["E08000035", "Leeds", code, "Leeds 001A", 1840, *([10] * 90 + [20]) * 2] for code in codes]
    titles = [["Estimates by single year of age and sex"], ["This worksheet contains one table."], ["Source: ONS"]]
    return as_workbook({f"Mid-{year} LSOA 2021": [*titles, header, *rows] for year in years})


def deaths_workbook(headings, rows, ages):
    """A sheet for each sex, in which each row has one death at each age."""
    sheets = {"Contents": [["Deaths by lower layer super output area"]]}
    for number, sex in enumerate(SEXES, 1):
        header = [*headings, *(f"{sex} {age}" for age in ages)]
        counts = [[*row, *[1] * len(ages)] for row in rows]
        sheets[str(number)] = [[f"Table {number}: deaths, {sex.lower()}"], ["One table."], header, *counts]
    return as_workbook(sheets)


@pytest.fixture
def of_2011(tmp_path):
    """All of a study but its positions. One area's deaths are under two districts."""
    areas = pd.DataFrame({"LSOA11CD": OF_2011, "employment": RATES[:, 0], "urban_rural": 2})
    areas.to_csv(tmp_path / "areas.csv", index=False)
    ages = {f"{sex}{age}": 10 + age for sex in "mf" for age in range(91)}
    people = pd.DataFrame({"LSOA11CD": OF_2011, "year": 2012, **ages})
    people.to_csv(tmp_path / "population.csv", index=False)
    headings = ["Mid-year", "Local Authority code", "Local Authority name", "LSOA code", "LSOA name"]
    rows = [[2012, "E08000037", "Gateshead", code, "Gateshead 001A"] for code in OF_2011]
    rows.append([2012, "E06000057", "Northumberland", "E01008187", "Gateshead 001A"])
    workbook = deaths_workbook(headings, rows, AGES)
    save(tmp_path / FILES["deaths-midyear-2010-2023"], zipped({"deaths_by_LSOA_10-23_FINAL.xlsx": workbook}))
    return tmp_path


@pytest.fixture
def of_2021(tmp_path):
    """The manifest's downloads on 2021 codes."""
    headings = ["Mid-year", "Local Authority code", "Local Authority name", "LSOA21 code", "LSOA21 name"]
    swapped = [[2024, code, "Leeds 001A", "E08000035", "Leeds"] for code in OF_2021]
    save(tmp_path / FILES["deaths-midyear-2024"], deaths_workbook(headings, swapped, [*AGES, "over 90"]))
    save(tmp_path / FILES["population-2019-2022"], population_workbook(OF_2021, range(2019, 2023)))
    save(tmp_path / FILES["population-2022-2024"], population_workbook(OF_2021, range(2022, 2025)))
    scores = {
        "LSOA code (2021)": OF_2021,
        "Local Authority District code (2024)": ["E09000001", "E08000035"] * (SIZE // 2),
        "Employment Score (rate)": RATES[:, 0],
        "Income Deprivation Affecting Older People (IDAOPI) Score (rate)": RATES[:, 1],
        "Total population: mid 2022": 1500,
        "Dependent Children aged 0-15: mid 2022": 300,
        "Older population aged 60 and over: mid 2022": 400,
    }
    pd.DataFrame(scores).to_csv(tmp_path / FILES["deprivation-2025"], index=False)
    barriers = ["LSOA code (2021)", *(f"Household overcrowding indicator ({kind})" for kind in ("bedrooms", "rooms"))]
    sheet = [barriers, *zip(OF_2021, RATES[:, 2].tolist(), RATES[:, 3].tolist(), strict=True)]
    save(tmp_path / FILES["indicators-2025"], as_workbook({"Notes": [["Notes"]], "IoD25 Barriers Domain": sheet}))
    return tmp_path


def test_the_sources_on_2021_codes_make_a_study(of_2021):
    superseded = "Not used: sapelsoasyoa20192022.xlsx, as sapelsoasyoa20222024.xlsx suits"
    with warns(superseded):
        missing = [item.split(" (")[0] for item in lsoa_risk.build_study(of_2021).missing]
    assert missing[-2:] == ["urban_rural: get rural-urban-2021", "the areas' centroids: get centroids-2021"]

    classes = pd.DataFrame({"LSOA21CD": OF_2021, "RUC21CD": ["UN1", "UF1", "RLN1", "RSF1"] * (SIZE // 4)})
    classes.to_csv(of_2021 / "classes.csv", index=False)
    centroids(OF_2021).to_file(of_2021 / "LSOA_PopCentroids_EW_2021.gpkg")
    zip_shapefile(boundaries(OF_2011), of_2021 / "older.zip")
    with warns(superseded, "do not mark conurbations", "older.zip, shapes.shp, as its areas are those of 2011"):
        built = lsoa_risk.build_study(of_2021)
    assert built.areas["urban_rural"][:4].tolist() == [5, 2, 3, 4]
    assert_allclose(built.areas[["employment", "old_age_income", "overcrowding"]], RATES[:, [0, 1, 3]])
    assert "boundaries" not in built.study.read_text()
    with warns(MID_YEAR, "read as 85-89"):
        deaths = prepare(built.study).inputs.deaths
    assert deaths.sum() == SIZE * 2 * 10  # ages 40-89, so "over 85" counts and "over 90" does not
    with warns(MID_YEAR, "read as 85-89", "is more than the areas"):
        assert lsoa_risk.run(built.study, of_2021 / "results", report=False).table["risk"].notna().all()


def test_zipped_boundaries_of_the_right_census_are_used_and_two_districts_are_added(of_2011):
    zip_shapefile(centroids(OF_2011), of_2011 / "a.zip")
    zip_shapefile(boundaries(OF_2021), of_2011 / "b.zip")
    zip_shapefile(boundaries(OF_2011[:9]), of_2011 / "c.zip")
    zip_shapefile(boundaries([*OF_2011, "W01000001"]), of_2011 / "d (BGC).zip", "folder/LSOA_2011_EW")
    zip_shapefile(boundaries(OF_2011), of_2011 / "e.zip", without=[".shx"])
    with warns("b.zip, shapes.shp, as its areas are those of 2021", "e.zip, shapes.shp: no shapes can be read"):
        study = lsoa_risk.build_study(of_2011).study
    outlines = gpd.read_parquet(study.parent / tomllib.loads(study.read_text())["areas"]["boundaries"])
    assert outlines["area"].tolist() == OF_2011
    assert_allclose(outlines.area, 800**2)
    with warns(MID_YEAR, "Their deaths were added"):
        deaths = prepare(study).inputs.deaths.sum(axis=1)
    assert deaths[OF_2011.index("E01008187")] == 2 * deaths[0]


@pytest.mark.parametrize("crs", [27700, 4326, 3857])
@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.parquet", "a.zip", "a.csv"])
def test_centroids_give_positions_and_never_boundaries(of_2011, name, crs):
    points = centroids(OF_2011).to_crs(crs)
    writers = {
        "a.parquet": points.to_parquet,
        "a.zip": lambda path: zip_shapefile(points, path),
        "a.csv": lambda path: save(path, as_csv(points)),
    }
    writers.get(name, points.to_file)(of_2011 / name)
    built = lsoa_risk.build_study(of_2011)
    assert "boundaries" not in built.study.read_text()
    if "lon" in built.areas:
        assert_allclose(built.areas[["lon", "lat"]], points.to_crs(4326).get_coordinates(), atol=1e-6)
    else:
        assert_allclose(built.areas[["easting", "northing"]], centroids(OF_2011).get_coordinates(), atol=0.1)


def test_points_that_are_not_the_areas_centroids_are_left_out(of_2011):
    centroids(OF_2021).to_file(of_2011 / "newer.gpkg")
    centroids(OF_2011 * 2).to_file(of_2011 / "output areas.gpkg")
    save(of_2011 / "swapped.csv", as_csv(centroids(OF_2011).to_crs(4326)).replace("x,y", "y,x"))
    with warns("newer.gpkg, as its areas are those of 2021", "several points in one LSOA", "not swapped"):
        built = lsoa_risk.build_study(of_2011)
    assert built.study is None


def test_transformed_scores_are_not_taken_for_rates(tmp_path):
    save(tmp_path / "File_7_IoD2019.csv", "LSOA code (2011),Employment Score (rate)\nE01000001,0.168\n")
    headings = "Income Score - exponentially transformed,Employment Score - exponentially transformed"
    save(tmp_path / "File_9_ID_2015.csv", f"LSOA code (2011),{headings}\nE01000001,94.4,88.5\n")
    with warns("transformed scores in File_9"):
        areas = lsoa_risk.build_study(tmp_path).areas
    assert areas.to_dict("records") == [{"area": "E01000001", "employment": 0.168}]


def test_the_postcode_directory_says_nothing_about_the_study(of_2011):
    names = "LSOA11CD,LSOA11NM\nE01000001,City of London 001A\n"
    rows = "pcds,lsoa11\nN1 1AA,E01000001\n"
    save(of_2011 / "renamed.zip", zipped({"Data/a.csv": rows, "Documents/names.csv": names}))
    (of_2011 / "ONSPD_AUG_2026/Documents").mkdir(parents=True)
    save(of_2011 / "ONSPD_AUG_2026/Documents/names.csv", names)
    assert lsoa_risk.build_study(of_2011).areas["area"].tolist() == OF_2011
