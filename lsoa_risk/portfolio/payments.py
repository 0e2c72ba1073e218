"""The compiled loops that follow pensions payment by payment.

Forces of mortality and interest are constant within a year, so from one payment to the next the worth of 1, paid if
alive, is multiplied by the same step. A pension rises on its own anniversary, which cuts each year from the valuation
date into an early run of equal payments and a late one.
"""

import math

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.portfolio.benefits import MONTHLY, SAME_MOMENT
from lsoa_risk.risk.kernels.jit import kernel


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
    force = mortality + interest[: mortality.shape[1]]
    values = _if_alive(np.exp(force * (-1 / per_year)), growth, first, guaranteed, per_year)
    if lag.any():
        values *= np.exp(force * -lag[:, None])
    if guaranteed.any():
        _add_guarantees(values, mortality, interest, growth, first, lag, guaranteed, per_year)
    return values


@kernel
def _if_alive(steps: Floats, growth: Floats, first: Ints, guaranteed: Ints, per_year: int) -> Floats:
    """Return the worth of the payments that are not guaranteed, were each made at its period's start."""
    lives, years = steps.shape
    values = np.zeros((lives, years))
    for life in range(lives):
        first_year, anniversary = divmod(first[life], per_year)
        at_start_of_year = 1.0
        for year in range(years):
            step = steps[life, year]
            skipped = min(max(first[life] + guaranteed[life] - year * per_year, 0), per_year)
            late_from = max(anniversary, skipped)
            _, worth = _run(1.0, step, skipped)
            early, worth = _run(worth, step, late_from - skipped)
            late, worth = _run(worth, step, per_year - late_from)

            year_of_payment = max(year - first_year, 0)
            paid = early * growth[life, max(year_of_payment - 1, 0)] + late * growth[life, year_of_payment]
            values[life, year] = at_start_of_year * paid / per_year
            at_start_of_year *= worth
    return values


@kernel
def _run(worth: float, step: float, periods: int) -> tuple[float, float]:
    """Return the worth of a run of payments of 1, from that of the first; and the worth of the payment after them."""
    total = 0.0
    for _ in range(periods):
        total += worth
        worth *= step
    return total, worth


@kernel
def _add_guarantees(
    values: Floats,
    mortality: Floats,
    interest: Floats,
    growth: Floats,
    first: Ints,
    lag: Floats,
    guaranteed: Ints,
    per_year: int,
) -> None:
    """Add each life's guaranteed payments to its `values`. After the first of them, only interest discounts."""
    lives, years = values.shape
    steps = np.exp(-interest / per_year)
    for life in range(lives):
        first_year, anniversary = divmod(first[life], per_year)
        if not guaranteed[life] or first_year >= years:
            continue
        into_year = anniversary / per_year + lag[life]
        alive = math.exp(-mortality[life, :first_year].sum() - mortality[life, first_year] * into_year)
        at_start_of_year = alive * math.exp(-interest[:first_year].sum())
        last_year = (first[life] + guaranteed[life] - 1) // per_year
        for year in range(first_year, min(last_year + 1, years)):
            worth = at_start_of_year * math.exp(-interest[year] * lag[life])
            for period in range(per_year):
                number = year * per_year + period - first[life]
                if 0 <= number < guaranteed[life]:
                    year_of_payment = year - first_year - (period < anniversary)
                    values[life, year] += worth * growth[life, year_of_payment] / per_year
                worth *= steps[year]
            at_start_of_year *= math.exp(-interest[year])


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
    member_steps = np.exp(member * (-1 / MONTHLY))
    steps = np.exp((spouse + interest[: spouse.shape[1]]) * (-1 / MONTHLY))
    retirement = np.ceil(deferment * MONTHLY - SAME_MOMENT).astype(np.int64)  # the first month that is not before it
    return _if_widowed(member_steps, steps, growth, retirement, (1 + revaluation) ** (1 / MONTHLY))


@kernel
def _if_widowed(member_steps: Floats, steps: Floats, growth: Floats, retirement: Ints, revaluation: float) -> Floats:
    """Return `spouse_payments`, from each month's survival of the member, step in worth, and factor of revaluation."""
    couples, years = steps.shape
    values = np.zeros((couples, years))
    for couple in range(couples):
        retirement_year, anniversary = divmod(retirement[couple], MONTHLY)
        member_alive = 1.0
        worth = 1.0  # of 1, paid if the spouse is alive
        amount = 1.0
        for year in range(years):
            member_step = member_steps[couple, year]
            step = steps[couple, year]
            paid = 0.0
            for is_late, months in enumerate((anniversary, MONTHLY - anniversary)):
                year_of_payment = year - retirement_year - 1 + is_late
                rise = revaluation
                if year_of_payment >= 0:
                    amount = growth[couple, year_of_payment]
                    rise = 1.0
                for _ in range(months):
                    paid += amount * worth * (1 - member_alive)
                    amount *= rise
                    member_alive *= member_step
                    worth *= step
            values[couple, year] = paid / MONTHLY
    return values
