import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from lsoa_risk import InputError, MortalityModel, Term, fit_models
from lsoa_risk.models.catalogue import MODELS
from lsoa_risk.models.fit import deviance
from lsoa_risk.models.identify import identified
from lsoa_risk.models.newton import climb
from lsoa_risk.models.starts import from_scratch
from lsoa_risk.models.structure import Structure
from tests.models.simulated import as_table, experience, gravity_rates

pytestmark = pytest.mark.filterwarnings("ignore::lsoa_risk.LsoaRiskWarning")
RNG = np.random.default_rng(0)
DATA = experience(gravity_rates(RNG, 3, 9, 12), 20_000, RNG)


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
    both = reference.merge(compared.table, on=["sex", "model"])
    assert len(both) == len(reference)
    assert (
        (both["loglik_y"] > both["loglik_x"] - 0.1).all()
        and (both["k_x"] == both["k_y"]).all()
        and both["converged"].all()
    )
    assert (compared.tests["statistic"] > 0).all()
    if not models:
        assert both["k_published"][:14].tolist() == [
            1800,
            1359,
            1215,
            1150,
            918,
            486,
            820,
            388,
            676,
            676,
            532,
            340,
            1045,
            451,
        ]


@pytest.mark.parametrize("ages", ["40-89", "55-89", "65-89", "70-89"])
@pytest.mark.parametrize("name", ["england_imd_decile_2001_2019.csv", "england_imd2015_spliced_2001_2017.csv"])
def test_m6_agrees_with_plain_alternating_regressions(shared, name, ages):
    """For males at 65-89 they reach -20,165.13 and -20,200.38, on a ridge where a last small gain is a long step."""
    for fit in fit_models(shared / "data/groups" / name, "m6", ages=ages, years="2001-2017").fits.values():
        deaths, exposure = (fit.fitted[column].to_numpy().reshape(170, -1) for column in ("deaths", "exposure"))
        crude = np.log(deaths / exposure)
        left, values, right = np.linalg.svd(crude - crude.mean(axis=0), full_matrices=False)
        b, k = np.vstack([crude.mean(axis=0), right[:2]]), np.c_[np.ones(170), (left * values)[:, :2]]
        for _ in range(200):
            mean = exposure * np.exp(k @ b)
            b += np.linalg.solve(np.einsum("ix,ip,iq->xpq", mean, k, k), ((deaths - mean).T @ k)[..., None])[..., 0].T
            mean = exposure * np.exp(k @ b)
            curvature = np.einsum("ix,px,qx->ipq", mean, b[1:], b[1:])
            k[:, 1:] += np.linalg.solve(curvature, ((deaths - mean) @ b[1:].T)[..., None])[..., 0]
        assert fit.deviance == pytest.approx(2 * (deaths * np.log(deaths / mean) - deaths + mean).sum(), abs=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_a_climb_reports_the_score_of_the_parameters_that_it_returns(seed):
    rng = np.random.default_rng(seed)
    data = experience(gravity_rates(rng, 3, 9, 12), 200_000, rng)
    for name in ("m4", "m5", "m6", "elc"):
        structure = Structure(MODELS[name].terms, data)
        found = climb(structure, from_scratch(structure, rng), 200)
        assert deviance(data, structure.log_m(found.factors).reshape(3, 9, 12)) == pytest.approx(
            -2 * found.score, abs=1e-6
        )


def test_single_population_models_have_stmomos_counts(shared):
    path = shared / "data/groups/stmomo_ew_male_1961_2011.csv"
    assert fit_models(path, ["lc", "m12", "apc", "cbd_m7", "plat_cohort"], ages="55-89", clip=3).table[
        "k"
    ].tolist() == [119, 102, 162, 229, 211]


@pytest.mark.parametrize("name", [*MODELS, "m6+common_cohort"])
def test_constraints_keep_the_rates_and_make_the_parameters_unique(name):
    """Wander along the directions that change no rate, and the constraints lead back to the same parameters."""
    model = MODELS.get(name) or MODELS["m6"].with_cohort()
    structure, rng = Structure(model.terms, DATA), np.random.default_rng(1)
    factors = structure.moved(structure.blank(), rng.normal(size=(3, structure.width)))
    unique, rates = identified(model, structure, factors), structure.log_m(factors)
    assert_allclose(structure.log_m(unique), rates, atol=1e-8)

    def step(vector):
        own, common = np.split(vector, [3 * structure.own])
        return np.hstack([own.reshape(3, -1), np.tile(common, (3, 1))])

    def jacobian(at):
        return np.array(
            [
                (structure.log_m(structure.moved(at, step(e))) - structure.log_m(at)).ravel()
                for e in np.eye(structure.size)
            ]
        ).T

    _, values, right = np.linalg.svd(jacobian(factors), full_matrices=False)
    assert (values > 1e-8).sum() == structure.rank()
    other = structure.moved(factors, step(0.1 * rng.normal(size=(values < 1e-8).sum()) @ right[values < 1e-8]))
    for _ in range(5):
        other = structure.moved(
            other, step(np.linalg.lstsq(jacobian(other), (rates - structure.log_m(other)).ravel(), rcond=1e-6)[0])
        )
    for ours, theirs in zip(unique, identified(model, structure, other), strict=True):
        assert_allclose(ours, theirs, atol=1e-5)


def test_known_parameters_are_recovered():
    x, rng = np.arange(20), np.random.default_rng(2)
    a = -4 + 0.1 * x
    b = (30 - x) / (30 - x).sum()
    k = np.linspace(4, -4, 15) + np.sin(np.arange(15)) - np.sin(np.arange(15)).mean()
    fit = fit_models(as_table(experience((a + b * k[:, None])[None], 1e8, rng)), "lc").fits["male", "lc"]
    for name, truth in {"a": a, "b": b, "k": k}.items():
        assert_allclose(fit.parameters["value"][fit.parameters["parameter"] == name], truth, atol=0.01)
    cells = fit.fitted
    assert fit.loglik == pytest.approx(poisson.logpmf(cells["deaths"], cells["m"] * cells["exposure"]).sum())
    assert fit.bic == pytest.approx(53 * np.log(300) - 2 * fit.loglik)


def test_no_model_scores_below_one_nested_in_it_even_with_empty_cells():
    rng = np.random.default_rng(3)
    sparse = as_table(experience(gravity_rates(rng, 2, 8, 6), 150, rng))
    own = MortalityModel("own", [Term("common"), Term(period="group"), Term(np.log, period="common")])
    compared = fit_models(sparse, [*list(MODELS)[:14], own], starts=1, max_iterations=60)
    assert (sparse["deaths"] == 0).any() and np.isfinite(compared.table["loglik"]).all()
    assert len(compared.tests) > 50 and (compared.tests["statistic"] > -1e-6).all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop(index=5), "group=1,year=2000,age=65 is missing.*--exclude"),
        (lambda t: t.assign(exposure=t["exposure"].mask(t.index == 5, 0)), "deaths but no exposure.*--exclude"),
        (lambda t: pd.concat([t, t[5:6]]), "2000, 65 is repeated"),
    ],
)
def test_bad_cells_are_named(spoil, message):
    with pytest.raises(InputError, match=message):
        fit_models(spoil(as_table(DATA)), "m8")


def test_excluding_a_cell_is_giving_it_no_weight():
    table = as_table(DATA)
    excluded = fit_models(table.drop(index=5), "m6", exclude=["group=1,year=2000,age=65", "year=2004"]).table
    weighted = fit_models(table.assign(weight=1.0 * ((table.index != 5) & (table["year"] != 2004))), "m6").table
    assert excluded["bic"][0] == pytest.approx(weighted["bic"][0])
    assert excluded["k"][0] == fit_models(table, "m6").table["k"][0] - 6


def test_grouped_ages_skip_cohort_models(cli, demo, tmp_path):
    said = cli(
        "models", demo / "results", "--sex", "F", "--ages", "65-89", "--starts", 0, "--out", tmp_path, "--no-report"
    )
    assert "m8c was skipped" in said
    assert len(pd.read_csv(tmp_path / "comparison.csv")) == 12
    assert "needs single ages" in cli("models", demo / "results", "--model", "apc", "--out", tmp_path, status=2)
