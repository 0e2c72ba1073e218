import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from lsoa_risk import RiskModel
from lsoa_risk.risk.kernels.neighbours import MARGIN, STRIDE, TRICUBE, Neighbours
from lsoa_risk.risk.kernels.runs import in_runs
from lsoa_risk.risk.kernels.select import kth_smallest
from lsoa_risk.risk.kernels.simd import LANES, padded, round_up
from lsoa_risk.risk.kernels.solve import Factors
from lsoa_risk.risk.kernels.sums import STRATA_LANES, Columns, sum_products, sum_variances
from lsoa_risk.risk.search import Search
from tests.risk import plain
from tests.risk.expected import k_may_be_reduced
from tests.simulated import NUISANCE, PREDICTORS, make_areas, make_counts

CASES = ["f1", "f1_no_care", "f1_average_care"]


@given(st.lists(st.floats(0, 1e300) | st.sampled_from([0.0, 1.0, 1 + 2e-16, 5e-324]), min_size=1, max_size=80))
def test_selection_agrees_with_sorting(values):
    row = np.concatenate([np.abs(values), np.zeros(LANES)])
    found = np.empty((len(values) + 1, 1))
    for k, out in enumerate(found, 1):
        kth_smallest(row[None], np.array([len(values)]), np.array([0]), k, out)
    assert list(found[:, 0]) == [*sorted(values), np.inf]


@given(st.integers(0, 999), st.integers(1, 3000), st.integers(1, 10), st.floats(0, 1), st.booleans())
def test_neighbours_agree_with_brute_force(seed, size, dimensions, share, tied):
    rng = np.random.default_rng(seed)
    points = rng.standard_t(2, (size + 3, dimensions))
    # Far from the origin, single precision cannot tell the points apart.
    targets, points = np.split((points.round() if tied else points) + 10 ** (seed % 9), [3])
    far = rng.random(size) < 0.3
    search = Search(points, [(np.flatnonzero(~far), 1.0), (np.flatnonzero(far), 1.0)])
    k = max(1, int(share**3 * size))
    near, bandwidths = search.neighbours(targets, k, np.zeros(3), TRICUBE)
    for target, bandwidth, slots, weights, count in zip(targets, bandwidths, *near, strict=True):
        squares = ((points - target) ** 2).sum(axis=1)
        assert bandwidth == pytest.approx(np.sort(squares)[k - 1], rel=1e-13)
        found = np.bincount(search.rows[slots[:count]], weights[:count], size)
        inside = squares < np.sort(squares)[k - 1]
        assert list(found > 0) == list(inside)
        assert_allclose(found[inside], (1 - (squares[inside] / bandwidth) ** 1.5) ** 3, atol=1e-12)


