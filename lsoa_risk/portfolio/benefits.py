"""What the scheme pays: a pension for the member's life alone."""

from dataclasses import dataclass

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Payments:
    """When pensions are paid, and how they rise."""

    escalation: float  # a year, during deferment too
    monthly: bool  # or else yearly
    advance: bool  # or else in arrears
    retirement_age: float | None  # None if every pension is in payment

    def __post_init__(self) -> None:
        if self.retirement_age is not None and not 0 <= self.retirement_age <= 100:
            raise InputError("The retirement age must lie between 0 and 100.")

    @property
    def share_lost_in_year_of_death(self) -> float:
        """Of that year's payments, for a death in the middle of it."""
        if self.monthly:
            return 0.5
        return 0.0 if self.advance else 1.0

    def deferment(self, age: Floats) -> Floats:
        """Return the whole years until each member's pension starts, at the anniversary nearest the retirement age."""
        if self.retirement_age is None:
            return np.zeros(len(age))
        return np.maximum(np.round(self.retirement_age - age), 0)
