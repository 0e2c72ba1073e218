"""The study on real deaths, and the full-size one on simulated deaths."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest
from index_checks import England
from numpy.testing import assert_allclose

import lsoa_risk
from tests.conftest import warnings_from


@pytest.mark.parametrize(("name", "table"), [("england_msoa_fit", "unit_table"), ("england_lsoa_scores", "table")])
def test_rows_match_the_reference(shared, england, name, table):
    reference = pd.read_csv(shared / f"data/reference/{name}.csv", index_col="area")
    ours = getattr(england, table).set_index("area").loc[reference.index]
    for column in reference:
        assert_allclose(ours[column.removesuffix("_locfit")], reference[column], rtol=0, atol=1e-6)


def test_known_values(shared, england):
    units = england.unit_table.assign(fitted=lambda table: table["expected"] * table["f1"])
    assert (units["deaths"].sum(), round(units["expected"].sum(), 1)) == (1_427_911, 1_431_373.0)
    regions = units.groupby(units["area"].map(england.areas.groupby("msoa")["region"].first())).sum(numeric_only=True)
    before = (100 * regions["deaths"] / regions["expected"]).round(1)
    after = (100 * regions["deaths"] / regions["fitted"]).round(1)
    assert (before.idxmin(), before.min(), before.idxmax(), before.max()) == ("London", 91.0, "North East", 113.5)
    assert (after.min(), after.max()) == (99.3, 101.9)
    assert round(100 * units["f2"].var() / units["f1"].var(), 2) == 0.67
    both = england.table.merge(pd.read_csv(shared / "data/england/lsoa_years_of_life_lost.csv"))
    assert round(both["f1_no_care"].corr(both["ypll"], method="spearman"), 2) == 0.74
    assert england.record["left_out"]["msoa_deaths_2013_2015.csv"] == {"rows": 410, "areas": 410}


def test_the_only_warning_is_that_small_classes_lack_neighbours(england):
    (warning,) = warnings_from(england.folder)
    assert warning.startswith("k1 = 1000 is more than the areas to draw on")
    assert england.record["warnings"] == [warning]


def test_the_simulated_england_is_recovered(simulated_england):
    assert warnings_from(simulated_england) == []
    check_recovered(simulated_england)


def test_so_it_is_with_single_ages(shared, tmp_path):
    subprocess.run([sys.executable, shared / "tools/simulate_england.py", tmp_path, "--single-ages"], check=True)
    lsoa_risk.run(tmp_path / "study.toml", tmp_path / "out", report=False)
    check_recovered(tmp_path)
    shutil.rmtree(tmp_path)


def check_recovered(folder):
    results = lsoa_risk.load(folder / "out")
    both = results.table.merge(pd.read_parquet(folder / "truth.parquet"), on=["area", "sex", "ages"])
    correlations = [rows["f1_x"].corr(rows["f1_y"]) for _, rows in both.groupby(["sex", "ages"])]
    assert len(correlations) == 10
    assert min(correlations) >= 0.98
    empty = results.table.query("expected == 0")
    assert len(empty) and (empty["risk"] > 0).all()
    for column, name, heading in (("deaths", "deaths.csv", "DEATHS"), ("exposure", "population.csv", "Pop_Total")):
        given = pd.read_csv(folder / name, usecols=[heading], engine="pyarrow")
        assert results.deciles[column].sum() == given[heading].sum()


def test_the_joint_study_runs_on_the_real_tables(shared, tmp_path):
    results = lsoa_risk.run(shared / "studies/england_joint.toml", tmp_path, report=False)
    real = England(shared / "data")
    ratios = real.decile_ratios(results.table)
    assert_allclose(ratios["fitted"], ratios["real"], rtol=0.05)
    assert real.years_lost_correlation(results.table) >= 0.770
    totals = results.table.eval("fitted = expected * risk").groupby(["sex", "ages"])[["fitted", "expected"]].sum()
    assert_allclose(totals["fitted"], totals["expected"], rtol=1e-9)
