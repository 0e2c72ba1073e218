"""Scoring members all over the United Kingdom with the built-in index."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lsoa_risk
from lsoa_risk import InputError, LsoaRiskWarning
from tests.portfolio.schemes import without_a_basis

# Invented postcodes: in England, Wales, Scotland and Northern Ireland, and one that the lookup lacks.
POSTCODES = ["QQ1 1AA", "QQ2 1AA", "QQ3 1AA", "BT1 1AA", "QQ9 9ZZ"]
OF_2011 = ["E01000010", "W01000001", "S01010260", "95GG20S1"]
OF_2021 = ["E01035762", "W01002040", "S01013490", "N20000001"]


@pytest.fixture(scope="module")
def index():
    return lsoa_risk.load()


def men_of_65(**columns):
    return pd.DataFrame(columns).assign(sex="M", age=65)


def risks_at_65(index, codes):
    rows = index.table.query("sex == 'male' and ages == '60-69'").set_index("area").loc[codes]
    return (rows["f1_average_care"] * rows["f2"]).to_numpy()


def test_a_lookup_with_both_censuses_scores_all_of_great_britain(index):
    lookup = pd.DataFrame({"pcds": POSTCODES[:4], "lsoa11cd": OF_2011, "lsoa21cd": OF_2021})
    scores = index.score(men_of_65(postcode=POSTCODES), lookup)
    assert scores.table["status"].tolist() == ["ok", "ok", "ok", "outside_study", "not_found"]
    assert_allclose(scores.table["risk"][:3], risks_at_65(index, OF_2011[:3]))
    assert scores.by_nation.to_numpy().tolist() == [
        ["England", "ok", "", 1],
        ["Northern Ireland", "outside_study", "the nation is not covered", 1],
        ["Scotland", "ok", "", 1],
        ["Wales", "ok", "", 1],
        ["unknown", "not_found", "", 1],
    ]
    assert "In Northern Ireland: 1 outside_study (the nation is not covered)." in str(scores)


def test_a_lookup_of_2021_alone_scores_england_and_wales_and_says_what_scotland_needs(index):
    lookup = pd.DataFrame({"pcds": POSTCODES[:3], "lsoa21cd": OF_2021[:3]})
    with pytest.warns(LsoaRiskWarning, match="1 member in Scotland's data zones of 2022.*ONSPD"):
        scores = index.score(men_of_65(postcode=POSTCODES[:4]), lookup)
    assert_allclose(scores.table["risk"][:2], risks_at_65(index, OF_2021[:2]))
    reasons = scores.by_nation.set_index("nation")["reason"]
    assert reasons["Scotland"] == "one of the data zones of 2022"
    assert reasons["Northern Ireland"] == "the nation is not covered"


def test_a_lookup_that_lacks_a_nation_is_named(index):
    lookup = pd.DataFrame({"pcds": POSTCODES[:2], "lsoa21cd": OF_2021[:2]})
    with pytest.warns(LsoaRiskWarning, match="no postcodes in Scotland, which may be why 1 member"):
        index.score(men_of_65(postcode=POSTCODES[:3]), lookup)


@without_a_basis
def test_codes_of_both_censuses_may_be_mixed_and_then_valued(index):
    codes = [*OF_2011[:3], *OF_2021[:2]]
    scores = index.score(men_of_65(lsoa=codes).assign(pension=1))
    assert_allclose(scores.table["risk"], risks_at_65(index, codes))
    liability = index.value(scores, 0.04).members["liability"]
    assert liability[2] < liability[3]  # Glasgow, and west Oxfordshire


def test_the_fetched_lookup_needs_no_flag(cli, index, tmp_path, monkeypatch):
    monkeypatch.setenv("LSOA_RISK_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    men_of_65(postcode=POSTCODES[:3]).to_csv("members.csv", index=False)
    assert "lsoa-risk data fetch postcodes" in cli("score", "members.csv", "--out", "scored.csv", status=2)
    (tmp_path / "downloads").mkdir()
    pd.DataFrame({"pcds": POSTCODES[:4], "lsoa11cd": OF_2011}).to_csv("downloads/ONSPD_extract.csv", index=False)
    cli("data", "fetch", "postcodes", "--out", "downloads")
    assert "In Scotland: 1 scored." in cli("score", "members.csv", "--out", "scored.csv")
    assert_allclose(pd.read_csv("scored.csv")["risk"], risks_at_65(index, OF_2011[:3]))
    assert f"QQ2 1AA is in {OF_2011[1]}" in cli("lookup", "QQ2 1AA")


def test_a_lookup_may_be_several_files_or_their_folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    for part in (0, 1):
        pd.DataFrame({"pcds": POSTCODES[part], "lsoa11cd": [OF_2011[part]]}).to_csv(f"parts/{part}.csv", index=False)
    men_of_65(postcode=POSTCODES[:2]).to_csv("members.csv", index=False)
    for lookup in (["--postcodes", "parts"], ["--postcodes", "parts/0.csv", "--postcodes", "parts/1.csv"]):
        cli("score", "members.csv", "--out", "scored.csv", *lookup)
        assert pd.read_csv("scored.csv")["area"].tolist() == OF_2011[:2]


def test_nearly_every_live_postcode_is_scored(index, shared):
    path = shared / "data/england/postcodes.parquet"
    table = pd.read_parquet(path, columns=["postcode", "lsoa11cd", "terminated"])
    live = table[table["terminated"].isna() & table["lsoa11cd"].str[:1].isin(["E", "W", "S"])]
    scores = index.score(men_of_65(postcode=live["postcode"]), path)
    assert (scores.table["status"] == "ok").mean() > 0.999
    assert scores.table["area"].equals(live["lsoa11cd"])
    assert scores.by_nation["nation"].tolist() == ["England", "Scotland", "Wales"]


@pytest.mark.parametrize(
    ("name", "postcode", "area"),
    [
        ("as_published/ONSPD_may2018_extract.csv", "pcds", "lsoa11"),
        ("as_published/ONSPD_aug2024_extract.csv", "pcds", "lsoa11"),
        ("as_published/ONSPD_nov2025_extract.csv", "pcds", "lsoa11cd"),
        ("as_published/NSPL_NOV_2021_UK_TD.csv", "pcds", "lsoa11"),
        ("as_published/PCD_OA_LSOA_MSOA_LAD_MAY22_UK_LU_extract_TD.csv", "pcds", "lsoa11cd"),
        ("britain/postcodes_2024_lsoa21.parquet", "postcode", "area"),
    ],
)
def test_each_real_lookup_gives_each_member_their_own_areas_risk(name, postcode, area, index, shared):
    path = shared / "data" / name
    table = (
        pd.read_parquet(path)[::300] if path.suffix == ".parquet" else pd.read_csv(path, dtype=str, encoding="cp1252")
    )
    british = table[table[area].str[:1].isin(["E", "W", "S"])]
    scored = index.score(men_of_65(postcode=[*british[postcode], "BT1 1AA"]), path).table
    assert_allclose(scored["risk"], [*risks_at_65(index, british[area]), np.nan])
    assert scored["status"].iloc[-1] == "outside_study"


def test_a_study_of_one_nation_says_where_a_place_is(demo):
    with pytest.raises(InputError, match="is in Wales, which these risks do not cover"):
        lsoa_risk.load(demo / "results").lookup("W01000001")
