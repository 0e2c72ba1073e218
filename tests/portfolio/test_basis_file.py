"""The basis file, the folder that a valuation on it writes, and what a scored file carries."""

import hashlib
import html
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import lsoa_risk
from lsoa_risk import InputError
from lsoa_risk.log import captured
from lsoa_risk.report.trustees.figures import CHANCE
from tests.io.saving import save
from tests.portfolio.schemes import TABLE, basis, known_risks, members, value
from tests.portfolio.test_assumption import simulated

pytestmark = pytest.mark.usefixtures("log")

SMALLEST = """\
date = 2025-01-01
interest = 0.04
[tables.pensioner.male]
file = "tables.csv"
column = "male"
year = 2017
percent = 100
[benefits]
spouse_fraction = 0
guarantee_years = 0
"""


@pytest.fixture
def folder(tmp_path):
    TABLE.to_csv(tmp_path / "tables.csv", index=False)
    members(age=65).assign(lsoa="E01000001").to_csv(tmp_path / "members.csv", index=False)
    return tmp_path


def test_a_member_file_and_a_basis_are_enough_and_the_copy_runs_again(cli, folder):
    said = cli("value", folder / "members.csv", "--basis", save(folder / "b.toml", SMALLEST), "--out", folder / "out")
    assert "no [improvements]" in said
    first = pd.read_csv(folder / "out/members.csv")
    assert first[["annuity_base", "status"]].iloc[0].tolist() == [pytest.approx(12.936113, abs=1e-6), "ok"]
    assumption = pd.read_csv(folder / "out/assumption.csv")
    assert ",".join(assumption) == "sex,status,percent_postcode,percent_experience,credibility,percent"
    assert f"{assumption['percent'].item():.0f}% of the table for male pensioners" in said

    copy = tomllib.loads((folder / "out/basis.toml").read_text())
    assert copy["benefits"]["married"] == {"male": 0.85, "female": 0.75}
    assert copy["rating"] == {"case": "C", "converge_at": 110}
    for name in ("tables.csv", "members.csv"):
        assert copy["hashes"][name] == hashlib.sha256((folder / name).read_bytes()).hexdigest()
    again = lsoa_risk.load().value(folder / "members.csv", basis=folder / "out/basis.toml")
    assert again.members["liability"].item() == pytest.approx(first["liability"].item())
    assert not any("has changed" in warning for warning in again.warnings)
    TABLE[1:].to_csv(folder / "tables.csv", index=False)
    changed = lsoa_risk.load().value(folder / "members.csv", basis=folder / "out/basis.toml")
    assert any("tables.csv has changed" in warning for warning in changed.warnings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("year = 2017\n", "", r"'year' is missing from \[tables.pensioner.male\]"),
        ("percent = 100", "percent = 0.92", "For 92%, write 92"),
        ("interest = 0.04", "interest = 4", "For 4%, write 0.04"),
        ("interest = 0.04", "interest = true", "must be a number"),
        ("interest = 0.04", 'interest = "curve.csv"', "curve.csv: there is no such file"),
        ("date = 2025-01-01", 'date = "1/1/2025"', "must be a date"),
        ("date = 2025-01-01", "", "'date' is missing"),
        ("spouse_fraction", "spouse_fracton", "Did you mean 'spouse_fraction'"),
        ("spouse_fraction = 0", "spouse_fraction = 50", "less than or equal to 1"),
        ("pensioner.male", "pensioners.male", "Did you mean 'pensioner'"),
        ("[benefits]", "[benefits]\nincrease = 'inflation'", "Add `inflation`"),
        ("[benefits]", "[benefits]\nincrease = 'CPI'", 'or "inflation"'),
        ("[benefits]", "[improvements]\ninitial = 0.02\n[benefits]", "needs `long_term`"),
        ("[benefits]", "[improvements]\nlong_term = 1.25\n[benefits]", "For 1.25%, write 0.0125"),
        ("[benefits]", "[improvements]\nlong_term = 0.01\nfile = 'g.csv'\n[benefits]", "leave out `long_term`"),
        ("[benefits]", "[experience]\nend = 2024\n[benefits]", r"'start' is missing from \[experience\]"),
        ("[benefits]", "[experience]\nstart = 2025\n[benefits]", "leaves no time"),
        (
            "guarantee_years = 0",
            "[benefits.pensions.'Pre 97']\nflor = 0",
            r"'flor' in \[benefits.pensions.\"Pre 97\"\]",
        ),
        ("guarantee_years = 0", "[benefits.pensions.'Pre 97']\ncap = 0", "Pre 97"),
    ],
)
def test_a_faulty_basis_is_refused_by_its_key(folder, old, new, message):
    with pytest.raises(InputError, match=message):
        known_risks().value(members(age=65), basis=save(folder / "b.toml", SMALLEST.replace(old, new)))


