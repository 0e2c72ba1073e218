import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lsoa_risk import InputError, life_expectancy, project
from lsoa_risk.models.catalogue import MODELS
from lsoa_risk.models.fitter import Fitter
from lsoa_risk.models.projection.simulate import Options, project_fit
from lsoa_risk.models.projection.summaries import back_test
from lsoa_risk.rates import life
from tests.models.simulated import as_table, experience, gravity_rates

pytestmark = pytest.mark.filterwarnings("ignore::lsoa_risk.LsoaRiskWarning")
RNG = np.random.default_rng(0)
TABLE = as_table(
    experience(gravity_rates(RNG, 3, 16, 30) - 0.004 * np.arange(3)[:, None, None] * np.arange(16)[:, None], 1e6, RNG)
)


def test_coherent_ratios_stay_bounded_and_independent_ones_do_not():
    def spread(dynamics):
        projection = project(TABLE, "m8", 200, paths=200, dynamics=dynamics)
        return np.abs(np.log(projection.paths(group=1) / projection.paths(group=3)))[:, [99, 199], 15].mean(axis=0)

    coherent, independent = spread("coherent"), spread("independent")
    assert coherent[1] < 1.1 * coherent[0] < 1
    assert independent[1] > 1.3 * independent[0]


@pytest.mark.parametrize(("dynamics", "psi"), [("coherent", 0.3), ("independent", 1e-3)])
def test_intervals_have_their_coverage(dynamics, psi):
    rng, covered = np.random.default_rng(1), []
    for _ in range(200):
        data = experience(gravity_rates(rng, 3, 30, 5, psi=(psi, psi)), 3e6, rng)
        fit = Fitter(data.period(2000, 2019)).fit(MODELS["m12"])
        covered.append(
            back_test(project_fit(fit, 10, Options(300, dynamics=dynamics), rng), data, rng)["coverage"].mean()
        )
    assert np.mean(covered) == pytest.approx(0.9, abs=0.03)


def test_life_expectancies_come_from_the_paths():
    projection = project(TABLE, "m8c", 61, paths=50, cohort="revert", exclude=["year=2008"])
    m = projection.paths(group=2)
    period = projection.tables["life_expectancy"].query("group == '2' and year == 2020")
    assert_allclose(period["q95"], np.quantile(life_expectancy(m[:, 4], 60), 0.95, axis=0))
    along = life.close(m, 60)[:, np.arange(56), 5 + np.arange(56)]
    cohort = projection.tables["cohort_life_expectancy"].query("group == '2' and age == 65")
    assert cohort["q50"].item() == pytest.approx(np.median(life.expectancy(life.survival(along))))


@pytest.mark.parametrize("model", ["m6", "apc", "m9"])
def test_paths_start_from_the_fit_and_follow_the_seed(model):
    first, again, other = (project(TABLE, model, 2, paths=20, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.paths(group=1), again.paths(group=1)) and not np.array_equal(
        first.paths(group=1), other.paths(group=1)
    )
    history = first.tables["rates"].merge(first.tables["fitted"]).query("year < 2013")
    assert_allclose(history["q50"], history["m"])


def test_options_do_what_they_say():
    def width(**options):
        return np.log(
            project(
                TABLE.assign(deaths=TABLE["deaths"] // 300, exposure=1e6 / 300), "m7", 30, paths=600, **options
            ).paths(group=1)
        )[:, [0, -1], 0].std(axis=0)

    assert width()[1] > 1.3 * width(uncertainty="fixed")[1]
    assert width(bootstrap=20)[0] > width()[0]
    odd = TABLE.assign(deaths=TABLE["deaths"] * np.where((TABLE["year"] == 2015) & (TABLE["age"] == "70"), 1.5, 1))
    fitted, observed = (
        project(odd, "m7", 1, paths=20, jump_off=start).paths(group=1)[0, 0, 10] for start in ("fitted", "observed")
    )
    assert observed / fitted == pytest.approx(1.5, rel=0.07)
    stalled = TABLE.assign(deaths=TABLE["deaths"] * np.exp(0.03 * np.maximum(TABLE["year"] - 2009, 0)))
    short, long = (
        np.median(project(stalled, "m7", 20, paths=200, look_back=years).paths(group=1)[:, -1, 10])
        for years in (6, None)
    )
    assert short > 1.2 * long


def test_a_fit_stopped_early_is_marked_in_its_projection(cli, tmp_path):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    said = cli(
        "project",
        tmp_path / "t.csv",
        "--model",
        "m6",
        "--horizon",
        3,
        "--paths",
        20,
        "--max-iterations",
        2,
        "--backtest",
        3,
        "--out",
        tmp_path / "p",
    )
    assert "NOT CONVERGED" in said and "NOT CONVERGED" in (tmp_path / "p/report.html").read_text(encoding="utf-8")
    table = pd.read_csv(tmp_path / "p/life_expectancy.csv")
    assert len(table) == 3 * 3 * 30 and not table["converged"].any()


@pytest.mark.parametrize(("model", "exclude"), [("m6", "age=70"), ("m7", "group=1,age=88"), ("gravity", "age=70")])
def test_an_age_with_no_deaths_is_never_projected(model, exclude):
    with pytest.raises(InputError, match=f"no male deaths at age {exclude[-2:]}"):
        project(TABLE, model, 5, exclude=[exclude])


def test_an_excluded_cell_keeps_its_share_of_the_nation_and_an_excluded_group_goes():
    projection = project(TABLE, "m7", 5, paths=20, exclude=["group=1,year=2015,age=65", "group=2"])
    assert_allclose(projection._paths["male"].shares, np.full((2, 30), 0.5))


@pytest.mark.parametrize("rule", ["sex=mael,year=2010", "sex=male,year=2030", "group=11"])
def test_an_exclusion_that_matches_nothing_is_refused(rule):
    with pytest.raises(InputError, match="no fitted cell matches"):
        project(TABLE, "m7", 5, exclude=["sex=female,year=2010", rule])


def test_a_projection_that_breaks_with_the_past_is_warned_of(shared):
    def warnings(**cells):
        return str(
            project(shared / "data/groups/england_wales_1961_2019.csv", "elcc", 1, paths=50, **cells)._record[
                "warnings"
            ]
        )

    assert "not to be relied on" in warnings(years="2001-2019", ages="40-89")
    assert "not to be relied on" not in warnings(years="1961-2007", ages="0-89")
