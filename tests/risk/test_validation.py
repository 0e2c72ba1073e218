import joblib
import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest

import lsoa_risk
from lsoa_risk.risk import rivals
from lsoa_risk.risk.diagnostics import morans_i, nearest, randomised_residuals
from tests.models.simulated import as_table, experience, gravity_rates
from tests.simulated import edit, write_study


def test_residuals_are_uniform_only_under_the_model():
    rng = np.random.default_rng(0)
    mean = rng.gamma(2, 4, 20_000)
    assert kstest(randomised_residuals(rng.poisson(mean), mean)[0], "uniform").pvalue > 0.05
    assert (
        kstest(randomised_residuals(rng.poisson(mean * rng.gamma(20, 0.05, len(mean))), mean)[0], "uniform").pvalue
        < 1e-6
    )
    low, high = randomised_residuals(np.array([0, 100]), np.array([5000, 1]))[1]
    assert -40 < low < -20 and 20 < high < 40


def test_morans_i_by_hand():
    assert morans_i(np.array([1.0, 2, 4, 5]), np.array([[1], [0], [3], [2]])) == pytest.approx(0.8)
    assert sorted(nearest(np.arange(12.0), np.zeros(12))[5]) == [1, 2, 3, 4, 6, 7, 8, 9]


@pytest.mark.parametrize(("method", "low", "high"), [("published", 3.38, 3.42), ("tuned", 3.0, 3.32)])
def test_held_out_deviance_on_real_deaths(shared, tmp_path, method, low, high):
    text = (shared / "studies/england_msoa.toml").read_text().replace("../", f"{shared.as_posix()}/")
    if method == "tuned":
        text = text.replace("k1 = 1000\n", "")
    (tmp_path / "study.toml").write_text(f'{text}method = "{method}"\n')
    found = (
        lsoa_risk.validate(tmp_path / "study.toml", rivals=False, bandwidths=False)
        .tables["validation"]
        .set_index("model")["deviance"]
    )
    assert low < found["F1*F2"] < high
    assert found["national"] == pytest.approx(11.21, abs=0.01)
    assert method == "tuned" or found["F1"] == pytest.approx(3.47, abs=0.02)


def test_rivals_bandwidths_and_selection(cli, tmp_path):
    path = write_study(tmp_path, 200)[0]
    cli("validate", path, "--folds", 2, "--sex", "M", "--ages", "70-79", "--select", "b,lat,a", "--out", tmp_path / "v")
    found = pd.read_csv(tmp_path / "v/validation.csv").set_index("model")["deviance"]
    assert len(found) == 9 and found.idxmax() == "national"
    assert pd.read_csv(tmp_path / "v/selection.csv").query("chosen")["candidate"].iloc[0] == "a"
    assert pd.read_csv(tmp_path / "v/bandwidths.csv").query("k1 == 40 and k2 == 30")[
        "deviance"
    ].item() == pytest.approx(found["F1*F2"])


def test_later_flags_switch_the_rivals_and_bandwidths_off_and_on(cli, tmp_path, monkeypatch):
    for slow in ("forest", "boosting"):
        monkeypatch.setattr(rivals, slow, rivals.glm)
    path = write_study(tmp_path)[0]

    def validated(name, *flags):
        """Return the models that were compared, and the tables that were written."""
        out = tmp_path / name
        cli("validate", path, "--folds", 2, "--sex", "F", "--ages", "60-69", "--out", out, *flags)
        table = pd.read_csv(out / "validation.csv")
        assert set(zip(table["sex"], table["ages"], strict=True)) == {("female", "60-69")}
        return set(table["model"]), {file.stem for file in out.glob("*.csv")}

    models, tables = validated("rivals", "--no-rivals", "--rivals", "--no-bandwidths")
    assert {"glm", "forest", "boosting_location"} < models
    assert tables == {"validation"}

    models, tables = validated("bandwidths", "--no-rivals", "--no-bandwidths", "--bandwidths")
    assert models == {"national", "deprivation_deciles", "F1", "F1*F2"}
    assert tables == {"validation", "bandwidths"}


@pytest.mark.filterwarnings("ignore:The chains for .* mixed poorly")  # 20 draws are too few to mix
@pytest.mark.filterwarnings("ignore:The fitted ages stop at 65")
def test_a_dask_cluster_gives_the_serial_results(tmp_path):
    from distributed import Client

    path = write_study(tmp_path)[0]
    rng = np.random.default_rng(0)
    edit(path, "k1 =", 'sexes = "male"\nk1 =')
    table = as_table(experience(gravity_rates(rng, 3, 8, 6), 1e4, rng))

    def work():
        folds = lsoa_risk.validate(path, folds=3, rivals=False, bandwidths=False).tables["validation"]["deviance"]
        chains = lsoa_risk.project(table, "gravity", 1, draws=20, paths=5).paths(group=1)
        return np.concatenate(
            [folds, chains.ravel(), lsoa_risk.project(table, "m8", 1, bootstrap=3, paths=6).paths(group=1).ravel()]
        )

    with (
        Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client,
        joblib.parallel_config("dask"),
    ):
        clustered = work()
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    np.testing.assert_allclose(clustered, work(), rtol=1e-12)
