"""Member files and tables that are easy to misread."""

import numpy as np
import pandas as pd
import pytest

from lsoa_risk import InputError, LsoaRiskWarning
from tests.io.saving import as_workbook, save
from tests.portfolio.schemes import without_a_basis

pytestmark = without_a_basis

DATE = "2024-01-01"
MEMBERS = pd.DataFrame({"lsoa": "SIM00009", "sex": "M", "dob": "13/02/1950", "pension": [77777, 2, 3, 4, 5, 6]})
DEAD = ["03/04/2021", "", "", "", "", ""]
BASE = pd.DataFrame({"age": np.arange(50, 101), "q": 0.003 * 1.1 ** np.arange(51)})


@pytest.fixture
def value(results):
    return lambda members=MEMBERS, rate=0.04, **options: results.value(
        results.score(members, date=DATE).table, rate, date=DATE, **options
    )


def lives(valuation):
    return valuation.tables["total"]["lives"].item()


@pytest.mark.parametrize("heading", ["Date of death", "DOD", "Death date"])
def test_a_date_of_death_is_an_exit_and_a_death(value, heading):
    members = MEMBERS.assign(entry_date="01/01/2020")
    dated, flagged = value(members.assign(**{heading: DEAD})), value(members.assign(exit_date=DEAD, died=[1] + [0] * 5))
    assert lives(dated) == 5
    assert dated.tables["experience"].equals(flagged.tables["experience"])


def test_dates_are_read_against_the_valuation_date(value):
    with pytest.warns(LsoaRiskWarning, match="1 member who died after"):
        assert lives(value(MEMBERS.assign(dod=["03/04/2024", *DEAD[1:]]))) == 6
    with pytest.warns(LsoaRiskWarning, match="1 member with an earlier exit date"):
        value(MEMBERS.assign(exit_date=DEAD))
    members = MEMBERS.assign(entry_date="01/01/2020", dod=DEAD)
    assert (
        value(members.assign(exit_date="31/12/2040")).tables["experience"].equals(value(members).tables["experience"])
    )


def test_a_named_column_wins_and_an_area_is_known_by_its_codes(results, england, lookup):
    named = results.score(MEMBERS.assign(then=45, postcode="SW1A 2AA"), lookup, columns={"age": "then", "area": "lsoa"})
    assert named.table["risk"].equals(results.score(MEMBERS.drop(columns="dob").assign(age=45)).table["risk"])
    members = pd.DataFrame({"Area": ["North"], "Code": "E01023743", "postcode": "AL1 1AA"})
    names = pd.DataFrame({"Postcode": ["AL1 1AA"], "LSOA": "St Albans 016C", "LSOA Code": "E01023743"})
    for scores in (england.score(members), england.score(members, names)):
        assert scores.table[["area", "status"]].iloc[0].tolist() == ["E01023743", "ok"]


@pytest.mark.parametrize(
    ("text", "warning", "rows"),
    [
        ('name,postcode,sex,age\n"A,N1 1AA,M,70\nB,N1 1AA,F,71\n"C,N1 1AA,F,72\nD,N1 1AA,F,73\n', "stray quotes", 2),
        ("postcode,sex,dob\nN1 1AA,M,10155\n", "count of days", 1),
        ("postcode,sex,age,pension\nN1 1AA,M,70,about 5\nN1 1AA,M,70,5\n", "unreadable in 1 row", 2),
        ("postcode,sex,age,pension,pension 2024\nN1 1AA,M,70,5,6\n", "'pension' was used", 1),
        ("postcode,sex,age,pension\n" + "N1 1AA,M,70,5\n" * 3 + "Total,,,15\n", "totals are not members", 4),
        ("name,postcode,sex,age,pension\nA,N1 1AA,M,70,5\n\nMrs Ann Lee,N1 1AA,,,\n", "blank", 2),
    ],
)
def test_a_doubtful_reading_is_warned_of(results, lookup, tmp_path, text, warning, rows):
    with pytest.warns(LsoaRiskWarning, match=warning):
        assert len(results.score(save(tmp_path / "m.csv", text), lookup).table) == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lsoa,sex,age\nSIM00009,0,70\nSIM00009,1,70\n", "either way round"),
        ("Ann,E01000001,F,70\nBob,E01000002,M,71\n", "Add a row of headings"),
    ],
)
def test_an_ambiguous_file_is_refused(results, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        results.score(save(tmp_path / "m.csv", text))


def test_a_column_that_csv_cannot_hold_is_named(results, tmp_path):
    with pytest.raises(InputError, match="lists or bytes"):
        results.score(MEMBERS.assign(notes=[[1]] * 6)).save(tmp_path / "s.csv")


def test_a_curve_in_per_cent_behind_a_sheet_of_notes(value, tmp_path):
    sheets = {"Notes": [["About"], ["A curve"]], "Curve": [["Term", "Rate (%)"], [1, 0.25], [30, 0.25]]}
    with pytest.warns(LsoaRiskWarning, match="the rates are percentages"):
        curve = value(rate=save(tmp_path / "c.xlsx", as_workbook(sheets)))
    assert curve.tables["total"].equals(value(rate=0.0025).tables["total"])
    with pytest.raises(InputError, match="years from the valuation date"):
        value(rate=save(tmp_path / "c.csv", "year,rate\n2024,0.05\n2030,0.03\n"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"table": BASE[:-1:5].assign(age=lambda t: [f"{age}-{age + 4}" for age in t["age"]])}, "the whole group"),
        ({"table": BASE.assign(q=BASE["q"].where(BASE["age"] < 96, 0))}, "a rate of 0"),
        ({"table": BASE, "table_year": 17}, "four digits"),
        ({"table_year": 2010}, "year of a `table`"),
        ({"retirement_age": 200}, "retirement age"),
    ],
)
def test_a_doubtful_basis_is_refused(value, options, message):
    with pytest.raises(InputError, match=message):
        value(**options)


def test_a_table_for_the_other_sex_or_from_before_the_projection_is_warned_of(value, demo):
    with pytest.warns(LsoaRiskWarning, match="for females, and was used for males"):
        value(table={"male": BASE.assign(sex="F")})
    with pytest.warns(LsoaRiskWarning, match="for 1992 and the projection's data starts in 2001"):
        value(table=BASE.assign(sex="M"), table_year=1992, projection=demo / "projection")
