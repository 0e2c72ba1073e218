import numpy as np
import pandas as pd
import pyliferisk
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

from lsoa_risk import InputError, annuity_factor, life_expectancy
from lsoa_risk.data.spans import Span
from lsoa_risk.rates import life

M = expit(-10.5 + 0.1 * np.arange(121))


def test_life_expectancy_matches_the_national_life_table(shared):
    table = pd.read_csv(shared / "data/reference/ons_national_life_table_ew_3yr.csv")
    for _, rows in table.groupby(["sex", "period"]):
        assert_allclose(life_expectancy(rows["mx"])[[0, 65, 80]], rows["ex"].iloc[[0, 65, 80]], rtol=0, atol=0.05)


def test_closure_continues_a_kannisto_curve_and_skips_empty_ages():
    short = np.stack([M[50:90], np.where(np.arange(50, 90) == 85, 0, M[50:90])])
    assert_allclose(life.close(short, 50)[:, 40:], [M[90:]] * 2)


def test_partial_life_expectancy_by_hand():
    assert life_expectancy(np.log([2, 4, 9]), 60, cap=62).tolist() == pytest.approx([0.5 + 0.5 + 0.125 / 2, 0.625])


def test_groups_of_ages_are_spread_log_linearly():
    assert_allclose(life.single_ages(np.exp([2.0, 7.0]), [Span(0, 4), Span(5, 9)]), np.exp(np.arange(10)))


def test_limits_of_life_expectancy_have_their_coverage():
    exposure = np.full(30, 800.0)
    deaths = np.random.default_rng(0).poisson(M[60:90] * exposure, (4000, 30))
    _, low, high = life.partial_life_expectancy(deaths, exposure)
    truth = life_expectancy(M[60:90], 60, cap=90)[0]
    assert ((low < truth) & (truth < high)).mean() == pytest.approx(0.95, abs=0.012)


@given(st.integers(20, 100), st.floats(0, 0.1), st.integers(0, 15), st.floats(0, 0.05))
def test_annuities_match_pyliferisk(age, interest, deferment, escalation):
    def table(rate):
        return pyliferisk.Actuarial(nt=[0, *(1000 * -np.expm1(-M[:-1])), 1000], i=rate)

    theirs = table(interest)
    m = np.append(M[age:-1], 99)
    assert annuity_factor(m, interest) == pytest.approx(pyliferisk.aax(theirs, age), abs=1e-6)
    assert annuity_factor(m, interest, advance=False) == pytest.approx(pyliferisk.ax(theirs, age), abs=1e-6)
    assert annuity_factor(m, interest, deferment=deferment) == pytest.approx(
        pyliferisk.taax(theirs, age, deferment), abs=1e-6
    )
    net = table((1 + interest) / (1 + escalation) - 1)
    assert annuity_factor(m, interest, escalation=escalation) == pytest.approx(pyliferisk.aax(net, age), abs=1e-6)


@pytest.mark.parametrize("advance", [True, False])
def test_monthly_payments_on_a_curve_match_a_sum_of_each_payment(advance):
    spot = np.linspace(0.01, 0.04, 61)
    m = M[60:]
    times = (np.arange(24, 12 * 61) + (not advance)) / 12
    force = np.concatenate([[0], np.cumsum(m) + np.arange(1, 62) * np.log1p(spot)])
    payments = 1.02 ** (np.arange(24, 12 * 61) // 12) / 12 * np.exp(-np.interp(times, np.arange(62), force))
    assert annuity_factor(m, spot, deferment=2, escalation=0.02, monthly=True, advance=advance) == pytest.approx(
        payments.sum()
    )
    assert annuity_factor([0, 0], 0, monthly=True, advance=advance) == 2


def test_a_percentage_is_not_taken_for_a_rate():
    with pytest.raises(InputError, match=r"0\.04"):
        annuity_factor(M, 4)
