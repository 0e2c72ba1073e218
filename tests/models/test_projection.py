from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lsoa_risk import ConvergenceWarning, InputError, LsoaRiskWarning, Projection, life_expectancy, project
from lsoa_risk.models.catalogue import MODELS
from lsoa_risk.models.fitter import Fitter
from lsoa_risk.models.projection.backtest import score
from lsoa_risk.models.projection.engines import ENGINES
from lsoa_risk.models.projection.noise import Noise
from lsoa_risk.models.projection.options import Options
from lsoa_risk.models.projection.run import Plan
from lsoa_risk.models.projection.simulate import project_fit
from lsoa_risk.models.projection.summaries import Reporting
from lsoa_risk.rates import life
from tests.models.simulated import experience, gravity_rates, widening_table

TABLE = widening_table()


def test_coherent_ratios_stay_bounded_and_independent_ones_do_not():
    def gap_after_100_and_200_years(dynamics):
        projection = project(TABLE, "m8", 200, paths=200, dynamics=dynamics, ages="70-89")
        gap = np.abs(np.log(projection.paths(group=1) / projection.paths(group=3)))
        return gap[:, [99, 199], 15].mean(axis=0)

    coherent = gap_after_100_and_200_years("coherent")
    independent = gap_after_100_and_200_years("independent")
    assert coherent[1] < 1.1 * coherent[0] < 1
    assert independent[1] > 1.3 * independent[0]


@pytest.mark.parametrize(("dynamics", "psi"), [("coherent", 0.3), ("independent", 1e-3)])
def test_intervals_have_their_coverage(dynamics, psi):
    rng = np.random.default_rng(1)
    coverages = []
    for seed in range(100):
        data = experience(gravity_rates(rng, 3, 30, 5, psi=(psi, psi)), 3e6, rng)
        fit = Fitter(data.period(2000, 2019)).fit(MODELS["m12"])
        paths = project_fit(fit, 10, Options(paths=300, dynamics=dynamics), Noise.of(seed, "male"))
        coverages.append(score(paths, data, 60, rng)["coverage"].mean())
    assert np.mean(coverages) == pytest.approx(0.9, abs=0.04)


def test_life_expectancies_come_from_the_paths():
    projection = project(TABLE, "m8c", 61, paths=50, cohort="revert", exclude=["year=2008"])
    m = projection.paths(group=2)
    period = projection.tables["life_expectancy"].query("group == '2' and year == 2020")
    assert_allclose(period["q95"], np.quantile(life_expectancy(m[:, 4], 60), 0.95, axis=0), rtol=3e-6)

    from_65 = life.close(m, 60)[:, np.arange(56), 5 + np.arange(56)]
    cohort = projection.tables["cohort_life_expectancy"].query("group == '2' and age == 65")
    assert cohort["q50"].item() == pytest.approx(np.median(life.expectancy(life.survival(from_65))))


