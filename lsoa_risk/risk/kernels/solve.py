"""Many small normal equations at once, solved so that a column which adds nothing is dropped and its slope is 0.

Each system has a lane of its own, so the last axis of the working arrays counts systems.
"""

import math
from dataclasses import dataclass

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import in_place
from lsoa_risk.risk.kernels.simd import LANES, blank, less_product, load, store, times

COLLINEAR = 1e-9  # a column goes when the earlier ones explain all but this share of its sum of squares


def triangle(size: int) -> int:
    """Return the entries in a lower triangle of this many rows; packed by rows, that is where the next row starts."""
    return size * (size + 1) // 2


@dataclass(frozen=True)
class Factors:
    """Cholesky's factors. A diagonal holds reciprocals, and 0 for a dropped column, which then vanishes."""

    lower: Floats  # [row, column, system]
    shape: tuple[int, ...]  # in which the systems were given

    @classmethod
    def of(cls, moments: Floats, size: int) -> "Factors":
        """Factorise matrices of `size` rows. The last axis of `moments` holds a lower triangle, packed by rows."""
        by_entry = _into_lanes(moments[..., : triangle(size)])
        lower = blank(size, size, by_entry.shape[1])
        _factorise(by_entry, lower)
        return cls(lower=lower, shape=moments.shape[:-1])

    def rank(self) -> Ints:
        """Return how many columns each system kept."""
        kept = np.count_nonzero(self.lower.diagonal(), axis=1)
        return kept[: math.prod(self.shape)].reshape(self.shape)

    def solve(self, right: Floats) -> Floats:
        """Return the solutions, as [..., column]. `right` is the same, or broadcasts to that; it may be padded."""
        size = len(self.lower)
        values = _into_lanes(np.broadcast_to(right[..., :size], (*self.shape, size)))
        _substitute(self.lower, values)
        return values[:, : math.prod(self.shape)].T.reshape(*self.shape, size)

    def inverse(self) -> Floats:
        """Return the inverse of each factor, as [..., row, column]. A dropped column's row is 0."""
        size = len(self.lower)
        inverse = np.zeros(self.lower.shape)
        for p in range(size):
            rest = np.eye(size)[p, :, None] - np.einsum("qn,qcn->cn", self.lower[p, :p], inverse[:p])
            inverse[p] = rest * self.lower[p, p]
        return np.moveaxis(inverse, 2, 0)[: math.prod(self.shape)].reshape(*self.shape, size, size)


def _into_lanes(values: Floats) -> Floats:
    """Return [entry, system], padded, from [..., entry]."""
    by_system = values.reshape(-1, values.shape[-1])
    by_entry = blank(by_system.shape[1], len(by_system))
    by_entry[:, : len(by_system)] = by_system.T
    return by_entry


@in_place
def _factorise(moments: Floats, lower: Floats) -> None:
    for n in range(0, moments.shape[1], LANES):
        start = 0  # of row p in `moments`
        for p in range(len(lower)):
            rest = load(moments, (start + p, n), LANES)  # the sum of squares that earlier columns leave unexplained
            for q in range(p):
                value = load(moments, (start + q, n), LANES)
                for r in range(q):
                    value = less_product(value, load(lower, (p, r, n), LANES), load(lower, (q, r, n), LANES))
                value = times(value, load(lower, (q, q, n), LANES))
                store(lower, (p, q, n), value)
                rest = less_product(rest, value, value)
            store(lower, (p, p, n), rest)
            for lane in range(n, n + LANES):
                useful = lower[p, p, lane] > COLLINEAR * moments[start + p, lane]
                lower[p, p, lane] = 1 / math.sqrt(lower[p, p, lane]) if useful else 0.0
            start += p + 1


@in_place
def _substitute(lower: Floats, values: Floats) -> None:
    """Turn right-hand sides into solutions, by substituting forwards through the factors and then back."""
    size = len(lower)
    for n in range(0, values.shape[1], LANES):
        for p in range(size):
            value = load(values, (p, n), LANES)
            for q in range(p):
                value = less_product(value, load(lower, (p, q, n), LANES), load(values, (q, n), LANES))
            store(values, (p, n), times(value, load(lower, (p, p, n), LANES)))
        for p in range(size - 1, -1, -1):
            value = load(values, (p, n), LANES)
            for q in range(p + 1, size):
                value = less_product(value, load(lower, (q, p, n), LANES), load(values, (q, n), LANES))
            store(values, (p, n), times(value, load(lower, (p, p, n), LANES)))
