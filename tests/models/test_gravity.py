import numpy as np
import pytest
from scipy.stats import kstest, multivariate_normal

from lsoa_risk import InputError, LsoaRiskWarning, project
from lsoa_risk.models.gravity.posterior import Sampling, sample
from lsoa_risk.models.gravity.target import Priors, Target, natural
from lsoa_risk.models.projection.simulate import Options
from lsoa_risk.models.projection.summaries import forward_correlations
from tests.models.calibration import ranks
from tests.models.simulated import V, as_table, experience, gravity_rates


def test_the_collapsed_density_matches_a_dense_normal():
    """Written from the model's recursion, with wide normal priors standing for the flat ones."""
    rng, n, years, ages = np.random.default_rng(0), 3, 5, 4
    data = experience(gravity_rates(rng, n, years, ages), 30_000, rng)
    target = Target(data, V, Priors(), exact=False)

    def dense(theta):
        rho, nu, psi = natural(theta)
        centre, keep = np.eye(n) - 1 / n, 1 - psi
        move = np.eye(2 * n) - np.kron(centre, np.diag(psi))
        first = np.kron(centre, nu * V * (1 - rho) / (1 - np.outer(keep, keep)))
        shocks = np.kron(np.eye(years), np.kron(rho + (1 - rho) * np.eye(n), nu * V))
        shocks[: 2 * n, : 2 * n] = first
        spread = np.block(
            [[np.linalg.matrix_power(move, max(t - s, 0)) * (t >= s) for s in range(years)] for t in range(years)]
        )
        drift = np.kron(np.arange(years)[:, None], np.tile(np.eye(2), (n, 1)))
        loads = np.kron(np.eye(years * n), target.loadings.T)
        deaths, y = (a.transpose(1, 0, 2).ravel() for a in (data.deaths, np.log(data.deaths / data.exposure)))
        covariance = loads @ (spread @ shocks @ spread.T + 100 * drift @ drift.T) @ loads.T + np.diag(1 / deaths)
        return multivariate_normal.logpdf(
            y + 3.2, cov=covariance + 1e3 * np.kron(np.ones((years, years)), np.eye(n * ages))
        ) + target._log_prior(theta)

    thetas = rng.normal(size=(4, 4))
    assert np.ptp([target.conditional(theta).log_density - dense(theta) for theta in thetas]) < 1e-3


@pytest.mark.parametrize(
    ("model", "likelihood", "exposure"), [("gravity", "poisson", 150), ("gravity2", "normal", 300_000)]
)
def test_simulation_based_calibration(model, likelihood, exposure):
    for name, values in ranks(50, model, likelihood, exposure).items():
        assert kstest(values, "uniform").pvalue > 0.003, name


@pytest.fixture(scope="module")
def danish():
    rng = np.random.default_rng(4)
    data = experience(
        gravity_rates(rng, 10, 28, 40, rho=0.4, psi=(0.1, 0.1)),
        np.interp(range(40), [0, 20, 39], [4250, 1500, 13]),
        rng,
        55,
    )
    return data, sample(data, "gravity", Sampling(2, 300), rng, V)


def test_a_danish_size_simulation_with_empty_cells_is_recovered(danish):
    data, posterior = danish
    assert (data.deaths == 0).any() and posterior.target.exact
    summary = posterior.summary.set_index("parameter")
    for name, truth in {"rho": 0.4, "nu": 1, "psi": 0.1, "mu1": -0.02, "mu2": 0.0005}.items():
        assert abs(summary["mean"][name] - truth) < 3 * summary["sd"][name]
    assert summary["sd"]["rho"] < 0.15 and summary["sd"]["psi"] < 0.08
    with pytest.raises(InputError, match="--likelihood poisson"):
        sample(data, "gravity", Sampling(likelihood="normal"), np.random.default_rng())


def test_forward_correlations_match_the_closed_form(danish):
    posterior = danish[1]
    rho, nu, psi = (np.median(posterior.draws[name]) for name in ("rho", "nu", "psi"))
    paths = posterior.project(20, Options(40_000, uncertainty="fixed"), np.random.default_rng(0))
    ours = forward_correlations(paths, [("1", 65), ("10", 80)], 20)["rates"]
    loads, centre = np.array([[1, 65 - 74.5], [1, 80 - 74.5]]), np.eye(10) - 0.1
    b, k = posterior.draws["b"].reshape(-1, 10, 40), posterior.draws["k"].reshape(-1, 10, 2, 28)[..., -1]
    for h in (1, 5, 20):
        mean = k - (1 - (1 - psi) ** h) * (centre @ k)
        start = np.cov([b[:, 0, 10] + mean[:, 0] @ loads[0], b[:, 9, 25] + mean[:, 9] @ loads[1]])
        groups = h * (1 + 9 * rho) / 10 + (1 - rho) * centre[np.ix_([0, 9], [0, 9])] * (1 - (1 - psi) ** (2 * h)) / (
            1 - (1 - psi) ** 2
        )
        lognormal = np.expm1(start + nu * groups * (loads @ V @ loads.T))
        assert ours[h - 1] == pytest.approx(lognormal[0, 1] / np.sqrt(lognormal[0, 0] * lognormal[1, 1]), abs=0.015)


def test_forward_correlations_behave(danish):
    def at(uncertainty, first, second, of="rates"):
        paths = danish[1].project(20, Options(6000, uncertainty=uncertainty), np.random.default_rng(0))
        return forward_correlations(paths, [first, second], 20)[of].to_numpy()[[1, 7, 19]]

    nation = ("nation", 65)
    for of in ("rates", "survivors"):
        group = at("full", ("3", 65), nation, of)
        assert (np.diff(group) > 0).all()
        assert (group < (mix := at("full", ("2-4", 65), nation, of))).all() and (mix < 1).all()
        assert group[-1] > at("fixed-drift", ("3", 65), nation, of)[-1]
    near, far, across = (at("full", ("3", 65), other) for other in (("3", 70), ("3", 85), ("8", 70)))
    assert (near > far).all() and (near > across).all()


def test_poor_mixing_travels_with_the_results(danish, tmp_path):
    with pytest.warns(LsoaRiskWarning, match="mixed poorly"):
        projection = project(
            as_table(danish[0]),
            "gravity2",
            3,
            years="2016-2027",
            ages="65-89",
            draws=20,
            paths=30,
            priors={"psi": (3, 3)},
        )
    projection.save(tmp_path)
    assert "mixed poorly" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert np.load(tmp_path / "draws_male.npz")["psi2"].shape == (4, 20)


def test_the_english_deciles_mix_well(shared):
    table = project(
        shared / "data/groups/england_imd_decile_2001_2019.csv", "gravity", 1, ages="55-89", paths=10
    ).tables["posterior"]
    assert len(table) == 10 and table["r_hat"].max() < 1.01 and table["ess"].min() > 1000
