"""The directions in which parameters can move without changing any fitted rate: count them, and constrain them.

For example, adding 1 to every k(t) in a(x) + k(t) changes nothing if 1 is taken from every a(x). Such directions are
the null space of the Jacobian J of log m, and so of J'J. They are found numerically, so that a new model needs no
constraints of its own.
"""

from collections.abc import Iterator

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.models import arrowhead
from lsoa_risk.models.structure import Block, Factors, Structure

DEPENDENT = 1e-6  # a singular value below which constraints of unit length repeat each other, or would move the rates
TINY = 1e-300  # the least divisor
COHORT_DEGREES = range(4)  # of the trends that a cohort factor may lose: constant to cubic


def identifiable_count(structure: Structure) -> int:
    """Return how many parameters the data can identify: the Jacobian's rank at a point where nothing is special."""
    step = np.random.default_rng(0).normal(size=(structure.groups, structure.width))
    anywhere = structure.moved(structure.blank(), step)
    null = arrowhead.null_space(_gram(structure, structure.slopes(anywhere)), structure.own_width)
    seen = sum(int(structure.seen(block).sum()) for block in structure.blocks)
    return seen - len(null)


def constrained(structure: Structure, factors: Factors, *, from_zero: bool) -> Factors:
    """Return factors with the same rates, whose indices have lost what the other terms can take up.

    With its loadings held, the model is linear, so this is one move along the null space of the other parameters.

    Args:
        from_zero: Whether terms that ask for it start at 0. Otherwise every period factor sums to 0.
    """
    linear = _LinearParameters(structure)
    null = linear.null_space(factors)
    if not null.size:
        return factors
    constraints = _constraints(structure, linear, null, from_zero)
    values = linear.gather(factors)
    values -= null @ (null.T @ values)  # the shortest, in any direction that no constraint settles
    values -= null @ np.linalg.lstsq(constraints @ null, constraints @ values)[0]
    return linear.scatter(values, factors)


class _LinearParameters:
    """All parameters but the loadings, as one vector."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.blocks = [block for block in structure.blocks if not structure.is_loading(block)]
        self.positions: dict[Block, Ints] = {}  # in the vector, in the shape of the block's factor
        self.size = 0
        for block in self.blocks:
            count = structure.rows(block) * block.size
            self.positions[block] = self.size + np.arange(count).reshape(-1, block.size)
            self.size += count

    def gather(self, factors: Factors) -> Floats:
        """Return the vector."""
        return np.concatenate([factors[block.factor].ravel() for block in self.blocks])

    def scatter(self, values: Floats, factors: Factors) -> Factors:
        """Return the factors, with this vector in place of their linear parameters."""
        changed = list(factors)
        for block in self.blocks:
            changed[block.factor] = values[self.positions[block]]
        return changed

    def null_space(self, factors: Factors) -> Floats:
        """Return an orthonormal basis, as [parameter, direction]. It leaves alone what acts on no used cell."""
        structure = self.structure
        slopes = structure.slopes(factors)
        slopes[:, [structure.is_loading(block) for block in structure.blocks]] = 0  # which holds them still
        directions = arrowhead.null_space(_gram(structure, slopes), structure.own_width)
        null = np.empty((self.size, len(directions)))
        for block in self.blocks:
            null[self.positions[block]] = directions[:, : structure.rows(block), block.columns].transpose(1, 2, 0)
        return np.linalg.qr(null).Q

    def constraint_rows(self, block: Block, pattern: Floats) -> Floats:
        """Return each row of a pattern over one block as a row over the whole vector: [row, parameter]."""
        rows = np.zeros((len(pattern), self.size))
        np.put_along_axis(rows, self.positions[block], pattern, axis=1)
        return rows


def _gram(structure: Structure, slopes: Floats) -> Floats:
    """Return each group's J'J over the cells that are used, as [group, column, column]."""
    used = structure.flat(structure.data.used).astype(float)
    return structure.information(slopes, used)


def _constraints(structure: Structure, linear: _LinearParameters, null: Floats, from_zero: bool) -> Floats:
    """Return [constraint, parameter]: the wanted sums that a move along the null space can bring to 0 together."""
    accepted = np.zeros((0, linear.size))
    for block, pattern in _wanted_patterns(structure, from_zero):
        in_each_group = linear.constraint_rows(block, pattern)
        in_their_sum = in_each_group.sum(axis=0, keepdims=True)
        for rows in (in_each_group, in_their_sum):
            lengths = np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), TINY)
            tried = np.vstack([accepted, rows / lengths])
            if np.linalg.matrix_rank(tried @ null, tol=DEPENDENT) == len(tried):
                accepted = tried
                break
    return accepted


def _wanted_patterns(structure: Structure, from_zero: bool) -> Iterator[tuple[Block, Floats]]:
    """Yield each index with weights, in its own shape, under which it should sum to 0. Cohort factors come first."""
    indices = sorted((block for block in structure.blocks if block.is_index), key=lambda block: block.factor)
    for block in indices:
        if structure.terms[block.term].cohort:
            trend = np.linspace(-1, 1, block.size)
            for degree in COHORT_DEGREES:
                yield block, structure.seen(block) * trend**degree
    for block in indices:
        term = structure.terms[block.term]
        if term.period:
            years = structure.seen(block)
            if from_zero and term.from_zero:
                years = years & (years.cumsum(axis=1) == 1)  # the first alone
            yield block, years.astype(float)
