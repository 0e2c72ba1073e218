"""A user's own study of Welsh, Scottish or 2021 areas."""

import numpy as np
import pandas as pd
import pytest
import tomli_w

import lsoa_risk
from lsoa_risk.data.geography import geography_of, is_2021_code


@pytest.mark.parametrize(
    ("code", "nation", "is_new"),
    [
        ("E01033768", "England", False),
        ("E01033769", "England", True),
        ("W01001959", "Wales", True),
        ("S01013481", "Scotland", False),
        ("S01013482", "Scotland", True),
        ("95AA01S1", "Northern Ireland", False),
        ("Estuary", None, False),
        ("", None, False),
    ],
)
def test_a_code_shows_its_nation_and_census(code, nation, is_new):
    assert getattr(geography_of(code), "nation", None) == nation
    assert is_2021_code(code) == is_new


def run(folder, study):
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return lsoa_risk.run(folder / "study.toml", folder / "out", report=False)


def test_wales_on_its_real_deaths_keeps_englands_reach_with_a_note(shared, tmp_path):
    data = shared / "data"
    columns = {"area": "MSOAcode", "year": "Years", "deaths": "DeathsAllAges"}
    study = {
        "areas": {"file": str(data / "britain/wales_areas.parquet"), "predictors": ["income", "employment"]},
        "deaths": {"file": str(data / "england/msoa_deaths_2013_2015.csv"), "level": "msoa", "columns": columns},
        "population": {
            "file": str(data / "britain/wales_population_by_sex_estimated.parquet"),
            "missing_years": "interpolate",
        },
        "national": {"file": str(data / "england/national_2001_2019.csv")},
        "fit": {"k1": 50, "k2": 50},
    }
    results = run(tmp_path, study)
    assert any("not England's" in note and "25 for class 4" in note for note in results.notes)
    assert np.average(results.table["risk"], weights=results.table["expected"]) == pytest.approx(1.08, abs=0.03)


@pytest.mark.parametrize(("name", "classes"), [("scotland", "ur6"), ("england_2021", "ruc21")])
def test_scottish_and_2021_areas_with_simulated_deaths(name, classes, shared, tmp_path):
    path = shared / f"data/britain/{name}_areas.parquet"
    areas = pd.read_parquet(path).dropna(subset="income").tail(3000)
    areas.to_parquet(tmp_path / "areas.parquet")
    truth = np.exp(2 * (areas["income"] - areas["income"].mean()))
    deaths = areas[["area"]].assign(deaths=np.random.default_rng(1).poisson(40 * truth), expected=40)
    deaths.to_csv(tmp_path / "deaths.csv", index=False)
    study = {
        "areas": {"file": "areas.parquet", "predictors": ["income"], "columns": {"urban_rural": classes}},
        "deaths": {"file": "deaths.csv"},
        "fit": {"method": "tuned"},
    }
    with pytest.warns(lsoa_risk.LsoaRiskWarning, match="are not England's 1 to 5, so phi is 1"):
        results = run(tmp_path, study)
    assert results.table["f1"].to_numpy() == pytest.approx(truth.to_numpy(), rel=0.15)
    assert results.score(areas[["area"]].rename(columns={"area": "lsoa"})).by_status["lives"][0] == len(areas)
