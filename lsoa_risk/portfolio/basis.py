"""The assumptions of a valuation: its date, interest, mortality and payments."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.errors import InputError
from lsoa_risk.portfolio.base_table import BaseTable
from lsoa_risk.portfolio.benefits import Payments
from lsoa_risk.portfolio.improvements import Improvements
from lsoa_risk.rates import life


@dataclass(frozen=True, kw_only=True)
class Mortality:
    """A member's death rate is the table's, times an improvement factor, times their risk."""

    table: BaseTable
    improvement: float  # the yearly fall in death rates
    projection: Improvements | None  # in place of `improvement`
    rebase: bool  # whether risks are divided by the portfolio's mean

    def __post_init__(self) -> None:
        if not abs(self.improvement) < 0.2:
            raise InputError("The yearly improvement must lie between -0.2 and 0.2. Write 1.5% as 0.015.")
        if self.improvement and self.projection:
            raise InputError("A projection supplies the improvements. Leave out --improvement or --projection.")

    def future_base_rates(self, sex: Ints, age: Floats, years: int) -> Floats:
        """Return each member's base-table death rate in each future year, before improvement or rating.

        A member aged 70.25 spends three quarters of the first year aged 70, and gets that mix of two rates.

        Returns:
            [member, year]; deaths per person-year (m, not q).
        """
        whole_age = age.astype(np.intp)
        share_at_next_age = (age - whole_age)[:, None]
        padded = np.pad(self.table.m, ((0, 0), (0, years)), mode="edge")  # so that every age has `years` after it
        m = sliding_window_view(padded, years + 1, axis=1)[sex, whole_age]  # [member, age from the present one]
        return m[:, :-1] * (1 - share_at_next_age) + m[:, 1:] * share_at_next_age

    def improvement_factors(self, sex: Ints, decile: Ints, age: Floats, when: Floats) -> Floats:
        """Return what multiplies the table's rates at these ages and moments, in a shape that broadcasts to `age`.

        Args:
            sex: [member].
            decile: [member]. Only a projection improves the deciles differently.
            age: [member], or [member, year]; exact.
            when: Moments in years, such as 2024.5, which broadcast to `age`.
        """
        if self.projection:
            return self.projection.median_factors(sex, decile, age, when)
        return (1 - self.improvement) ** (when - self.table.year)


@dataclass(frozen=True, kw_only=True)
class Basis:
    """All that a valuation assumes, apart from the members' risks."""

    date: datetime.date
    interest: float | Sequence[float]  # yearly; or spot rates for terms 1, 2, ...
    mortality: Mortality
    payments: Payments

    def __post_init__(self) -> None:
        self.yearly_values(np.ones(2))  # refuses impossible interest or escalation before a large file is read

    def yearly_values(self, survival: Floats) -> Floats:
        """Return the present value of each year's payments of a pension of 1, as [..., year].

        Args:
            survival: [..., year + 1]; the chance of being alive at each anniversary, starting from 1.
        """
        payments = self.payments
        return life.yearly_values(survival, self.interest, payments.escalation, payments.monthly, payments.advance)
