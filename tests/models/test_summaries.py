import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lsoa_risk import charts, life_expectancy, partial_life_expectancy, project
from lsoa_risk.models.projection.expectancy import observed_expectancy
from lsoa_risk.models.projection.quantiles import column_of, quantiles
from tests.models.simulated import experience, widening_table

TABLE = widening_table()


@pytest.fixture(scope="module")
def projection():
    return project(TABLE, "m8", 3, paths=200, age=70, quantiles=[0.025, 0.25], exclude="year=2008", backtest=2)


@given(paths=st.integers(1, 30), probability=st.floats(0.001, 0.999))
def test_quantiles_are_numpys(paths, probability):
    values = np.random.default_rng(paths).normal(size=(paths, 3))
    (found,) = quantiles(values, [probability]).values()
    assert_allclose(found, np.quantile(values, probability, axis=0), atol=1e-12)


def test_quantiles_are_named_in_per_cent():
    assert [column_of(p) for p in (0.005, 0.05, 0.07, 0.1, 0.9999)] == ["q00.5", "q05", "q07", "q10", "q99.99"]


def test_chosen_quantiles_join_the_usual_ones(projection):
    rates = projection.tables["rates"].query("group == '2' and year == 2018")
    assert rates.columns[5:].tolist() == ["q02.5", "q05", "q25", "q50", "q75", "q95"]
    assert_allclose(rates["q02.5"], np.quantile(projection.paths(group=2)[:, 2], 0.025, axis=0), rtol=3e-6)


@pytest.mark.parametrize(("kind", "cap"), [("partial", 90), ("complete", None)])
def test_observed_fitted_and_projected_life_expectancy_stand_together(projection, kind, cap):
    table = projection.tables["life_expectancy_at_age"].query("group == '2' and kind == @kind").set_index("year")
    cells = projection.tables["fitted"].query("group == '2' and year == 2010")

    def at_70(m):
        return life_expectancy(m, 60, cap=cap)[..., 10]

    assert table["observed"][2010] == pytest.approx(at_70(cells["deaths"] / cells["exposure"]))
    assert table["q50"][2010] == pytest.approx(at_70(cells["m"]))
    assert table["q95"][2018] == pytest.approx(np.quantile(at_70(projection.paths(group=2)[:, 2]), 0.95), rel=3e-6)
    assert table.index[table["observed"].isna()].tolist() == [2008, 2016, 2017, 2018]


def test_observed_limits_match_the_formula_and_a_simulation():
    rng = np.random.default_rng(0)
    data = experience(-4.5 + 0.1 * np.arange(30)[None, None], 3000, rng)
    table = observed_expectancy(data, 65).set_index("kind")[["observed", "observed_low", "observed_high"]]
    deaths = data.deaths[0, 0]
    assert_allclose(table.loc["partial"], partial_life_expectancy(deaths[5:], np.full(25, 3000)), rtol=1e-6)
    again = life_expectancy(rng.poisson(deaths, (5000, 30)) / 3000, 60)[:, 5]
    assert_allclose(table.loc["complete"], np.quantile(again, [0.5, 0.025, 0.975]), atol=0.02)


def test_too_few_deaths_give_no_complete_figure():
    data = experience(np.full((1, 1, 30), -20.0), 10, np.random.default_rng(0))
    assert observed_expectancy(data, 65)[["kind", "observed"]].to_numpy().tolist() == [["partial", 25]]


def test_the_charts_show_their_tables(projection):
    from matplotlib.figure import Figure

    tables = projection.tables
    rows = tables["life_expectancy_at_age"].query("group == '1' and kind == 'partial'")
    ax = charts.fan(rows, ax=Figure().add_subplot())
    assert_allclose(ax.containers[0][0].get_ydata().astype(float), rows["observed"].dropna())

    ax = charts.back_test(tables["backtest_by_group"], "bias", "life_expectancy", Figure().add_subplot())
    assert_allclose(ax.lines[0].get_ydata(), tables["backtest_by_group"].query("measure != 'rates'")["bias"])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "2", "3"]

    ax = charts.improvements(tables["improvements"], 70, Figure().add_subplot())
    assert_allclose(ax.lines[1].get_ydata(), tables["improvements"].query("age == '70'")["projected"])
