import numpy as np
import pytest
from scipy.stats import kstest, multivariate_normal

from lsoa_risk import ConvergenceWarning, InputError, LsoaRiskWarning, project
from lsoa_risk.models.gravity.forecast import project_posterior
from lsoa_risk.models.gravity.posterior import MODELS, sample
from lsoa_risk.models.gravity.prior import Priors, Process
from lsoa_risk.models.gravity.target import Target
from lsoa_risk.models.projection.correlations import forward_correlations
from lsoa_risk.models.projection.noise import Noise
from lsoa_risk.models.projection.options import Options
from tests.models.calibration import ranks
from tests.models.simulated import V, as_table, experience, gravity_rates


def dense_log_likelihood(data, theta):
    """Written from the model's recursion, with wide normal priors standing for the flat ones."""
    groups, years, ages = data.deaths.shape
    rho, nu, psi = Process.of(theta)
    centring = np.eye(groups) - 1 / groups
    transition = np.eye(2 * groups) - np.kron(centring, np.diag(psi))

    # k, by year, group and factor, is a sum of the first year's distances and the later shocks.
    shocks = np.kron(np.eye(years), np.kron(rho + (1 - rho) * np.eye(groups), nu * V))
    stationary = nu * V * (1 - rho) / (1 - np.outer(1 - psi, 1 - psi))
    shocks[: 2 * groups, : 2 * groups] = np.kron(centring, stationary)
    to_k = sum(np.kron(np.eye(years, k=-lag), np.linalg.matrix_power(transition, lag)) for lag in range(years))
    drift = np.kron(np.arange(years)[:, None], np.tile(np.eye(2), (groups, 1)))
    of_k = to_k @ shocks @ to_k.T + 100 * drift @ drift.T

    z = data.midpoints - data.midpoints.mean()
    loadings = np.kron(np.eye(years * groups), np.column_stack([np.ones(ages), z]))
    of_levels = 1e3 * np.kron(np.ones((years, years)), np.eye(groups * ages))
    deaths = data.deaths.transpose(1, 0, 2).ravel()
    log_rates = np.log(deaths / data.exposure.transpose(1, 0, 2).ravel())
    covariance = loadings @ of_k @ loadings.T + np.diag(1 / deaths) + of_levels
    return multivariate_normal.logpdf(log_rates + 3.2, cov=covariance)


def test_the_collapsed_density_matches_a_dense_normal():
    rng = np.random.default_rng(0)
    data = experience(gravity_rates(rng, 3, 5, 4), 30_000, rng)
    target = Target(data, V, Priors(), exact=False)
    differences = []
    for theta in rng.normal(size=(4, 4)):
        dense = dense_log_likelihood(data, theta) + Priors().log_density(theta)
        differences.append(target.conditional(theta).log_density - dense)
    assert np.ptp(differences) < 1e-3


@pytest.mark.parametrize(
    ("model", "likelihood", "exposure"), [("gravity", "poisson", 150), ("gravity2", "normal", 300_000)]
)
def test_simulation_based_calibration(model, likelihood, exposure):
    for name, values in ranks(50, model, likelihood, exposure).items():
        assert kstest(values, "uniform").pvalue > 0.003, name


@pytest.fixture(scope="module")
def danish():
    """The posterior of a simulation as large as the paper's data: ten groups, 28 years, and ages 55 to 94."""
    rng = np.random.default_rng(4)
    log_m = gravity_rates(rng, 10, 28, 40, rho=0.4, psi=(0.1, 0.1))
    exposure = np.interp(range(40), [0, 20, 39], [4250, 1500, 13])
    data = experience(log_m, exposure, rng, 55)
    with pytest.warns(ConvergenceWarning, match="mixed poorly"):  # the chains are short, to save time
        return sample(data, MODELS["gravity"], Options(chains=2, draws=300), rng, V)


def test_a_danish_size_simulation_with_empty_cells_is_recovered(danish):
    assert (danish.data.deaths == 0).any()
    assert danish.target.likelihood.exact
    summary = danish.summary.set_index("parameter")
    for name, truth in {"rho": 0.4, "nu": 1, "psi": 0.1, "mu1": -0.02, "mu2": 0.0005}.items():
        assert abs(summary["mean"][name] - truth) < 3 * summary["sd"][name]
    assert summary["sd"]["rho"] < 0.15
    assert summary["sd"]["psi"] < 0.08


def test_the_normal_likelihood_refuses_empty_cells(danish):
    with pytest.raises(InputError, match='likelihood="poisson"'):
        sample(danish.data, MODELS["gravity"], Options(likelihood="normal"), np.random.default_rng(0))


