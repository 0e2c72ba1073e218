import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from lsoa_risk import InputError, LsoaRiskWarning
from lsoa_risk.io.base_tables import read_base_table
from tests.io.saving import save
from tests.portfolio.schemes import without_a_basis

pytestmark = without_a_basis

AGES = np.arange(50, 121)
Q = np.minimum(0.003 * 1.1 ** (AGES - 50), 0.7)
TABLE = pd.concat(pd.DataFrame({"age": AGES, "sex": sex, "q": Q * scale}) for sex, scale in (("M", 1), ("F", 0.8)))
DATE = "2024-01-01"
XTBML = Path(importlib.util.find_spec("pymort").origin).parent / "table_xml"


@pytest.fixture
def scored(results):
    members = {
        "lsoa": ["SIM00009", "SIM00500", "", "SIM00009"],
        "sex": "M",
        "age": [60, 72.25, 60, None],
        "pension": [100, 300, 30, 7],
    }
    return results.score(pd.DataFrame(members), case="B").table


def test_a_members_value_matches_a_loop_over_the_years(results, scored):
    options = {
        "table": TABLE,
        "table_year": 2020,
        "improvement": 0.01,
        "escalation": 0.02,
        "retirement_age": 65,
        "date": DATE,
    }
    members = results.value(scored, 0.04, **options).members
    for i, deferred in ((0, 5), (1, 0)):
        rows = results.table[(results.table["area"] == scored["area"][i]) & (results.table["sex"] == "male")]
        logs, age = [*np.log(rows["f1_no_care"] * rows["f2"]), 0], scored["age"][i]
        alive, annuity, years = 1, 0, 0.5
        for k in range(int(120 - age)):
            annuity += (k >= deferred) * alive * (1.02 / 1.04) ** k
            m = np.interp(age + k, AGES, -np.log(1 - Q)) * 0.99 ** (4 + k)
            alive *= np.exp(-m * np.exp(np.interp(age + k + 0.5, [45, 55, 65, 75, 85, 110], logs)))
            years += alive
        assert members.loc[i, ["annuity", "life_expectancy"]].tolist() == pytest.approx([annuity, years], abs=1e-6)


def test_the_unscored_take_the_mean_and_the_unusable_are_stated(results, scored):
    valuation = results.value(scored, 0.04, table=TABLE, rebase=True)
    members = valuation.members
    assert np.average(members["risk_used"][:2], weights=[100, 300]) == pytest.approx(1)
    same_age = results.value(scored.assign(age=65), 0.04, table=TABLE, case="B").members["risk_used"]
    assert same_age[2] == pytest.approx(np.average(same_age[:2], weights=[100, 300]))
    assert valuation.tables["coverage"]["pension"].tolist() == [400, 30, 7]
    for name in ("total", "decile", "sex", "age"):
        assert valuation.tables[name]["liability"].sum() == pytest.approx(members["liability"].sum())


def test_the_rating_flattens_actual_over_expected(results, demo):
    table = results.value(demo / "scored.csv", 0.04, date=DATE).tables["experience"]
    for by in ("lives", "amounts"):
        before, after = (
            table[(table["by"] == by) & (table["rating"] == r) & table["decile"].str.isdigit()]
            for r in ("before", "after")
        )
        assert before["low"].iloc[0] > 1.1 and before["high"].iloc[-1] < 0.9
        z = (after["ratio"] - 1) / ((after["high"] - after["low"]) / 3.92)
        assert chi2.sf((z**2).sum(), 10) > 0.01


def test_expected_deaths_by_hand(results):
    members = pd.DataFrame(
        {
            "lsoa": ["SIM00009"],
            "sex": "M",
            "dob": "1950-01-01",
            "entry_date": "2020-07-02",
            "exit_date": "2022-01-01",
            "died": "N",
            "pension": 1,
        }
    )
    scored = results.score(members, date=DATE).table
    with pytest.warns(LsoaRiskWarning, match="1 member with an earlier exit date"):
        table = results.value(scored, 0.04, table=TABLE, date=DATE).tables["experience"]
    assert table["expected"][0] == pytest.approx(-np.log(1 - Q[20]) * 183 / 365 - np.log(1 - Q[21]))


def test_the_workbook_holds_the_totals(demo):
    sheets = pd.read_excel(demo / "valuation/valuation.xlsx", None, engine="calamine")
    assert sheets["Total"]["liability"][0] == pytest.approx(
        pd.read_csv(demo / "valuation/members.csv")["liability"].sum()
    )
    assert "4.00% a year" in sheets["Assumptions"]["value"].tolist()


def test_an_all_ages_fit_carries_a_warning(england):
    scores = england.score(pd.DataFrame({"lsoa": ["E01000001"], "sex": "F", "age": 70, "pension": 1}))
    with pytest.warns(LsoaRiskWarning, match="narrow with age"):
        assert "2015" in england.value(scores.table, 0.04).assumptions["Base table"]


def test_xtbml(results, scored):
    table = read_base_table(XTBML / "t2386.xml")
    assert -np.expm1(-table.set_index(["sex", "age"])["m"]["male", "65"]) == pytest.approx(0.011239)
    assert "S1PMA" in results.value(scored, 0.04, table=XTBML / "t2386.xml").assumptions["Base table"]
    with pytest.raises(InputError, match="no rates for females"):
        results.value(scored.assign(sex="F"), 0.04, table=XTBML / "t2386.xml")


def test_a_table_that_skips_an_age_is_refused(results, scored):
    with pytest.raises(InputError, match="no rate for males aged 70"):
        results.value(scored, 0.04, table=TABLE.query("age != 70"))


def test_equivalent_forms_agree(results, scored, tmp_path):
    def liability(rate, table):
        return results.value(scored, rate, table=table).tables["total"]["liability"][0]

    wide = pd.DataFrame({"Age": AGES, "Males": Q, "Females": 0.8 * Q})
    curve = save(tmp_path / "c.csv", "term,rate\n1,3%\n30,3%\n")
    as_m = pd.DataFrame({"age": AGES, "m": -np.log(1 - Q)})
    assert [liability(curve, wide), liability([0.03], {"male": as_m})] == pytest.approx([liability(0.03, TABLE)] * 2)