@pytest.mark.parametrize("model", ["m6", "apc", "m9"])
def test_paths_start_from_the_fit_and_follow_the_seed(model):
    first, again, other = (project(TABLE, model, 2, paths=20, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.paths(group=1), again.paths(group=1))
    assert not np.array_equal(first.paths(group=1), other.paths(group=1))
    history = first.tables["rates"].merge(first.tables["fitted"]).query("year < 2013")
    assert_allclose(history["q50"], history["m"])


def test_uncertainty_and_the_bootstrap_widen_the_paths():
    small = TABLE.assign(deaths=TABLE["deaths"] // 300, exposure=1e6 / 300)

    def spread_by_year(**options):
        m = project(small, "m7", 30, paths=600, **options).paths(group=1)
        return np.log(m[:, :, 0]).std(axis=0)

    usual = spread_by_year()
    fixed_drift = spread_by_year(uncertainty="fixed-drift")
    assert usual[-1] > 1.3 * fixed_drift[-1]
    assert fixed_drift[-1] > 1.03 * spread_by_year(uncertainty="fixed")[-1]
    assert usual[0] < spread_by_year(bootstrap=20)[0]


def test_an_observed_jump_off_carries_on_the_last_years_residual():
    raised = (TABLE["year"] == 2015) & (TABLE["age"] == "70")
    table = TABLE.assign(deaths=TABLE["deaths"] * np.where(raised, 1.5, 1))

    def at_70(jump_off):
        return project(table, "m7", 1, paths=20, jump_off=jump_off).paths(group=1)[0, 0, 10]

    assert at_70("observed") / at_70("fitted") == pytest.approx(1.5, rel=0.07)


def test_a_short_look_back_carries_on_a_recent_stall():
    stalled = TABLE.assign(deaths=TABLE["deaths"] * np.exp(0.03 * np.maximum(TABLE["year"] - 2009, 0)))

    def in_20_years(look_back):
        return np.median(project(stalled, "m7", 20, paths=200, look_back=look_back).paths(group=1)[:, -1, 10])

    assert in_20_years(6) > 1.2 * in_20_years(None)


def test_a_fit_that_does_not_converge_raises_a_convergence_warning():
    with pytest.warns(ConvergenceWarning, match="m6 for males did NOT CONVERGE"):
        projection = project(TABLE, "m6", 1, paths=20, max_iterations=2)
    assert not projection.converged


def test_bootstrap_refits_stop_at_the_limit_too(log):
    project(TABLE, "m6", 1, paths=20, bootstrap=2, max_iterations=1)
    assert "2 of the 2 bootstrap fits did not converge." in log.warnings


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


def test_a_projection_that_breaks_with_the_past_is_warned_of(shared, log):
    table = shared / "data/groups/england_wales_1961_2019.csv"

    def is_doubted(**cells):
        warnings = project(table, "elcc", 1, paths=200, **cells).warnings
        return any("in the fitted years, so the projection is not to be relied on" in text for text in warnings)

    assert is_doubted(years="2001-2019", ages="40-89")
    assert not is_doubted(years="1961-2007", ages="0-89")


# Options


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        ("m8", "chains", 2),
        ("m8", "draws", 50),
        ("m8+common_cohort", "likelihood", "normal"),
        (MODELS["lc"], "priors", {"psi": (3, 3)}),
        ("m8", "cohort", "revert"),
        ("gravity", "fade", 5),
        ("gravity", "max_iterations", 5),
        ("gravity", "dynamics", "independent"),
        ("gravity", "cohort", "drift"),
        ("gravity2", "look_back", 8),
        ("gravity2", "bootstrap", 3),
    ],
)
def test_an_option_that_does_not_apply_is_named_and_ignored(model, name, value):
    with pytest.warns(LsoaRiskWarning, match=f"The option `{name}` does not apply"):
        plan = Plan.of(model, Options(seed=5, **{name: value}), Reporting(horizon=1), backtest=0)
    assert plan.options == Options(seed=5)


def test_a_fade_is_ignored_by_independent_trends():
    with pytest.warns(LsoaRiskWarning, match="`fade` applies only to coherent"):
        plan = Plan.of("m8", Options(dynamics="independent", fade=5), Reporting(horizon=1), backtest=0)
    assert plan.options == Options(dynamics="independent")


def test_every_option_is_taken_by_some_engine():
    taken = {name for engine in ENGINES.values() for name in engine.takes}
    assert taken == {option.name for option in fields(Options)}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("paths", 1),
        ("seed", -1),
        ("look_back", 4),
        ("bootstrap", 2001),
        ("chains", 1),
        ("likelihood", "exact"),
        ("fade", -1),
        ("quantiles", 95),
        ("backtest", -1),
    ],
)
def test_a_bad_option_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^`{name}` must be .*, not '?{value}"):
        project(TABLE, "m8", 1, **{name: value})


@pytest.mark.parametrize("priors", [{"mu": (1, 1)}, {"psi": (3,)}, {"psi": (3, 0)}, {"psi": (3, np.nan)}])
def test_a_bad_prior_is_refused(priors):
    with pytest.raises(InputError, match="two positive numbers"):
        project(TABLE, "gravity", 1, priors=priors)


# The command's flags. The tests above show what the Python arguments do.

SMALL = TABLE[(TABLE["year"] >= 2006) & (TABLE["age"].astype(int) >= 82)]


@pytest.fixture
def command(cli, tmp_path):
    """Run `project` for a year and 20 paths, into tmp_path / "out". Return what it printed."""
    SMALL.to_csv(tmp_path / "small.csv", index=False)

    def run(flags, file="small.csv", status=0):
        usual = ["--horizon", 1, "--paths", 20, "--out", tmp_path / "out"]
        return cli("project", tmp_path / file, *usual, *flags.split(), status=status)

    return run


def median_rates(folder):
    return pd.read_csv(folder / "rates.csv")["q50"].to_numpy()


@pytest.fixture(scope="module")
def usual_rates():
    return project(SMALL, "apc", 1, paths=20).tables["rates"]["q50"].to_numpy()


