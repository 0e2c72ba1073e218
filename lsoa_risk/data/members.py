"""A pension scheme's members, as the calculations need them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.labels import FEMALE, MALE

SEX_NAMES = (MALE, FEMALE)  # a member's sex is a position in this
UNKNOWN = -1
FEWEST = 5  # a group with fewer lives, or deaths, could give away somebody's pension


@dataclass(frozen=True)
class Members:
    """An entry for each row of the member file. What cannot be read is NaN or UNKNOWN, and an absent column None."""

    source: str
    date: float  # in years: when `age` holds
    postcode: pa.ChunkedArray | None
    area: pa.ChunkedArray | None
    sex: Ints | None  # 0 male, 1 female
    age: Floats | None  # exact
    pension: Floats | None
    entry: Floats | None  # in years
    exit: Floats | None  # infinite where blank
    died: Floats | None  # 1, 0 or NaN
    unreadable: Bools  # rows whose cells do not line up with the headings

    def __len__(self) -> int:
        return len(self.unreadable)

    @property
    def amounts(self) -> Floats:
        """Yearly pensions, or 1 each if there are none."""
        return np.ones(len(self)) if self.pension is None else self.pension

    @property
    def deaths(self) -> Floats:
        """`died`, or 0 each if the file does not say."""
        return np.zeros(len(self)) if self.died is None else self.died

    @property
    def sex_or_zero(self) -> Ints:
        """`sex` with 0 for the unknown, so that it can index an array. The caller must set those rows aside."""
        return np.zeros(len(self), np.intp) if self.sex is None else np.maximum(self.sex, 0)

    @property
    def age_or_zero(self) -> Floats:
        """`age` with 0 for the unknown, likewise."""
        return np.zeros(len(self)) if self.age is None else np.nan_to_num(self.age)
