"""The order in which a block's lists of neighbours are summed.

Close targets share most of their neighbours. So they take turns, each adding a run of its list, and move through the
slots together: a row that one brings into the cache is still there for the next. Each target's own sums are taken in
order of slot, so the other targets of its block change no digit.
"""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import in_place
from lsoa_risk.risk.kernels.neighbours import Neighbours

RUN = 64  # neighbours whose rows stay in the fastest cache for a whole turn; a multiple of STRIDE
CHUNK = 256  # slots that every target reaches before any goes further
AHEAD = 2  # a kernel fetches what it will need this many turns later


class Runs(NamedTuple):
    """A block's neighbours, with the lists laid end to end."""

    slots: Ints
    weights: Floats
    turns: Ints  # [turn, 3]: its target, where its run starts, and its length. The last AHEAD turns are empty.
    targets: int


def in_runs(near: Neighbours) -> Runs:
    """Return these lists in runs, in the order in which to sum them."""
    turns = np.zeros(((-(-near.counts // RUN)).sum() + AHEAD, 3), np.int64)
    _take_turns(near.slots, near.counts, np.zeros_like(near.counts), turns)
    return Runs(slots=near.slots.ravel(), weights=near.weights.ravel(), turns=turns, targets=len(near.counts))


@in_place
def _take_turns(slots: Ints, counts: Ints, done: Ints, turns: Ints) -> None:
    """`done` starts at 0, and counts each target's neighbours that have been given a turn."""
    turn = 0
    end = 0
    while turn < len(turns) - AHEAD:
        end += CHUNK
        for t in range(len(counts)):
            while done[t] < counts[t] and slots[t, done[t]] < end:
                turns[turn, 0] = t
                turns[turn, 1] = t * slots.shape[1] + done[t]
                left = counts[t] - done[t]
                turns[turn, 2] = RUN if left > RUN else left
                done[t] += RUN
                turn += 1
