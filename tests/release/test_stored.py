"""What the release stored still opens whole, and gives the release's figures. Never write format_1/ again."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lsoa_risk
from tests.release import examples

TOLERANCE = 1e-6  # relative: room for another order of summing, and none for another method

each_results = pytest.mark.parametrize("name", examples.RESULTS)
each_projection = pytest.mark.parametrize("name", examples.PROJECTIONS)


def figures(name):
    return pd.read_csv(examples.STORED / "figures" / f"{name}.csv")


def as_text(column):
    return ["" if pd.isna(cell) else str(cell) for cell in column]


def assert_holds(today, released):
    """Today's table has the released rows and columns. It may have more columns."""
    for name, column in released.items():
        if pd.api.types.is_numeric_dtype(column) and column.notna().any():
            numbers = today[name].astype(float)
            assert_allclose(numbers, column.astype(float), rtol=TOLERANCE, atol=1e-9, err_msg=name)
        else:
            assert as_text(today[name]) == as_text(column), name


@each_results
def test_a_results_folder_opens_whole(kept, name):
    stored = examples.STORED / name
    results = lsoa_risk.load(kept / name)
    assert_holds(results.table, pd.read_parquet(stored / "risk.parquet"))
    assert_holds(results.areas, pd.read_parquet(stored / "areas.parquet"))
    assert_holds(results.slopes, pd.read_parquet(stored / "slopes.parquet"))
    assert_holds(results.deciles, pd.read_csv(stored / "deciles.csv"))
    assert_holds(results.national, pd.read_csv(stored / "national.csv"))
    assert results.tables == {}
    assert results.boundaries is None
    assert results.title.startswith("Simulated")
    assert results.record["settings"]["fit"]["years"] == "2013-2018"
    assert "40 areas" in results.summary()


def test_only_a_folder_fitted_by_larger_units_has_their_table(kept):
    units = pd.read_parquet(examples.STORED / "level" / "units.parquet")
    assert_holds(lsoa_risk.load(kept / "level").unit_table, units)
    assert lsoa_risk.load(kept / "tuned").unit_table is None


@each_results
def test_a_results_folder_gives_back_its_fit(kept, name):
    stored = pd.read_parquet(examples.STORED / name / "risk.parquet")
    assert_holds(lsoa_risk.load(kept / name).fit.table, stored)


@each_results
def test_a_results_folder_predicts_as_it_did(kept, name):
    assert_holds(examples.predict(kept, name), figures(f"predict_{name}"))


@each_results
def test_a_results_folder_draws_a_map(kept, name):
    assert lsoa_risk.load(kept / name).map("risk").axes


@each_results
def test_a_results_folder_scores_as_it_did(kept, name):
    assert_holds(examples.score(kept, name).table, figures(f"scores_{name}"))


@each_results
def test_a_scored_file_has_the_liability_that_it_had(kept, name):
    assert_holds(examples.value(kept, name).tables["total"], figures(f"total_{name}"))


@each_projection
def test_a_projection_gives_the_liability_and_the_value_at_risk_that_it_gave(kept, name):
    tables = examples.value(kept, "tuned", name).tables
    released = figures(f"longevity_{name}")
    same_risks = tables["longevity"].set_index("risk").loc[released["risk"]].reset_index()
    assert_holds(tables["total"], figures(f"total_{name}"))
    assert_holds(same_risks, released)


def test_models_fit_a_results_folder_as_they_did(kept):
    assert_holds(examples.fit_models(kept).table, figures("models"))


@each_results
def test_a_study_file_still_means_the_same_study(kept, name):
    stored = pd.read_parquet(examples.STORED / name / "risk.parquet")
    results = lsoa_risk.run(kept / f"{name}.toml", kept / "again", report=False)
    assert_holds(results.table, stored[["area", "sex", "ages", "deaths", "expected"]])
    assert results.fit.model == lsoa_risk.load(kept / name).fit.model


@pytest.mark.parametrize("record", sorted(examples.STORED.glob("*/*.json")), ids=lambda record: record.parent.name)
def test_the_examples_are_still_the_releases(record):
    content = json.loads(record.read_text(encoding="utf-8"))
    assert content["package_version"] == "0.1.0"
    assert content["format_version"] == 1
    assert {file.name for file in record.parent.iterdir()} == {record.name, *content["files"]}
