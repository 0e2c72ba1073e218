"""Units, deaths and repeats that a member file shows in some corner: each is heeded, or named in a warning."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lsoa_risk import remedy
from tests.io.members.reading import quietly, read, three, warned
from tests.io.saving import save

AMOUNTS = pd.Series([100, 200, 400])


@pytest.mark.parametrize(
    ("form", "times"),
    [("{} pm", 12), ("£{} p.c.m.", 12), ("{}/month", 12), ("£{} a week", 52), ("{} per quarter", 4), ("{} (pa)", 1)],
)
@pytest.mark.parametrize("heading", ["pension", "Monthly pension"])
def test_a_cell_may_state_its_period(form, times, heading):
    members = quietly(three("pension", **{heading: AMOUNTS.map(form.format)}))
    assert_allclose(members.pension, times * AMOUNTS)


def test_a_bare_amount_among_monthly_ones_is_reported():
    members = warned(three(pension=["1,100.50 pm", "200", "400 pa"]), "no period", "1 row")
    assert_allclose(members.pension, [13_206, 200, 400])


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("PENSIONPM", 12),
        ("weeklypensionamount", 52),
        ("Pension Qtly", 4),
        ("Pension (£/m)", 12),
        ("Pension/w", 52),
        ("Monthly pension (year 2023)", 12),
        ("Pension per year", 1),
        ("Annualised monthly pension", 1),
        ("Pension in 1000s", 1000),
        ("Pension (p)", 0.01),
    ],
)
def test_a_heading_states_its_unit_however_it_is_spelled(heading, times):
    assert_allclose(quietly(three("pension", **{heading: AMOUNTS})).pension, times * AMOUNTS)


@pytest.mark.parametrize(
    ("above", "below", "phrase"),
    [
        ("Monthly payroll extract", "", "--pension-per month"),
        ("Pensions, four-weekly", "", "--pension-per four-weeks"),
        ("", "Note: figures are per week", "--pension-per week"),
        ("Amounts in £000", "", "thousands of pounds"),
        ("", "Note: pensions are in pence", "pence"),
    ],
)
def test_a_unit_in_a_title_or_a_note_is_named(above, below, phrase, tmp_path):
    file = save(tmp_path / "m.csv", f"{above}\n\n{three().to_csv(index=False)}\n{below}\n")
    with remedy.typed_in(remedy.COMMAND):
        warned(file, phrase)


@pytest.mark.parametrize(
    ("heading", "cells", "phrase"),
    [
        ("Pmt Frq", "M", "how often"),
        ("Units", "£ per month", "how often"),
        ("Frequency", "L", "how often"),
        ("pension", ["€100", "200", "400"], "another currency is named in 1 row"),
        ("pension", [9_999_999.99, 200, 400], "all nines"),
        ("Number of lives", 5, "one member"),
        ("Vital status", [0, 1, 1], "taken to be alive"),
        ("Censored", [0, 1, 1], "taken to be alive"),
        ("Cause of death", ["Stroke", "", ""], "taken to be alive"),
        ("Notes", ["", "Passed away in May", "Widow of a deceased member"], "a death in 1 row"),
        ("Name", ["A B (Dec'd)", "C Death", "Exors of D"], "a death in 2 rows"),
        ("Exit reason", ["D", "", ""], "a death in 1 row"),
        ("In payment?", ["Y", "N", "Y"], "no pension is paid in 1 row"),
        ("Date pension ceased", ["2022-01-05", "", "NULL"], "no pension is paid in 1 row"),
    ],
)
def test_a_column_that_casts_doubt_is_named(heading, cells, phrase):
    warned(three(**{heading: cells}), f"'{heading}'", phrase)


def test_columns_that_only_resemble_those_raise_no_warning():
    others = {
        "Address 1": "2 Dead Lane",
        "Initials": "PM",
        "Payroll": [12, 13_501, 13_502],
        "Increase frequency": "Quarterly",
        "Notes": "Spouse died in 2020",
        "In payment": "Y",
    }
    quietly(three(**others))


@pytest.mark.parametrize("heading", ["Survived", "Censored", "Alive"])
def test_a_flag_of_life_is_not_taken_for_one_of_death(heading):
    assert_array_equal(quietly(three(**{heading: [0, 1, 1]}), columns={"died": heading}).died, [1, 0, 0])


@pytest.mark.parametrize("heading", ["Sex (1 female, 2 male)", "Sex [1: F; 2: M]", "Gender (male 2, female 1)"])
def test_a_key_to_the_sexes_needs_no_equals_sign(heading):
    assert_array_equal(quietly(three("sex", **{heading: [2, 1, 1]})).sex, [0, 1, 1])


@pytest.mark.parametrize(("role", "heading", "cells"), [("sex", "Sx", "F"), ("dob", "Age last birthday", 70)])
def test_an_unknown_heading_for_a_missing_role_is_named(role, heading, cells):
    warned(three(role, **{heading: cells}), f"'{heading}'")


def test_a_date_of_birth_may_be_in_several_columns():
    whole = quietly(three(dob=["15/03/1950", "04/1951", "1952"]))
    parts = {"Birth day": [15, None, None], "Month of birth": ["Mar", "4", ""], "YOB": [1950, 1951, 1952]}
    members, said = read(three("dob", **parts))
    assert_allclose(members.age, whole.age)
    assert said.accounts[0].columns["birth_date"] == "YOB + Month of birth + Birth day"
    assert not said.warnings


def test_a_repeated_row_is_reported_but_a_second_pension_is_not():
    members = three(member_id=[1, 2, 2])
    quietly(members)
    warned(pd.concat([members, members[:2]]), "repeated", "2 rows")


def test_a_payment_may_be_the_pension_and_no_liability_may_be_a_death():
    warned(three("pension", **{"Last payment": AMOUNTS}), "'Last payment'", "No pension was read")
    warned(three(Liability=["Y", "No liability", "Y"]), "'Liability'", "no pension is paid in 1 row")
