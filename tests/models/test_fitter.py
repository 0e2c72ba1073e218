import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from lsoa_risk import ConvergenceWarning, MortalityModel, Term, fit_models
from lsoa_risk.models.catalogue import DEFAULTS, MODELS, named
from lsoa_risk.models.fit import deviance
from lsoa_risk.models.identify import identified
from lsoa_risk.models.newton import climb
from lsoa_risk.models.null_space import identifiable_count
from lsoa_risk.models.starts import from_scratch
from lsoa_risk.models.structure import Structure
from tests.models.simulated import as_table, experience, gravity_rates

RNG = np.random.default_rng(0)
DATA = experience(gravity_rates(RNG, 3, 9, 12), 20_000, RNG)

# Of m1 to m12, m8c and m8c_common, for 50 ages, 17 years and 10 groups
PUBLISHED_COUNTS = [1800, 1359, 1215, 1150, 918, 486, 820, 388, 676, 676, 532, 340, 1045, 451]


@pytest.mark.parametrize(
    ("name", "ages", "years", "models"),
    [
        ("england_imd_decile_2001_2019.csv", "40-89", "2001-2017", []),
        ("england_wales_1961_2019.csv", "0-89", "1961-2007", ["lc", "elc", "elcc"]),
    ],
)
def test_the_best_known_maxima_are_reached(shared, name, ages, years, models):
    reference = pd.read_csv(shared / "data/reference/group_model_maxima.csv").query("file == @name")
    compared = fit_models(shared / "data/groups" / name, models, ages=ages, years=years)
    both = reference.merge(compared.table, on=["sex", "model"], suffixes=("_known", ""))
    assert len(both) == len(reference)
    assert (both["loglik"] > both["loglik_known"] - 0.1).all()
    assert (both["k"] == both["k_known"]).all()
    assert both["converged"].all()
    assert (compared.tests["statistic"] > 0).all()
    if not models:
        assert both["k_published"][:14].tolist() == PUBLISHED_COUNTS


def m6_deviance_by_alternating_regressions(deaths, exposure):
    """From arrays of [group and year, age]. `b` holds a, b1 and b2; `k` holds 1, k1 and k2."""
    crude = np.log(deaths / exposure)
    left, values, right = np.linalg.svd(crude - crude.mean(axis=0), full_matrices=False)
    b = np.vstack([crude.mean(axis=0), right[:2]])
    k = np.column_stack([np.ones(len(deaths)), (left * values)[:, :2]])
    for _ in range(200):
        mean = exposure * np.exp(k @ b)
        curvature = np.einsum("ix,ip,iq->xpq", mean, k, k)
        gradient = (deaths - mean).T @ k
        b += np.linalg.solve(curvature, gradient[..., None])[..., 0].T

        mean = exposure * np.exp(k @ b)
        curvature = np.einsum("ix,px,qx->ipq", mean, b[1:], b[1:])
        gradient = (deaths - mean) @ b[1:].T
        k[:, 1:] += np.linalg.solve(curvature, gradient[..., None])[..., 0]
    return 2 * (deaths * np.log(deaths / mean) - deaths + mean).sum()


