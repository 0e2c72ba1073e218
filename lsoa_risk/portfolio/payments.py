"""The two compiled loops that follow pensions payment by payment.

Forces of mortality and interest are constant within a year, so from one payment to the next the worth of 1, paid if
alive, is multiplied by the same step.
"""

import math

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.portfolio.benefits import MONTHLY, SAME_MOMENT
from lsoa_risk.risk.kernels.jit import kernel


@kernel
def own_payments(
    mortality: Floats, interest: Floats, growth: Floats, first: Ints, lag: Floats, guaranteed: Ints, per_year: int
) -> Floats:
    """Return the present value of each year's payments of a pension of 1 a year, as [life, year].

    Args:
        mortality: Forces, as [life, year].
        interest: Forces, as [year].
        growth: The yearly amount, as [life, year of payment].
        first: The period of each life's first payment.
        lag: Years from the start of a period to its payment, as [life].
        guaranteed: How many payments need only survival to the first, as [life].
        per_year: Periods in a year.
    """
    lives, years = mortality.shape
    values = np.zeros((lives, years))
    for life in range(lives):
        at_anniversary = 1.0
        for year in range(years):
            force = mortality[life, year] + interest[year]
            step = math.exp(-force / per_year)
            lag_step = math.exp(-force * lag[life]) if lag[life] else 1.0

            # The year's payments fall before or after the pension's own anniversary, when it rises.
            first_due = year * per_year - first[life]  # the number of this year's first payment
            first_year, periods_since_rise = divmod(first_due, per_year)
            paid = 0.0
            worth = 1.0
            for period in range(per_year):
                if first_due + period >= guaranteed[life]:
                    has_risen = periods_since_rise + period >= per_year
                    paid += worth * growth[life, first_year + has_risen]
                worth *= step
            values[life, year] = at_anniversary * lag_step * paid / per_year
            at_anniversary *= worth
        if guaranteed[life]:
            _add_guarantee(
                values[life],
                mortality[life],
                interest,
                growth[life],
                first[life],
                lag[life],
                guaranteed[life],
                per_year,
            )
    return values


@kernel
def _add_guarantee(
    values: Floats,
    mortality: Floats,
    interest: Floats,
    growth: Floats,
    first: int,
    lag: float,
    count: int,
    per_year: int,
) -> None:
    """Add one life's first `count` payments to its `values`. After the first of them, only interest discounts."""
    years = len(values)
    start_year = first // per_year
    if start_year >= years:
        return
    into_year = first % per_year / per_year + lag
    alive = math.exp(-mortality[:start_year].sum() - mortality[start_year] * into_year)
    at_anniversary = alive * math.exp(-interest[:start_year].sum())
    for year in range(start_year, min((first + count - 1) // per_year + 1, years)):
        step = math.exp(-interest[year] / per_year)
        worth = at_anniversary * math.exp(-interest[year] * lag)
        for period in range(per_year):
            number = year * per_year + period - first
            if 0 <= number < count:
                values[year] += worth * growth[number // per_year] / per_year
            worth *= step
        at_anniversary *= math.exp(-interest[year])


@kernel
def spouse_payments(
    member: Floats, spouse: Floats, interest: Floats, growth: Floats, deferment: Floats, revaluation: float
) -> Floats:
    """Return the present value of each year's payments of a spouse's pension of 1 a year, as [couple, year].

    It is paid at the start of each month in which the spouse is alive and the member is not.

    Args:
        member: Forces of mortality, as [couple, year].
        spouse: Likewise.
        interest: Forces, as [year].
        growth: The yearly amount from the member's retirement on, as [couple, year of payment].
        deferment: Years until that retirement, as [couple]. Until then, the amount grows by `revaluation` a year.
        revaluation: Such as 0.025.
    """
    couples, years = spouse.shape
    values = np.zeros((couples, years))
    revaluation_step = (1 + revaluation) ** (1 / MONTHLY)
    for couple in range(couples):
        retirement = math.ceil(deferment[couple] * MONTHLY - SAME_MOMENT)  # the first month that is not before it
        member_alive = 1.0
        worth = 1.0  # of 1, paid if the spouse is alive
        revalued = 1.0
        for year in range(years):
            member_step = math.exp(-member[couple, year] / MONTHLY)
            step = math.exp(-(spouse[couple, year] + interest[year]) / MONTHLY)
            paid = 0.0
            for month in range(year * MONTHLY, (year + 1) * MONTHLY):
                if month < retirement:
                    amount = revalued
                    revalued *= revaluation_step
                else:
                    amount = growth[couple, (month - retirement) // MONTHLY]
                paid += amount * worth * (1 - member_alive)
                member_alive *= member_step
                worth *= step
            values[couple, year] = paid / MONTHLY
    return values
