import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from lsoa_risk import LsoaRiskWarning, RiskModel, load, log, run, validate
from lsoa_risk.defaults import K1, K2
from lsoa_risk.risk.methods.registry import METHODS
from tests.conftest import unavailable
from tests.risk.expected import care_may_be_dropped, k_may_be_reduced
from tests.simulated import NUISANCE, PREDICTORS, edit, make_areas, make_counts, write_study

LOCFIT = """
library(locfit); d <- read.csv(file("stdin")); x <- as.matrix(d[, c("a", "b", "care")])
design <- lp(d$a, d$b, d$care, nn = 150.5 / nrow(d), deg = 1, scale = c(1, 1, 1e7))
# In this family, locfit takes weights as exposures.
fit <- locfit.raw(design, d$deaths, weights = d$expected, family = "poisson",
                  kern = "tcub", ev = as.vector(t(x[1:40, ])))
cat(format(predict(fit, where = "fitp"), digits = 12))
"""


def model_for(method, **options):
    """Return a model with those of the options that the method uses."""
    used = {name: value for name, value in options.items() if name in METHODS[method].options}
    return RiskModel(PREDICTORS, NUISANCE, method=method, **used)


def test_the_poisson_method_agrees_with_locfit():
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(locfit)"], capture_output=True).returncode
    ):
        unavailable("needs R with locfit")
    areas = make_areas(400, classes=[1])
    areas[PREDICTORS] = (areas[PREDICTORS] - areas[PREDICTORS].mean()) / areas[PREDICTORS].std(ddof=0)
    counts = make_counts(areas, mean=4)
    said = subprocess.run(
        ["Rscript", "-e", LOCFIT], input=areas.merge(counts).to_csv(), text=True, capture_output=True, check=True
    )
    ours = RiskModel(PREDICTORS, NUISANCE, k1=150, method="poisson").fit(areas, counts).table["f1"]
    assert_allclose(ours[:40], np.array(said.stdout.split()[-40:], float), rtol=1e-5)


@pytest.mark.parametrize("method", ["poisson", "tuned"])
@settings(max_examples=12)
@given(seed=st.integers(0, 999), size=st.integers(5, 150), mean=st.sampled_from([0.05, 2, 500]))
@k_may_be_reduced
@care_may_be_dropped
def test_finite_repeatable_and_predicted_alike(method, seed, size, mean):
    areas = make_areas(size, seed)
    counts = make_counts(areas, seed, strata=2, mean=mean)
    counts.loc[1::4, "expected"] = 0
    model = model_for(method, k1=40, k2=20)
    fit = model.fit(areas, counts)
    assert np.isfinite(fit.table.select_dtypes("number")).all(axis=None)
    assert_frame_equal(fit.table, replace(model, threads=1).fit(areas, counts[::-1]).table, check_exact=True)
    columns = ["f1", "f1_no_care", "f1_se", "f2", "f2_se", "decile"]
    assert_allclose(fit.predict(areas)[columns], fit.table[columns], rtol=1e-9)


@pytest.mark.parametrize("method", ["poisson", "tuned"])
def test_cases_slopes_and_errors_keep_their_meaning(method):
    rng = np.random.default_rng(0)
    areas = make_areas(2000)
    no_care = np.exp(0.25 * areas["a"])
    truth = no_care * np.exp(1.5 * areas["care"])
    counts = pd.concat(
        pd.DataFrame({"area": areas["area"], "ages": r, "expected": 40, "deaths": rng.poisson(40 * truth)})
        for r in range(30)
    )
    fit = model_for(method, k1=400).fit(areas, counts)
    means = fit.table.join(fit.slopes[["a", "care"]]).groupby("area").mean(numeric_only=True).reset_index()
    for ours, wanted, tolerance in (
        ("f1_no_care", no_care, 0.01),
        ("a", 0.25 * truth, 0.1),
        ("care", 1.5 * truth, 0.15),
    ):
        assert (means[ours] / wanted - 1).abs().median() < tolerance
    error = fit.table["f1"] - np.tile(truth, 30)  # the truth is within both methods' reach
    least = {"poisson": 0.93, "tuned": 0.91}[method]  # the tuned errors leave out the choice of shrinkage
    assert least < (error.abs() < 1.96 * fit.table["f1_se"]).mean() < 0.97


def test_the_tuned_method_follows_a_threshold_and_serves_a_class_that_it_has_not_seen(monkeypatch):
    areas = make_areas(4000, classes=[1])
    truth = np.exp(0.5 * areas["a"].clip(0, 1.5))
    counts = areas[["area"]].assign(expected=100, deaths=np.random.default_rng(0).poisson(100 * truth))
    fit = RiskModel(PREDICTORS, method="tuned").fit(areas, counts)

    other = fit.predict(areas.assign(urban_rural=4))
    assert_allclose(other["f1"], fit.table["f1"])
    assert (other["flags"] == "small_class").all()
    monkeypatch.setattr("lsoa_risk.risk.methods.tuned.basis.DOUBT", 1e9)
    smooth = fit.model.fit(areas, counts)
    assert (fit.table["f1"] - truth).std() < 0.7 * (smooth.table["f1"] - truth).std()


def test_the_tuned_method_beats_the_published_one_in_every_simulated_stratum(demo):
    results = load(demo / "results")
    truth = pd.read_parquet(demo / "truth.parquet")["f1"]
    tuned = replace(results.fit.model, method="tuned", k1=K1, k2=K2).fit(results.areas, results.table).table
    ours, published = (
        ((table["f1"] - truth) ** 2).groupby([table["sex"], table["ages"]]).mean() for table in (tuned, results.table)
    )
    assert (ours < published).all()


@pytest.mark.parametrize("method", METHODS)
def test_an_option_either_changes_the_fit_or_draws_a_warning(method):
    areas = make_areas(150, classes=(1, 4))
    counts = make_counts(areas, mean=3000)  # enough to show the pattern on the map
    model = model_for(method, k1=40, k2=20)
    usual = model.fit(areas, counts).table
    for name, value in {"k1": 30, "k2": 15, "phi": [1, 1, 1, 1], "kernel": "cubic"}.items():
        changed = replace(model, **{name: value})
        if name in METHODS[method].options:
            assert not changed.fit(areas, counts).table.equals(usual)
        else:
            with pytest.warns(LsoaRiskWarning, match=f"The {method} method does not use {name}. Leave it out"):
                assert changed.fit(areas, counts).table.equals(usual)


@pytest.mark.parametrize("method", ["published", "poisson", "tuned"])
def test_progress_adds_up_to_the_whole_fit_and_starts_with_a_small_step(method):
    areas = make_areas(300)
    shares = []
    with log.captured(lambda task, share: shares.append(share)):
        model_for(method, k1=40, k2=20).fit(areas, make_counts(areas, strata=4))
    assert sum(shares) == pytest.approx(1)
    assert 0 < shares[0] < 0.25


def test_a_study_file_is_warned_of_unused_options_too(tmp_path):
    path = write_study(tmp_path, 40)[0]
    edit(path, "k1 =", 'method = "tuned"\nk1 =')
    message = "The tuned method does not use k1 or k2. Leave them out, or choose another method."
    with pytest.warns(LsoaRiskWarning, match=message):
        assert run(path, tmp_path / "out", report=False).warnings == (message,)
    with pytest.warns(LsoaRiskWarning, match=message):
        assert list(validate(path, folds=2, rivals=False).tables) == ["validation"]
