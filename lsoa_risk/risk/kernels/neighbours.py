"""Each target's exact bandwidth, neighbours and kernel weights. Distances and bandwidths are squared throughout."""

import math
from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import in_place
from lsoa_risk.risk.kernels.simd import at, clip, list_within, load, minus, spread, store, times_plus

LEAF = 32  # areas in a box
BRANCH = 16  # leaves that stay in the fastest cache while a block of targets visits them
BRANCH_SLOTS = BRANCH * LEAF
MARGIN = 128  # room that is left after each list, where kernels may write whole packs and read ahead
STRIDE = 4  # lists of neighbours are padded to a multiple of this

# The kernel's shapes. Saved surfaces hold these numbers.
TRICUBE = 0
CUBIC = 1
FLAT = 2

TIE = 1e-12  # distances this close to the bandwidth differ from it only by rounding
TINY = float(np.finfo(float).tiny)  # lets a flat kernel of bandwidth 0 hold the areas at the target


class Leaves(NamedTuple):
    """Fitted areas in boxes of LEAF close ones, and those in branches. Slots count through them; NaN fills gaps."""

    points: Floats  # [leaf, dimension, place in the leaf]
    low: Floats  # [branch, dimension, leaf of the branch]: the corners of each box
    high: Floats
    bounds: Floats  # [branch, dimension, 2]: the lowest and highest in the whole branch
    scale: Floats  # [branch]: multiplies squared distances
    on_sphere: bool  # points are unit vectors, and distances are arcs


class Neighbours(NamedTuple):
    """A list for each target of a block, in order of slot."""

    slots: Ints  # [target, room], as uint32
    weights: Floats  # [target, room]; distances, until they are weighed
    counts: Ints  # [target]


def gather(leaves: Leaves, targets: Floats, rows: Ints, radius: Floats, near: Neighbours) -> bool:
    """List every area within its radius of each of these rows of `targets`. Return False if the room runs out.

    On the sphere it lists a few beyond, since it tests chords, which are shorter than their arcs.
    """
    near.counts[rows] = 0
    return _gather(*leaves, targets, rows, radius, *near, np.empty(BRANCH, np.uint32), np.empty(BRANCH_SLOTS))


@in_place
def _gather(
    points: Floats,
    low: Floats,
    high: Floats,
    bounds: Floats,
    scale: Floats,
    on_sphere: bool,
    targets: Floats,
    rows: Ints,
    radius: Floats,
    slots: Ints,
    distances: Floats,
    counts: Ints,
    open_leaves: Ints,
    squares: Floats,
) -> bool:
    """The last two arguments are working space, for one target at one branch."""
    dimensions = targets.shape[1]
    for branch in range(len(scale)):
        first_leaf = branch * BRANCH
        first_slot = branch * BRANCH_SLOTS
        for row in range(len(rows)):
            t = np.uint64(rows[row])
            limit = radius[t] * (1 + 2 * TIE) / scale[branch]

            gap = 0.0  # to the branch's box
            for d in range(dimensions):
                x = targets[t, d]
                outside = x - min(max(x, bounds[branch, d, 0]), bounds[branch, d, 1])
                gap += outside * outside
            if gap > limit:
                continue

            gaps = spread(0.0, BRANCH)  # to each of its leaves' boxes
            for d in range(dimensions):
                nearest = clip(targets[t, d], load(low, (branch, d, 0), BRANCH), load(high, (branch, d, 0), BRANCH))
                apart = minus(nearest, targets[t, d])
                gaps = times_plus(apart, apart, gaps)
            opened = list_within(open_leaves, (0,), gaps, limit, 0)

            count = counts[t]
            if count + opened * LEAF + MARGIN > slots.shape[1]:
                return False
            for i in range(opened):
                leaf = open_leaves[i]
                total = spread(0.0, LEAF)
                for d in range(dimensions):
                    offset = minus(load(points, (first_leaf + leaf, d, 0), LEAF), targets[t, d])
                    total = times_plus(offset, offset, total)
                store(squares, (leaf * LEAF,), total)
                count += list_within(slots, (t, count), total, limit, first_slot + leaf * LEAF)

            for i in range(counts[t], count):
                square = at(squares, (at(slots, (t, i)) - first_slot,))
                if on_sphere:
                    arc = 2 * math.asin(min(1.0, math.sqrt(square) / 2))
                    square = arc * arc
                distances[t, np.uint64(i)] = square * scale[branch]
            counts[t] = count
    return True


@in_place
def weigh(slots: Ints, values: Floats, counts: Ints, bandwidth: Floats, shape: int) -> None:
    """Keep the neighbours inside each bandwidth, and turn their distances into (1 - v^3)^3, (1 - v)^3 or 1, v = d / h.

    Each list that is not empty is then padded to a multiple of STRIDE, by repeating its last slot with weight 0.
    """
    for t in range(len(counts)):
        # Areas at the bandwidth have weight only under the flat kernel.
        edge = bandwidth[t] * (1 + TIE) + TINY if shape == FLAT else bandwidth[t] * (1 - TIE)
        kept = np.uint64(0)
        for i in range(counts[t]):  # always writing, and only sometimes advancing, avoids an unpredictable branch
            distance = values[t, i]
            slots[t, kept] = slots[t, i]
            values[t, kept] = distance
            kept += np.uint64(distance < edge)
        count = np.int64(kept)

        inverse = 1 / max(bandwidth[t], TINY)
        for i in range(count):
            v = math.sqrt(values[t, i] * inverse)
            root = 1 - (v * v * v if shape == TRICUBE else v)
            values[t, i] = 1.0 if shape == FLAT else root * root * root

        while count % STRIDE:
            slots[t, count] = slots[t, count - 1]
            values[t, count] = 0.0
            count += 1
        counts[t] = count
