"""Arrange points in small boxes, so that a search can skip most of them."""

import math

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.neighbours import LEAF, Leaves
from lsoa_risk.risk.kernels.simd import padded

SAMPLE = 256  # points that are enough to find the widest dimension
EMPTY = -1  # the row in a slot that only fills a short leaf


def close_order(points: Floats) -> Ints:
    """Return an order in which each run of LEAF points is compact: a k-d tree's, splitting the widest dimension."""
    order = np.arange(len(points))
    pending = [(0, len(points))]
    while pending:
        start, stop = pending.pop()
        if stop - start <= LEAF:
            continue
        part = points[order[start:stop]]
        sample = part[:: max(1, len(part) // SAMPLE)]
        widest = sample.var(axis=0).argmax()
        half = math.ceil(len(part) / LEAF) // 2 * LEAF  # a whole number of leaves
        order[start:stop] = order[start:stop][np.argpartition(part[:, widest], half)]
        pending += [(start, start + half), (start + half, stop)]
    return order


def build_leaves(points: Floats, groups: list[tuple[Ints, float]], on_sphere: bool = False) -> tuple[Leaves, Ints]:
    """Return the leaves, and the row of `points` that is in each slot.

    Args:
        points: [area, dimension].
        groups: Sets of rows, each with its scale for squared distances. No leaf mixes two sets.
        on_sphere: Whether the points are unit vectors.
    """
    orders = []
    scales: list[float] = []
    for members, scale in groups:
        count = math.ceil(len(members) / LEAF)
        orders.append(members[close_order(points[members])])
        orders.append(np.full(count * LEAF - len(members), EMPTY))
        scales += [scale] * count
    rows = np.concatenate(orders)

    by_slot = np.where(rows[:, None] == EMPTY, np.nan, points[rows])
    boxes = by_slot.reshape(len(scales), LEAF, -1)  # [leaf, place, dimension]
    sample = boxes[:, LEAF // 3]
    sample = np.where(np.isnan(sample), boxes[:, 0], sample)  # a short leaf has at least a first area
    leaves = Leaves(
        points=padded(boxes.transpose(0, 2, 1).reshape(-1, LEAF)),
        low=np.nanmin(boxes, axis=1).T.copy(),
        high=np.nanmax(boxes, axis=1).T.copy(),
        sample=sample.T.copy(),
        scale=np.array(scales, float),
        on_sphere=on_sphere,
    )
    return leaves, rows
