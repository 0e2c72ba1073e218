"""What every method gives for a set of areas."""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints


class Estimates(NamedTuple):
    """Each is [area, stratum]."""

    f1: Floats  # case A
    f1_no_care: Floats  # case B
    f1_average_care: Floats  # case C
    f1_se: Floats
    f2: Floats
    f2_se: Floats
    flags: Ints
    slopes: Floats  # [area, stratum, predictor]

    def take(self, areas: Ints) -> "Estimates":
        """Return these rows."""
        if np.array_equal(areas, np.arange(len(self.f1))):  # as is usual, and the slopes are large
            return self
        return Estimates._make(array[areas] for array in self)

    @staticmethod
    def join(parts: list["Estimates"]) -> "Estimates":
        """Return several sets of strata, side by side."""
        if len(parts) == 1:
            return parts[0]
        return Estimates._make(np.hstack(arrays) for arrays in zip(*parts, strict=True))
