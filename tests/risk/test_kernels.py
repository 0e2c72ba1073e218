import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lsoa_risk import RiskModel
from lsoa_risk.risk.kernels.neighbours import TRICUBE, find_neighbours
from lsoa_risk.risk.kernels.select import kth_smallest
from lsoa_risk.risk.leaves import build_leaves
from tests.risk import plain
from tests.risk.expected import k_may_be_reduced
from tests.simulated import NUISANCE, PREDICTORS, make_areas, make_counts

CASES = ["f1", "f1_no_care", "f1_average_care"]


@given(st.lists(st.floats(0, 1e300) | st.sampled_from([0.0, 1.0, 1 + 2e-16, 5e-324]), min_size=1, max_size=80))
def test_selection_agrees_with_sorting(values):
    assert [kth_smallest(np.abs(values), k + 1) for k in range(len(values))] == sorted(values)


@given(st.integers(0, 999), st.integers(1, 900), st.integers(1, 10), st.floats(0, 1), st.booleans())
def test_neighbours_agree_with_brute_force(seed, size, dimensions, share, tied):
    rng = np.random.default_rng(seed)
    points = rng.standard_t(2, (size + 1, dimensions))
    target, *_ = points = points.round() if tied else points
    leaves, rows = build_leaves(points[1:], [(np.arange(size), 1.0)])
    k = max(1, int(share * size))
    squares = ((points[1:] - target) ** 2).sum(axis=1)
    slots = np.empty(len(rows) + 1, np.uint32)
    weights = np.empty(len(rows) + 1)
    count, bandwidth = find_neighbours(leaves, target, k, 0.0, TRICUBE, slots, weights)
    assert bandwidth == pytest.approx(np.sort(squares)[k - 1], rel=1e-13)
    assert sorted(rows[slots[:count]]) == list(np.flatnonzero(squares < np.sort(squares)[k - 1]))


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


# Runs a kernel as if on a processor with or without AVX-512. Its rows are wide enough for either.
ON_ANOTHER_PROCESSOR = """
import sys
import numpy as np
from llvmlite import binding

binding.get_host_cpu_features = lambda: binding.FeatureMap(avx512f=sys.argv[1] == "wide")
from lsoa_risk.risk.kernels.simd import LANES
from lsoa_risk.risk.kernels.sums import sum_rows

sums = np.zeros((1, 16))
sum_rows(sums, 0, np.ones((1, 16)), np.zeros(1, np.uint32), np.ones(1))
print(LANES, sums.sum(), len(sum_rows.stats.cache_hits))
"""


def test_processors_of_different_vector_widths_share_no_compiled_code(tmp_path):
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}

    def lanes_total_and_cache_hits(width):
        command = [sys.executable, "-c", ON_ANOTHER_PROCESSOR, width]
        return subprocess.check_output(command, text=True, env=environment).split()

    assert lanes_total_and_cache_hits("narrow") == ["8", "16.0", "0"]
    assert lanes_total_and_cache_hits("wide") == ["16", "16.0", "0"]
    assert len(list(tmp_path.rglob("*sum_rows*.nbi"))) == 2
