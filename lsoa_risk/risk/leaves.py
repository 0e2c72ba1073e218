"""Arrange points in small boxes, so that a search can skip most of them."""

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.neighbours import BRANCH, BRANCH_SLOTS, LEAF, Leaves, along
from lsoa_risk.risk.kernels.simd import padded, round_up

SAMPLE = 16  # points, at least, from which to judge the widest dimension
EMPTY = -1  # the row in a slot that only fills a short leaf or branch

Groups = list[tuple[Ints, float]]  # sets of rows, each with its scale for squared arcs, which is 1 off the sphere


def close_order(points: Floats, run: int = LEAF) -> Ints:
    """Return a k-d tree's order, in which each `run` of points is compact, as is each two, four or eight of them."""
    parts = []
    rest = np.arange(len(points))
    while len(rest) > run:
        halvings = ((len(rest) - 1) // run).bit_length() - 1
        size = run << halvings
        rest = _split(points, rest[None], size)[0]
        nodes = rest[None, :size]
        for _ in range(halvings):
            half = nodes.shape[1] // 2
            nodes = _split(points, nodes, half).reshape(-1, half)
        parts.append(nodes.ravel())
        rest = rest[size:]
    return np.concatenate([*parts, rest])


def _split(points: Floats, nodes: Ints, first: int) -> Ints:
    """Reorder each row of `nodes` so that its `first` points are the lowest in its widest dimension."""
    size = nodes.shape[1]
    sample = points[nodes[:, :: max(1, size // max(SAMPLE, int(size**0.5) * 2))].T]  # [point, node, dimension]
    widest = sample.var(axis=0).argmax(axis=1)
    order = np.argpartition(points[nodes, widest[:, None]], first, axis=1)
    return np.take_along_axis(nodes, order, axis=1)


def build_leaves(points: Floats, groups: Groups, on_sphere: bool = False) -> tuple[Leaves, Ints]:
    """Return the leaves, and the row of `points` that is in each slot.

    Args:
        points: [area, dimension].
        groups: The rows to take. Each group's slots come before the next's, and no branch mixes two.
        on_sphere: Whether the points are unit vectors.
    """
    taken = np.concatenate([members for members, _ in groups])
    centred = points[taken] - points[taken].mean(axis=0)
    _, axes = np.linalg.eigh(np.einsum("id,ie->de", centred, centred))

    orders = []
    scales: list[float] = []
    for members, scale in groups:
        slots = round_up(len(members), BRANCH_SLOTS)
        orders.append(members[close_order(along(axes, points[members]))])
        orders.append(np.full(slots - len(members), EMPTY))
        scales += [scale] * (slots // BRANCH_SLOTS)
    rows = np.concatenate(orders)

    by_slot = points[rows]
    by_slot[rows == EMPTY] = np.nan
    turned = along(axes, by_slot)
    boxes = turned.reshape(len(scales), BRANCH, LEAF, -1)
    low = np.fmin.reduce(boxes, axis=2).transpose(0, 2, 1)  # [branch, dimension, leaf]
    high = np.fmax.reduce(boxes, axis=2).transpose(0, 2, 1)
    leaves = Leaves(
        points=padded(_by_leaf(by_slot)),
        axes=axes,
        rough=padded(_by_leaf(turned), dtype=np.float32),
        low=padded(low, dtype=np.float32),
        high=padded(high, dtype=np.float32),
        bounds=np.stack([np.fmin.reduce(low, axis=2), np.fmax.reduce(high, axis=2)]),
        scale=np.array(scales, float),
        on_sphere=on_sphere,
    )
    return leaves, rows


def _by_leaf(by_slot: Floats) -> Floats:
    """Return [leaf, dimension, place in the leaf], from [slot, dimension]."""
    return by_slot.reshape(-1, LEAF, by_slot.shape[1]).transpose(0, 2, 1)
