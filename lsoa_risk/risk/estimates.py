"""What every method gives for a set of areas."""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints


class Estimates(NamedTuple):
    """By area and stratum."""

    f1: Floats
    f1_no_care: Floats
    f1_average_care: Floats
    f1_se: Floats
    f2: Floats
    f2_se: Floats
    flags: Ints
    slopes: Floats  # [area, stratum, predictor]

    def take(self, areas: Ints) -> "Estimates":
        return Estimates._make(array[areas] for array in self)

    @staticmethod
    def join(parts: list["Estimates"]) -> "Estimates":
        """Several sets of strata, side by side."""
        return (
            parts[0] if len(parts) == 1 else Estimates._make(np.hstack(arrays) for arrays in zip(*parts, strict=True))
        )
