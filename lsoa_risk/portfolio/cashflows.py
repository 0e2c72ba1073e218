"""From death rates to payments. A valuation follows many members on one path, and longevity risk one on many."""

from dataclasses import dataclass

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.portfolio.basis import Basis
from lsoa_risk.rates import life


def mid_years(count: int) -> Floats:
    """Return the time from the valuation date to the middle of each future year: 0.5, 1.5, ..."""
    return np.arange(count) + 0.5


@dataclass(frozen=True)
class Cashflows:
    """A pension of 1 a year to each of several lives. A life is a member, or a path of a projection."""

    basis: Basis
    survival: Floats  # [life, year + 1]: the chance of being alive at each anniversary, starting from 1
    deferment: Floats | float  # whole years before payments start: [life], or one for all

    @classmethod
    def of(cls, basis: Basis, m: Floats, deferment: Floats | float) -> "Cashflows":
        """Return the cashflows of lives who face the death rates m, as [life, year]."""
        return cls(basis=basis, survival=life.survival(m), deferment=deferment)

    def life_expectancy(self) -> Floats:
        """Return the years that each life has left, as [life]."""
        return life.expectancy(self.survival)

    def annuity(self) -> Floats:
        """Return the expected present value of the payments, as [life]."""
        return life.deferred_sum(self.basis.yearly_values(self.survival), self.deferment)

    def chance_by_year_of_death(self) -> Floats:
        """Return [life, year], in which each life's chances add up to 1: nobody outlives the last year."""
        alive_at_start = self.survival[:, :-1]
        alive_at_end = self.survival[:, 1:].copy()
        alive_at_end[:, -1] = 0
        return alive_at_start - alive_at_end

    def value_by_year_of_death(self) -> Floats:
        """Return the present value of all that is paid to someone who dies in each year, as [year].

        That is an annuity certain, so it is the same for all of the lives, which must share one deferment.
        """
        years = self.survival.shape[1] - 1
        in_payment = np.arange(years) >= self.deferment
        certain = self.basis.yearly_values(np.ones(years + 1)) * in_payment
        return np.cumsum(certain) - certain * self.basis.payments.share_lost_in_year_of_death