@pytest.mark.parametrize(
    ("flag", "arguments"),
    [
        ("--years 2007-2015", {"years": "2007-2015"}),
        ("--exclude year=2010", {"exclude": ["year=2010"]}),
        ("--clip 2", {"clip": 2}),
        ("--seed 2", {"seed": 2}),
        ("--dynamics independent", {"dynamics": "independent"}),
        ("--fade 0", {"fade": 0}),
        ("--cohort revert", {"cohort": "revert"}),
        ("--uncertainty fixed", {"uncertainty": "fixed"}),
        ("--bootstrap 2", {"bootstrap": 2}),
        ("--look-back 8", {"look_back": 8}),
        ("--jump-off observed", {"jump_off": "observed"}),
    ],
)
def test_a_flag_changes_the_rates_as_its_argument_does(flag, arguments, command, usual_rates, tmp_path):
    command(f"--model apc --no-report {flag}")
    rates = median_rates(tmp_path / "out")
    assert_allclose(rates, project(SMALL, "apc", 1, paths=20, **arguments).tables["rates"]["q50"], rtol=1e-5)
    assert rates.shape != usual_rates.shape or not np.allclose(rates, usual_rates, rtol=1e-4)


def test_flags_choose_the_age_and_quantiles_and_say_what_the_groups_are(command, tmp_path):
    said = command("--model m8 --no-report --age 85 --quantile 0.005 --quantile 0.995 --grouped-by income")
    assert "life expectancy at 85" in said
    projection = Projection.load(tmp_path / "out")
    assert projection.grouped_by == "income"
    assert projection.tables["life_expectancy"].columns[4:].tolist() == ["q00.5", "q05", "q50", "q95", "q99.5"]
    assert "--quantile must be between 0 and 1" in command("--model m8 --quantile 99.5", status=2)
    assert "--age must start one of the fitted ages (82, 83, ..., 89)" in command("--model m8 --age 65", status=2)


def test_the_gravity_flags_reach_the_sampler(command, tmp_path):
    said = command("--model gravity --no-report --chains 3 --draws 12 --likelihood poisson --prior rho=9000,1000")
    rho = np.load(tmp_path / "out/draws_male.npz")["rho"]
    assert rho.shape == (3, 12)
    assert rho.mean() == pytest.approx(0.9, abs=0.01)
    assert "exact Poisson" in said  # with so many deaths, it would have been normal
    assert "two numbers" in command("--model gravity --prior rho=high", status=2)


def test_a_flag_that_does_not_apply_is_warned_of_and_recorded(command, tmp_path):
    warning = "The option --chains does not apply to the model m8"
    assert f"Warning: {warning}" in command("--model m8 --no-report --chains 2")
    assert warning in (tmp_path / "out/projection.json").read_text(encoding="utf-8")


def test_flags_choose_a_sheet_a_column_and_a_sex(command, usual_rates, tmp_path):
    both_sexes = pd.concat([SMALL, SMALL.assign(sex="female")]).rename(columns={"deaths": "lost"})
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        both_sexes.assign(lost=both_sexes["lost"] // 2).to_excel(book, sheet_name="draft", index=False)
        both_sexes.to_excel(book, sheet_name="final", index=False)
    command("--model apc --no-report --sheet final --column deaths=lost --sex male", file="book.xlsx")
    assert_allclose(median_rates(tmp_path / "out"), usual_rates, rtol=1e-5)


@pytest.mark.parametrize(("mark", "exposure"), [(",", 500), (".", 500_000)])
def test_a_flag_gives_the_decimal_mark(mark, exposure, command, tmp_path):
    ambiguous = SMALL.assign(deaths=SMALL["deaths"].astype(int) // 1000, exposure="500,000")
    ambiguous.to_csv(tmp_path / "marks.tsv", sep="\t", index=False)
    command(f"--model m8 --no-report --decimal {mark}", file="marks.tsv")
    assert set(pd.read_csv(tmp_path / "out/fitted.csv")["exposure"]) == {exposure}


def test_a_fit_stopped_early_is_marked_in_its_projection(command, tmp_path):
    said = command("--model m6 --max-iterations 2 --backtest 3")
    assert "NOT CONVERGED" in said
    assert "NOT CONVERGED" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    table = pd.read_csv(tmp_path / "out/life_expectancy.csv")
    assert len(table) == 3 * 8  # groups and ages
    assert not table["converged"].any()
    assert pd.read_csv(tmp_path / "out/backtest.csv")["year"].tolist() == [2013, 2014, 2015]
