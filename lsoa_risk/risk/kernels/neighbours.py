"""A target's exact bandwidth, neighbours and kernel weights. Distances and bandwidths are squared throughout."""

import math
from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import kernel
from lsoa_risk.risk.kernels.select import count_within, kth_smallest
from lsoa_risk.risk.kernels.simd import LANES, load, minus, spread, store, times, times_plus

LEAF = 32  # areas in a box

# The kernel's shapes. Saved surfaces hold these numbers.
TRICUBE = 0
CUBIC = 1
FLAT = 2

# The first radius aims at this many times k areas, and this many leaves more, so that it seldom holds too few.
SPARE_FACTOR = 1.1
SPARE_LEAVES = 3
TIE = 1e-12  # distances this close to the bandwidth differ from it only by rounding


class Leaves(NamedTuple):
    """Fitted areas in boxes of LEAF close ones. An area's slot is leaf * LEAF + its place in the leaf."""

    points: Floats  # [leaf * dimensions + dimension, place]; NaN fills a short leaf
    low: Floats  # [dimension, leaf]: the corners of each box
    high: Floats
    sample: Floats  # [dimension, leaf]: one area of each leaf
    scale: Floats  # [leaf]: multiplies squared distances
    on_sphere: bool  # points are unit vectors, and distances are arcs


@kernel
def find_neighbours(
    leaves: Leaves, target: Floats, k: int, least: float, shape: int, slots: Ints, weights: Floats
) -> tuple[int, float]:
    """Fill `slots` (ascending) and `weights`; return how many there are, and a bandwidth of `least` or more.

    Both arrays need room for every slot and one more. Until the last step, `weights` holds distances.
    """
    gap, sampled = _distances_to_leaves(leaves, target)
    # The sample suggests a radius that holds a little over k areas. A guess that holds too few is repeated, wider.
    rank = int(SPARE_FACTOR * k / LEAF) + SPARE_LEAVES
    while True:
        radius = max(least, kth_smallest(sampled, rank)) if rank <= len(sampled) else np.inf
        found = _gather(leaves, target, gap, radius * (1 + 2 * TIE), slots, weights)
        if count_within(weights[:found], radius) >= k:
            break
        rank += rank // 2
    bandwidth = max(least, kth_smallest(weights[:found], k))

    # Areas at the bandwidth have weight only under the flat kernel. Those kept move to the front.
    edge = np.nextafter(bandwidth * (1 + TIE), np.inf) if shape == FLAT else bandwidth * (1 - TIE)
    count = np.uint64(0)
    for i in range(found):
        distance = weights[i]
        slots[count] = slots[i]
        weights[count] = distance
        count += np.uint64(distance < edge)
    _weigh(weights[:count], bandwidth, shape)
    return int(np.int64(count)), bandwidth


@kernel
def _distances_to_leaves(leaves: Leaves, target: Floats) -> tuple[Floats, Floats]:
    """Return the distances to the nearest point of each leaf's box, and to its sampled area, each as [leaf]."""
    low = leaves.low
    high = leaves.high
    sample = leaves.sample
    scale = leaves.scale
    gap = np.zeros(len(scale))
    sampled = np.zeros(len(scale))
    for d in range(len(target)):
        x = target[d]
        for leaf in range(len(scale)):
            gap[leaf] += max(low[d, leaf] - x, x - high[d, leaf], 0.0) ** 2 * scale[leaf]
            sampled[leaf] += (sample[d, leaf] - x) ** 2 * scale[leaf]
    return gap, sampled


@kernel
def _gather(leaves: Leaves, target: Floats, gap: Floats, radius: float, slots: Ints, distances: Floats) -> int:
    """Fill `slots` and `distances` with every area within the radius, and return how many there are.

    On the sphere it finds a few beyond, since it tests chords, which are shorter than their arcs.
    """
    points = leaves.points
    dimensions = len(target)
    squares = np.empty((1, LEAF))
    count = np.uint64(0)
    for leaf in range(len(gap)):
        if gap[leaf] > radius:
            continue
        scale = leaves.scale[leaf]
        first = count
        for place in range(0, LEAF, LANES):
            total = spread(0.0)
            for d in range(dimensions):
                step = minus(load(points, leaf * dimensions + d, place), spread(target[d]))
                total = times_plus(step, step, total)
            store(squares, 0, place, times(total, spread(scale)))
        for place in range(LEAF):  # always writing, and only sometimes advancing, avoids an unpredictable branch
            square = squares[0, place]
            slots[count] = leaf * LEAF + place
            distances[count] = square
            count += np.uint64(square <= radius)
        if leaves.on_sphere:  # from chords to arcs
            for i in range(first, count):
                distances[i] = scale * (2 * math.asin(min(1.0, math.sqrt(distances[i] / scale) / 2))) ** 2
    return int(np.int64(count))


@kernel
def _weigh(values: Floats, bandwidth: float, shape: int) -> None:
    """Turn distances into weights: (1 - v^3)^3, (1 - v)^3 or 1, where v = d / h."""
    for i in range(len(values)):
        v = math.sqrt(values[i] / bandwidth)
        root = 1 - (v * v * v if shape == TRICUBE else v)
        values[i] = 1.0 if shape == FLAT else root * root * root
