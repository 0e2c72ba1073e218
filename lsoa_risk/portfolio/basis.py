"""The assumptions of a valuation. Flags and a basis file both come to this."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.portfolio.benefits import Benefits
from lsoa_risk.portfolio.mortality import Mortality
from lsoa_risk.rates import life


@dataclass(frozen=True, kw_only=True)
class Basis:
    """All that a valuation assumes, apart from the members' risks."""

    date: datetime.date
    interest: float | Sequence[float]  # yearly; or spot rates for terms 1, 2, ...
    benefits: Benefits
    unrated: Mortality
    to_rate: Mortality  # what the postcode risks multiply
    reference_risk: Floats | None  # [status, sex]: what the risks are divided by. None for the portfolio's own mean.

    def __post_init__(self) -> None:
        life.discount(self.interest, 1)  # refuses impossible interest before a large file is read

    @cached_property
    def force_of_interest(self) -> Floats:
        """As [year], for as long as anybody can live. Log discount factors are linear between whole terms."""
        return -np.diff(np.log(life.discount(self.interest, life.LAST_AGE + 1)))
