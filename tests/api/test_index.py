"""The built-in index as users meet it. None of this needs any data."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import lsoa_risk
from lsoa_risk import InputError, LsoaRiskWarning
from tests.portfolio.schemes import without_a_basis

BLACKPOOL, CITY = "E01012681", "E01000001"
POSTCODES = pd.DataFrame(
    {
        "postcode": ["QQ1 1AA", "QQ1 1AB", "QQ2 1AA"],
        "area": [BLACKPOOL, CITY, "S01013490"],
        "terminated": ["", "200101", ""],
    }
)
MEMBERS = pd.DataFrame({"lsoa": [BLACKPOOL, CITY], "sex": ["M", "F"], "age": [65, 75], "pension": [1000, 3000]})


@pytest.fixture(scope="module")
def index():
    return lsoa_risk.load()


@pytest.fixture(scope="module")
def written(britain):
    return britain, (britain.parent / "said.txt").read_text(encoding="utf-8")


def risks(index, area, sex):
    rows = index.table[(index.table["area"] == area) & (index.table["sex"] == sex)]
    return (rows["f1_average_care"] * rows["f2"]).to_numpy()


def survival_from_65(index, area, sex):
    """By hand: log risk is linear between the bands' middles, and fades to 0 at 110."""
    ages = np.arange(65, 121)
    risk = np.exp(np.interp(ages + 0.5, [45, 55, 65, 75, 85, 95, 110], [*np.log(risks(index, area, sex)), 0]))
    m = index.base_table.set_index(["sex", "age"])["m"][sex][ages].to_numpy()
    return np.exp(-np.cumsum([0, *(m * risk)]))


def test_the_folder_opens_as_the_index_itself(written, index):
    folder, said = written
    assert said.endswith("False\n")
    results = lsoa_risk.load(folder)
    assert_frame_equal(results.table, index.table)
    assert_frame_equal(results.base_table, index.base_table)
    assert results.tables.keys() == index.tables.keys()
    deciles = pd.read_csv(folder / "area_deciles.csv", index_col="area")
    assert deciles.loc[[BLACKPOOL, CITY], "decile_female"].tolist() == [1, 10]
    assert len(deciles) == 43_754


def test_every_output_names_the_edition(written, index):
    folder, said = written
    assert index.edition in said
    pages = ["report.html", "map.html", "run.json", "simulated_valuation/report.html"]
    for name in [*pages, "risk.csv", "area_deciles.csv", "simulated_scored.csv", "simulated_valuation/members.csv"]:
        assert index.edition in (folder / name).read_text(encoding="utf-8"), name
    assert index.edition in index.map("risk").get_suptitle()


def test_the_report_states_the_limits_and_the_scheme_is_called_simulated(written):
    folder, _ = written
    assert "not been checked against deaths by LSOA and age" in (folder / "report.html").read_text(encoding="utf-8")
    assert "A simulated scheme" in (folder / "simulated_valuation/report.html").read_text(encoding="utf-8")
    assert set(pd.read_csv(folder / "simulated_scored.csv")["status"]) == {"ok"}


def test_the_simulated_scheme_and_its_basis_give_a_recommendation_without_a_warning(written):
    folder, _ = written
    assert json.loads((folder / "simulated_valuation/valuation.json").read_text(encoding="utf-8"))["warnings"] == []
    assert pd.read_csv(folder / "simulated_valuation/assumption.csv")["percent"].between(75, 105).tolist() == [True] * 6


def test_an_edited_template_is_not_lost(written, tmp_path, cli):
    folder = shutil.copytree(written[0], tmp_path / "england")
    MEMBERS.to_csv(folder / "simulated_members.csv", index=False)
    assert "has been edited" in cli("index", "--out", folder, status=2)
    assert_frame_equal(pd.read_csv(folder / "simulated_members.csv"), MEMBERS)


@pytest.mark.parametrize("use", [lambda r: r.predict(r.areas), lambda r: r.fit, lambda r: r.slopes])
def test_what_the_index_cannot_do_is_explained(use, written, index):
    for results in (index, lsoa_risk.load(written[0])):
        with pytest.raises(InputError, match=r"built-in index cannot.*run a study"):
            use(results)


def test_the_index_cannot_be_projected_and_says_why(written):
    with pytest.raises(InputError, match="no deaths by area, age and year"):
        lsoa_risk.project(written[0], "m6", 10)