def test_a_keyword_may_not_contradict_a_basis(cli, folder):
    arguments = ["value", folder / "members.csv", "--out", folder / "out"]
    assert "--basis, or interest, as in --rate 0.04" in cli(*arguments, status=2)
    arguments += ["--basis", save(folder / "b.toml", SMALLEST)]
    assert "Leave out --rate, --arrears." in cli(*arguments, "--rate", "0.04", "--arrears", status=2)
    assert "another `date`" in cli(*arguments, "--date", "2024-01-01", status=2)


def test_a_sex_without_a_table_takes_the_national_rates_with_a_warning(log):
    only_men = {"pensioner": {"male": basis()["tables"]["pensioner"]["male"]}}
    value(members(age=65), tables=only_men)
    assert not any("national rates serve" in warning for warning in log.warnings)
    rows = members(age=65, sex=["M", "F"])
    man, woman = value(rows, tables=only_men, rating={"reference_risk": 0.8}).tables["assumption"]["percent"]
    assert any("national rates serve" in warning for warning in log.warnings)
    assert man > 120 and woman == pytest.approx(100)


def test_the_demos_basis_runs_as_it_is_and_with_every_line_turned_on(demo, tmp_path):
    text = (demo / "basis.toml").read_text()
    results = lsoa_risk.load(demo / "results")
    rows = pd.read_csv(demo / "scored.csv", nrows=300, dtype=str)
    assert "long-term rate of 1.25%" in repr(results.value(rows, basis=demo / "basis.toml"))

    from lsoa_risk.portfolio.assumption.settings import Settings

    turned_on = re.sub(r"^# (\[|\w+ = )", r"\1", text.replace('# file = "improvements', "# or"), flags=re.M)
    settings = Settings.model_validate(tomllib.loads(turned_on))
    assert settings.tables.pensioner.female.year == 2013
    assert settings.tranche_rate(settings.benefits.pensions["Post 97"]) == 0.025


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    out = tmp_path_factory.mktemp("trustees")
    rows = simulated(1500, 0.9, np.random.default_rng(1))
    with captured():
        improving = {"long_term": 0.0125}
        valuation = value(rows, experience={"start": 2020}, improvements=improving, benefits={"spouse_fraction": 0.5})
    valuation.save(out)
    return valuation, out


def test_the_report_leads_with_the_recommendation_in_plain_words(written):
    valuation, out = written
    text = html.unescape(
        re.sub(r"(?s)<style.*?</style>|<[^>]+>", " ", (out / "report.html").read_text(encoding="utf-8"))
    )
    liability = valuation.tables["total"]["liability_recommended"].item()
    order = ["The recommended assumption is", f"\u00a3{liability:,.0f}", "Life expectancy at 65 is", "by amounts (95%"]
    places = [text.index(words) for words in order]
    assert places == sorted(places)
    assert "judgement" in text and "not the CMI" in text
    assert re.findall(r"\bF[12]\b|case [ABC]\b|[\u03b8\u03c4]|\b(?:liability|percent)_\w+|\bnan\b", text) == []


