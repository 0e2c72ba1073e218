"""Each target's exact bandwidth, neighbours and kernel weights. Distances and bandwidths are squared throughout."""

import math
from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import in_place
from lsoa_risk.risk.kernels.simd import at, clip, lanes_within, list_ones, load, minus, spread, store, times_plus

LEAF = 32  # areas in a box
BRANCH = 16  # leaves whose boxes are tested at once
BRANCH_SLOTS = BRANCH * LEAF
VISIT = 4  # branches that stay in the cache while a block of targets visits them
MARGIN = 128  # room that is left after each list, where kernels may write whole packs and read ahead
STRIDE = 4  # lists of neighbours are padded to a multiple of this

# The kernel's shapes. Saved surfaces hold these numbers.
TRICUBE = 0
CUBIC = 1
FLAT = 2

TIE = 1e-12  # distances this close to the bandwidth differ from it only by rounding
TINY = float(np.finfo(float).tiny)  # lets a flat kernel of bandwidth 0 hold the areas at the target
ROUGH = 2e-7  # single precision moves a distance by less than this share of the target's own distance from 0
STRETCH = 1e-3  # by (a + e)^2 <= (1 + STRETCH) a^2 + (1 + 1 / STRETCH) e^2, that becomes a slack in the square
SHORT_CHORD = 1e-3  # squared: below this, five terms of a series give the arc to the last digit


class Leaves(NamedTuple):
    """Fitted areas in boxes of LEAF close ones, and those in branches. Slots count through them; NaN fills gaps."""

    points: Floats  # [leaf, dimension, place in the leaf]
    axes: Floats  # [dimension, axis]: the points' principal axes. The next four are along them, for tighter boxes.
    rough: Floats  # as `points`, but in single precision, as are the next two
    low: Floats  # [branch, dimension, leaf of the branch]: the corners of each box
    high: Floats
    bounds: Floats  # [2, branch, dimension]: the lowest and highest in the whole branch
    scale: Floats  # [branch]: multiplies squared arcs
    on_sphere: bool  # points are unit vectors, and distances are arcs


class Neighbours(NamedTuple):
    """A list for each target of a block, in order of slot."""

    slots: Ints  # [target, room], as uint32
    weights: Floats  # [target, room]; distances, until they are weighed
    counts: Ints  # [target]


def along(axes: Floats, points: Floats) -> Floats:
    """Return [point, axis]. A matrix product's last bits would depend on how many threads BLAS has."""
    return np.einsum("id,da->ia", points, axes, order="C")


def gather(leaves: Leaves, targets: Floats, rows: Ints, radius: Floats, near: Neighbours) -> bool:
    """List every area within its radius of each of these rows of `targets`. Return False if the room runs out.

    Most areas are ruled out in single precision, and on the sphere by their chords, so a few beyond are listed too.
    The distances that are listed are exact.
    """
    slack = (ROUGH**2 / STRETCH) * (1 + (targets**2).sum(axis=1))
    stretch = (1 + 2 * STRETCH) / leaves.scale
    low, high = leaves.bounds
    turned = along(leaves.axes, targets)
    apart = np.maximum(np.maximum(low - turned.max(axis=0), turned.min(axis=0) - high), 0)
    branches = np.flatnonzero((apart**2).sum(axis=1) <= radius[rows].max() * stretch + slack.max())
    with np.errstate(over="ignore"):  # infinity rules nothing out
        rough_targets = turned.astype(np.float32)

    near.counts[rows] = 0
    has_room = _gather(
        points=leaves.points,
        rough=leaves.rough,
        low=leaves.low,
        high=leaves.high,
        branches=branches,
        stretch=stretch,
        targets=targets,
        rough_targets=rough_targets,
        rows=rows,
        radius=radius,
        slack=slack,
        slots=near.slots,
        distances=near.weights,
        counts=near.counts,
        open_leaves=np.empty(VISIT * BRANCH, np.uint32),
        within=np.empty(VISIT * BRANCH, np.int64),
        squares=np.empty(len(leaves.points) * LEAF),
    )
    if has_room and leaves.on_sphere:
        _chords_to_arcs(rows, leaves.scale, *near)
    return has_room


