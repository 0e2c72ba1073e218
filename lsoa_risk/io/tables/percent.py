"""A column in which only some cells are percentages, such as 12.3% above 12.3 or 0.123."""

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats

_WIDEST = 20  # times the largest percentage; a bare number beyond this is no percentage of either kind


def lacking_sign(values: Floats, is_percent: Bools) -> tuple[Bools, bool]:
    """Return which cells lack the sign, and whether by their size they are percentages rather than fractions.

    Args:
        values: With the percentages already divided by 100.
    """
    sizes = np.abs(values)
    counts = sizes > 0  # zero is the same either way, and NaN compares as false
    signed = sizes[counts & is_percent]
    if not len(signed):
        return np.zeros(len(values), bool), False
    bare = counts & ~is_percent & (sizes <= _WIDEST * 100 * signed.max())
    if not bare.any():
        return bare, False
    # 12.3 is 100 times 12.3%, and 0.123 is equal to it. Ten times is halfway between.
    return bare, bool(np.median(sizes[bare]) > 10 * np.median(signed))
