import csv
import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lsoa_risk import InputError, LsoaRiskWarning
from lsoa_risk.io import postcodes
from tests.io.saving import as_text, as_workbook, save, zipped

CASES = [
    ("sw1a\u00a02aa", "SW1A 2AA", "ok"),
    (" S W1a-2AA.", "SW1A 2AA", "ok"),
    ("CF 242NY", "CF24 2NY", "outside_study"),
    ("AL1 1AA", "AL1 1AA", "terminated"),
    ("EH1JS", "", "malformed"),
    ("SW1A", "", "partial"),
    ("JE2 4ST", "JE2 4ST", "outside_study"),
    ("BFPO 57", "", "outside_study"),
    ("ZZ9 9ZZ", "ZZ9 9ZZ", "not_found"),
    ("N1 1AA", "N1 1AA", "not_found"),
    (" ", "", "missing"),
    (None, "", "missing"),
]


def test_every_kind_of_postcode_gets_its_status(results, lookup):
    members = pd.DataFrame(CASES, columns=["Post Code", "clean", "wanted"], index=[7] * len(CASES)).assign(
        sex="M", age=70, pension=10
    )
    scores = results.score(members, lookup)
    table = scores.table
    assert table["status"].tolist() == table["wanted"].tolist()
    assert table["postcode_clean"].fillna("").tolist() == table["clean"].tolist()
    assert table["risk"].notna().tolist() == table["status"].isin(["ok", "terminated"]).tolist()
    assert scores.by_status.set_index("status")["pension"]["outside_study"] == 30


def test_risk_follows_sex_and_exact_age(results):
    ages = [20, 45, 50, 85, 97.5, 115, None, 70]
    members = pd.DataFrame({"lsoa": "SIM00009", "Gender": ["F"] * 7 + [""], "Age": ages})
    rows = results.table.query("area == 'SIM00009' and sex == 'female'")
    for case, column in (("C", "f1_average_care"), ("A", "f1")):
        r = (rows[column] * rows["f2"]).to_numpy()
        table = results.score(members, case=case).table
        assert_allclose(table["risk"], [r[0], r[0], (r[0] * r[1]) ** 0.5, r[4], r[4] ** 0.5, 1, np.nan, np.nan])
    assert table["status"].tolist()[-3:] == ["ok", "bad_member", "bad_member"]
    assert table["decile"][0] == rows["decile"].iloc[0]


HEAD = ["Ref", "Name", "Post Code", "Gender", "DOB", "status"]
ROWS = [
    ["007", "=SUM(A1)", "sw1a2aa", "F", "13/02/1950", " x "],
    ["-12", 'O\'Brien, "Zo\u00eb"', "nonsense", "M", "", ""],
    ["Mr A Smith", "", "", "", "", ""],
]


def test_every_cell_comes_back_and_none_is_printed(cli, demo, lookup, tmp_path):
    lookup.to_csv(tmp_path / "lookup.csv", index=False)
    members = save(tmp_path / "m.csv", as_text([HEAD, ROWS[0], [*ROWS[0], "spilt"], *ROWS[1:]]).encode("cp1252"))
    said = cli(
        "score",
        demo / "results",
        members,
        "--postcodes",
        tmp_path / "lookup.csv",
        "--out",
        tmp_path / "s.csv",
        "--date",
        "2020-02-13",
    )
    with (tmp_path / "s.csv").open(encoding="utf-8-sig", newline="") as file:
        head, *rows = csv.reader(file)
    added = ["postcode_clean", "area", "status", "f1", "f2", "risk", "decile", "scored_with"]
    assert head == [*HEAD[:5], "status_input", *added]
    assert [row[:6] for row in (rows[0], *rows[2:])] == [["007", "'=SUM(A1)", *ROWS[0][2:]], *ROWS[1:]]
    assert [row[8] for row in rows] == ["ok", "bad_member", "malformed", "missing"]
    assert "2020-02-13" in said and "day first" in said
    assert not any(secret in said.lower() for secret in ("brien", "sw1a", "1950", "nonsense"))
    cli("value", demo / "results", tmp_path / "s.csv", "--rate", "4%", "--out", tmp_path / "v")
    assert pd.read_csv(tmp_path / "v/members.csv")["Name"][0] == "'=SUM(A1)"
    assert "would be lost" in cli("score", demo / "results", members, "--out", members, status=2)


