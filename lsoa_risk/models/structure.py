"""A model laid over data: where each parameter acts, and the sums over cells that fitting needs.

The words that the fitter uses:

- A *cell* is one year and age of a group. Arrays hold a group's cells in one row, year by year.
- A *factor* is one side of a term: its age factor, or its *index*, which runs over years or cohorts.
- A *place* is a position along a factor: an age, a year or a cohort, counted from 0.
- A *block* is a factor whose values are parameters. It is each group's *own*, or *common* to all.
- A *column* is a parameter as one group sees it: its own come first, and then the common ones. Groups meet only in
  the common columns, so the full information matrix is an arrowhead, and is kept as one small matrix for each group.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.experience import Experience
from lsoa_risk.models.terms import GROUP, Term

# Each term's age factor and then its index: see `age_of` and `index_of`.
# Each is [group, place], with one row if it is common or fixed. A term with no index has the single number 1.
Factors = list[Floats]


def age_of(term: int) -> int:
    """Return where a term's age factor is in `Factors`."""
    return 2 * term


def index_of(term: int) -> int:
    """Return where a term's period or cohort factor is in `Factors`."""
    return 2 * term + 1


def partner_of(factor: int) -> int:
    """Return the other factor of the same term."""
    return factor - 1 if factor % 2 else factor + 1


@dataclass(frozen=True)
class Block:
    """One free factor."""

    factor: int  # where it is in `Factors`
    own: bool  # whether each group has its own values
    size: int  # its number of places
    start: int  # its first column

    @property
    def term(self) -> int:
        return self.factor // 2

    @property
    def is_index(self) -> bool:
        return self.factor == index_of(self.term)

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + self.size)


