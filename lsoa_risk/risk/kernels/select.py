"""The k-th smallest of many values, by counting, which vectorises where a general selection does not."""

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import in_place, step
from lsoa_risk.risk.kernels.simd import LANES, count_within, larger_within, largest_lane, load, spread, store

HALVE_EVERY = 4  # attempts
MOST_STEPS = 30
UNSETTLED = -1.0


def kth_smallest(values: Floats, counts: Ints, rows: Ints, k: int, out: Floats) -> None:
    """Fill these rows of `out` with the k-th smallest of the first `counts` in each row of `values`.

    It is infinity where there are too few. Values are finite and not negative. Each row needs room for LANES more,
    and those are overwritten.
    """
    _settle_by_counting(values, counts, rows, k, out)
    for t in rows[out[rows] == UNSETTLED]:
        out[t] = np.partition(values[t, : counts[t]], k - 1)[k - 1]


@in_place
def _settle_by_counting(values: Floats, counts: Ints, rows: Ints, k: int, out: Floats) -> None:
    """Seek a limit that holds exactly k values, and take the largest of them. Ties can leave a row UNSETTLED."""
    for row in range(len(rows)):
        t = rows[row]
        if counts[t] < k:
            out[t] = np.inf
            continue
        store(values, (t, counts[t]), spread(np.nan, LANES))

        # The limit stays between `low` and `high`. `below` and `within` count the values up to each.
        low = 0.0
        below = 0
        high = _largest_up_to(values, t, counts[t], np.inf)
        within = counts[t]
        for attempt in range(MOST_STEPS):
            if within == k:
                break
            # Interpolation usually lands close; halving in between stops it from creeping up on one side.
            share = 0.5 if attempt % HALVE_EVERY == HALVE_EVERY - 1 else (k + 0.5 - below) / (within + 1 - below)
            limit = low + share * (high - low)
            count = 0
            for i in range(0, counts[t], LANES):
                count += count_within(load(values, (t, i), LANES), limit)
            if count < k:
                low = limit
                below = count
            else:
                high = limit
                within = count
        out[t] = _largest_up_to(values, t, counts[t], high) if within == k else UNSETTLED


@step
def _largest_up_to(values: Floats, t: int, count: int, limit: float) -> float:
    """Return the largest in a row that is `limit` or less."""
    largest = spread(0.0, LANES)
    for i in range(0, count, LANES):
        largest = larger_within(largest, load(values, (t, i), LANES), limit)
    return largest_lane(largest)
