"""Each flag of `lsoa-risk models` has its effect."""

import numpy as np
import pandas as pd
import pytest

from lsoa_risk.models.starts import from_scratch
from tests.models.simulated import as_table, experience, gravity_rates

RNG = np.random.default_rng(0)
TABLE = as_table(experience(gravity_rates(RNG, 2, 6, 8), 20_000, RNG))  # 2000-2005, ages 60-67


@pytest.fixture
def table_file(tmp_path):
    TABLE.to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv"


@pytest.fixture
def models(cli, tmp_path):
    """Run the command, and return its table of fitted cells."""

    def run(file, *flags, model="m12"):
        cli("models", file, "--model", model, "--out", tmp_path / "out", "--no-report", *flags)
        return pd.read_csv(tmp_path / "out/fitted.csv")

    return run


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        (["--ages", "62-66"], "62 <= age <= 66"),
        (["--years", "2001-2004"], "2001 <= year <= 2004"),
        (["--exclude", "year=2002", "--exclude", "group=2,age=61"], "year != 2002 and not (group == 2 and age == 61)"),
        (["--clip", 2], "1935 <= year - age <= 1943"),
    ],
)
def test_flags_choose_the_cells(models, table_file, flags, kept):
    keys = ["group", "year", "age"]
    expected = pd.read_csv(table_file).query(kept)
    assert models(table_file, *flags)[keys].to_numpy().tolist() == expected[keys].to_numpy().tolist()


def test_too_few_iterations_are_reported(cli, table_file, tmp_path):
    said = cli("models", table_file, "--model", "m12", "--max-iterations", 1, "--out", tmp_path / "out", "--no-report")
    assert "m12 for males did not converge" in said
    assert not pd.read_csv(tmp_path / "out/comparison.csv")["converged"].any()


@pytest.mark.parametrize("starts", [0, 3])
def test_starts_is_the_number_of_random_starts(models, table_file, monkeypatch, starts):
    """They are counted, since a table this small has one maximum, which any start finds."""
    generators = []

    def counted(structure, rng=None):
        if rng is not None:
            generators.append(rng)
        return from_scratch(structure, rng)

    monkeypatch.setattr("lsoa_risk.models.fitter.from_scratch", counted)
    models(table_file, "--starts", starts, "--max-iterations", 2, model="m3")
    assert len(generators) == starts


def test_column_chooses_a_heading(models, tmp_path):
    TABLE.assign(revised=TABLE["deaths"] + 1).to_csv(tmp_path / "table.csv", index=False)
    fitted = models(tmp_path / "table.csv", "--column", "deaths=revised")
    assert fitted["deaths"].tolist() == (TABLE["deaths"] + 1).tolist()


def test_sheet_chooses_a_sheet(models, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        TABLE.to_excel(book, sheet_name="first", index=False)
        TABLE.assign(exposure=30_000).to_excel(book, sheet_name="second", index=False)
    assert set(models(tmp_path / "book.xlsx", "--sheet", "second")["exposure"]) == {30_000}


@pytest.mark.parametrize(("mark", "exposure"), [(".", 20_500), (",", 20.5)])
def test_decimal_settles_what_a_comma_means(models, tmp_path, mark, exposure):
    TABLE.assign(deaths=3, exposure="20,500").to_csv(tmp_path / "table.csv", sep="\t", index=False)
    assert set(models(tmp_path / "table.csv", "--decimal", mark)["exposure"]) == {exposure}


def test_grouped_ages_skip_cohort_models(cli, demo, tmp_path):
    flags = ["--sex", "F", "--ages", "65-89", "--starts", 0, "--no-report"]
    assert "m8c was skipped" in cli("models", demo / "results", *flags, "--out", tmp_path)
    assert len(pd.read_csv(tmp_path / "comparison.csv")) == 12
    assert "needs single ages" in cli("models", demo / "results", "--model", "apc", "--out", tmp_path, status=2)
