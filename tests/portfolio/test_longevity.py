import itertools

import numpy as np
import pandas as pd
import pytest

import lsoa_risk
import lsoa_risk.log
from lsoa_risk.portfolio import longevity
from lsoa_risk.rates import life

TABLE = pd.DataFrame({"age": range(60, 121), "sex": "M", "m": 0.01 * 1.09 ** np.arange(61)})


def valued(results, projection, size):
    scored = results.score(pd.DataFrame({"lsoa": ["SIM00009"] * size, "sex": "M", "age": 70, "pension": 1})).table
    return results.value(scored, 0.03, table=TABLE, table_year=2018, projection=projection, date="2019-01-01")


@pytest.fixture(scope="module")
def projection(results):
    return lsoa_risk.project(results.deciles.query("sex == 'male'"), "m8", 60, paths=3000)


@pytest.fixture(scope="module")
def rates_by_hand(results, projection):
    """The rates that one of `valued`'s members faces, as [path, year]."""
    rows = results.table.query("area == 'SIM00009' and sex == 'male'")
    decile = rows["decile"].iloc[0]
    ahead = np.arange(51)
    spans = projection._paths["male"].ages
    age = np.minimum(70 + ahead, 89) - 40
    fitted = projection.tables["fitted"].query(f"group == '{decile}' and year == 2018")
    last = life.single_ages(fitted["m"].to_numpy(), spans)
    change = life.single_ages(projection.paths(group=decile), spans)[:, ahead, age] / last[age]
    log_risks = [*np.log(rows["f1_average_care"] * rows["f2"]), 0]
    risk = np.exp(np.interp(70.5 + ahead, [45, 55, 65, 75, 85, 110], log_risks))
    return TABLE["m"].to_numpy()[10:] * risk * change ** np.interp(70.5 + ahead, [90, 110], [1, 0])


@pytest.fixture(scope="module")
def of_25_lives(results, projection):
    return valued(results, projection, 25).tables["longevity"]


def tail_by_hand(liabilities):
    """The liability that the worst 1 in 200 exceed, and their mean, each less the mean of all."""
    exceeded, *worst = sorted(liabilities)[-(len(liabilities) // 200) - 1 :]
    return [exceeded - np.mean(liabilities), np.mean(worst) - np.mean(liabilities)]


def tail(table, risk):
    return table.set_index("risk").loc[risk, ["value_at_risk", "expected_shortfall"]].tolist()


def test_the_tail_of_a_known_distribution():
    """Of 0, 1, ..., 1000 the mean is 500, and the 99.5% point is 995."""
    even = np.random.default_rng(0).permutation(1001).astype(float)
    table = longevity.Outcomes(trend=even, total=3 * even - 1000, index=even).measures()
    assert tail(table, "trend") == pytest.approx([495, 497.5])
    assert tail(table, "individual") == pytest.approx([2 * 495, 2 * 497.5])
    assert tail(table, "total") == pytest.approx([3 * 495, 3 * 497.5])


def test_trend_risk_matches_a_valuation_of_each_path(results, projection, rates_by_hand):
    tables = valued(results, projection, 1).tables
    annuities = lsoa_risk.annuity_factor(rates_by_hand, 0.03)
    np.testing.assert_allclose(tables["paths"]["trend"], annuities, rtol=1e-4)
    assert tail(tables["longevity"], "trend") == pytest.approx(tail_by_hand(annuities), rel=0.002)


def test_the_total_tail_matches_a_count_of_survivors(of_25_lives, rates_by_hand):
    rng = np.random.default_rng(0)
    m = np.tile(rates_by_hand, (10, 1))
    alive = np.full(len(m), 25)
    liabilities = np.zeros(len(m))
    for year in range(m.shape[1]):
        liabilities += alive / 1.03**year
        alive = rng.binomial(alive, np.exp(-m[:, year]))
    assert tail(of_25_lives, "total") == pytest.approx(tail_by_hand(liabilities), rel=0.08)


def test_individual_risk_diversifies_and_trend_risk_does_not(results, projection, of_25_lives, monkeypatch):
    small = of_25_lives.set_index("risk")
    large = valued(results, projection, 2500).tables["longevity"].set_index("risk")
    ratio = large["standard_deviation"] / small["standard_deviation"]
    assert ratio[["trend", "individual"]].tolist() == pytest.approx([100, 10], rel=0.06)
    assert (
        small["hedge_effectiveness"]["total"]
        < large["hedge_effectiveness"]["total"]
        < large["hedge_effectiveness"]["trend"]
        < 1
    )
    assert (large["expected_shortfall"] > large["value_at_risk"]).all()
    monkeypatch.setattr(longevity, "LARGEST", 0)
    normal = valued(results, projection, 25).tables["longevity"]["standard_deviation"]
    assert normal.tolist() == pytest.approx(small["standard_deviation"].tolist(), rel=0.06)


def test_a_saved_projection_gives_the_same_and_a_missing_sex_is_refused(results, projection, tmp_path):
    projection.save(tmp_path, report=False)
    assert valued(results, tmp_path, 3).tables["paths"].equals(valued(results, projection, 3).tables["paths"])
    with pytest.raises(lsoa_risk.InputError, match="no females"):
        results.value(
            results.score(pd.DataFrame({"lsoa": ["SIM00009"], "sex": "F", "age": 70, "pension": 1})).table,
            0.03,
            projection=projection,
        )


def test_a_projections_warnings_are_passed_on_once_under_a_shared_recording(results, log, monkeypatch):
    """A projection that shared the recording's own list would gain a warning for each that was read from it."""
    doubtful = lsoa_risk.project(results.deciles.query("sex == 'male' and age < '70'"), "m8", 5, paths=20)
    own = doubtful.warnings
    assert own
    calls = itertools.count()
    warn = lsoa_risk.log.warn

    def warn_but_not_for_ever(*arguments):
        assert next(calls) < 100
        warn(*arguments)

    monkeypatch.setattr(lsoa_risk.log, "warn", warn_but_not_for_ever)
    valuation = valued(results, doubtful, 1)
    passed_on = [f"From the projection: {warning}" for warning in own]
    assert list(valuation.warnings) == [*passed_on, "The projection has 20 paths, which is few for a 99.5% figure."]
    assert log.warnings == [*own, *valuation.warnings]
    assert doubtful.warnings == own
