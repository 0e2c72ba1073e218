"""What the scheme pays: its rules, and each member's pension under them."""

from dataclasses import dataclass

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.members import DEFERRED, DEPENDANT, PENSIONER, Members
from lsoa_risk.errors import InputError
from lsoa_risk.portfolio.lives import Columns, Lives
from lsoa_risk.rates.life import LAST_AGE

MONTHLY = 12
YEARLY = 1
LATEST_RETIREMENT = 100
MOST_INCREASE = 0.5  # a year; anything larger is surely a percentage
SAME_MOMENT = 1e-9  # in periods: rounding must not move a payment across an anniversary


@dataclass(frozen=True, kw_only=True)
class Pensions(Columns):
    """Each array's first axis runs over the members."""

    amount: Floats  # a year, at the valuation date
    deferment: Floats  # years until it starts
    guaranteed: Ints  # payments, from the first, that need only survival to that start
    tranches: Floats  # [member, tranche]: the share of the pension that has each of the increases
    spouse_amount: Floats  # a year, times the chance of being married
    spouse_age: Floats  # exact


@dataclass(frozen=True, kw_only=True)
class Benefits:
    """The rules. The defaults describe a pension for the member's life alone."""

    per_year: int  # MONTHLY or YEARLY
    advance: bool  # or else in arrears
    increases: tuple[float, ...]  # a year, in payment: one for each of the members' tranches, or one for the whole
    revaluation: float  # a year, in deferment
    retirement_age: float  # for deferred members who have none of their own
    guarantee_years: float = 0
    spouse_fraction: float = 0  # of the member's pension, where the file gives no spouse's pension
    married: tuple[float, float] = (0, 0)  # the shares of men and of women
    age_gap: float = 0  # years by which a wife is younger

    def __post_init__(self) -> None:
        if not 0 <= self.retirement_age <= LATEST_RETIREMENT:
            raise InputError(f"The retirement age must lie between 0 and {LATEST_RETIREMENT}.")
        if not all(abs(rate) < MOST_INCREASE for rate in (*self.increases, self.revaluation)):
            raise InputError("Escalation must lie between -0.5 and 0.5. Write 2% as 0.02.")

    def retirement_ages(self, members: Members) -> Floats:
        return _or_default(members.retirement_age, np.full(len(members), self.retirement_age))

    def pensions(self, members: Members, lives: Lives) -> Pensions:
        """Return every row's pension. A blank amount is 0."""
        amount = np.nan_to_num(members.amounts)
        wait = np.maximum(self.retirement_ages(members) - lives.age, 0)

        leaves_spouse = np.where(lives.status == DEPENDANT, 0, np.array(self.married)[lives.sex])
        spouse_pension = _or_default(members.spouse_pension, self.spouse_fraction * amount)
        usual_spouse_age = lives.age + np.array([-self.age_gap, self.age_gap])[lives.sex]
        return Pensions(
            amount=amount,
            deferment=np.where(lives.status == DEFERRED, wait, 0),
            guaranteed=self._guaranteed_payments(members, lives),
            tranches=_tranche_shares(members),
            spouse_amount=leaves_spouse * spouse_pension,
            spouse_age=np.clip(_or_default(members.spouse_age, usual_spouse_age), 0, LAST_AGE),
        )

    def _guaranteed_payments(self, members: Members, lives: Lives) -> Ints:
        """A deferred member has the whole guarantee to come, and a pensioner whatever is known to be left of it."""
        commencement = _or_default(members.commencement, np.full(len(lives), -np.inf))
        unexpired = np.clip(commencement + self.guarantee_years - members.date, 0, self.guarantee_years)
        years = np.select([lives.status == DEFERRED, lives.status == PENSIONER], [self.guarantee_years, unexpired], 0)
        return np.ceil(years * self.per_year - SAME_MOMENT).astype(np.int64)

    def growth(self, pensions: Pensions, years: int) -> Floats:
        """Return what a pension of 1 today has grown to in each year of its payment, as [member, year]."""
        by_tranche = (1 + np.array(self.increases))[:, None] ** np.arange(years)
        revalued = pensions.tranches * ((1 + self.revaluation) ** pensions.deferment)[:, None]
        return np.einsum("mt,ty->my", revalued, by_tranche)

    def first_payment(self, deferment: Floats) -> tuple[Ints, Floats]:
        """Return the period in which each first payment falls, counted from 0, and the years from its start to that.

        A payment in arrears at the very end of a period belongs to it, and not to the next.
        """
        periods = deferment * self.per_year
        if self.advance:
            period = np.floor(periods + SAME_MOMENT)
        else:
            period = np.ceil(periods - SAME_MOMENT)
            periods = periods + 1
        return period.astype(np.int64), np.maximum(periods - period, 0) / self.per_year

    def share_lost_in_year_of_death(self, deferment: float) -> float:
        """Return the share of that year's payments that is lost, if the death may come at any time in it."""
        if self.per_year == MONTHLY:
            return 0.5
        _, lag = self.first_payment(np.array([deferment]))
        return float(lag[0])


def _or_default(column: Floats | None, default: Floats) -> Floats:
    """Return the members' own values, where they have any."""
    return default if column is None else np.where(np.isfinite(column), column, default)


def _tranche_shares(members: Members) -> Floats:
    if not members.tranches:
        return np.ones((len(members), 1))
    amounts = np.nan_to_num(np.column_stack(list(members.tranches.values())))
    amounts[amounts.sum(axis=1) == 0] = 1  # a pension of nothing still has an annuity factor
    return amounts / amounts.sum(axis=1, keepdims=True)