@in_place
def _gather(
    points: Floats,
    rough: Floats,
    low: Floats,
    high: Floats,
    branches: Ints,
    stretch: Floats,
    targets: Floats,
    rough_targets: Floats,
    rows: Ints,
    radius: Floats,
    slack: Floats,
    slots: Ints,
    distances: Floats,
    counts: Ints,
    open_leaves: Ints,
    within: Ints,
    squares: Floats,
) -> bool:
    """The last three arguments are working space, for one target at a time.

    Each test has a loop apart from the listing of what passed it, so that no test waits for the one before.
    """
    dimensions = targets.shape[1]
    for visit in range(0, len(branches), VISIT):
        for row in range(len(rows)):
            t = np.uint64(rows[row])

            # The leaves whose boxes are within reach
            visited = VISIT if visit + VISIT < len(branches) else len(branches) - visit
            for i in range(visited):
                branch = at(branches, (visit + i,))
                gaps = spread(np.float32(0), BRANCH)
                for d in range(dimensions):
                    x = at(rough_targets, (t, d))
                    gap = minus(clip(x, load(low, (branch, d, 0), BRANCH), load(high, (branch, d, 0), BRANCH)), x)
                    gaps = times_plus(gap, gap, gaps)
                within[i] = lanes_within(gaps, radius[t] * at(stretch, (branch,)) + slack[t])
            opened = 0
            for i in range(visited):
                opened += list_ones(open_leaves, (opened,), within[i], BRANCH, at(branches, (visit + i,)) * BRANCH)

            # Their areas that are within reach. Only the leaves that have any stay open.
            count = counts[t]
            if count + opened * LEAF + MARGIN > slots.shape[1]:
                return False
            for i in range(opened):
                leaf = open_leaves[i]
                roughly = spread(np.float32(0), LEAF)
                for d in range(dimensions):
                    step = minus(load(rough, (leaf, d, 0), LEAF), at(rough_targets, (t, d)))
                    roughly = times_plus(step, step, roughly)
                within[i] = lanes_within(roughly, radius[t] * at(stretch, (leaf // BRANCH,)) + slack[t])
            kept = np.uint64(0)
            for i in range(opened):
                leaf = open_leaves[i]
                bits = within[i]
                open_leaves[kept] = leaf
                kept += np.uint64(bits != 0)
                count += list_ones(slots, (t, count), bits, LEAF, leaf * LEAF)

            # The exact distances
            for place in range(kept):
                leaf = open_leaves[place]
                exactly = spread(0.0, LEAF)
                for d in range(dimensions):
                    offset = minus(load(points, (leaf, d, 0), LEAF), at(targets, (t, d)))
                    exactly = times_plus(offset, offset, exactly)
                store(squares, (leaf * LEAF,), exactly)
            for i in range(counts[t], count):
                distances[t, np.uint64(i)] = squares[at(slots, (t, i))]
            counts[t] = count
    return True


@in_place
def _chords_to_arcs(rows: Ints, scale: Floats, slots: Ints, distances: Floats, counts: Ints) -> None:
    """Turn squared chords into squared arcs, times their branch's scale."""
    for row in range(len(rows)):
        t = rows[row]
        for i in range(counts[t]):
            chord = at(distances, (t, i))
            if chord < SHORT_CHORD:
                arc = chord * (1 + chord * (1 / 12 + chord * (1 / 90 + chord * (1 / 560 + chord * (1 / 3150)))))
            else:
                angle = 2 * math.asin(min(1.0, math.sqrt(chord) / 2))
                arc = angle * angle
            distances[t, i] = arc * at(scale, (at(slots, (t, i)) // BRANCH_SLOTS,))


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
