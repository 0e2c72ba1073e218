"""The joint method on one table, through `RiskModel`, against a known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from lsoa_risk import InputError, LsoaRiskWarning, RiskModel
from tests.simulated_tables import Country, country

MODEL = RiskModel(["a", "b"], ["care"], method="joint", threads=1)
LAND = country()


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(LAND.areas, LAND.counts())


def test_f1_is_recovered_and_fades_with_age(fit):
    truth = LAND.truth(fit.table)["f1"]
    for _, rows in fit.table.groupby(["sex", "ages"]):
        assert rms(np.log(rows["f1"] / truth[rows.index])) < 0.3 * np.log(truth[rows.index]).std()
    spread = np.log(fit.table["f1_no_care"]).groupby(fit.table["ages"]).std() / LAND.areas["a"].std()
    assert_allclose(spread[["40-59", "60-74", "75+"]], [0.40, 0.285, 0.115], rtol=0.25)


def test_deaths_of_larger_units_give_each_areas_risk():
    counts = LAND.counts("msoa").drop(columns="expected")
    found = MODEL.fit(LAND.areas, counts, level="msoa", area_expected=LAND.counts().drop(columns="deaths"))
    table = found.table
    assert rms(table["f1"] - LAND.truth(table)["f1"]) < 0.08
    msoa = table["area"].map(LAND.areas.set_index("area")["msoa"])
    summed = (table["risk"] * table["expected"]).groupby([msoa, table["sex"], table["ages"]]).sum()
    units = found.unit_table.set_index(["area", "sex", "ages"])
    assert_allclose(units["risk"] * units["expected"], summed[units.index])


def test_intervals_for_f1_cover_the_truth():
    land = country(200)
    covered = []
    for seed in range(10):
        deaths = np.random.default_rng(seed).poisson(land.cells["expected"] * land.cells["f1"])
        table = MODEL.fit(land.areas, Country(land.areas, land.cells.assign(deaths=deaths)).counts()).table
        covered.append((table["f1"] - land.truth(table)["f1"]).abs() < 1.96 * table["f1_se"])
    assert 0.85 < np.mean(covered) < 0.99  # shrinkage that is chosen from the data costs a little of the 95%


def test_f2_finds_a_pattern_on_the_map_and_invents_none(fit):
    land = country(spatial=0.2)
    table = MODEL.fit(land.areas, land.counts()).table
    truth = land.truth(table)
    assert np.corrcoef(table["f2"], truth["risk"] / truth["f1"])[0, 1] > 0.8
    assert rms(table["risk"] - truth["risk"]) < 0.7 * rms(table["f1"] - truth["risk"])
    assert rms(fit.table["f2"] - 1) < 0.03


def test_f2_claims_no_certainty_that_few_deaths_cannot_give(fit):
    assert ((fit.table["f2"] - 1).abs() < 1.96 * fit.table["f2_se"]).mean() > 0.9


def test_cases_b_and_c_are_f1_without_care_homes_and_with_the_average(fit):
    assert_allclose(fit.predict(LAND.areas.assign(care=0.0))["f1"], fit.table["f1_no_care"])
    rows = fit.table.query("sex == 'female' and ages == '75+'")
    average = np.average(LAND.areas["care"], weights=rows["expected"])
    assert_allclose(fit.predict(LAND.areas.assign(care=average))["f1"][rows.index], rows["f1_average_care"])


@pytest.mark.parametrize("name", ["a", "b", "care"])
def test_slopes_are_the_derivatives_of_f1(fit, name):
    unit = 1 if name == "care" else LAND.areas[name].std(ddof=0)
    step = 1e-5
    moved = fit.predict(LAND.areas.assign(**{name: LAND.areas[name] + step * unit}))
    assert_allclose((moved["f1"] - fit.table["f1"]) / step, fit.slopes[name], atol=1e-4)


def test_a_level_away_from_the_nations_is_kept():
    counts = LAND.counts()
    table = MODEL.fit(LAND.areas, counts.assign(expected=counts["expected"] / 1.2)).table
    assert np.average(table["risk"], weights=table["expected"]) == pytest.approx(1.2, abs=0.03)


@settings(max_examples=6)
@given(size=st.integers(6, 40), seed=st.integers(0, 99), crowd=st.sampled_from([0.1, 1.0]))
def test_neither_row_order_nor_threads_change_a_digit(size, seed, crowd):
    land = country(size, seed, crowd=crowd)
    model = replace(MODEL, nuisance=[])
    keys = ["sex", "ages", "area"]
    first = model.fit(land.areas, land.counts()).table
    shuffled = (table.sample(frac=1, random_state=seed) for table in (land.areas, land.counts()))
    second = replace(model, threads=3).fit(*shuffled).table
    assert_frame_equal(*(table.sort_values(keys, ignore_index=True) for table in (first, second)), check_exact=True)
    assert (first[["f1", "f2", "f1_se", "f2_se"]] > 0).all(axis=None)


def test_one_class_and_one_stratum_are_enough():
    counts = LAND.counts().groupby("area", as_index=False)[["deaths", "expected"]].sum()
    table = MODEL.fit(LAND.areas.assign(urban_rural=1), counts).table
    assert table["risk"] @ table["expected"] == pytest.approx(counts["deaths"].sum(), rel=0.01)
    assert np.corrcoef(table["f1_no_care"], LAND.areas["a"])[0, 1] > 0.9


def test_a_constant_nuisance_column_is_dropped():
    with pytest.warns(LsoaRiskWarning, match="'care' is constant"):
        found = MODEL.fit(LAND.areas.assign(care=0.0), LAND.counts())
    assert (found.slopes["care"] == 0).all()


def test_other_classes_draw_no_advice_to_set_phi():
    land = country(40)
    assert MODEL.fit(land.areas.assign(urban_rural=["town", "farm"] * 20), land.counts()).warnings == ()


def test_what_the_method_cannot_do_is_refused(fit):
    counts = LAND.counts()
    with pytest.raises(InputError, match="'care', so it cannot be negative"):
        MODEL.fit(LAND.areas.assign(care=LAND.areas["care"] - 0.1), counts)
    with pytest.raises(InputError, match="count deaths twice"):
        MODEL.fit(LAND.areas, pd.concat([counts, counts.query("ages == '75+'").assign(ages="70+")]))
    with pytest.raises(InputError, match="cases A to C only"):
        fit.refit("D")