def test_the_workbook_has_the_reports_figures(written):
    valuation, out = written
    sheets = pd.read_excel(out / "valuation.xlsx", None, engine="calamine")
    assert sheets["Summary"][valuation.title].tolist() == repr(valuation).splitlines()
    page = (out / "report.html").read_text(encoding="utf-8")
    for liability in [*sheets["Liability"]["Liability"], *sheets["Members"]["Liability as recommended"].dropna()]:
        assert f"\u00a3{liability:,.0f}<" in page
    percents = valuation.tables["percentages"]["percent"]
    assert sheets["Recommendation"]["Recommended"].tolist() == (percents.round() / 100).tolist()
    assert not any("_" in heading for sheet in sheets.values() for heading in sheet)


def test_tables_that_were_dataframes_go_with_the_copy(written):
    valuation, out = written
    again = known_risks().value(valuation.members.iloc[:, :5], basis=out / "basis.toml")
    pd.testing.assert_frame_equal(again.tables["assumption"], valuation.tables["assumption"])


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".xlsx"])
def test_a_scored_file_carries_its_date_and_options(results, tmp_path, suffix):
    text = "Where;Kind;Sex;Born;Paid & due\nSIM00009;F;x;01/01/24;1.950\n"
    options = {
        "date": "2024-01-01",
        "case": "b",
        "converge_at": 105,
        "born_by": 2000,
        "decimal": ",",
        "pension_per": "month",
        "columns": {"area": "Where", "sex": "Kind", "pension": "Paid & due"},
    }
    scores = results.score(save(tmp_path / "m.csv", text), **options)
    scores.save(tmp_path / f"scored{suffix}")
    clean = results.score(pd.DataFrame({"lsoa": ["SIM00009"], "sex": "F", "age": 100, "pension": 12 * 1950}), case="B")
    older = clean.table.drop(columns="scored_with")
    expected = results.value(older, 0.04, date="2024-01-01", converge_at=105).members["liability"].item()
    for scored in (scores, tmp_path / f"scored{suffix}"):
        valuation = results.value(scored, 0.04)
        assert valuation.assumptions["Valuation date"] == "2024-01-01"
        assert valuation.members["liability"].item() == pytest.approx(expected)
    assert results.value(scores, 0.04, date="2023-01-01").assumptions["Valuation date"] == "2023-01-01"
    with pytest.raises(InputError, match="not as scoring wrote it"):
        results.value(scores.table.assign(scored_with="yesterday"), 0.04)


def test_the_flags_that_read_a_member_file_reach_the_valuation(cli, tmp_path):
    wanted = pd.DataFrame({"postcode": ["QQ1 1AA"], "sex": "M", "age": 70, "pension": 100})
    with pd.ExcelWriter(tmp_path / "m.xlsx") as book:
        wanted.assign(age=80).to_excel(book, sheet_name="Old", index=False)
        wanted.to_excel(book, sheet_name="New", index=False)
    lookup = save(tmp_path / "lookup.csv", "postcode,lsoa\nQQ1 1AA,E01012737\n")
    basis = save(tmp_path / "b.toml", 'date = 2025-01-01\ninterest = "4%"\n[improvements]\nlong_term = 0.01\n')
    reading = [tmp_path / "m.xlsx", "--sheet", "New", "--postcodes", lookup, "--pension-per", "month"]
    cli("score", *reading, "--date", "2025-01-01", "--out", tmp_path / "scored.csv")
    cli("value", tmp_path / "scored.csv", "--basis", basis, "--out", tmp_path / "two")
    cli("value", *reading, "--basis", basis, "--out", tmp_path / "one")
    for folder in ("one", "two"):
        member = pd.read_csv(tmp_path / folder / "members.csv").iloc[0]
        assert member["age"] == 70
        assert member["liability"] == pytest.approx(1200 * member["annuity"])


def test_a_tiny_chance_is_not_shown_as_nothing():
    assert [CHANCE(value) for value in (1e-9, 0.0123, float("nan"))] == ["under 0.001", "0.012", ""]
