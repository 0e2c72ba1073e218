"""The released command lines still run. This pins their positional arguments, however those come to be declared."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lsoa_risk
from tests.release import examples
from tests.release.test_stored import TOLERANCE, assert_holds, figures

pytestmark = pytest.mark.usefixtures("kept")

# It has no address, so nothing is ever downloaded.
SOURCE = """\
[{name}]
title = "A table"
gives = []
needed = true
publisher = "Nobody"
licence = "None"
credit = "None"
page = "the library"
verified = false
"""


@pytest.fixture
def typed(cli):
    return lambda line, status=0: cli(*line.split(), status=status)


def test_demo_needs_no_argument(typed):
    """A whole demo is slow, so this one is stopped by a check that comes after the parsing."""
    said = typed("demo --areas 1", status=2)
    assert "areas" in said
    assert "Usage" not in said


def test_run(typed):
    typed("run level.toml --out again --no-report")
    assert_holds(lsoa_risk.load("again").table, pd.read_parquet("level/risk.parquet"))


def test_validate(typed, kept):
    typed("validate level.toml --folds 2 --no-rivals --no-bandwidths --out validation")
    assert (kept / "validation" / "validation.csv").is_file()


def test_map(typed, kept):
    typed("map tuned --out map.png --show risk --sex female --ages 60-69")
    assert (kept / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "line",
    [
        "score level members.csv --postcodes postcodes.csv --out again.csv",
        "score --out again.csv level --postcodes postcodes.csv members.csv",
    ],
)
def test_score(typed, line):
    typed(f"{line} --date {examples.DATE}")
    assert_holds(pd.read_csv("again.csv"), figures("scores_level"))


@pytest.mark.parametrize(("option", "name"), [("", "tuned"), ("--projection gravity", "gravity")])
def test_value(typed, option, name):
    typed(f"value tuned scored.csv --rate {examples.RATE} --date {examples.DATE} --out valuation {option}")
    liability = pd.read_csv("valuation/members.csv")["liability"].sum()
    assert_allclose(liability, figures(f"total_{name}")["liability"], rtol=TOLERANCE)


@pytest.mark.parametrize("tables", ["tuned", "tuned/deciles.csv", "deaths.csv exposures.csv"])
def test_models(typed, tables):
    deciles = pd.read_csv("tuned/deciles.csv")
    deciles.drop(columns="exposure").to_csv("deaths.csv", index=False)
    deciles.drop(columns="deaths").to_csv("exposures.csv", index=False)
    typed(f"models {tables} --model m6 --model m12 --sex male --out models --no-report")
    assert_holds(pd.read_csv("models/comparison.csv"), figures("models"))


@pytest.mark.parametrize("tables", ["tuned", "male.csv female.csv"])
def test_project(typed, tables):
    for sex, rows in pd.read_csv("tuned/deciles.csv").groupby("sex"):
        rows.to_csv(f"{sex}.csv", index=False)
    typed(f"project {tables} --model m6 --horizon 1 --ages 75-89 --paths 10 --out projection --no-report")
    assert_holds(pd.read_csv("projection/fitted.csv"), pd.read_csv("m6/fitted.csv"))


def test_affluence(typed):
    people = pd.DataFrame({"id": range(20), "income": range(20), "wealth": 0, "died": 0})
    years = pd.DataFrame({"year": [2001, 2002], "age": [60, 61]})
    people.merge(years, how="cross").to_csv("records.csv", index=False)
    typed("affluence records.csv --groups 2 --out groups.csv")
    assert set(pd.read_csv("groups.csv")["group"]) == {1, 2}


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("data list", ["alpha", "beta", "gamma"]),
        ("data fetch", ["alpha", "beta", "gamma"]),
        ("data fetch alpha gamma", ["alpha", "gamma"]),
    ],
)
def test_data_list_and_fetch(typed, kept, line, named):
    names = ["alpha", "beta", "gamma"]
    (kept / "manifest.toml").write_text("".join(SOURCE.format(name=name) for name in names))
    said = typed(f"{line} --manifest manifest.toml")
    assert [name for name in names if name in said] == named


@pytest.mark.parametrize(("line", "folder"), [("data build", "lsoa-risk-data"), ("data build downloads", "downloads")])
def test_data_build_looks_in_its_folder(typed, kept, line, folder):
    (kept / folder).mkdir()
    said = typed(line, status=2)
    assert folder in said
    assert "Usage" not in said