def test_a_workbook_keeps_its_types(results, lookup, tmp_path):
    born = datetime.datetime(1950, 2, 13)
    path = save(
        tmp_path / "m.xlsx",
        as_workbook(
            {
                "Notes": [["About"]],
                "Members": [["Scheme A"], [], [*HEAD[:5], "risk"], ["007", "@x", "SW1A 2AA", 2, born, 1.5]],
            }
        ),
    )
    results.score(path, lookup).save(tmp_path / "s.xlsx")
    row = [cell.value for cell in openpyxl.load_workbook(tmp_path / "s.xlsx").active[2]]
    assert row[:9] == ["007", "@x", "SW1A 2AA", 2, born, 1.5, "SW1A 2AA", "SIM00001", "ok"]
    results.score(pd.DataFrame([ROWS[0][:5]], columns=HEAD[:5]), lookup).save(tmp_path / "s.xlsx")
    assert openpyxl.load_workbook(tmp_path / "s.xlsx").active["B2"].data_type == "s"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Jones,M,70\nSmith,F,71\n", "no column of postcodes"),
        ("postcode,sex,dob\nN1 1AA,M,13/01/1950\nN1 1AA,M,01/13/1950\n", "day first and others the month"),
        ("postcode,sex,dob\nN1 1AA,M,13/01/50\n", "born_by"),
        ("postcode,age\nN1 1AA,70\n", "by sex"),
        ("postcode;sex;age;pension\nN1 1AA;M;70;1.950\n", "decimal="),
    ],
)
def test_a_file_that_cannot_be_understood_is_refused_without_quoting_it(results, lookup, tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        results.score(save(tmp_path / "m.csv", text), lookup)
    assert not any(secret in str(caught.value) for secret in ("Jones", "50", "N1"))


def test_a_zipped_directory_is_indexed_once(results, lookup, tmp_path, monkeypatch):
    files = {
        "Data/ONSPD.csv": lookup.to_csv(index=False),
        "Data/ONSPD.txt": "fixed width",
        "Documents/names.csv": "lsoa11,name\nA,B",
    }
    files |= {f"Data/multi_csv/ONSPD_{i}.csv": lookup[i : i + 2].to_csv(index=False) for i in (0, 2)}
    path = save(tmp_path / "onspd.zip", zipped(files))
    members = pd.DataFrame({"postcode": ["AL1 1AA"], "sex": "M", "age": 70})
    first = results.score(members, path).table
    monkeypatch.setattr(postcodes, "_index", None)
    assert results.score(members, path).table.equals(first)
    assert first["area"][0] == "SIM00002"


def test_real_postcodes_agree_with_a_plain_join(shared, england):
    path = shared / "data/england/postcodes.parquet"
    rows = pd.read_parquet(path).sample(100_000, random_state=0)
    table = england.score(rows["postcode"].str.lower().str.replace(" ", "").to_frame(), path).table
    joined = rows.merge(england.table, "left", left_on="lsoa11cd", right_on="area")
    shaped = ~rows["postcode"].str.match("NPT|GIR").to_numpy()
    assert_allclose(table["risk"][shaped], (joined["f1_average_care"] * joined["f2"])[shaped])
    assert (
        (table["status"] == "terminated").sum()
        == ((joined["terminated"] > 0) & joined["f2"].notna() & shaped).sum()
        > 0
    )


@pytest.mark.parametrize("pattern", ["ONSPD_may*", "ONSPD_aug*", "ONSPD_nov*", "NSPL*", "PCD*"])
def test_every_published_lookup_works(published, england, pattern):
    path = next(published.glob(pattern))
    raw = pd.read_csv(path, dtype=str, encoding="cp1252")
    codes = raw.filter(regex="^lsoa11(cd)?$").iloc[:, 0]
    table = england.score(raw[["pcds"]], path).table
    assert table["area"].fillna("").tolist() == codes.fillna("").tolist()
    assert table["risk"].notna().tolist() == codes.fillna("").str.startswith("E").tolist()
    if "AL1 1AA" in set(raw["pcds"]):
        assert table.set_index("pcds").loc["AL1 1AA", ["status", "area"]].tolist() == ["terminated", "E01023743"]


def test_2021_codes_are_named_or_converted(published, england):
    members, newer = pd.DataFrame({"postcode": ["N1 1AA"]}), pd.DataFrame({"pcds": ["N1 1AA"], "lsoa": ["E01034392"]})
    with pytest.raises(InputError, match=r"only 2021 LSOA codes \(such as E01034392\)"):
        england.score(members, newer)
    with pytest.warns(LsoaRiskWarning, match="E01034392 is a 2021 code"):
        england.score(newer[["lsoa"]])
    changes = published / "lsoa11_to_lsoa21.csv"
    parent = pd.read_csv(changes).query("LSOA21CD == 'E01034392'")["LSOA11CD"].min()
    assert england.score(members, newer, code_changes=changes).table[["area", "status"]].iloc[0].tolist() == [
        parent,
        "ok",
    ]


def test_a_best_fit_lookup_that_loses_members_is_named(england):
    changes = pd.DataFrame({"2011 LSOA": ["E01000101", "E01000102"], "2021 LSOA": ["E01000101", "E01034000"]})
    with pytest.warns(LsoaRiskWarning, match="1 member, such as E01034001.*exact-fit"):
        scores = england.score(pd.DataFrame({"lsoa": ["E01000101", "E01034000", "E01034001"]}), code_changes=changes)
    assert scores.table["status"].tolist() == ["ok", "ok", "outside_study"]


def test_a_member_without_a_postcode_is_scored_by_the_code(results, lookup):
    members = pd.DataFrame({"postcode": ["SW1A 2AA", "", "NULL"], "lsoa": ["", "SIM00009", ""], "sex": "M", "age": 70})
    table = results.score(members, lookup).table
    assert table["area"].fillna("").tolist() == ["SIM00001", "SIM00009", ""]
    assert table["status"].tolist() == ["ok", "ok", "missing"]
    with pytest.warns(LsoaRiskWarning, match="a postcode but no area code for 1 member"):
        results.score(members)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"postcode": "CF24 2NY"}, "the areas in the DataFrame"),
        ({"postcode": "ZZ9 9ZZ"}, "not in the DataFrame"),
        ({"postcode": "SW1A"}, "stop at the district"),
        ({"postcode": "Leeds"}, "not shaped like one"),
        ({"postcode": ""}, "is blank"),
        ({"sex": ""}, "no sex"),
        ({"age": None}, "no age"),
    ],
)
def test_the_cause_is_given_when_nearly_nobody_is_scored(results, lookup, change, cause):
    members = pd.DataFrame({"postcode": ["SW1A 2AA"] * 20, "sex": "M", "age": 70})
    with pytest.warns(LsoaRiskWarning, match=f"1 of 20 members could be scored.*{cause}"):
        results.score(pd.concat([members[:1], members[1:].assign(**change)]), lookup)


def test_a_file_that_is_scored_again_keeps_its_own_status(results):
    members = pd.DataFrame({"lsoa": ["SIM00009"] * 2, "sex": "M", "age": 70, "status": ["Deceased", "Pensioner"]})
    table = results.score(results.score(members).table).table
    assert table.columns.is_unique and table["status_input"].tolist() == ["Deceased", "Pensioner"]
