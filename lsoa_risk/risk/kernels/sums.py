"""Weighted sums over a list of neighbours, where nearly all of the engine's time goes."""

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import kernel
from lsoa_risk.risk.kernels.simd import LANES, load, spread, store, times, times_plus

TILE = 5  # strata summed at once: five packs of sums fill the registers that every processor has
STRIDE = 4  # neighbours that `sum_variances` takes at once


@kernel
def add_products(sums: Floats, left: Floats, right: Floats, slots: Ints, weights: Floats) -> None:
    """sums[s, c] += weight * left[slot, s] * right[slot, c] over the neighbours. `left` is padded to TILE.

    a0 to a4 are the running sums of one tile. They are separate names so that each stays in registers.
    """
    for c in range(0, right.shape[1], LANES):
        for s in range(0, left.shape[1], TILE):
            a0 = load(sums, s, c)
            a1 = load(sums, s + 1, c)
            a2 = load(sums, s + 2, c)
            a3 = load(sums, s + 3, c)
            a4 = load(sums, s + 4, c)
            for i in range(len(slots)):
                j = slots[i]
                row = times(spread(weights[i]), load(right, j, c))
                a0 = times_plus(spread(left[j, s]), row, a0)
                a1 = times_plus(spread(left[j, s + 1]), row, a1)
                a2 = times_plus(spread(left[j, s + 2]), row, a2)
                a3 = times_plus(spread(left[j, s + 3]), row, a3)
                a4 = times_plus(spread(left[j, s + 4]), row, a4)
            store(sums, s, c, a0)
            store(sums, s + 1, c, a1)
            store(sums, s + 2, c, a2)
            store(sums, s + 3, c, a3)
            store(sums, s + 4, c, a4)


@kernel
def sum_rows(sums: Floats, row: int, table: Floats, slots: Ints, weights: Floats) -> None:
    """sums[row, c] = the sum of weight * table[slot, c] over the neighbours."""
    for c in range(0, table.shape[1], LANES):
        total = spread(0.0)
        for i in range(len(slots)):
            total = times_plus(spread(weights[i]), load(table, slots[i], c), total)
        store(sums, row, c, total)


@kernel
def sum_variances(
    sums: Floats, row: int, influence: Floats, design: Floats, variance: Floats, slots: Ints, weights: Floats
) -> None:
    """sums[row, s] = the sum of (weight * design[slot] . influence[:, s])^2 * variance[slot, s].

    Neighbours go STRIDE at a time, to share each load of `influence`: pad the list with zero weights.
    j0 to j3 are their slots, and a0 to a3 the effect that one more death in each has on the fitted value.
    """
    for s in range(0, variance.shape[1], LANES):
        total = spread(0.0)
        for i in range(0, len(slots), STRIDE):
            j0 = slots[i]
            j1 = slots[i + 1]
            j2 = slots[i + 2]
            j3 = slots[i + 3]
            a0 = a1 = a2 = a3 = spread(0.0)
            for p in range(len(influence)):
                pack = load(influence, p, s)
                a0 = times_plus(spread(design[j0, p]), pack, a0)
                a1 = times_plus(spread(design[j1, p]), pack, a1)
                a2 = times_plus(spread(design[j2, p]), pack, a2)
                a3 = times_plus(spread(design[j3, p]), pack, a3)
            a0 = times(a0, spread(weights[i]))
            a1 = times(a1, spread(weights[i + 1]))
            a2 = times(a2, spread(weights[i + 2]))
            a3 = times(a3, spread(weights[i + 3]))
            total = times_plus(times(a0, a0), load(variance, j0, s), total)
            total = times_plus(times(a1, a1), load(variance, j1, s), total)
            total = times_plus(times(a2, a2), load(variance, j2, s), total)
            total = times_plus(times(a3, a3), load(variance, j3, s), total)
        store(sums, row, s, total)