@pytest.mark.parametrize("spread", [1e-5, 1e-2, 10])
def test_neighbours_on_the_sphere_agree_with_brute_force(spread):
    """From metres apart, which single precision barely sees, to the whole globe."""
    rng = np.random.default_rng(0)
    points = rng.normal(1, spread, (6000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    scale = rng.choice([1, 0.04], len(points))
    search = Search(points, [(np.flatnonzero(scale == s), s) for s in (1, 0.04)], on_sphere=True)
    near, bandwidths = search.neighbours(points[:20], 100, np.zeros(20), TRICUBE)
    for target, bandwidth, slots, _, count in zip(points[:20], bandwidths, *near, strict=True):
        squares = (2 * np.arcsin(np.linalg.norm(points - target, axis=1) / 2)) ** 2 * scale
        assert bandwidth == pytest.approx(np.sort(squares)[99], rel=1e-13, abs=0)
        assert set(search.rows[slots[:count]]) == set(np.argsort(squares)[:99])


def random_lists(rng, targets, slots):
    """Lists of neighbours of all lengths, and the same weights as [target, slot]."""
    dense = rng.random((targets, slots)) * (rng.random((targets, slots)) < np.linspace(0, 1, targets)[:, None])
    room = (targets, slots + MARGIN)
    near = Neighbours(np.zeros(room, np.uint32), np.zeros(room), np.zeros(targets, np.int64))
    for t, row in enumerate(dense):
        listed = np.flatnonzero(row)
        near.counts[t] = round_up(len(listed), STRIDE)
        near.slots[t, : near.counts[t]] = listed.max(initial=0)
        near.slots[t, : len(listed)] = listed
        near.weights[t, : len(listed)] = row[listed]
    return near, dense


@given(st.integers(0, 999), st.integers(1, 700), st.just(1) | st.integers(2, 19), st.integers(1, 100))
def test_tiled_sums_agree_with_einsum(seed, slots, strata, columns):
    rng = np.random.default_rng(seed)
    near, weights = random_lists(rng, 4, slots)
    left = rng.random((slots, strata))
    widths = np.sort(rng.integers(1, columns + 1, slots))
    right = rng.random((slots, columns)) * (np.arange(columns) < widths[:, None])
    right[:, 0] = 1
    influence = rng.normal(size=(4, strata, columns))
    table = Columns.zeros(widths, columns)
    table.values[:, :columns] = right

    sums = sum_products(in_runs(near), padded(left), strata, table)[:, :, :columns]
    assert_allclose(sums, np.einsum("tj,js,jc->tsc", weights, left, right), rtol=1e-12)
    effects = weights[:, :, None] * np.einsum("jc,tsc->tjs", right, influence)
    variances = sum_variances(in_runs(near), influence, table, padded(left, STRATA_LANES))
    assert_allclose(variances, (effects**2 * left).sum(axis=1), rtol=1e-9)


@given(st.integers(0, 999), st.integers(1, 40), st.integers(3, 14))
def test_equations_in_lanes_agree_with_numpy_and_drop_a_repeated_column(seed, systems, size):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(systems, 50, size))
    x[::2, :, 1] = 3 * x[::2, :, 0]
    moments = x.transpose(0, 2, 1) @ x
    right = rng.normal(size=(systems, size))
    p, q = np.tril_indices(size)
    factors = Factors.of(moments[:, p, q], size)
    for n, (solution, rank, inverse) in enumerate(
        zip(factors.solve(right), factors.rank(), factors.inverse(), strict=True)
    ):
        kept = (np.arange(size) != 1) | (n % 2 == 1)
        plain_inverse = np.zeros((size, size))
        plain_inverse[np.ix_(kept, kept)] = np.linalg.inv(moments[n][np.ix_(kept, kept)])
        assert rank == kept.sum()
        assert_allclose(solution, plain_inverse @ right[n], atol=1e-12)
        assert_allclose(inverse.T @ inverse, plain_inverse, atol=1e-12)


@pytest.mark.parametrize(
    ("size", "strata", "k1", "k2", "kernel"),
    [
        (400, 1, 60, 30, "tricube"),
        (300, 3, 80, 299, "cubic"),
        (130, 18, 500, 10, "tricube"),
        (1900, 1, 580, 250, "tricube"),
    ],
)
@k_may_be_reduced
def test_both_stages_agree_with_plain_numpy(size, strata, k1, k2, kernel):
    areas = make_areas(size)
    others = make_areas(40, seed=9, classes=(1, 2, 3, 4))
    counts = make_counts(areas, strata=strata)
    counts.loc[::17, "expected"] = 0
    fit = RiskModel(PREDICTORS, NUISANCE, k1=k1, k2=k2, kernel=kernel).fit(areas, counts)
    predicted = fit.predict(others)
    power = {"tricube": 3, "cubic": 1}[kernel]
    for sex, ages, dispersion in fit.dispersion.to_numpy():
        given_, ours, slopes, new = (
            t[(t["sex"] == sex) & (t["ages"] == ages)] for t in (counts, fit.table, fit.slopes, predicted)
        )
        deaths = given_["deaths"].to_numpy()
        expected = given_["expected"].to_numpy()
        first = plain.stage1(areas, deaths, expected, areas, PREDICTORS, NUISANCE, k1, power)
        assert_allclose(ours[CASES], first[:, :3], rtol=1e-8)
        assert_allclose(ours["f1_se"] ** 2, dispersion * first[:, 3], rtol=1e-7)
        assert_allclose(slopes[PREDICTORS + NUISANCE], first[:, 4:], rtol=1e-6, atol=1e-9)
        assert_allclose(ours["f2"], plain.stage2(areas, deaths, expected * first[:, 0], areas, k2, power), rtol=1e-8)
        assert_allclose(
            new[CASES], plain.stage1(areas, deaths, expected, others, PREDICTORS, NUISANCE, k1, power)[:, :3], rtol=1e-7
        )
        assert_allclose(new["f2"], plain.stage2(areas, deaths, expected * first[:, 0], others, k2, power), rtol=1e-8)


def test_distances_are_arcs_over_the_whole_globe():
    areas = make_areas(300)
    areas["lon"] = (areas["lon"] + 1) * 90
    areas["lat"] = (areas["lat"] - 53) * 44
    table = RiskModel(PREDICTORS, k1=80, k2=200).fit(areas, make_counts(areas)).table
    expected = plain.stage2(areas, table["deaths"].to_numpy(), (table["expected"] * table["f1"]).to_numpy(), areas, 200)
    assert_allclose(table["f2"], expected, rtol=1e-9)


@pytest.mark.parametrize("case", ["D", "E"])
def test_refits_pool_the_classes_or_use_one(case):
    areas = make_areas(300)
    counts = make_counts(areas)
    deaths = counts["deaths"].to_numpy()
    expected = counts["expected"].to_numpy()
    table = RiskModel(PREDICTORS, NUISANCE, k1=70, k2=40).fit(areas, counts).refit(case).table
    pool = (areas["urban_rural"] == 2).to_numpy() | (case == "D")
    f1 = plain.stage1(areas, deaths, expected, areas, PREDICTORS, NUISANCE, 70, pool=pool)[:, 0]
    assert_allclose(table["f1"], f1, rtol=1e-8)
    assert_allclose(table["f2"], plain.stage2(areas, deaths, expected * f1, areas, 40), rtol=1e-8)


ON_ANY_PROCESSOR = """
import sys
from lsoa_risk import RiskModel
from lsoa_risk.risk.kernels.simd import LANES
from tests.simulated import NUISANCE, PREDICTORS, make_areas, make_counts

areas = make_areas(900)
RiskModel(PREDICTORS, NUISANCE, k1=90, k2=40).fit(areas, make_counts(areas, strata=10)).table.to_parquet(sys.argv[1])
print(LANES)
"""


def test_code_for_any_processor_has_narrow_packs_and_the_same_results(tmp_path):
    """Unlike processors share the cache of generic code, so its width must not follow the one that compiled it."""
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", ON_ANY_PROCESSOR, tmp_path / "table.parquet"]
    assert subprocess.check_output(command, text=True, env=environment, cwd=Path(__file__).parents[2]).strip() == "8"
    areas = make_areas(900)
    here = RiskModel(PREDICTORS, NUISANCE, k1=90, k2=40).fit(areas, make_counts(areas, strata=10)).table
    assert_frame_equal(pd.read_parquet(tmp_path / "table.parquet"), here, rtol=1e-9)
