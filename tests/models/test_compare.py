import numpy as np
import pytest
from matplotlib.figure import Figure

from lsoa_risk import MortalityModel, Term, charts, fit_models
from tests.models.simulated import two_sexes

TABLE = two_sexes(0.5, groups=1)
TERMS = [Term("group"), Term(period="common")]
ONE_TREND = MortalityModel("one_trend", TERMS, joins_sexes=True)


def test_a_joint_model_is_ranked_beside_the_sum_of_separate_fits():
    compared = fit_models(TABLE, [ONE_TREND, "m7"])
    both = compared.table.query("sex == 'both'").set_index("model")
    assert both["rank"].to_dict() == {"one_trend": 3, "m7 (sexes apart)": 2, "one_trend (sexes apart)": 1}
    assert "the lowest BIC is that of one_trend (sexes apart)" in str(compared)

    separate = fit_models(TABLE, MortalityModel("each", TERMS)).table
    k = separate["k"].sum()
    bic = k * np.log(len(TABLE)) - 2 * separate["loglik"].sum()
    assert both.loc["one_trend (sexes apart)", ["k", "bic"]].tolist() == pytest.approx([k, bic])

    test = compared.tests.set_index(["smaller", "larger"]).loc["one_trend", "one_trend (sexes apart)"]
    assert test["df"] == 15  # a second index for 16 years, less its level
    assert test["statistic"] == pytest.approx(2 * (separate["loglik"].sum() - both["loglik"]["one_trend"]))
    assert list(compared.fits) == [("male", "m7"), ("female", "m7"), ("both", "one_trend")]


def test_a_joint_model_wins_where_the_sexes_share_a_trend():
    table = fit_models(two_sexes(1 - 1e-12, groups=1), ONE_TREND).table
    assert table[["model", "rank"]].to_numpy().tolist() == [["one_trend", 1], ["one_trend (sexes apart)", 2]]


def test_a_lone_model_is_not_called_the_lowest():
    assert "Only m7 was fitted for males, so its BIC is compared with nothing." in str(fit_models(TABLE, "m7"))


def test_a_rival_that_was_asked_for_under_another_name_is_listed_once():
    each = MortalityModel("each", [Term("group"), Term(period="group")])
    compared = fit_models(TABLE, [ONE_TREND, each])
    assert compared.table.query("sex == 'both'")["model"].tolist() == ["one_trend", "each (sexes apart)"]
    assert compared.tests[["smaller", "larger", "df"]].to_numpy().tolist() == [["one_trend", "each (sexes apart)", 15]]


def test_a_joint_fits_charts_say_what_they_show():
    fit = fit_models(TABLE.drop(columns="group"), ONE_TREND).fits["both", "one_trend"]
    parts = [fit.fitted, fit.fitted.query("sex == 'female'")]
    titles = [charts.heat_map(part, ax=Figure().subplots()).get_title() for part in parts]
    assert titles == ["Residuals, both sexes", "Residuals, females"]
    assert charts.parameter(fit.parameters, "k", Figure().subplots()).get_title() == "Period index k"
