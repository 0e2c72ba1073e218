import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from lsoa_risk import InputError, LsoaRiskWarning, RiskModel
from lsoa_risk.data.spans import Span
from lsoa_risk.data.strata import Stratum
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.predictor import Deciles
from tests.risk import plain
from tests.risk.expected import care_may_be_dropped, k_may_be_reduced
from tests.simulated import NUISANCE, PREDICTORS, make_areas, make_counts

MODEL = RiskModel(PREDICTORS, NUISANCE, k1=30, k2=20)
NUMBERS = ["f1", "f1_no_care", "f1_average_care", "f1_se", "f2", "f2_se", "risk"]


def by_key(table):
    return table.sort_values(["area", "sex", "ages"], ignore_index=True)


def fitted_table(threads=None):
    areas = make_areas(900)
    return (
        RiskModel(PREDICTORS, NUISANCE, k1=100, k2=50, threads=threads).fit(areas, make_counts(areas, strata=2)).table
    )


@given(st.integers(0, 9999), st.integers(5, 200), st.integers(1, 60), st.booleans(), st.booleans())
@k_may_be_reduced
@care_may_be_dropped
def test_any_study_gives_finite_results_whatever_the_row_order(seed, size, k, five_values, by_unit):
    areas = make_areas(size, seed).assign(msoa=np.arange(size) // 2)
    counts = make_counts(areas, seed, strata=2, mean=2)
    counts.loc[1::3, "expected"] = 0
    if five_values:
        areas["a"] = np.arange(size) % 5
    options = {}
    if by_unit:
        options = {"level": "msoa", "area_expected": counts}
        counts = counts.assign(area=np.tile(areas["msoa"], 2)).groupby(["area", "sex", "ages"], as_index=False).sum()
    model = RiskModel(["a"], NUISANCE, k1=k, k2=k)
    table = model.fit(areas, counts, **options).table
    shuffled = model.fit(areas.sample(frac=1, random_state=1), counts.sample(frac=1, random_state=2), **options).table
    assert_frame_equal(by_key(table), by_key(shuffled), check_exact=True)
    assert np.isfinite(table[NUMBERS]).all(axis=None)
    assert table["f1"].min() >= 0.05


def test_thread_count_changes_nothing():
    assert_frame_equal(fitted_table(1), fitted_table(7), check_exact=True)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_fits_in_threads_and_in_a_forked_pool_agree():
    first = fitted_table()
    with ThreadPoolExecutor(2) as threads:
        others = list(threads.map(fitted_table, [None, None]))
    with multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn").Pool(2) as pool:
        others += pool.map_async(fitted_table, [None, None]).get(300)
    for other in others:
        assert_frame_equal(first, other, check_exact=True)


def test_kernels_run_where_no_cache_can_be_written():
    script = """
import tempfile
def refuse(*args, **options): raise PermissionError
tempfile.TemporaryFile = refuse  # how numba tries each place for its cache
import numpy as np
from lsoa_risk.risk.kernels import solve
print(solve.Factors.of(np.array([[4.0]]), 1).solve(np.array([8.0])).item(), solve._factorise.stats.cache_path)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, env=os.environ).split() == ["2.0", "None"]


def test_predict_changes_nothing_and_reproduces_the_fit():
    areas = make_areas(60, classes=[1])
    others = make_areas(80, seed=3)
    fit = MODEL.fit(areas, make_counts(areas, strata=2))
    before = fit.table.copy()
    first = fit.predict(others)
    assert_frame_equal(first, fit.predict(others), check_exact=True)
    assert_frame_equal(fit.table, before)
    assert_frame_equal(fit.predict(areas), before.drop(columns=["deaths", "expected"]), check_exact=True)
    assert fit.predict(areas.iloc[[7]])["decile"].tolist() == before["decile"][[7, 67]].tolist()


@pytest.mark.parametrize("rounding", [-1e-13, 1e-13])
def test_an_area_at_a_cut_point_keeps_its_decile_whatever_the_last_digits(rounding):
    strata = [Stratum("male", Span(70, 79))]
    risks = np.linspace(2, 1, 20)[:, None]
    again = risks * (1 + rounding)
    estimates = Estimates(*[again] * 6, flags=np.zeros((20, 1), int), slopes=again[:, :, None])
    table = Deciles.of(strata, None, risks).table(pd.Index(range(20)), estimates, {})
    assert list(table["decile"]) == list(np.repeat(np.arange(1, 11), 2))


def test_an_area_has_one_decile_for_each_sex():
    areas = make_areas(200)
    table = MODEL.fit(areas, make_counts(areas, strata=18)).table
    assert (table.groupby(["area", "sex"])["decile"].nunique() == 1).all()
    band = table.query("sex == 'female' and ages == '70-79'")
    assert (band["decile"] == np.ceil(band["f1_no_care"].rank(ascending=False, method="min") / 20)).all()


@pytest.mark.parametrize("dispersion", [1, 3])
def test_intervals_cover_the_estimators_mean(dispersion):
    """Each of 100 strata is a replicate. Over-dispersed counts are Poisson ones in clumps."""
    rng = np.random.default_rng(1)
    areas = make_areas(1500)
    expected = rng.gamma(6, 4, len(areas))
    mean = expected * (1.2 + 0.25 * np.tanh(areas["a"]) + 2 * areas["care"])
    replicates = [
        pd.DataFrame(
            {
                "area": areas["area"],
                "ages": age,
                "expected": expected,
                "deaths": dispersion * rng.poisson(mean / dispersion),
            }
        )
        for age in range(100)
    ]
    fit = RiskModel(PREDICTORS, NUISANCE, k1=300, k2=250).fit(areas, pd.concat(replicates))
    assert fit.dispersion["dispersion"].mean() == pytest.approx(dispersion, rel=0.03)
    for name in ("f1", "f2"):
        error = fit.table[name] - fit.table.groupby("area")[name].transform("mean")
        assert 0.93 < (error.abs() < 1.96 * fit.table[f"{name}_se"]).mean() < 0.97


@k_may_be_reduced
def test_intervals_cover_in_every_class_of_the_real_areas(shared):
    areas = pd.read_parquet(shared / "data/england/lsoa_areas.parquet")
    rng = np.random.default_rng(2)
    expected = areas["residents_60"] / 30 + 0.5
    mean = expected * (0.6 + 4 * areas["employment"])
    counts = pd.concat(
        pd.DataFrame({"area": areas["area"], "ages": r, "expected": expected, "deaths": rng.poisson(mean)})
        for r in range(30)
    )
    table = RiskModel(list(areas.columns[12:21]), list(areas.columns[21:23])).fit(areas, counts).table
    for name in ("f1", "f2"):
        error = (table[name] - table.groupby("area")[name].transform("mean")) * np.sqrt(30 / 29)
        covered = (error.abs() < 1.96 * table[f"{name}_se"]).groupby(np.tile(areas["urban_rural"], 30)).mean()
        assert covered.between(0.93, 0.97).all(), covered


def test_deaths_by_larger_units_follow_the_weighted_means():
    areas = make_areas(600).assign(msoa=[f"M{i // 3:03d}" for i in range(600)])
    small = make_counts(areas)
    weighted = areas[["lon", "lat", "a", "b", "care"]].mul(small["expected"], axis=0).groupby(areas["msoa"]).sum()
    totals = small[["deaths", "expected"]].groupby(areas["msoa"]).sum()
    units = weighted.div(totals["expected"], axis=0)
    units["urban_rural"] = (
        small["expected"].groupby([areas["msoa"], areas["urban_rural"]]).sum().unstack().idxmax(axis=1)
    )
    fit = MODEL.fit(areas, totals.reset_index(), level="msoa", area_expected=small[["area", "expected"]])
    deaths, expected = totals.to_numpy().T
    at_units, at_areas = (
        plain.stage1(units, deaths, expected, t, PREDICTORS, NUISANCE, 30)[:, 0] for t in (units, areas)
    )
    assert_allclose(fit.unit_table["f1"], at_units, rtol=1e-8)
    assert_allclose(fit.table["f1"], at_areas, rtol=1e-7)
    assert_allclose(fit.table["f2"], plain.stage2(units, deaths, expected * at_units, areas, 20), rtol=1e-8)
    assert fit.table["deaths"].isna().all()


def test_a_k_above_the_candidates_becomes_that_number():
    areas = make_areas(60, classes=[1])
    with pytest.warns(LsoaRiskWarning, match="k1 = 2500.*60") as caught:
        fit = RiskModel(PREDICTORS, k2=20).fit(areas, make_counts(areas))
    assert len(caught) == 1
    assert (fit.table["flags"] == "k1_reduced").all()
    assert fit.table["f1"].equals(RiskModel(PREDICTORS, k1=60, k2=20).fit(areas, make_counts(areas)).table["f1"])


def test_flags_mark_small_classes_empty_areas_and_extrapolation():
    areas = make_areas(100, classes=[1])
    areas.loc[:9, "urban_rural"] = 3
    counts = make_counts(areas)
    counts.loc[50, ["expected", "deaths"]] = 0, 900
    fit = MODEL.fit(areas, counts)
    assert fit.table["flags"].str.contains("small_class").tolist() == [True] * 10 + [False] * 90
    assert fit.table.index[fit.table["flags"].str.contains("no_expected")].tolist() == [50]
    assert fit.table["deaths"][50] == 900
    assert fit.table[NUMBERS].equals(MODEL.fit(areas, counts.replace({"deaths": {900: 0}})).table[NUMBERS])
    assert "extrapolated" in fit.predict(areas.tail(1).assign(a=9))["flags"][0]


def test_a_rare_nuisance_share_is_dropped_where_it_cannot_be_fitted():
    areas = make_areas(60, classes=[1]).sort_values("a").assign(care=[0] * 55 + [0.1, 0.2, 0.3, 0.1, 0.2])
    fit = MODEL.fit(areas, make_counts(areas))
    dropped = fit.table["flags"].str.contains("dropped_predictor")
    assert 0 < dropped.sum() < 60
    assert ((fit.slopes["care"] == 0) == dropped).all()


def test_identical_areas_get_their_pooled_ratio():
    areas = make_areas(75, classes=[1]).assign(care=0.0)
    areas.loc[:14, ["a", "b"]] = 0.3, 11.0
    counts = make_counts(areas)
    table = RiskModel(PREDICTORS, k1=10, k2=20).fit(areas, counts).table[:15]
    assert_allclose(table["f1"], counts["deaths"][:15].sum() / counts["expected"][:15].sum())
    assert table["flags"].str.contains("flat_kernel").all()


def test_the_bandwidth_widens_to_the_nearest_area_with_expected_deaths():
    areas = make_areas(6, classes=[1]).assign(a=[0, 1, 2.5, 10, 11, 13], lon=[0, 0.1, 0.25, 1, 1.1, 1.3], lat=52)
    counts = pd.DataFrame({"area": areas["area"], "deaths": [5, 0, 0, 6, 1, 1], "expected": [0, 0, 0, 4, 1, 1]})
    row = RiskModel(["a"], k1=2, k2=2).fit(areas, counts).table.iloc[0]
    assert (row["f1"], row["f2"]) == pytest.approx((1.5, 1))


def test_neighbours_tied_at_the_bandwidth_share_the_weight_despite_rounding():
    areas = make_areas(60, classes=[1]).assign(a=np.repeat([0.1, 0.3, 0.7], 20))
    counts = make_counts(areas).assign(expected=1.0, deaths=np.repeat([1, 3, 9], 20))
    assert RiskModel(["a"], k1=10, k2=60).fit(areas, counts).predict(areas.head(1).assign(a=0.2))["f1"][
        0
    ] == pytest.approx(2)


def test_a_line_that_goes_negative_is_floored():
    areas = make_areas(5, classes=[1]).assign(a=range(5))
    table = (
        RiskModel(["a"], k1=5, k2=5)
        .fit(areas, pd.DataFrame({"area": areas["area"], "deaths": [0, 0, 0, 1, 4], "expected": 1}))
        .table
    )
    assert table["f1"][0] == 0.05
    assert "floored" in table["flags"][0]


def test_a_constant_nuisance_column_is_dropped_with_a_warning():
    areas = make_areas(80).assign(care=0.0)
    with pytest.warns(LsoaRiskWarning, match="'care' is constant"):
        fit = MODEL.fit(areas, make_counts(areas))
    assert fit.table["f1"].equals(RiskModel(PREDICTORS, k1=30, k2=20).fit(areas, make_counts(areas)).table["f1"])
    assert (fit.slopes["care"] == 0).all()


def test_other_classes_and_grid_references_work():
    areas = make_areas(200).assign(urban_rural=["town", "farm"] * 100)
    counts = make_counts(areas)
    named = RiskModel(PREDICTORS, k1=40, k2=200, phi={"town": 1.5, "farm": 25}).fit(areas, counts).table
    assert_allclose(
        named["f2"],
        RiskModel(PREDICTORS, k1=40, k2=200).fit(areas.assign(urban_rural=[1, 4] * 100), counts).table["f2"],
    )
    grid = areas.drop(columns=["lon", "lat"]).assign(
        easting=4e5 + 7e4 * areas["lon"], northing=1e5 * (areas["lat"] - 50)
    )
    with pytest.warns(LsoaRiskWarning, match=r"The classes \(farm, town\) are not England's"):
        assert MODEL.fit(grid, counts).table["f2"].corr(MODEL.fit(areas, counts).table["f2"]) > 0.97


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda a, c: (a.assign(b=2 * a["a"]), c), "'b' is collinear with 'a'"),
        (lambda a, c: (a.assign(b=0.1), c), "'b' is constant"),
        (lambda a, c: (a.assign(lon=400_000.0), c), "not in degrees"),
        (
            lambda a, c: (a.assign(a=a["a"].mask(a.index == 3)), c),
            r"row 3 \(area A00003\), column 'a': the value is missing",
        ),
        (lambda a, c: (a.assign(a=np.inf), c), "not a usable number"),
        (lambda a, c: (a.rename(columns={"care": "cares"}), c), "no column 'care'. Did you mean 'cares'"),
        (lambda a, c: (pd.concat([a, a[4:5]]), c), "A00004 is repeated"),
        (lambda a, c: (a, pd.concat([c, c[4:5]])), "A00004 is repeated"),
        (lambda a, c: (a, c[1:]), "A00000 has no row"),
        (lambda a, c: (a, c.assign(deaths=-1)), "negative"),
        (lambda a, c: (a, c.assign(expected=0)), "No area has expected deaths"),
        (lambda a, c: (a, c.assign(sex="x")), "'x' is not a sex"),
    ],
)
def test_bad_tables_are_refused(spoil, message):
    areas = make_areas(60)
    with pytest.raises(InputError, match=message):
        MODEL.fit(*spoil(areas, make_counts(areas)))


@pytest.mark.parametrize(
    "settings", [{"k1": 0}, {"k2": 2.5}, {"kernel": "gauss"}, {"method": "x"}, {"phi": [1, -1]}, {"phi": 2}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        RiskModel(PREDICTORS, **settings)
