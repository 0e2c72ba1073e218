import shutil
from contextlib import ExitStack, contextmanager

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lsoa_risk
from lsoa_risk.data.geography import is_2021_code
from lsoa_risk.sources.facts import NUISANCE, PREDICTORS
from lsoa_risk.study.prepare import prepare
from tests.io.saving import as_workbook, save, zipped
from tests.simulated import write_study

SIZE = 150
MID_YEARS_LEFT_OUT = "Not used: deaths by mid-year.csv, as deaths.* suits the study better"
CALENDAR_YEARS_LEFT_OUT = "Not used: deaths.csv, as deaths .* suits the study better"


@contextmanager
def warns(*patterns):
    """Expect each of these warnings, and no other."""
    with ExitStack() as stack:
        for pattern in patterns:
            stack.enter_context(pytest.warns(lsoa_risk.LsoaRiskWarning, match=pattern))
        yield


@pytest.fixture
def downloads(tmp_path):
    """Simulated files in the publishers' layouts, mostly under meaningless names, and the areas they describe."""
    rng = np.random.default_rng(0)
    codes = [f"E0100{i:04d}" for i in range(1, SIZE + 1)]
    truth = pd.DataFrame(rng.integers(1, 100, (SIZE, 11)) / 100, columns=[*PREDICTORS, *NUISANCE])
    truth["urban_rural"] = [5, 1, 2, 3, 4] * (SIZE // 5)

    def csv(name, key, columns):
        pd.DataFrame({key: codes} | columns).to_csv(tmp_path / name, index=False)

    def nomis(name, columns):
        csv(
            name,
            "geography code",
            {"date": 2011} | {f"Rural Urban: Total; {h}; measures: Value": v for h, v in columns.items()},
        )

    def sheet(columns):
        return [
            ["LSOA code (2011)", *columns],
            *zip(codes, *(truth[name].tolist() for name in columns.values()), strict=True),
        ]

    scores = {
        "Employment Score (rate)": truth["employment"],
        "Income Deprivation Affecting Older People (IDAOPI) Score (rate)": truth["old_age_income"],
    }
    csv("File_7_ID_2015.csv", "LSOA code (2011)", scores | {"Total population: mid 2012 (excluding prisoners)": 1500})
    csv("File_7_-_All_IoD2019.csv", "LSOA code (2011)", {heading: values + 1 for heading, values in scores.items()})
    barriers = sheet(
        {"Household overcrowding indicator": "overcrowding", "Housing affordability indicator": "affordability"}
    )
    living = sheet(
        {"Houses without central heating indicator": "no_central_heating", "Air quality indicator": "air_quality"}
    )
    save(
        tmp_path / "a.xlsx",
        as_workbook({"Notes": [["Notes"]], "Barriers Domain": barriers, "Living Env Domain": living}),
    )
    nomis("b.csv", {"Central Heating: Average number of bedrooms per household": truth["bedrooms"]})
    born = {"All usual residents": 200, "England": 200 * truth["born_uk"] - 1, "Wales": 1, "Ireland": 7}
    nomis("c.csv", {f"Country of Birth: {place}": people for place, people in born.items()})
    levels = {
        "All categories: Highest level of qualification": 100,
        "Level 4 qualifications and above": 100 * truth["higher_education_65"],
    }
    nomis(
        "d.csv",
        {
            f"Age: Age {age}; Highest Level of Qualification: {level}": n + extra
            for age, extra in (("50 to 64", 9), ("65 and over", 0))
            for level, n in levels.items()
        },
    )
    homes = {
        "Local Authority: Care home with nursing": 1,
        "Other: Care home with nursing": 400 * truth["care_home_nursing"] - 1,
        "Other: Care home without nursing": 400 * truth["care_home_residential"],
    }
    nomis(
        "e.csv",
        {f"Establishment Type: Medical and care establishment: {kind}": people for kind, people in homes.items()},
    )
    ages = {"All categories: Age": 999, "Age 55 to 59": 9, "Age 60 to 84": 300, "Age 85 and over": 100}
    nomis(
        "f.csv", {f"Sex: {sex}; Age: {age}": people for sex in ("All persons", "Males") for age, people in ages.items()}
    )
    csv("g.csv", "LSOA11CD", {"RUC11CD": ["A1", "B1", "C2", "D1", "E2"] * (SIZE // 5)})
    csv("h.csv", "lsoa11cd", {"X": rng.uniform(3e5, 5e5, SIZE), "Y": rng.uniform(2e5, 4e5, SIZE)})
    csv(
        "i.csv",
        "LSOA11CD",
        {"LAD11CD": ["E09000001", "E08000001", "E09000002", "E07000001", "E07000001"] * (SIZE // 5)},
    )

    years = pd.DataFrame({"LSOA11CD": codes * 3, "year": np.repeat([2010, 2011, 2012], SIZE)})
    people = years.assign(Pop_Total=1).join(
        pd.DataFrame({f"{s}{age:02d}": 5 + (age == 90) for s in "mf" for age in range(91)}, years.index)
    )
    save(tmp_path / "j.zip", zipped({"j.csv": people.to_csv(index=False)}))
    groups = [f"{sex} {age} to {age + 4}" for sex in ("Males", "Females") for age in range(0, 85, 5)] + [
        "Males over 85",
        "Females over 85",
    ]
    deaths = years.join(pd.DataFrame(rng.poisson(1, (len(years), len(groups))), columns=groups))
    deaths.query("year > 2010").to_csv(tmp_path / "deaths.csv", index=False)
    deaths.rename(columns={"year": "Mid-year"}).to_csv(tmp_path / "deaths by mid-year.csv", index=False)
    return truth


def test_downloads_become_a_study_that_runs(cli, tmp_path, downloads):
    said = cli("data", "build", tmp_path)
    assert "Still missing: deaths for 2001-2010, 2013-2018" in said
    assert "Not used: deaths by mid-year.csv" in said
    with warns("k[12] = .* is more than the areas"):
        results = lsoa_risk.run(tmp_path / "study/study.toml", tmp_path / "results", report=False)
    assert_allclose(results.areas[downloads.columns].astype(float), downloads)
    assert results.record["settings"]["fit"]["years"] == "2011-2012"
    assert results.table["ages"].unique().tolist() == ["40-49", "50-59", "60-69", "70-79", "80+"]
    with warns(MID_YEARS_LEFT_OUT):
        assert lsoa_risk.build_study(tmp_path).study.exists()  # its own output is not mistaken for input


def test_the_study_can_go_in_another_folder(cli, tmp_path, downloads):
    cli("data", "build", tmp_path, "--out", tmp_path / "my/place")
    assert '"../../deaths.csv"' in (tmp_path / "my/place/study.toml").read_text()
    assert not (tmp_path / "study").exists()


def test_what_is_missing_is_named(tmp_path, downloads):
    for name in ("f.csv", "h.csv"):
        (tmp_path / name).unlink()
    pd.read_csv(tmp_path / "b.csv")[:100].to_csv(tmp_path / "b.csv", index=False)
    with warns("bedrooms in b.csv, which lacks it for 50 areas", MID_YEARS_LEFT_OUT):
        built = lsoa_risk.build_study(tmp_path)
    assert built.study is None
    [bedrooms] = [account for account in built.accounts if account.file == "b.csv"]
    assert (bedrooms.rows, list(bedrooms.columns)) == (100, ["area", "bedrooms"])
    assert [item.split(" (")[0] for item in built.missing[:2]] == [
        "bedrooms: get census-bedrooms",
        "the areas' centroids: get centroids",
    ]
    assert (built.areas["residents_60"] == 2 * (31 * 5 + 1)).all()  # from the population, in place of the census


def test_the_real_files_give_the_prepared_columns(shared, published, tmp_path):
    with warns("higher_education_65 is given by MSOA"):
        areas = lsoa_risk.build_study(published, tmp_path).areas
    prepared = pd.read_parquet(shared / "data/england/lsoa_areas.parquet")
    for name in ("area", "msoa", "ruc", "urban_rural"):
        assert areas[name].tolist() == prepared[name].tolist()
    assert areas["imd_rank"].tolist() == prepared["imd2015_rank"].tolist()
    assert_allclose(
        areas[["easting", "northing", "higher_education_65"]],
        prepared[["easting", "northing", "higher_education_65"]],
        rtol=1e-5,
    )


def test_the_real_lookup_shows_which_codes_are_new(published):
    lookup = lsoa_risk.read_table(published / "lsoa11_to_lsoa21.csv")
    assert (lookup["LSOA21CD"].map(is_2021_code) == ~lookup["LSOA21CD"].isin(lookup["LSOA11CD"])).all()
    assert not lookup["LSOA11CD"].map(is_2021_code).any()


def test_deaths_by_msoa_get_a_level_the_national_rates_and_an_interpolated_population(shared, england, tmp_path):
    counts = ("msoa_deaths_2013_2015.csv", "lsoa_population_2011_2017.parquet", "national_2001_2019.csv")
    for name in ("lsoa_areas.parquet", *counts):
        shutil.copy(shared / "data/england" / name, tmp_path)
    with warns("no population for all of 2013-2015"):
        built = lsoa_risk.build_study(tmp_path)
    assert_allclose(prepare(built.study).inputs.expected[:, 0], england.unit_table["expected"])


def test_files_of_the_other_census_are_never_joined(cli, tmp_path, downloads):
    newer = pd.read_csv(tmp_path / "b.csv")
    newer.loc[0, "geography code"] = "E01034392"
    newer.to_csv(tmp_path / "b.csv", index=False)
    said = cli("data", "build", tmp_path)
    assert "Not used: b.csv, as its areas are those of 2021, not 2011" in said
    assert "Still missing: bedrooms" in said
    assert "bedrooms" not in (tmp_path / "study/study.toml").read_text()


def test_a_folder_wholly_on_2021_codes_becomes_a_study(tmp_path):
    _, areas, deaths, population = write_study(tmp_path)
    codes = dict(zip(areas["area"], (f"E0103{4000 + i}" for i in range(len(areas))), strict=True))
    tables = {"areas": areas.rename(columns={"a": "employment"}), "deaths": deaths, "population": population}
    for name, table in tables.items():
        table.assign(area=table["area"].map(codes)).to_csv(tmp_path / f"{name}.csv", index=False)
    built = lsoa_risk.build_study(tmp_path)
    assert "bedrooms: add a table of it by 2021 LSOA" in built.missing
    inputs = prepare(built.study).inputs
    assert inputs.deaths.sum() == deaths["deaths"][deaths["age"] != "90+"].sum()


@pytest.mark.parametrize("cut", [SIZE // 2, SIZE + SIZE // 2, SIZE])
def test_the_parts_of_a_release_are_stacked_and_beat_a_shorter_one(tmp_path, downloads, cut):
    deaths = pd.read_csv(tmp_path / "deaths by mid-year.csv").rename(columns={"Mid-year": "year"})
    deaths[:cut].to_csv(tmp_path / "deaths part 1.csv", index=False)
    deaths[cut:].to_csv(tmp_path / "deaths part 2.csv", index=False)
    (tmp_path / "j.zip").rename(tmp_path / "sapelsoasyoa.zip")
    with warns(CALENDAR_YEARS_LEFT_OUT, MID_YEARS_LEFT_OUT):
        study = prepare(lsoa_risk.build_study(tmp_path).study)
    assert study.study.deaths[0].file == ["../deaths part 1.csv", "../deaths part 2.csv"]
    assert sum(study.deaths.totals().values()) == deaths.iloc[:, 2:].to_numpy().sum()


def test_a_calendar_year_with_no_population_does_not_displace_mid_years(tmp_path, downloads):
    pd.read_csv(tmp_path / "deaths.csv")[:SIZE].assign(year=2021).to_csv(tmp_path / "deaths.csv", index=False)
    with warns(CALENDAR_YEARS_LEFT_OUT):
        assert "deaths by mid-year.csv" in lsoa_risk.build_study(tmp_path).study.read_text()


def test_when_no_file_can_be_used_the_cause_is_named(cli, tmp_path):
    save(tmp_path / "scores.csv", "LSOA11CD,employment\nE01000001,0.1\nE01000002,oops\n")
    assert "scores.csv, row 3, column 'employment'" in cli("data", "build", tmp_path, status=2)
