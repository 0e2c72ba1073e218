"""A pension scheme's members, as the calculations need them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lsoa_risk.data.arrays import Bools, Floats, Ints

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
        """Pensions, or 1 each if there are none."""
        return np.ones(len(self)) if self.pension is None else self.pension
