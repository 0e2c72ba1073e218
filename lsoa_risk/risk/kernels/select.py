"""The k-th smallest of many values, by counting, which vectorises where a general selection does not."""

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.risk.kernels.jit import kernel

HALVE_EVERY = 3  # steps
SEEK_TIES_EVERY = 12


@kernel
def count_within(values: Floats, limit: float) -> int:
    """Return how many values are `limit` or less."""
    count = 0
    for i in range(len(values)):
        count += values[i] <= limit
    return count


@kernel
def kth_smallest(values: Floats, k: int) -> float:
    """Return the k-th smallest, for 1 <= k <= len(values), with every value finite and not negative.

    The answer stays above `low` and at most `high`. `below` and `within` count the values up to each.
    """
    # Such floats sort as their bits do, and only integer maxima vectorise without fast maths.
    bits = values.view(np.int64)
    low = 0.0
    below = count_within(values, 0.0)
    if below >= k:
        return 0.0
    high = _largest_up_to(bits, np.inf)
    within = len(values)
    step = 0
    while within > k:
        # Interpolation usually lands at once; halving in between bounds the worst case.
        share = 0.5 if step % HALVE_EVERY == HALVE_EVERY - 1 else (k - below) / (within - below)
        middle = low + share * (high - low)
        if not low < middle < high:
            middle = np.nextafter(high, low)
        count = count_within(values, middle)
        if count < k:
            low = middle
            below = count
        else:
            high = middle
            within = count
        step += 1
        if step % SEEK_TIES_EVERY == 0:  # slow progress suggests ties
            high = _largest_up_to(bits, high)
            if count_within(values, np.nextafter(high, low)) < k:
                return high
    return _largest_up_to(bits, high)


@kernel
def _largest_up_to(bits: np.ndarray, limit: float) -> float:
    """Return the largest value that is `limit` or less, given the values' bits as integers."""
    ceiling = np.float64(limit).view(np.int64)
    largest = np.int64(0)
    for i in range(len(bits)):
        largest = max(largest, bits[i] if bits[i] <= ceiling else np.int64(0))
    return np.int64(largest).view(np.float64)
