"""Find the neighbours of many targets, a block of close ones at a time."""

import math
import threading
from collections.abc import Callable

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.neighbours import BRANCH_SLOTS, LEAF, MARGIN, VISIT, Neighbours, along, gather, weigh
from lsoa_risk.risk.kernels.select import kth_smallest
from lsoa_risk.risk.leaves import EMPTY, Groups, build_leaves, close_order
from lsoa_risk.risk.threads import Workers

# The first radius aims this many standard errors of the sample above k areas, so that it seldom holds too few.
SPARE_ERRORS = 2.5
SPARE_ROOM = VISIT * BRANCH_SLOTS + MARGIN  # at the end of each list

# A large block of targets shares more of what it reads, but takes more memory, and can leave other threads idle.
LARGEST_BLOCK = 512
BLOCK_NEIGHBOURS = 640_000  # at most, in all
SMALL_BLOCK = 128
ENOUGH_BLOCKS = 48

# Up to this many areas, it is quicker to measure to them all than to sample them. Long arcs are slow to measure.
FEW = BRANCH_SLOTS
FEW_ON_SPHERE = 4 * LEAF


class _Space(threading.local):
    """Each thread's memory for lists. Fresh memory for every block would cost more than the search."""

    def __init__(self) -> None:
        self._slots = np.empty(0, np.uint32)
        self._weights = np.empty(0)

    def lists(self, targets: int, room: int) -> Neighbours:
        """Return lists to fill, in place of the last."""
        size = targets * room
        if len(self._slots) < size:
            self._slots = np.empty(size, np.uint32)
            self._weights = np.empty(size)
        slots = self._slots[:size].reshape(targets, room)
        weights = self._weights[:size].reshape(targets, room)
        return Neighbours(slots=slots, weights=weights, counts=np.empty(targets, np.int64))


class Search:
    """Areas among which to find the nearest, exactly.

    One area from each leaf makes a sample, which is searched in the same way. It suggests a radius that holds a
    little over k areas, and only the boxes that reach inside that radius are opened.
    """

    def __init__(self, points: Floats, groups: Groups, on_sphere: bool = False) -> None:
        """The arguments are as for `build_leaves`. `rows` is then the row of `points` in each slot."""
        self._leaves, self.rows = build_leaves(points, groups, on_sphere)
        self._size = sum(len(members) for members, _ in groups)
        self._space = _Space()
        self._sample = None
        if self._size > (FEW_ON_SPHERE if on_sphere else FEW):
            sampled = np.zeros(len(points), bool)
            rows = self.rows[LEAF // 3 :: LEAF]
            sampled[rows[rows != EMPTY]] = True
            if sampled.any():
                self._sample = Search(points, [(members[sampled[members]], s) for members, s in groups], on_sphere)

    def in_blocks(self, work: Callable[[Ints], None], targets: Floats, k: int, workers: Workers) -> None:
        """Call `work` with the rows of each block of close targets."""
        block = LARGEST_BLOCK
        while block > LEAF and block * k > BLOCK_NEIGHBOURS:
            block //= 2
        while block > SMALL_BLOCK and block * ENOUGH_BLOCKS > len(targets):
            block //= 2
        order = close_order(along(self._leaves.axes, targets))
        workers.run(lambda part: work(order[part]), len(targets), block)

    def neighbours(self, targets: Floats, k: int, least: Floats, shape: int) -> tuple[Neighbours, Floats]:
        """Return each target's neighbours with their kernel weights, and its squared bandwidth of `least` or more.

        The lists last until the same thread searches again.
        """
        near, kth = self._candidates(np.ascontiguousarray(targets), k, least)
        bandwidth = np.maximum(kth, least)
        weigh(*near, bandwidth, shape)
        return near, bandwidth

    def _candidates(self, targets: Floats, k: int, least: Floats) -> tuple[Neighbours, Floats]:
        """Return lists with squared distances, and the k-th of each. They hold every area up to that, or to `least`."""
        rank = int(k / LEAF + SPARE_ERRORS * math.sqrt(k / LEAF)) + 2
        room = min(2 * rank * LEAF, self._size) + SPARE_ROOM
        while not (found := self._try(targets, k, least, rank, room)):
            room = min(4 * room, self._size + SPARE_ROOM)
        return found

    def _try(self, targets: Floats, k: int, least: Floats, rank: int, room: int) -> tuple[Neighbours, Floats] | None:
        """As `_candidates`, starting from this rank in the sample. Return None if a list needs more room."""
        size = len(targets)
        near = self._space.lists(size, room)
        radius = np.empty(size)
        kth = np.empty(size)
        short = np.arange(size)
        while len(short):
            radius[short] = np.maximum(self._radius(targets[short], rank), least[short])
            if not gather(self._leaves, targets, short, radius, near):
                return None
            kth_smallest(near.weights, near.counts, short, k, kth)
            short = np.flatnonzero(kth > radius)
            rank += rank // 2
        return near, kth

    def _radius(self, targets: Floats, rank: int) -> Floats:
        """Return each target's squared distance to this rank in the sample, or infinity if there is no such rank."""
        if self._sample is None or rank > self._sample._size:
            return np.full(len(targets), np.inf)
        return self._sample._candidates(targets, rank, np.zeros(len(targets)))[1]
