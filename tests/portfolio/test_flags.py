"""Each flag of `score` and `value` has its effect. Most are checked against arithmetic on a constant death rate."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import lsoa_risk
from tests.io.saving import as_workbook, save

DATE = "2024-01-01"
M = 0.2
TABLE = pd.DataFrame({"age": range(50, 121), "sex": "M", "m": M})
MEMBERS = pd.DataFrame({"lsoa": ["SIM00009"], "sex": "M", "dob": "1954-01-01", "pension": 1000})
YEARS = np.arange(51)  # from age 70 to 120
WORTH = (np.exp(-M) / 1.04) ** YEARS  # of each yearly payment in advance


@pytest.fixture
def score(cli, demo, tmp_path):
    """Run `score`, and return the first row that it wrote."""

    def run(members, *flags):
        if isinstance(members, pd.DataFrame):
            members = save(tmp_path / "members.csv", members.to_csv(index=False))
        cli("score", demo / "results", members, "--out", tmp_path / "scored.csv", "--date", DATE, *flags)
        return pd.read_csv(tmp_path / "scored.csv").iloc[0]

    return run


@pytest.fixture
def value(cli, demo, results, tmp_path, monkeypatch):
    """Run `value` as far as saving, which draws a report and is slow, and return the valuation."""
    saved = []
    monkeypatch.setattr(lsoa_risk.Valuation, "save", lambda valuation, out: saved.append(valuation))
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("table.csv", index=False)

    def run(*flags, table="table.csv", edit=lambda scored: scored):
        edit(results.score(MEMBERS, date=DATE).table).to_csv("scored.csv", index=False)
        usual = ["--rate", "4%", "--table", table, "--date", DATE, "--out", "valuation"]
        cli("value", demo / "results", "scored.csv", *usual, *flags)
        valuation = saved.pop()
        return SimpleNamespace(member=valuation.members.iloc[0], tables=valuation.tables)

    return run


def risk_at_70(results, f1="f1_average_care"):
    rows = results.table.query("area == 'SIM00009' and sex == 'male' and ages in ['60-69', '70-79']")
    return np.sqrt((rows[f1] * rows["f2"]).prod())


def test_score_takes_a_case_and_an_age_of_convergence(score, results):
    assert score(MEMBERS, "--case", "B")["risk"] == pytest.approx(risk_at_70(results, "f1_no_care"))
    aged_100 = MEMBERS.assign(dob="1924-01-01")
    assert score(aged_100)["risk"] != 1
    assert score(aged_100, "--converge-at", 100)["risk"] == 1


def test_score_is_told_how_to_read_the_members(score, results, tmp_path):
    book = as_workbook(
        {
            "Deferred": [["lsoa", "Kind", "dob"], ["SIM00001", "F", "01/01/70"]],
            "Retired": [["lsoa", "Kind", "dob"], ["SIM00009", "M", "01/01/54"]],
        }
    )
    row = score(save(tmp_path / "m.xlsx", book), "--sheet", "Retired", "--column", "sex=Kind", "--born-by", 2000)
    assert row["risk"] == pytest.approx(risk_at_70(results))


@pytest.mark.parametrize(("mark", "total"), [(",", "9,750"), (".", " 10 ")])
def test_score_takes_a_decimal_mark(cli, demo, tmp_path, mark, total):
    members = save(tmp_path / "m.csv", "lsoa;sex;age;pension\n" + "SIM00009;M;70;1.950\n" * 5)
    assert total in cli("score", demo / "results", members, "--out", tmp_path / "s.csv", "--decimal", mark)


def test_score_converts_codes(cli, england, tmp_path):
    members = save(tmp_path / "m.csv", "lsoa,sex,age\nE01034392,M,70\n")
    changes = save(tmp_path / "changes.csv", "LSOA11CD,LSOA21CD\nE01000001,E01034392\n")
    cli("score", england.folder, members, "--out", tmp_path / "s.csv", "--code-changes", changes)
    assert pd.read_csv(tmp_path / "s.csv").loc[0, ["area", "status"]].tolist() == ["E01000001", "ok"]


def monthly(first_month):
    months = first_month + np.arange(12 * len(YEARS))
    return ((np.exp(-M) / 1.04) ** (months / 12)).sum() / 12


def improved(years_since_table):
    m = M * 0.98 ** (years_since_table + YEARS)
    return (np.exp(m - np.cumsum(m)) / 1.04**YEARS).sum()


@pytest.mark.parametrize(
    ("flags", "annuity"),
    [
        ("", WORTH.sum()),
        ("--arrears", WORTH.sum() * WORTH[1]),
        ("--monthly", monthly(first_month=0)),
        ("--monthly --arrears", monthly(first_month=1)),
        ("--escalation 0.03", (WORTH * 1.03**YEARS).sum()),
        ("--retirement-age 73", WORTH[3:].sum()),
        ("--improvement 0.02", improved(years_since_table=0)),
        ("--improvement 0.02 --table-year 2014", improved(years_since_table=10)),
    ],
)
def test_value_pays_and_improves_as_asked(value, flags, annuity):
    assert value(*flags.split()).member["annuity_base"] == pytest.approx(annuity)


def test_value_takes_a_table_for_a_sex(value):

    TABLE.drop(columns="sex").to_csv("men.csv", index=False)
    assert value(table="male=men.csv").member["annuity_base"] == pytest.approx(WORTH.sum())


def test_value_rates_as_asked(value, results):
    assert value().member["risk_used"] == pytest.approx(risk_at_70(results))
    assert value("--rebase").member["risk_used"] == pytest.approx(1)
    assert value("--case", "B").member["risk_used"] == pytest.approx(risk_at_70(results, "f1_no_care"))
    aged_100 = value("--converge-at", 100, "--case", "C", edit=lambda scored: scored.assign(dob="1924-01-01")).member
    assert aged_100["annuity"] == pytest.approx(aged_100["annuity_base"])


def test_value_is_told_how_to_read_the_members(value):
    def awkward(scored):
        return scored.assign(dob="01/01/54", pension="1.950").rename(columns={"pension": "Paid"})

    member = value("--born-by", 2000, "--column", "pension=Paid", "--decimal", ",", edit=awkward).member
    assert member["liability_base"] == pytest.approx(1950 * WORTH.sum())


def test_the_seed_moves_only_the_individual_deaths_of_a_projection(value, results):
    projection = lsoa_risk.project(results.deciles.query("sex == 'male'"), "m8", 5, paths=20)
    projection.save("projection", report=False)
    first = value("--projection", "projection").tables["paths"]
    second = value("--projection", "projection", "--seed", 2).tables["paths"]
    assert first["trend"].equals(second["trend"])
    assert not first["total"].equals(second["total"])
