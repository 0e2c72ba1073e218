"""Arrange points in small boxes, so that a search can skip most of them."""

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.neighbours import LEAF, Leaves
from lsoa_risk.risk.kernels.simd import padded


def close_order(points: Floats) -> Ints:
    """An order in which each run of LEAF points is compact: a k-d tree's, splitting the widest dimension."""
    order = np.arange(len(points))
    pending = [(0, len(points))]
    while pending:
        start, stop = pending.pop()
        if stop - start > LEAF:
            part = points[order[start:stop]]
            widest = part[:: max(1, len(part) // 256)].var(axis=0).argmax()
            half = -(-len(part) // LEAF) // 2 * LEAF
            order[start:stop] = order[start:stop][np.argpartition(part[:, widest], half)]
            pending += [(start, start + half), (start + half, stop)]
    return order


def build_leaves(points: Floats, groups: list[tuple[Ints, float]], on_sphere: bool = False) -> tuple[Leaves, Ints]:
    """Leaves for each group of rows in turn, with its scale for squared distances; and the row in each slot."""
    orders, scales = [], []
    for members, scale in groups:
        orders += [members[close_order(points[members])], np.full(-len(members) % LEAF, -1)]
        scales += [scale] * -(-len(members) // LEAF)
    rows = np.concatenate(orders)
    boxes = np.where(rows[:, None] < 0, np.nan, points[rows]).reshape(len(scales), LEAF, -1)
    leaves = Leaves(
        points=padded(boxes.transpose(0, 2, 1).reshape(-1, LEAF)),
        low=np.nanmin(boxes, axis=1).T.copy(),
        high=np.nanmax(boxes, axis=1).T.copy(),
        sample=np.where(np.isnan(boxes[:, LEAF // 3]), boxes[:, 0], boxes[:, LEAF // 3]).T.copy(),
        scale=np.array(scales, float),
        on_sphere=on_sphere,
    )
    return leaves, rows