def test_forward_correlations_match_the_closed_form(danish):
    paths = project_posterior(danish, 20, Options(paths=40_000, uncertainty="fixed"), Noise.of(0, "male"))
    ours = forward_correlations(paths, [("1", 65), ("10", 80)], 20)["rates"]

    rho, nu, psi = (np.median(danish.draws[name]) for name in ("rho", "nu", "psi"))
    loadings = np.array([[1, 65 - 74.5], [1, 80 - 74.5]])
    centring = np.eye(10) - 0.1
    b = danish.draws["b"].reshape(-1, 10, 40)
    last_k = danish.draws["k"].reshape(-1, 10, 2, 28)[..., -1]
    for horizon in (1, 5, 20):
        expected_k = last_k - (1 - (1 - psi) ** horizon) * (centring @ last_k)
        first = b[:, 0, 65 - 55] + expected_k[:, 0] @ loadings[0]
        second = b[:, 9, 80 - 55] + expected_k[:, 9] @ loadings[1]
        of_mean = horizon * (1 + 9 * rho) / 10
        accumulated = (1 - (1 - psi) ** (2 * horizon)) / (1 - (1 - psi) ** 2)
        of_distances = (1 - rho) * centring[np.ix_([0, 9], [0, 9])] * accumulated
        of_log_m = np.cov([first, second]) + nu * (of_mean + of_distances) * (loadings @ V @ loadings.T)
        lognormal = np.expm1(of_log_m)
        correlation = lognormal[0, 1] / np.sqrt(lognormal[0, 0] * lognormal[1, 1])
        assert ours[horizon - 1] == pytest.approx(correlation, abs=0.015)


def test_drifts_that_are_drawn_afresh_keep_their_posterior(danish):
    paths = project_posterior(danish, 400, Options(paths=1800), Noise.of(0, "male"))
    for product, name in zip(paths.products, ("mu1", "mu2"), strict=True):
        drift = (product.future[-1].mean(axis=0) - product.index[..., -1].mean(axis=1)) / 400
        posterior = danish.draws[name]
        of_later_shocks = np.sqrt(1 + 27 / 400)  # beside those of the 27 yearly changes that were fitted
        assert drift.mean() == pytest.approx(posterior.mean(), abs=0.15 * posterior.std())
        assert drift.std() == pytest.approx(of_later_shocks * posterior.std(), rel=0.1)


def test_the_table_of_parameters_gives_the_fitted_rates(danish):
    table = danish.parameters().query("group == '3'").set_index(["parameter", "at"])
    value = table["value"]
    log_m = value["b", 60] + value["k1", 2010] + (60 - 74.5) * value["k2", 2010]
    fitted = danish.fitted().query("group == '3' and year == 2010 and age == '60'")
    assert np.exp(log_m) == pytest.approx(fitted["m"].item())
    assert value.between(table["q05"], table["q95"]).all()
    assert danish.draws["v22"] == pytest.approx(danish.draws["nu"] * V[1, 1])


def test_forward_correlations_behave(danish):
    def simulated(uncertainty):
        return project_posterior(danish, 20, Options(paths=6000, uncertainty=uncertainty), Noise.of(0, "male"))

    def at_three_horizons(paths, first, second, of="rates"):
        return forward_correlations(paths, [first, second], 20)[of].to_numpy()[[1, 7, 19]]

    full = simulated("full")
    fixed_drift = simulated("fixed-drift")
    nation = ("nation", 65)
    for of in ("rates", "survivors"):
        group = at_three_horizons(full, ("3", 65), nation, of)
        mix = at_three_horizons(full, ("2-4", 65), nation, of)
        assert (np.diff(group) > 0).all()
        assert (group < mix).all()
        assert (mix < 1).all()
        assert group[-1] > at_three_horizons(fixed_drift, ("3", 65), nation, of)[-1]

    near = at_three_horizons(full, ("3", 65), ("3", 70))
    assert (near > at_three_horizons(full, ("3", 65), ("3", 85))).all()
    assert (near > at_three_horizons(full, ("3", 65), ("8", 70))).all()


def test_poor_mixing_travels_with_the_results(danish, tmp_path):
    table = as_table(danish.data)
    with pytest.warns(LsoaRiskWarning) as given:  # so few years may give a break too
        projection = project(
            table, "gravity2", 3, years="2016-2027", ages="65-89", draws=20, paths=30, priors={"psi": (3, 3)}
        )
    assert "mixed poorly" in str(given.pop(ConvergenceWarning).message)
    assert not projection.converged
    projection.save(tmp_path)
    assert "mixed poorly" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert np.load(tmp_path / "draws_male.npz")["psi2"].shape == (4, 20)


def test_the_english_deciles_mix_well_and_the_pull_between_them_is_a_break(shared):
    deciles = shared / "data/groups/england_imd_decile_2001_2019.csv"
    with pytest.warns(LsoaRiskWarning, match="the trend for (fe)?male group 1 breaks"):
        projection = project(deciles, "gravity", 1, ages="55-89", paths=1000)
    table = projection.tables["posterior"]
    assert len(table) == 2 * 8
    assert table["r_hat"].max() < 1.01
    assert table["ess"].min() > 1000
