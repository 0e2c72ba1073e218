"""Which column gets each role, in what unit, and what is said of the others."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lsoa_risk import InputError, remedy
from lsoa_risk.data.members import DEFERRED
from tests.io.members.reading import quietly, read, three, warned
from tests.io.saving import save

AMOUNTS = np.array([100, 200, 400])
DEATHS = ["2021-01-01", "", ""]


@pytest.mark.parametrize(
    "heading",
    ["Date Deceased", "Deceased Date", "DOD (if applicable)", "Date of death (dd/mm/yyyy)", "DT_DEATH", "Deceased"],
)
def test_headings_for_the_date_of_death(heading):
    assert quietly(three(**{heading: DEATHS})).death.tolist() == [2021, np.inf, np.inf]


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Current Annual Pension", 1),
        ("Pension in payment (£ pa)", 1),
        ("Total Pension at 31/12/2023", 1),
        ("Pension at year end", 1),
        ("Annual Amount", 1),
        ("Annuity", 1),
        ("Annual pension (paid monthly)", 1),
        ("Monthly Pension", 12),
        ("MonthlyPension", 12),
        ("MONTHLYPENSION", 12),
        ("Pension (p.m.)", 12),
        ("pension_per_week", 52),
        ("4-weekly pension", 13),
        ("Half-yearly pension", 2),
        ("Pension (£000)", 1000),
    ],
)
def test_a_pension_is_found_and_made_yearly(heading, times):
    assert_allclose(quietly(three("pension", **{heading: AMOUNTS})).pension, times * AMOUNTS)


def test_a_frequency_is_warned_of_until_the_user_says_what_it_means():
    file = three(Frequency=["Monthly", "W", "Annually"], **{"Spouse pension": 10})
    assert_allclose(warned(file, "'Frequency'", 'pension_per="month"').pension, AMOUNTS)
    assert_allclose(quietly(file, columns={"pension_per": "Frequency"}).pension, AMOUNTS * [12, 52, 1])
    monthly = quietly(file, pension_per="month")
    assert_allclose([monthly.pension, monthly.spouse_pension], [12 * AMOUNTS, [120] * 3])
    assert_allclose(quietly(file.rename(columns={"pension": "Annual pension"})).pension, AMOUNTS)
    warned(three("pension", **{"Weekly pension": 1}), "the heading says a week", pension_per="month")
    with pytest.raises(InputError, match="must be one of year"):
        read(file, pension_per="often")


def test_a_title_that_says_monthly_is_warned_of(tmp_path):
    warned(save(tmp_path / "m.csv", "Monthly pensions in payment\n\n" + three().to_csv(index=False)), "'monthly'")


def test_two_pensions_stop_only_a_valuation():
    file = three("pension", **{"Pre 97 Pension": [100, None, None], "Post 97 Pension": [1, 2, None]})
    assert warned(file, "'Pre 97 Pension', 'Post 97 Pension'").pension is None
    with pytest.raises(InputError, match="'Pre 97 Pension', 'Post 97 Pension'"):
        read(file, needs_pension=True)
    members = warned(file, "1 row, which is row 2", tranches=["Pre 97 Pension", "Post 97 Pension"], needs_pension=True)
    assert_array_equal(members.pension, [101, 2, np.nan])
    assert_array_equal(members.tranches["Pre 97 Pension"], [100, 0, np.nan])
    warned(file[:2], "left unread the column 'Pre 97 Pension'", tranches=["Post 97 Pension"])
    with pytest.raises(InputError, match="no column 'GMP', which the basis names"):
        read(file, tranches=["GMP"])


def test_parts_that_add_up_to_the_pension_need_no_warning():
    parts = {"Pension Pre 97": AMOUNTS - 30, "Pension Post 97": 30, "Pension Total": AMOUNTS}
    assert_allclose(quietly(three("pension", **parts)).pension, AMOUNTS)
    assert_allclose(warned(three("pension", **parts, GMP=5), "'GMP'", "only 'Pension Total'").pension, AMOUNTS)


@pytest.mark.parametrize(
    ("heading", "cells", "remedy_has"),
    [
        ("Date Joined", "1980-01-01", '--column entry_date="Date Joined"'),
        ("Joined scheme", "1980-01-01", "entry_date"),
        ("Date Left", "1990-01-01", "exit_date"),
        ("Date of leaving service", "1990-01-01", "exit_date"),
        ("Death notified", DEATHS, "death_date"),
        ("Reason", ["", "Death", "Transfer"], "--column died=Reason"),
        ("Exit reason", ["", "Died in retirement", "Transfer"], "died"),
        ("Payments per year", 12, "--pension-per month"),
        ("Currency", ["GBP", "EUR", ""], "pounds"),
        ("Section", ["Deferred", "Pensioner", "Pensioner"], "member_status"),
        ("Amount", 5, "--column pension="),
        ("Bridging pension", 5, "--column pension="),
        ("Gender", "M", "--column sex=Gender"),
        ("Spouse pension %", 50, "spouse_pension"),
        ("Normal Retirement Date", "2030-01-01", "retirement_age"),
    ],
)
def test_an_unread_column_that_may_matter_is_named(heading, cells, remedy_has):
    with remedy.typed_in(remedy.COMMAND):
        members = warned(three(**{heading: cells}), f"'{heading}'", remedy_has)
    assert members.entry is members.left is members.death is members.spouse_pension is None
    assert_allclose(members.pension, AMOUNTS)


def test_a_second_account_of_deaths_is_named_only_if_it_adds_one():
    quietly(three(dod=DEATHS, Living=["N", "Y", "Y"], **{"Death notified": DEATHS}))
    warned(three(dod=DEATHS, Living=["N", "N", "Y"]), "'Living'", "row 1")
    warned(three(dod=DEATHS, **{"Death notified": DEATHS[::-1]}), "'Death notified'", "row 2")


@pytest.mark.parametrize("heading", ["Annual benefit", "Pension incl. increases", "GMP"])
def test_a_column_that_may_be_the_only_pension_is_named(heading):
    assert warned(three("pension", **{heading: AMOUNTS}), f"'{heading}'", "No pension was read").pension is None


def test_ordinary_other_columns_raise_no_warning():
    others = {
        "Surname": "Death",
        "Marital Status": ["Widow", "Married", "Single"],
        "Previous postcode": "N1 1AA",
        "Pension Scheme": "Staff",
        "Pension increase date": "2024-04-01",
        "Pension ref": [1, 2, 3],
        "Lump sum": 9000,
        "Death benefit": 9000,
        "Date Left": "",
        "Payment frequency": "Annual",
        "NI Number": ["QQ1", "QQ2", "QQ3"],
        "Type": "A",
        f"Pension ref {10**28}x": "A",
        f"Pension {10**28}x": "A",
    }
    assert_allclose(quietly(three(**others)).pension, AMOUNTS)


def test_two_candidates_are_named_and_stop_the_reading_only_if_it_needs_them():
    with pytest.raises(InputError, match="'Date Deceased', 'Deceased on'"):
        read(three(**{"Date Deceased": DEATHS, "Deceased on": DEATHS}))
    assert warned(three(NRA=60, NPA=65), "'NRA', 'NPA'").retirement_age is None
    assert quietly(three(NRA=60, NPA=65), columns={"retirement_age": "NPA"}).retirement_age[0] == 65


def test_postcodes_are_found_by_content():
    found = quietly(three("postcode", Locator="LS1 1AA", **{"Employer address": "N1 1AA"}))
    assert found.postcode.to_pylist() == ["LS1 1AA"] * 3
    lines = {"Address 3": ["N1 1AA", "Leeds", "York"], "Address 4": ["", "N2 2BB", "N3 3DD"], "Address 5": "UK"}
    assert quietly(three("postcode", **lines)).postcode.to_pylist() == ["N1 1AA", "N2 2BB", "N3 3DD"]
    with pytest.raises(InputError, match="'Here', 'There'"):
        read(three("postcode", Here="N1 1AA", There="N2 2BB"))


def test_a_file_without_headings_is_not_quoted(tmp_path):
    with pytest.raises(InputError, match="Add a row of headings") as caught:
        read(save(tmp_path / "m.csv", "Jones,N1 1AA,M,13/01/1950\nSmith,N2 2BB,F,14/01/1950\n"))
    assert "N1" not in str(caught.value)


def test_the_columns_that_scoring_added_have_no_role_but_area():
    added = {"postcode_clean": "LS1 1AA", "area": "SIM00001", "status": "ok", "f1": 1.0, "scored_with": "x"}
    assert quietly(three(**added), scored=True).status is None
    file = three(status_input="Deferred", area_input="E01000001", **added)
    for columns in (None, {"member_status": "status"}, {"member_status": "status_input"}):
        members, said = read(file, scored=True, columns=columns)
        assert members.status.tolist() == [DEFERRED] * 3 and members.area[0].as_py() == "SIM00001"
        assert said.accounts[0].columns["member_status"] == "status"


def test_totals_and_subtotals_are_not_counted(tmp_path):
    section = "N1 1AA,M,70,5\n" * 3
    text = f"postcode,sex,age,pension\n{section}Subtotal,,,15\n{section},,,15\n,,,7\nGrand total,,,37\n"
    members, said = read(save(tmp_path / "m.csv", text))
    assert members.pension.tolist() == [5, 5, 5, 0, 5, 5, 5, 0, 7, 0]
    assert said.accounts[0].rows == 7 and "3 rows, the first being row 5" in said.warnings[0]
