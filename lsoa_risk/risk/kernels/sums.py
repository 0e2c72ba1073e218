"""Weighted sums over lists of neighbours, where most of the engine's time goes.

While a turn is summed, the rows for the next are fetched: `later` is where that turn's run starts.
"""

from collections.abc import Callable
from typing import NamedTuple

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.kernels.jit import in_place, step
from lsoa_risk.risk.kernels.neighbours import STRIDE
from lsoa_risk.risk.kernels.runs import AHEAD, RUN, Runs
from lsoa_risk.risk.kernels.simd import (
    LANES,
    REGISTER,
    at,
    blank,
    fetch,
    load,
    padded,
    round_up,
    store,
    times,
    times_plus,
)

TILE = 5  # strata that are summed at once
WIDE = 5 * REGISTER if REGISTER == 8 else LANES  # columns likewise: AVX-512 has 32 registers, and AVX2 has 16
STRATA_LANES = round_up(2 * TILE, REGISTER)  # of variances that are summed at once: the usual ten strata fit


class Columns(NamedTuple):
    """A table in which the earlier rows may end in zeros, which need not be summed."""

    values: Floats  # [slot, column], padded
    widths: Ints  # [slot]: the columns after this many are 0, here and in every earlier row

    @classmethod
    def zeros(cls, widths: Ints, columns: int) -> "Columns":
        """Return a table to fill, with room for every tile that `add_run` will take from a row."""
        room = 0
        while room < columns:
            room += WIDE if columns - room > WIDE - REGISTER else LANES
        return cls(blank(len(widths), room), widths)


def sum_products(runs: Runs, left: Floats, strata: int, right: Columns) -> Floats:
    """Return the sum of weight * left[slot, s] * right[slot, c], as [target, stratum, column]. `left` is padded."""
    if strata == 1:  # as when deaths are given for larger areas
        alone = blank(runs.targets, right.values.shape[1])
        _add_rows(runs.slots, runs.weights, runs.turns, left, *right, alone)
        return alone[:, None]
    sums, weighted = space_for_products(runs, strata, right)
    _add_products(runs.slots, runs.weights, runs.turns, left, *right, weighted, sums)
    return sums[:, :strata]


def space_for_products(runs: Runs, strata: int, right: Columns) -> tuple[Floats, Floats]:
    """Return zeros for the arguments `sums` and `weighted` of `add_run`."""
    rows = round_up(strata, TILE)
    return blank(runs.targets, rows, right.values.shape[1]), blank(RUN, rows)


@in_place
def _add_rows(
    slots: Ints, weights: Floats, turns: Ints, left: Floats, right: Floats, widths: Ints, sums: Floats
) -> None:
    """The sums for one stratum, which would leave most of a tile idle. j0 to j3 are the slots of STRIDE neighbours."""
    for turn in range(len(turns) - AHEAD):
        t = at(turns, (turn, 0))
        start = at(turns, (turn, 1))
        for i in range(start, start + at(turns, (turn, 2)), STRIDE):
            j0 = at(slots, (i,))
            j1 = at(slots, (i + 1,))
            j2 = at(slots, (i + 2,))
            j3 = at(slots, (i + 3,))
            w0 = at(weights, (i,)) * at(left, (j0, 0))
            w1 = at(weights, (i + 1,)) * at(left, (j1, 0))
            w2 = at(weights, (i + 2,)) * at(left, (j2, 0))
            w3 = at(weights, (i + 3,)) * at(left, (j3, 0))
            for c in range(0, at(widths, (j3,)), LANES):
                total = times_plus(w0, load(right, (j0, c), LANES), load(sums, (t, c), LANES))
                total = times_plus(w1, load(right, (j1, c), LANES), total)
                total = times_plus(w2, load(right, (j2, c), LANES), total)
                total = times_plus(w3, load(right, (j3, c), LANES), total)
                store(sums, (t, c), total)


@in_place
def _add_products(
    slots: Ints, weights: Floats, turns: Ints, left: Floats, right: Floats, widths: Ints, weighted: Floats, sums: Floats
) -> None:
    for turn in range(len(turns) - AHEAD):
        start = at(turns, (turn, 1))
        later = at(turns, (turn + 1, 1))
        fetch(weights, (later,), RUN)
        fetch(slots, (at(turns, (turn + AHEAD, 1)),), RUN)
        for s in range(0, left.shape[1], LANES):
            for i in range(at(turns, (turn, 2))):
                fetch(left, (at(slots, (later + i,)), s), LANES)
                row = load(left, (at(slots, (start + i,)), s), LANES)
                store(weighted, (i, s), times(at(weights, (start + i,)), row))
        add_run(slots, turns, turn, weighted, right, widths, sums)


@step
def add_run(slots: Ints, turns: Ints, turn: int, weighted: Floats, right: Floats, widths: Ints, sums: Floats) -> None:
    """sums[t, s, c] += weighted[i, s] * right[slot, c], for the i-th neighbour of this turn's run."""
    last = at(turns, (turn, 1)) + at(turns, (turn, 2)) - 1
    width = at(widths, (at(slots, (last,)),))
    c = 0
    while c < width:
        is_wide = width - c > WIDE - REGISTER
        for s in range(0, sums.shape[1], TILE):
            if is_wide:
                _add_wide_tile(slots, turns, turn, weighted, right, sums, s, c)
            else:
                _add_narrow_tile(slots, turns, turn, weighted, right, sums, s, c)
        c += WIDE if is_wide else LANES


