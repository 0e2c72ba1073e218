"""How the future follows from the past: the sexes together, the gaps between groups, and shock years."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lsoa_risk import InputError, LsoaRiskWarning, annuity_factor, project
from lsoa_risk.models.gravity.pooled import yearly_covariance
from lsoa_risk.models.projection.noise import following_history
from tests.models.simulated import as_table, experience, two_sexes, widening_table

WIDENING = widening_table()


def level(projection, sex, year=-1):
    """Return the mean log rate over groups and ages in a projected year, as [path]."""
    groups = projection.tables["rates"]["group"].unique()
    return np.mean([np.log(projection.paths(sex, group)[:, year]) for group in groups], axis=(0, 2))


def correlation_of_sexes(projection, year=-1):
    return np.corrcoef(level(projection, "male", year), level(projection, "female", year))[0, 1]


@pytest.mark.parametrize(
    ("model", "options", "history"),
    [
        ("m8", {}, 0.92),
        ("m8", {}, -0.3),
        ("m8", {"dynamics": "independent"}, 0.92),
        ("m11", {"dynamics": "independent", "uncertainty": "fixed"}, -0.3),
        ("m7", {"bootstrap": 2}, 0.92),
        ("m8c_common", {}, 0.92),
        ("gravity", {"draws": 20, "chains": 2}, 0.92),
    ],
)
def test_the_sexes_correlate_as_their_history_does(model, options, history, log):
    projection = project(two_sexes(history), model, 20, paths=1000, **options)
    tolerance = 0.025 if history > 0 else 0.09
    assert correlation_of_sexes(projection, year=0) == pytest.approx(history, abs=tolerance)
    assert correlation_of_sexes(projection) == pytest.approx(history, abs=tolerance)  # now mostly errors in the drift


@pytest.mark.parametrize("dynamics", ["coherent", "independent"])
def test_a_sex_has_the_same_paths_with_or_without_the_other(dynamics):
    table = two_sexes(0.9)
    alone = project(table, "apc", 3, paths=20, sex="female", dynamics=dynamics)
    together = project(table, "apc", 3, paths=20, dynamics=dynamics)
    assert np.array_equal(alone.paths(group=2), together.paths("female", 2))


def test_sexes_whose_data_ends_in_different_years_share_each_calendar_year():
    projection = project(two_sexes(0.95), "m8", 3, paths=500, exclude="sex=male,year=2015", uncertainty="fixed")
    male_in_2017 = level(projection, "male", 2) - level(projection, "male", 1)
    female_in_2017 = level(projection, "female", 1) - level(projection, "female", 0)
    assert np.corrcoef(male_in_2017, female_in_2017)[0, 1] > 0.8


@given(years=st.integers(2, 12), series=st.integers(1, 8), rank=st.integers(1, 8), seed=st.integers(0, 99))
def test_following_history_never_changes_a_sexs_own_covariance(years, series, rank, seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(series, rank)) @ rng.normal(size=(rank, series))
    loadings = following_history(rng.normal(size=(years, series)), root)
    assert_allclose(loadings.T @ loadings, np.eye(series), atol=1e-9)


def test_a_model_with_the_observed_covariance_follows_history_exactly():
    past = np.random.default_rng(0).normal(size=(9, 3)) * [1, 0.01, 5]
    root = np.linalg.cholesky(past.T @ past).T
    assert_allclose((following_history(past, root) @ root)[:9], past, atol=1e-9)


def straight_lines():
    """Two groups whose log rates fall by exactly 1% and 3% a year, to 2011."""
    log_m = -3 + 0.1 * np.arange(10) - np.array([0.01, 0.03])[:, None, None] * np.arange(12)[:, None]
    table = as_table(experience(log_m, 1e5, np.random.default_rng(0), first_age=80))
    return table.assign(deaths=1e5 * np.exp(log_m).ravel())


@pytest.mark.parametrize(("fade", "widening"), [(4, [1, 1.75, 2.25, 2.5, 2.5, 2.5]), (0, [0] * 6)])
def test_a_gap_carries_on_from_where_it_is_and_then_settles(fade, widening, log):
    projection = project(straight_lines(), "m7", 6, paths=5, fade=fade)
    gap = np.log(projection.paths(group=1) / projection.paths(group=2))[0, :, 0]
    assert_allclose(gap, 0.02 * (11 + np.array(widening)), atol=1e-5)


def test_improvements_are_compared_and_a_break_is_warned_of():
    table = project(straight_lines(), "m7", 1, paths=5).tables["improvements"].query("age == 'all'")
    assert_allclose(table["past"], [0.01, 0.03], atol=1e-6)
    assert_allclose(table["projected"], [0.011, 0.029], atol=1e-6)  # nine tenths of the gap's drift are left
    with pytest.warns(LsoaRiskWarning, match=r"group [12] breaks: rates fall by 2.0% a year .* against [13].0%"):
        project(straight_lines(), "m7", 1, paths=5, fade=0)


def test_a_break_says_when_rates_rise():
    two = straight_lines()
    table = pd.concat([two, two.query("group == '1'").assign(group="3")], ignore_index=True)
    table["deaths"] *= np.exp(0.025 * (table["year"] - 2000))  # yearly rises of 1.5%, -0.5% and 1.5%
    with pytest.warns(LsoaRiskWarning, match=r"group 2 breaks: rates rise by 0.8% a year .* against a fall of 0.5%"):
        project(table, "m7", 1, paths=5, fade=0)


def test_an_observed_jump_off_is_no_improvement():
    def projected(jump_off):
        return project(WIDENING, "m12", 1, paths=20, jump_off=jump_off).tables["improvements"]["projected"]

    assert_allclose(projected("observed"), projected("fitted"), atol=1e-12)


def test_the_english_deciles_keep_their_trends_and_the_sexes_their_correlation(shared):
    file = shared / "data/groups/england_imd2015_spliced_2001_2017.csv"
    projection = project(file, "m6", 25, ages="65-89", paths=500)
    table = projection.tables["improvements"]
    assert (table["projected"] - table["past"]).abs().max() < 0.005
    at_65 = table.query("sex == 'male' and age == '65'")["projected"]
    assert at_65.iloc[0] < at_65.iloc[-1] - 0.005

    def annuities(sex):
        along_cohort = [projection.paths(sex, group)[:, range(25), range(25)] for group in range(1, 11)]
        return annuity_factor(along_cohort, 0.03).sum(axis=0)

    def past_changes(sex):
        cells = projection.tables["fitted"].query("sex == @sex")
        crude = (cells["deaths"] / cells["exposure"]).to_numpy().reshape(10, 17, 25)
        return np.diff(annuity_factor(crude, 0.03).sum(axis=0))

    history = np.corrcoef(past_changes("male"), past_changes("female"))[0, 1]
    assert np.corrcoef(annuities("male"), annuities("female"))[0, 1] == pytest.approx(history, abs=0.04)


# Shock years, and gaps


def with_pandemic(table, first_year=2006):
    """Move a table of 16 years on, and raise the deaths of 2020 and 2021."""
    year = table["year"] + first_year - 2000
    return table.assign(year=year, deaths=table["deaths"] * year.map({2020: 1.2, 2021: 1.15}).fillna(1))


@pytest.mark.parametrize(
    ("first_year", "harm"), [(2006, "sets the whole trend"), (2020, "sets the whole trend"), (2010, "widens")]
)
def test_shock_years_are_warned_of_with_a_remedy_that_works(first_year, harm):
    table = with_pandemic(WIDENING, first_year)
    with pytest.warns(LsoaRiskWarning, match=rf'in 2020 \(\+.*, 2021 .*{harm}.*exclude="year=2020-2021"'):
        project(table, "m8", 1, paths=20)
    assert not project(table, "m8", 1, paths=20, exclude="year=2020-2021").warnings


def test_a_shock_before_the_look_back_is_no_matter():
    assert not project(with_pandemic(WIDENING, 2018), "m8", 1, paths=20, look_back=10).warnings


def test_missing_years_are_as_if_left_out_but_a_missing_cell_is_refused():
    in_gap = WIDENING["year"].isin([2012, 2013])
    missing = project(WIDENING[~in_gap], "m8", 2, paths=20)
    assert "no rows for 2012-2013" in missing.notes[-1]
    excluded = project(WIDENING, "m8", 2, paths=20, exclude="year=2012-2013")
    weighted = project(WIDENING.assign(weight=1 - in_gap.astype(int)), "m8", 2, paths=20)
    pd.testing.assert_frame_equal(missing.tables["rates"], excluded.tables["rates"])
    pd.testing.assert_frame_equal(missing.tables["rates"], weighted.tables["rates"])
    with pytest.raises(InputError, match="is missing"):
        project(WIDENING[~in_gap | (WIDENING["group"] == "1")], "m8", 2, paths=20)


K1 = np.array([0, -0.01, -0.04, -0.05, -0.08, np.nan, np.nan, -0.05])
# The drift is -0.05 / 7. The last step covers three years, so it has three drifts and three years' variance.
SHOCKS = np.array([-0.01, -0.03, -0.01, -0.03, 0.03]) + 0.05 / 7 * np.array([1, 1, 1, 1, 3])
VARIANCE = (SHOCKS**2 / [1, 1, 1, 1, 3]).sum() / 4


def with_a_gap():
    rng = np.random.default_rng(0)
    tilt = 1e-3 * rng.standard_normal((len(K1), 1)) * (np.arange(5) - 2)
    log_m = (-2 + np.nan_to_num(K1)[:, None] + tilt)[None]
    data = experience(log_m, 1e5, rng, first_age=85)
    data.deaths[:] = data.exposure * np.exp(log_m)  # without noise
    data.weight[:, np.isnan(K1)] = 0
    return data


@pytest.mark.parametrize("dynamics", ["coherent", "independent"])
def test_a_step_across_a_gap_counts_in_the_variance_and_the_drift(dynamics):
    table = as_table(with_a_gap())
    projection = project(table, "m7", 1, paths=20_000, exclude="year=2005-2006", dynamics=dynamics, uncertainty="fixed")
    change = np.log(projection.paths()[:, 0, 2]) - (-2 + K1[-1])
    assert change.mean() == pytest.approx(-0.05 / 7, abs=5e-4)
    assert change.var() == pytest.approx(VARIANCE, rel=0.03)


def test_it_counts_in_the_gravity_models_variance_too():
    assert yearly_covariance(with_a_gap())[0, 0] == pytest.approx(VARIANCE, rel=1e-3)