def test_score_value_and_map_need_no_folder(cli, index, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MEMBERS.to_csv("members.csv", index=False)
    assert f"edition {index.edition}" in cli("score", "members.csv", "--out", "scored.csv")
    expected = [risks(index, BLACKPOOL, "male")[2], risks(index, CITY, "female")[3]]
    assert_allclose(pd.read_csv("scored.csv")["risk"], expected)
    cli("value", "scored.csv", "--rate", "0.04", "--out", "valuation", "--edition", index.edition)
    annuity = survival_from_65(index, BLACKPOOL, "male") @ 1.04 ** -np.arange(57.0)
    assert_allclose(pd.read_csv("valuation/members.csv")["liability"][0], 1000 * annuity, rtol=1e-6)
    assert "fell by 1." in (tmp_path / "valuation/report.html").read_text(encoding="utf-8")
    cli("map", "--out", "leeds.png", "--within", "Leeds", "--show", "risk")
    assert (tmp_path / "leeds.png").read_bytes().startswith(b"\x89PNG")


def test_a_folder_alone_is_not_taken_for_the_members(cli, tmp_path):
    assert "Name the member file after the folder" in cli("score", tmp_path, "--out", tmp_path / "a.csv", status=2)
    assert "Name the scored file" in cli("value", "--rate", "0.04", "--out", tmp_path / "out", status=2)


@without_a_basis
def test_valuing_with_another_edition_than_was_scored_warns(index):
    scored = index.score(MEMBERS).table.assign(index_edition="1999")
    with pytest.warns(LsoaRiskWarning, match="scored with edition 1999"):
        index.value(scored, 0.04)


def test_lookup_agrees_with_a_hand_calculation(index):
    row = index.lookup(BLACKPOOL.lower(), sex="M", age=80).iloc[0]
    by_band = risks(index, BLACKPOOL, "male")
    assert_allclose(row.filter(regex="risk_[0-9]").astype(float), by_band)
    assert_allclose(row["risk_at_80"], np.sqrt(by_band[3] * by_band[4]))
    assert_allclose(row["life_expectancy_65"], np.trapezoid(survival_from_65(index, BLACKPOOL, "male")))


def test_lookup_speaks_plainly_and_takes_postcodes_split_by_the_shell(cli, index, tmp_path):
    POSTCODES.to_csv(tmp_path / "postcodes.csv", index=False)
    said = cli("lookup", "qq1", "1aa", "QQ11AB", "--sex", "female", "--postcodes", tmp_path / "postcodes.csv")
    assert f"qq1 1aa is in {BLACKPOOL}" in said
    assert "QQ11AB is no longer in use" in said
    assert "Men" not in said
    assert index.edition in said
    found = re.findall(r"at 65 is ([0-9.]+) years, ([0-9.]+) (less|more) than England's ([0-9.]+)\.", said)
    assert [word for _, _, word, _ in found] == ["less", "more"]
    for own, gap, _, national in found:
        assert abs(float(own) - float(national)) == pytest.approx(float(gap))


@pytest.mark.parametrize(
    ("place", "options", "message"),
    [
        ("QQ1 1AA", {}, "postcodes need a lookup.*data fetch postcodes.*geoportal"),
        ("QQ9 9ZZ", {"postcodes": POSTCODES}, "QQ9 9ZZ is not in"),
        ("QQ2 1AA", {"postcodes": POSTCODES}, "data zones of 2022.*ONSPD"),
        ("BT1 1AA", {"postcodes": POSTCODES}, "in Northern Ireland"),
        ("BT1 1AA", {}, "in Northern Ireland"),
        ("95AA01S1", {}, "in Northern Ireland"),
        ("E02000001", {}, "not among these areas"),
        ("Leeds", {}, "neither an area's code"),
        ([], {}, "at least one"),
        (CITY, {"sex": "persons"}, "Choose from male, female"),
        (CITY, {"age": 200}, "from 0 to 110"),
    ],
)
def test_lookup_says_why_it_cannot(index, place, options, message):
    with pytest.raises(InputError, match=message):
        index.lookup(place, **options)


def test_lookup_warns_below_the_youngest_band(index):
    with pytest.warns(LsoaRiskWarning, match="no risks for age 20"):
        index.lookup(CITY, age=20)


def test_lookup_works_on_a_study_too(demo):
    results = lsoa_risk.load(demo / "results")
    first = results.table.iloc[0]
    row = results.lookup(first["area"], sex=first["sex"]).iloc[0]
    assert row[f"risk_{first['ages']}"] == pytest.approx(first["f1_average_care"] * first["f2"])


def test_maps_use_fetched_outlines_and_names(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lsoa-risk-data/study").mkdir(parents=True)
    shutil.copy(shared / "data/england/lsoa_boundaries.parquet", "lsoa-risk-data")
    names = pd.read_parquet(shared / "data/england/lsoa_areas.parquet")[["area", "name", "district_name", "region"]]
    names.to_csv("lsoa-risk-data/study/areas.csv", index=False)
    west, east = lsoa_risk.load().map("risk", within="Blackpool").axes[0].get_xlim()
    assert 325_000 < west < east < 340_000  # metres on the National Grid
