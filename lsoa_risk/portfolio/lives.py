"""What a life's mortality depends on. A life is a member, or a member's spouse."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.members import SEX_NAMES, STATUS_NAMES
from lsoa_risk.rates.life import LAST_AGE

SPOUSE = len(STATUS_NAMES)  # the status of somebody who may become a dependant
GROUP_STATUSES = (*STATUS_NAMES, "spouse")
GROUPS = (len(GROUP_STATUSES), len(SEX_NAMES))  # the shape of whatever has a value for each status and sex


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Arrays whose first axes run over the same people."""

    def take(self, rows: Ints) -> Self:
        """Return these people alone."""
        return type(self)(**{column.name: getattr(self, column.name)[rows] for column in fields(self)})


@dataclass(frozen=True, kw_only=True)
class Lives(Columns):
    """Each array is [life]."""

    sex: Ints  # positions in SEX_NAMES
    status: Ints  # positions in GROUP_STATUSES
    age: Floats  # exact, on the valuation date
    area: Ints  # positions in the risk curves; -1, the portfolio's mean, for the unscored
    decile: Ints  # from 1 to 10; 0 for the unscored

    @classmethod
    def aged(cls, age: float, status: int, sex: int) -> "Lives":
        """Return one life who lives nowhere in particular."""
        return cls(
            sex=np.array([sex]),
            status=np.array([status]),
            age=np.array([age], float),
            area=np.array([-1]),
            decile=np.array([0]),
        )

    def __len__(self) -> int:
        return len(self.age)

    def spouses(self, age: Floats) -> "Lives":
        """Return a spouse for each, of these ages and the other sex, who lives in the same area."""
        return replace(self, sex=1 - self.sex, status=np.full(len(self), SPOUSE), age=age)

    @property
    def group(self) -> Ints:
        """Each life's position in an array of the shape GROUPS, once that is flattened."""
        return self.status * len(SEX_NAMES) + self.sex

    @property
    def horizon(self) -> int:
        """The years until the youngest of them is past LAST_AGE."""
        return LAST_AGE + 1 - int(self.age.min())


def group_totals(lives: Lives, values: Floats | Bools) -> Floats:
    """Return the sum of a value for each life, as [status, sex]."""
    return np.bincount(lives.group, values, np.prod(GROUPS)).astype(float).reshape(GROUPS)


def mid_years(count: int) -> Floats:
    """Return the time from the valuation date to the middle of each future year: 0.5, 1.5, ..."""
    return np.arange(count) + 0.5