def _tile_adder(lanes: int) -> Callable[..., None]:
    """Return a function that does `add_run` for TILE strata from s, by `lanes` columns from c."""

    @step
    def add_tile(
        slots: Ints, turns: Ints, turn: int, weighted: Floats, right: Floats, sums: Floats, s: int, c: int
    ) -> None:
        t = at(turns, (turn, 0))
        start = at(turns, (turn, 1))
        later = at(turns, (turn + 1, 1))
        is_last = s + TILE == sums.shape[1]
        for stratum in range(s, s + TILE):
            fetch(sums, (at(turns, (turn + 1, 0)), stratum, c), lanes)

        # Separate names keep the running sums in registers.
        a0 = load(sums, (t, s, c), lanes)
        a1 = load(sums, (t, s + 1, c), lanes)
        a2 = load(sums, (t, s + 2, c), lanes)
        a3 = load(sums, (t, s + 3, c), lanes)
        a4 = load(sums, (t, s + 4, c), lanes)
        for i in range(at(turns, (turn, 2))):
            if is_last:
                fetch(right, (at(slots, (later + i,)), c), lanes)
            row = load(right, (at(slots, (start + i,)), c), lanes)
            a0 = times_plus(at(weighted, (i, s)), row, a0)
            a1 = times_plus(at(weighted, (i, s + 1)), row, a1)
            a2 = times_plus(at(weighted, (i, s + 2)), row, a2)
            a3 = times_plus(at(weighted, (i, s + 3)), row, a3)
            a4 = times_plus(at(weighted, (i, s + 4)), row, a4)
        store(sums, (t, s, c), a0)
        store(sums, (t, s + 1, c), a1)
        store(sums, (t, s + 2, c), a2)
        store(sums, (t, s + 3, c), a3)
        store(sums, (t, s + 4, c), a4)

    return add_tile


_add_narrow_tile = _tile_adder(LANES)
_add_wide_tile = _tile_adder(WIDE) if WIDE > LANES else _add_narrow_tile


def sum_variances(runs: Runs, influence: Floats, design: Columns, variance: Floats) -> Floats:
    """Return the sum of (weight * design[slot] . influence[t, s])^2 * variance[slot, s], as [target, stratum].

    The design's first column is 1, and `variance` is padded to STRATA_LANES.
    """
    sums = blank(runs.targets, variance.shape[1], multiple=STRATA_LANES)
    by_column = padded(influence.transpose(0, 2, 1), STRATA_LANES)
    _add_variances(runs.slots, runs.weights, runs.turns, by_column, *design, variance, sums)
    return sums[:, : influence.shape[1]]


@in_place
def _add_variances(
    slots: Ints,
    weights: Floats,
    turns: Ints,
    influence: Floats,
    design: Floats,
    widths: Ints,
    variance: Floats,
    sums: Floats,
) -> None:
    """Neighbours go STRIDE at a time, to share each load of `influence`, which is [target, column, stratum].

    j0 to j3 are their slots, and a0 to a3 the effect that one more death in each has on the fitted value.
    """
    for turn in range(len(turns) - AHEAD):
        t = at(turns, (turn, 0))
        start = at(turns, (turn, 1))
        later = at(turns, (turn + 1, 1))
        fetch(weights, (later,), RUN)
        fetch(slots, (at(turns, (turn + AHEAD, 1)),), RUN)
        for s in range(0, variance.shape[1], STRATA_LANES):
            total = load(sums, (t, s), STRATA_LANES)
            for i in range(start, start + at(turns, (turn, 2)), STRIDE):
                for further in range(STRIDE):
                    j = at(slots, (later + i - start + further,))
                    fetch(design, (j, 0), LANES)
                    fetch(variance, (j, s), STRATA_LANES)
                j0 = at(slots, (i,))
                j1 = at(slots, (i + 1,))
                j2 = at(slots, (i + 2,))
                j3 = at(slots, (i + 3,))
                a0 = a1 = a2 = a3 = load(influence, (t, 0, s), STRATA_LANES)
                for p in range(1, at(widths, (j3,))):
                    pack = load(influence, (t, p, s), STRATA_LANES)
                    a0 = times_plus(at(design, (j0, p)), pack, a0)
                    a1 = times_plus(at(design, (j1, p)), pack, a1)
                    a2 = times_plus(at(design, (j2, p)), pack, a2)
                    a3 = times_plus(at(design, (j3, p)), pack, a3)
                a0 = times(a0, at(weights, (i,)))
                a1 = times(a1, at(weights, (i + 1,)))
                a2 = times(a2, at(weights, (i + 2,)))
                a3 = times(a3, at(weights, (i + 3,)))
                total = times_plus(times(a0, a0), load(variance, (j0, s), STRATA_LANES), total)
                total = times_plus(times(a1, a1), load(variance, (j1, s), STRATA_LANES), total)
                total = times_plus(times(a2, a2), load(variance, (j2, s), STRATA_LANES), total)
                total = times_plus(times(a3, a3), load(variance, (j3, s), STRATA_LANES), total)
            store(sums, (t, s), total)
