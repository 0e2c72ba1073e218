"""Columns, classes and flags in words."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsoa_risk.report.labels import Labels, flag_words, in_a_sentence, readable
from lsoa_risk.report.validation import validation_words
from lsoa_risk.risk.flags import Flag

FIVE_CLASSES = ["1", "2", "3", "4", "5"]


@pytest.mark.parametrize(
    ("column", "label", "within"),
    [
        ("old_age_income", "Old-age income deprivation", "old-age income deprivation"),
        ("pct_no_car", "Pct no car", "pct no car"),
        ("PctNoCar", "Pct no car", "pct no car"),
        ("share.over65", "Share over 65", "share over 65"),
        ("simd2020_rank", "SIMD 2020 rank", "SIMD 2020 rank"),
        ("GDP_per_head", "GDP per head", "GDP per head"),
        ("distance to London", "Distance to London", "distance to London"),
        ("f1", "F1", "F1"),
    ],
)
def test_a_heading_becomes_words(column, label, within):
    assert readable(column) == label
    assert in_a_sentence(label) == within


@given(st.text("abXY09_").map("q{}".format))
def test_words_keep_every_letter_and_no_underscore(column):
    assert readable(column).replace(" ", "").lower() == column.replace("_", "").lower()


def test_englands_names_are_only_for_its_own_five_classes():
    assert Labels.of({}, "E01000001", FIVE_CLASSES).urban_rural("5") == "London"
    assert Labels.of({}, "SIM00001", FIVE_CLASSES).urban_rural("5") == "Class 5"
    assert Labels.of({}, "E01000001", ["1", "2"]).urban_rural("2") == "Class 2"
    assert Labels.of({"report": {"classes": {"5": "Capital"}}}, "E01000001", FIVE_CLASSES).urban_rural("5") == "Capital"
    assert Labels().urban_rural("market_town") == "Market town"


def test_every_flag_has_words():
    assert all("flagged" not in flag_words(flag.name.lower()) for flag in Flag)


def test_a_validation_names_its_winner_and_no_column():
    stratum = {"sex": "male", "ages": "70-79"}
    models = {"model": ["national", "forest_location", "F1*F2"], "deviance": [3.0, 1.1, 1.2]}
    selection = {"candidate": ["no_car", "born_uk", "x"], "chosen": [True, True, False]}
    tables = {"validation": pd.DataFrame(stratum | models), "selection": pd.DataFrame(stratum | selection)}
    lines = validation_words(tables, Labels(columns={"no_car": "Homes without a car"})).splitlines()
    assert lines[0] == "The best at predicting held-out deaths: random forest, with location."
    assert lines[3].split() == ["National", "rates", "3.000"]
    assert lines[-1] == "Selected for males 70-79: homes without a car, born in the UK."
