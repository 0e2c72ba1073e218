import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from lsoa_risk import ConvergenceWarning, InputError, project
from lsoa_risk.log import warn
from lsoa_risk.models.projection import engines
from lsoa_risk.models.projection.backtest import score
from lsoa_risk.models.projection.options import Options
from lsoa_risk.models.projection.paths import Product, make_paths
from tests.models.simulated import experience, two_sexes

TABLE = two_sexes(0.9).query("sex == 'male'")


@pytest.mark.parametrize(("z", "coverage", "above"), [(0.5, 1, 0), (2, 0, 1), (-2, 0, 0)])
def test_scores_match_those_of_a_normal_forecast(z, coverage, above):
    """Log m is forecast as normal about -3, and turns out z standard deviations higher."""
    sd = 0.1
    rng = np.random.default_rng(0)
    log_m = np.full((1, 2, 3), -3.0)
    log_m[:, 1] += z * sd
    data = experience(log_m, 1e12, rng)
    evenly = norm.ppf((np.arange(2000) + 0.5) / 2000, scale=sd)
    product = Product(age=np.ones((1, 1, 3)), index=np.zeros((1, 1, 1)), future=evenly[None, None], by_cohort=False)
    paths = make_paths(data.period(2000, 2000), 1, Options(), np.full((1, 1, 3), -3.0), [product])

    scores = score(paths, data, 61, rng).set_index("measure")
    crps = sd * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi))
    expected = [3, coverage, above, z * sd, crps]
    assert scores.loc["rates", ["cases", "coverage", "above", "bias", "crps"]].tolist() == pytest.approx(expected, 1e-3)

    def years_from_61_to_63(m):
        return 0.5 + np.exp(-m) + np.exp(-2 * m) / 2

    bias = years_from_61_to_63(np.exp(-3 + z * sd)) - years_from_61_to_63(np.exp(-3))
    assert scores.loc["life_expectancy", ["coverage", "bias"]].tolist() == pytest.approx([coverage, bias], 1e-3)


def test_origins_roll_and_skip_a_year_that_is_left_out():
    tables = project(TABLE, "m8", 1, paths=50, backtest=4, exclude="year=2013").tables
    scores = tables["backtest_scores"]
    pairs = scores[["origin", "year"]].drop_duplicates().to_numpy().tolist()
    assert pairs == [[2011, 2012], [2011, 2014], [2011, 2015], [2012, 2014], [2012, 2015], [2014, 2015]]
    assert tables["backtest"]["year"].tolist() == [2012, 2014, 2015]

    by_horizon = tables["backtest_by_horizon"].query("measure == 'rates'")
    assert by_horizon["horizon"].tolist() == [1, 2, 3, 4]
    assert by_horizon["cases"].tolist() == [48, 24, 48, 24]  # three groups and eight ages, from one origin or two
    by_group = tables["backtest_by_group"].query("measure == 'life_expectancy'")
    assert_allclose(by_group["crps"], scores.query("measure == 'life_expectancy'").groupby("group")["crps"].mean())


def test_a_refit_never_sees_the_later_years():
    def bias(table):
        scores = project(table, "m8", 1, paths=50, backtest=2).tables["backtest_scores"]
        return scores.query("measure == 'rates' and year == 2015")["bias"].to_numpy()

    raised = TABLE.assign(deaths=TABLE["deaths"] * np.where(TABLE["year"] == 2015, 1.01, 1))
    assert_allclose(bias(raised) - bias(TABLE), np.log(1.01), atol=1e-5)


def test_a_back_tests_warnings_are_its_own(monkeypatch, log):
    project_fit = engines.project_fit

    def failing_on_fewer_years(fit, *arguments):
        if fit.fitted["year"].max() == 2013:
            warn("The fit did NOT CONVERGE.", ConvergenceWarning)
            warn("Something else.")
        return project_fit(fit, *arguments)

    monkeypatch.setattr(engines, "project_fit", failing_on_fewer_years)
    projection = project(TABLE, "m8", 1, paths=20, backtest=2)
    assert projection.converged
    assert log.warnings == [
        "In the back-test only, the fits for males that end in 2013 did not converge, so its scores are in doubt."
    ]
    assert ConvergenceWarning not in log.kinds.values()


def test_a_back_tests_error_is_its_own():
    with pytest.raises(InputError, match=r"In the back-test only, the years to 2005 .* shorten `backtest`"):
        project(TABLE, "m8", 1, paths=20, backtest=10, exclude="year=2001-2002")


def test_a_joint_model_is_scored_for_each_sex(log):
    tables = project(two_sexes(0.9, groups=1), "elcc", 1, paths=20, backtest=1).tables
    assert tables["backtest"]["sex"].tolist() == ["both"]
    assert pd.unique(tables["backtest_by_horizon"]["sex"]).tolist() == ["male", "female"]