@pytest.mark.parametrize("ages", ["40-89", "55-89", "65-89", "70-89"])
@pytest.mark.parametrize("name", ["england_imd_decile_2001_2019.csv", "england_imd2015_spliced_2001_2017.csv"])
def test_m6_agrees_with_plain_alternating_regressions(shared, name, ages):
    """For males at 65-89 they reach -20,165.13 and -20,200.38, on a ridge where a last small gain is a long step."""
    for fit in fit_models(shared / "data/groups" / name, "m6", ages=ages, years="2001-2017").fits.values():
        deaths = fit.fitted["deaths"].to_numpy().reshape(10 * 17, -1)
        exposure = fit.fitted["exposure"].to_numpy().reshape(10 * 17, -1)
        assert fit.deviance == pytest.approx(m6_deviance_by_alternating_regressions(deaths, exposure), abs=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_a_climb_reports_the_score_of_the_parameters_that_it_returns(seed):
    rng = np.random.default_rng(seed)
    data = experience(gravity_rates(rng, 3, 9, 12), 200_000, rng)
    for name in ("m4", "m5", "m6", "elc"):
        structure = Structure(MODELS[name].terms, data)
        found = climb(structure, from_scratch(structure, rng), 200)
        log_m = structure.log_m(found.factors).reshape(data.deaths.shape)
        assert deviance(data, log_m) == pytest.approx(-2 * found.score, abs=1e-6)


def test_single_population_models_have_stmomos_counts(shared):
    path = shared / "data/groups/stmomo_ew_male_1961_2011.csv"
    compared = fit_models(path, ["lc", "m12", "apc", "cbd_m7", "plat_cohort"], ages="55-89", clip=3)
    assert compared.table["k"].tolist() == [119, 102, 162, 229, 211]


def moved(structure, factors, change):
    """Return the factors plus a vector that holds each group's own parameters, and then the common ones."""
    own, common = np.split(change, [structure.groups * structure.own_width])
    step = np.hstack([own.reshape(structure.groups, -1), np.tile(common, (structure.groups, 1))])
    return structure.moved(factors, step)


def jacobian(structure, factors):
    """Return [cell, parameter]. Log m is linear in any one parameter, so a step of 1 gives its derivative exactly."""
    here = structure.log_m(factors)
    changes = [structure.log_m(moved(structure, factors, unit)) - here for unit in np.eye(structure.size)]
    return np.reshape(changes, (structure.size, -1)).T


@pytest.mark.parametrize("name", [*MODELS, "m6+common_cohort"])
def test_constraints_keep_the_rates_and_make_the_parameters_unique(name):
    """Wander along the directions that change no rate, and the constraints lead back to the same parameters."""
    model = named(name)
    structure = Structure(model.terms, DATA)
    rng = np.random.default_rng(1)
    factors = structure.moved(structure.blank(), rng.normal(size=(structure.groups, structure.width)))
    log_m = structure.log_m(factors)
    unique = identified(model, structure, factors)
    assert_allclose(structure.log_m(unique), log_m, atol=1e-8)

    _, singular, directions = np.linalg.svd(jacobian(structure, factors), full_matrices=False)
    assert (singular > 1e-8).sum() == identifiable_count(structure)

    null = directions[singular < 1e-8]
    other = moved(structure, factors, 0.1 * rng.normal(size=len(null)) @ null)
    for _ in range(5):  # those directions curve, so come back to the same rates
        shortfall = (log_m - structure.log_m(other)).ravel()
        other = moved(structure, other, np.linalg.lstsq(jacobian(structure, other), shortfall, rcond=1e-6)[0])
    for ours, theirs in zip(unique, identified(model, structure, other), strict=True):
        assert_allclose(ours, theirs, atol=1e-5)


def test_known_parameters_are_recovered():
    x = np.arange(20)
    wiggle = np.sin(np.arange(15))
    a = -4 + 0.1 * x
    b = (30 - x) / (30 - x).sum()
    k = np.linspace(4, -4, 15) + wiggle - wiggle.mean()
    data = experience((a + b * k[:, None])[None], 1e8, np.random.default_rng(2))
    fit = fit_models(as_table(data), "lc").fits["male", "lc"]
    for name, truth in {"a": a, "b": b, "k": k}.items():
        assert_allclose(fit.parameters["value"][fit.parameters["parameter"] == name], truth, atol=0.01)
    cells = fit.fitted
    assert fit.loglik == pytest.approx(poisson.logpmf(cells["deaths"], cells["m"] * cells["exposure"]).sum())
    assert fit.bic == pytest.approx(53 * np.log(300) - 2 * fit.loglik)


def test_no_model_scores_below_one_nested_in_it_even_with_empty_cells():
    rng = np.random.default_rng(3)
    sparse = as_table(experience(gravity_rates(rng, 2, 8, 6), 150, rng))
    assert (sparse["deaths"] == 0).any()
    own = MortalityModel("own", [Term("common"), Term(period="group"), Term(np.log, period="common")])
    with pytest.warns(ConvergenceWarning, match="The fit of m[123] for males did not converge"):
        compared = fit_models(sparse, [*DEFAULTS, own], starts=1, max_iterations=60)
    assert np.isfinite(compared.table["loglik"]).all()
    assert len(compared.tests) > 50
    assert (compared.tests["statistic"] > -1e-6).all()


def test_a_climb_from_parameters_that_have_overflowed_ends_and_says_so():
    structure = Structure(MODELS["m6"].terms, DATA)
    start = [factor * 1e200 for factor in from_scratch(structure)]
    with np.errstate(all="ignore"):
        assert not climb(structure, start, 50).converged
