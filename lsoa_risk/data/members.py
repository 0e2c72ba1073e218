"""A pension scheme's members, as the calculations need them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.labels import FEMALE, MALE

SEX_NAMES = (MALE, FEMALE)  # a member's sex is a position in this
STATUS_NAMES = ("pensioner", "dependant", "deferred")  # and likewise a member's status
PENSIONER, DEPENDANT, DEFERRED = range(len(STATUS_NAMES))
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
    death: Floats | None = None  # in years; infinite if alive, NaN if the date, or the outcome itself, is not known
    left: Floats | None = None  # in years: the exit column's own value; infinite where blank
    person: Ints | None = None  # the same for rows that share a member id; a row without an id has its own
    status: Ints | None = None  # positions in STATUS_NAMES
    retirement_age: Floats | None = None
    commencement: Floats | None = None  # in years: when the pension started
    spouse_pension: Floats | None = None  # yearly
    spouse_age: Floats | None = None  # exact
    tranches: Mapping[str, Floats] = field(default_factory=dict)  # by heading, if `pension` is a sum of named columns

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
