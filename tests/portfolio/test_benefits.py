"""Deferment, spouses, increases, guarantees, curves and improvements, against worked figures and a plain valuation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsoa_risk import InputError
from lsoa_risk.log import captured
from tests.portfolio.schemes import TABLE, chance, members, own_annuity, spouse_annuity, survival, value

pytestmark = pytest.mark.usefixtures("log")

CONVERGING = {"long_term": 0.0125, "initial": 0.02, "start": 2020}
DEFERRED = {"revaluation": 0.025, "increase": 0.03}
SPOUSES = {"spouse_fraction": 0.5}


def six_places(figure):
    return pytest.approx(figure, abs=1e-6)


@pytest.mark.parametrize(
    ("member", "benefits", "annuity"),
    [
        ({"age": 65}, {}, 12.936113),
        ({"age": 45, "member_status": "deferred"}, DEFERRED, 11.928435),
        ({"age": 64, "member_status": "deferred", "retirement_age": 64.5}, {}, 12.810875),
        ({"age": 65}, SPOUSES, 12.936113 + 1.539635),
        ({"age": 45, "member_status": "deferred"}, DEFERRED | SPOUSES, 11.928435 + 2.512091),
        ({"age": 65, "member_status": "dependant"}, SPOUSES | {"guarantee_years": 5}, 12.936113),
        ({"age": 65}, {"increase": 0.03, "guarantee_years": 5}, 17.218057),
        ({"age": 65, "commencement_date": "2025-01-01"}, {"increase": 0.03, "guarantee_years": 5}, 17.350140),
    ],
)
def test_worked_annuities(member, benefits, annuity):
    assert value(members(**member), benefits=benefits).members["annuity_base"].item() == six_places(annuity)


def test_worked_curve_cash_flows_and_duration():
    spots = np.linspace(0.04, 0.05, 20).tolist()
    tables = value(members(age=65), interest=spots, benefits={"increase": 0.03}).tables
    assert tables["total"][["liability_recommended", "duration"]].iloc[0].tolist() == six_places([16.008639, 10.365614])
    assert tables["cashflows"]["pensioner"][:2].tolist() == six_places([0.995431, 1.014553])


def test_cash_flows_are_the_liability_at_no_interest():
    rows = members([0.8, 1, 1.3], age=[50.3, 70, 80], member_status=["deferred", "pensioner", "dependant"])
    tables = value(rows, interest=0, benefits=DEFERRED | SPOUSES | {"guarantee_years": 5}).tables
    flows = tables["cashflows"]
    assert flows["total"].sum() == pytest.approx(tables["total"]["liability_recommended"].item())
    assert flows["dependant"].sum() == pytest.approx(
        tables["status"].set_index("status").iloc[1]["liability_recommended"]
    )
    assert flows["year"][flows["deferred"] > 0].min() == 15
    assert flows["spouse"].sum() > 0


@settings(max_examples=25)
@given(
    sex=st.sampled_from("MF"),
    age=st.floats(30, 100),
    retirement_age=st.sampled_from([55, 60.25, 65, 67.1]),
    status=st.sampled_from(["deferred", "pensioner"]),
    spouse_born=st.integers(1930, 1995),
    risk=st.sampled_from([0.75, 1.3]),
    guarantee=st.sampled_from([0, 5, 10]),
)
def test_any_member_matches_a_valuation_month_by_month(sex, age, retirement_age, status, spouse_born, risk, guarantee):
    columns = {"spouse_pension": 700, "spouse_birth_date": f"{spouse_born}-01-01", "commencement_date": "2022-08-08"}
    rows = members(risk, sex=sex, age=age, pension=1000, member_status=status, retirement_age=retirement_age, **columns)
    with captured():
        found = value(rows, benefits=DEFERRED | {"guarantee_years": guarantee}).members["liability"].item()

    wait = max(retirement_age - age, 0) if status == "deferred" else 0
    left = guarantee if status == "deferred" else max(guarantee - 2.4, 0)
    member = survival(sex, age, risk)
    spouse = survival("F" if sex == "M" else "M", 2025 - spouse_born, risk)
    married = 0.85 if sex == "M" else 0.75
    own = own_annuity(member, wait, guarantee=left, **DEFERRED)
    assert found == pytest.approx(1000 * own + married * 700 * spouse_annuity(member, spouse, wait, **DEFERRED), 1e-7)


def test_each_column_of_pension_has_its_own_increase():
    rows = members(age=65, Old=100, New=300, Capped=600).drop(columns="pension")
    pensions = {"Old": {"increase": 0}, "New": {"floor": 0.04}, "Capped": {"increase": "inflation", "cap": 0.025}}
    found = value(rows, inflation=0.03, benefits={"increase": "inflation", "pensions": pensions}).members
    alive = survival("M", 65)
    parts = [
        100 * own_annuity(alive),
        300 * own_annuity(alive, increase=0.04),
        600 * own_annuity(alive, increase=0.025),
    ]
    assert found["liability_base"].item() == pytest.approx(sum(parts))


def test_a_spouse_takes_the_dependants_table_and_a_percent_moves_only_the_unrated():
    light = TABLE.assign(female=0.5 * TABLE["female"].where(TABLE["age"] < 120, 2))
    tables = {
        "pensioner": {sex: {"file": TABLE, "column": sex, "year": 2017, "percent": 90} for sex in ("male", "female")},
        "dependant": {"female": {"file": light, "column": "female", "year": 2017}},
    }
    valuation = value(members(age=65), tables=tables, benefits=SPOUSES)
    for column, man in (("annuity_base", survival("M", 65, share=0.9)), ("annuity", survival("M", 65))):
        by_hand = own_annuity(man) + 0.425 * spouse_annuity(man, survival("F", 62, share=0.5))
        assert valuation.members[column].item() == pytest.approx(by_hand)
    assert valuation.tables["assumption"]["percent"].item() == pytest.approx(100)
    assert valuation.tables["effects"]["mortality"][:3].tolist() == ["recommended", "table", "as given"]


def cohort_expectancies(improvements, **changes):
    table = value(members(age=65), improvements=improvements, **changes).tables["life_expectancy"]
    return table.query("mortality == 'table'")[["cohort", "cohort_from_45"]].iloc[0].tolist()


def test_worked_life_expectancies_with_converging_improvements():
    assert cohort_expectancies(CONVERGING) == six_places([22.070224, 23.923719])


def test_worked_rate_and_factor():
    from lsoa_risk.portfolio.trend import YEARS, Convergence, flat_initial

    trend = Convergence(long_term=0.0125, initial=flat_initial(0.02), start=2020).trend()
    assert trend.rates[0, 70, YEARS == 2025].item() == six_places(0.018828)
    assert trend.factors(0, 70, 2017, 2025) == six_places(0.853085)
    assert trend.factors(0, 70, 2025, 2017) == six_places(1 / 0.853085)
    assert trend.factors(0, 70, 2024, 2024.25) == six_places((1 - 0.018828) ** 0.25)


def test_a_grid_holds_its_last_year_and_says_what_else_it_holds(log):
    grid = pd.DataFrame([(age, year, 0.01 * (year - 2023)) for age in (65, 66) for year in (2024, 2025)])
    grid.columns = ["age", "year", "rate"]
    q = chance("M", np.arange(65, 120)) * 0.99**2 * 0.98 ** (1 + np.arange(55))
    assert cohort_expectancies({"file": grid}, year=2022)[0] == six_places(0.5 + np.cumprod(1 - q).sum())
    assert any("ages 65 to 66 only" in warning for warning in log.warnings)
    assert any("needed from 2023" in warning for warning in log.warnings)


def test_initial_rates_are_the_nations_by_default():
    """The national rates of `known_risks` fall by 2% a year up to 2019."""
    measured = cohort_expectancies({"long_term": 0.0125})
    assert measured == six_places(cohort_expectancies({"long_term": 0.0125, "initial": 0.02, "start": 2019}))


def test_the_pandemic_is_left_out_of_the_initial_rates():
    import copy

    from lsoa_risk.portfolio.assumption.initial import recent_rates
    from tests.portfolio.schemes import known_risks

    results = copy.copy(known_risks())
    last = results.national.query("year == 2019")
    shocks = [last.assign(year=year, deaths=1.15 * last["deaths"]) for year in (2020, 2021)]
    results.national = pd.concat([results.national, *shocks])
    rates, years = recent_rates(results)
    assert rates[:, [40, 85, 100, 110]] == pytest.approx(np.tile([0.02, 0.02, 0.008, 0], (2, 1)))
    assert str(years) == "2012-2019"
    results.national = last
    with pytest.raises(InputError, match="Give `initial`"):
        recent_rates(results)