class Structure:
    """The parameters that some terms have on some data.

    Attributes:
        groups: How many there are.
        places: For each factor, its place in each cell, as [cell].
        blocks: The free factors, in order of column.
        width: How many columns each group has.
        own_width: How many of those are its own.
        size: How many parameters there are in all, before any constraint.
        columns: The column of each block's parameter in each cell, as [block, cell].
    """

    def __init__(self, terms: Sequence[Term], data: Experience) -> None:
        self.terms = terms
        self.data = data
        self.groups = len(data.populations)
        self.places = _places(terms, len(data.years), len(data.ages))
        self.blocks = _blocks(terms, self.places)
        self.width = sum(block.size for block in self.blocks)
        self.own_width = sum(block.size for block in self.blocks if block.own)
        self.size = self.groups * self.own_width + (self.width - self.own_width)
        self.columns = np.array([block.start + self.places[block.factor] for block in self.blocks])

    def flat(self, array: np.ndarray) -> np.ndarray:
        """Return [group, cell], from [group, year, age]."""
        return array.reshape(self.groups, -1)

    def rows(self, block: Block) -> int:
        """Return how many sets of values a block has: one for each group, or one for all."""
        return self.groups if block.own else 1

    def is_loading(self, block: Block) -> bool:
        """Return whether this is a free age factor that multiplies an index. Those alone make a model nonlinear."""
        return self.terms[block.term].bilinear and not block.is_index

    def blank(self) -> Factors:
        """Return factors for which every term is 0. Loadings are 1, so that their indices have a slope."""
        ages = self.data.midpoints
        factors: Factors = []
        for term in self.terms:
            age_factor = np.empty((1, len(ages)))  # a free one is set below
            if callable(term.age):
                age_factor[:] = term.age(ages)
            factors += [age_factor, np.ones((1, 1))]
        for block in self.blocks:
            value = 1.0 if self.is_loading(block) else 0.0
            factors[block.factor] = np.full((self.rows(block), block.size), value)
        return factors

    def spread(self, factors: Factors, factor: int) -> Floats:
        """Return one factor's value in each cell, as [group, cell], or as one row if the groups share it."""
        return factors[factor].take(self.places[factor], axis=1)

    def contribution(self, factors: Factors, term: int) -> Floats:
        """Return one term's part of log m, as [group, cell], or as one row if the groups share it."""
        return self.spread(factors, age_of(term)) * self.spread(factors, index_of(term))

    def log_m(self, factors: Factors) -> Floats:
        """Return the log death rates, as [group, cell]."""
        total = np.zeros((self.groups, self.columns.shape[1]))
        for term in range(len(self.terms)):
            total += self.contribution(factors, term)
        return total

    def slopes(self, factors: Factors) -> Floats:
        """Return the derivative of log m by each block's parameter in each cell, as [group, block, cell].

        A term is a product, so the derivative by one of its factors is the other.
        """
        slopes = np.empty((self.groups, *self.columns.shape))
        for position, block in enumerate(self.blocks):
            slopes[:, position] = self.spread(factors, partner_of(block.factor))
        return slopes

    def moved(self, factors: Factors, step: Floats) -> Factors:
        """Return the factors plus a step. That is [group, column], and its common columns are read from row 0."""
        moved = list(factors)
        for block in self.blocks:
            moved[block.factor] = factors[block.factor] + step[: self.rows(block), block.columns]
        return moved

    def sums(self, values: Floats) -> Floats:
        """Add up [group, block, cell] over the cells of each parameter, to give [group, column]."""
        return _added_up(values, self._column_bins, (self.groups, self.width))

    def totals(self, block: Block, values: Floats) -> Floats:
        """Add up [group, cell] over the cells of each of a block's parameters, to give the shape of its factor."""
        if not block.own:
            values = values.sum(axis=0, keepdims=True)
        return _added_up(values, self._place_bins[block], (self.rows(block), block.size))

    def information(self, slopes: Floats, weight: Floats, residual: Floats | None = None) -> Floats:
        """Return each group's J'WJ, as [group, column, column], where J is the Jacobian of log m.

        Args:
            slopes: [group, block, cell]; the entries of J that are not 0.
            weight: [group, cell]; the diagonal of W.
            residual: [group, cell]; weighted deaths less their mean. With it, the result is the observed
                information instead of Fisher's.
        """
        weighted = slopes * weight[:, None]
        products = weighted[:, :, None] * slopes[:, None]  # [group, block, block, cell]
        if residual is not None:
            # The second derivative of log m is 1 by the two factors of a free product, and otherwise 0.
            for first, second in self._partners:
                products[:, first, second] -= residual
        return _added_up(products, self._pair_bins, (self.groups, self.width, self.width))

    def seen(self, block: Block) -> Bools:
        """Return which of a block's values act on a cell that is used, in the shape of its factor."""
        return self.totals(block, self.flat(self.data.used).astype(float)) > 0

    @cached_property
    def _place_bins(self) -> dict[Block, Ints]:
        """For each block, and each [row, cell], its position in the block's flattened factor."""
        return {
            block: np.arange(self.rows(block))[:, None] * block.size + self.places[block.factor]
            for block in self.blocks
        }

    @cached_property
    def _partners(self) -> list[tuple[int, int]]:
        """The positions in `blocks` of the two factors of each free product, both ways round."""
        position_of = {block.factor: position for position, block in enumerate(self.blocks)}
        return [
            (position, position_of[partner_of(factor)])
            for factor, position in position_of.items()
            if partner_of(factor) in position_of
        ]

    @cached_property
    def _column_bins(self) -> Ints:
        """For each [group, block, cell], its position in a flattened [group, column]."""
        group = np.arange(self.groups)[:, None, None]
        return group * self.width + self.columns

    @cached_property
    def _pair_bins(self) -> Ints:
        """For each [group, block, block, cell], its position in a flattened [group, column, column]."""
        return self._column_bins[:, :, None] * self.width + self.columns


def _places(terms: Sequence[Term], years: int, ages: int) -> list[Ints]:
    year, age = np.indices((years, ages)).reshape(2, -1)
    cohort = year - age + ages - 1  # 0 for the oldest age in the first year
    places: list[Ints] = []
    for term in terms:
        if term.period:
            places += [age, year]
        elif term.cohort:
            places += [age, cohort]
        else:
            places += [age, np.zeros_like(age)]
    return places


def _blocks(terms: Sequence[Term], places: list[Ints]) -> list[Block]:
    is_own = {}  # by free factor
    for number, term in enumerate(terms):
        if term.free_age:
            is_own[age_of(number)] = term.age == GROUP
        if term.index:
            is_own[index_of(number)] = term.index == GROUP
    own_first = sorted(is_own, key=lambda factor: not is_own[factor])

    blocks = []
    start = 0
    for factor in own_first:
        size = int(places[factor].max()) + 1
        blocks.append(Block(factor=factor, own=is_own[factor], size=size, start=start))
        start += size
    return blocks


def _added_up(values: Floats, bins: Ints, shape: tuple[int, ...]) -> Floats:
    totals = np.bincount(bins.ravel(), values.ravel(), minlength=math.prod(shape))
    return totals.reshape(shape).astype(float, copy=False)
