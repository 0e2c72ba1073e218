import numpy as np
import pandas as pd
import pytest

import lsoa_risk
from lsoa_risk.portfolio import longevity
from lsoa_risk.rates import life

pytestmark = pytest.mark.filterwarnings("ignore::lsoa_risk.LsoaRiskWarning")
TABLE = pd.DataFrame({"age": range(60, 121), "m": 0.01 * 1.09 ** np.arange(61)})


def valued(results, projection, size):
    scored = results.score(pd.DataFrame({"lsoa": ["SIM00009"] * size, "sex": "M", "age": 70, "pension": 1})).table
    return results.value(scored, 0.03, table=TABLE, table_year=2018, projection=projection, date="2019-01-01")


@pytest.fixture(scope="module")
def projection(results):
    return lsoa_risk.project(results.deciles.query("sex == 'male'"), "m8", 60, paths=3000)


def test_trend_risk_matches_a_valuation_of_each_path(results, projection):
    valuation, rows = valued(results, projection, 1), results.table.query("area == 'SIM00009' and sex == 'male'")
    decile, ahead = rows["decile"].iloc[0], np.arange(51)
    spans, age = projection._paths["male"].ages, np.minimum(70 + ahead, 89) - 40
    last = life.single_ages(
        projection.tables["fitted"].query(f"group == '{decile}' and year == 2018")["m"].to_numpy(), spans
    )
    change = life.single_ages(projection.paths(group=decile), spans)[:, ahead, age] / last[age]
    risk = np.exp(
        np.interp(70.5 + ahead, [45, 55, 65, 75, 85, 110], [*np.log(rows["f1_average_care"] * rows["f2"]), 0])
    )
    m = TABLE["m"].to_numpy()[10:] * risk * change ** np.interp(70.5 + ahead, [90, 110], [1, 0])
    np.testing.assert_allclose(valuation.tables["paths"]["trend"], lsoa_risk.annuity_factor(m, 0.03), rtol=1e-4)


def test_individual_risk_diversifies_and_trend_risk_does_not(results, projection, monkeypatch):
    small, large = (valued(results, projection, size).tables["longevity"].set_index("risk") for size in (25, 2500))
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
            results.score(pd.DataFrame({"lsoa": ["SIM00009"], "sex": "F", "age": 70})).table,
            0.03,
            projection=projection,
        )
