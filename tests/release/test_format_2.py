"""Folders of format 2 still open, and their saved surfaces give the figures that they gave when they were written.

They hold 80 simulated areas: `joint` from four tables of deaths, and `tuned` from one. The new areas include one of a
class that was not fitted, one beyond the fitted range, two in an unknown MSOA and one with a fitted code.
If a test fails, mend the package. Never write format_2/ again.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import lsoa_risk
from tests.release.test_stored import assert_holds

STORED = Path(__file__).parent / "format_2"


@pytest.fixture(params=["joint", "tuned"])
def name(request):
    return request.param


@pytest.fixture
def results(name, tmp_path, monkeypatch):
    monkeypatch.setattr("lsoa_risk.risk.fit._fit", lambda *_: pytest.fail("the model was fitted again"))
    return lsoa_risk.load(shutil.copytree(STORED / name, tmp_path / name))


def test_a_folder_opens_whole(results, name):
    stored = pd.read_parquet(STORED / name / "risk.parquet")
    assert results.record["format_version"] == 2
    assert {file.name for file in (STORED / name).iterdir()} == {"run.json", *results.record["files"]}
    assert results.fit.model.method == name
    assert_holds(results.table, stored)
    assert_holds(results.fit.table, stored)
    assert_holds(results.slopes, pd.read_parquet(STORED / name / "slopes.parquet"))


def test_its_surface_gives_the_stored_risks_at_the_fitted_areas(results, name):
    stored = pd.read_parquet(STORED / name / "risk.parquet")
    assert_holds(results.predict(results.areas), stored.drop(columns=["deaths", "expected"]))


def test_its_surface_predicts_other_areas_as_it_did(results, name):
    found = results.predict(pd.read_csv(STORED / "new_areas.csv"))
    assert_holds(found, pd.read_csv(STORED / f"predict_{name}.csv"))
