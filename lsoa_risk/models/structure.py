"""A model laid over data: where each parameter acts, and the arrowhead matrices that result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.experience import Experience
from lsoa_risk.models.terms import GROUP, Term

# Term t's age factor is factors[2 * t], and its period or cohort factor is factors[2 * t + 1].
# Each is [group, place], with one row if it is common or fixed.
Factors = list[Floats]


@dataclass(frozen=True)
class Block:
    """One free factor."""

    factor: int
    own: bool
    size: int
    start: int  # among the columns that one group sees: its own parameters, then the common ones


class Structure:
    def __init__(self, terms: Sequence[Term], data: Experience) -> None:
        self.terms, self.data = terms, data
        self.groups, years, ages = data.deaths.shape
        year, age = np.indices((years, ages)).reshape(2, -1)
        self.places: list[Ints] = []  # for each factor, its place in each of a group's cells
        scopes: list[object] = []
        for term in terms:
            self.places += [age, year if term.period else year - age + ages - 1 if term.cohort else 0 * age]
            scopes += [term.age if term.free_age else None, term.index]
        self.blocks: list[Block] = []
        self.width = 0
        for f in sorted((f for f, scope in enumerate(scopes) if scope), key=lambda f: scopes[f] != GROUP):
            self.blocks.append(Block(f, scopes[f] == GROUP, int(self.places[f].max()) + 1, self.width))
            self.width += self.blocks[-1].size
        self.own = sum(block.size for block in self.blocks if block.own)
        self.size = self.groups * self.own + self.width - self.own
        self.columns = np.array([block.start + self.places[block.factor] for block in self.blocks])  # [block, cell]

    def flat(self, array: np.ndarray) -> np.ndarray:
        return array.reshape(self.groups, -1)

    def blank(self) -> Factors:
        """Every term is 0."""
        x = self.data.midpoints
        factors = []
        for term in self.terms:
            factors += [
                np.broadcast_to(term.age(x), (1, len(x))).astype(float) if callable(term.age) else x,
                np.ones((1, 1)),
            ]
        for block in self.blocks:
            is_loading = block.factor % 2 == 0 and self.terms[block.factor // 2].bilinear
            factors[block.factor] = np.full((self.groups if block.own else 1, block.size), float(is_loading))
        return factors

    def spread(self, factors: Factors, f: int) -> Floats:
        return factors[f][:, self.places[f]]

    def log_m(self, factors: Factors) -> Floats:
        """[group, cell]"""
        total = np.zeros((self.groups, self.columns.shape[1]))
        for f in range(0, len(factors), 2):
            total += self.spread(factors, f) * self.spread(factors, f + 1)
        return total

    def slopes(self, factors: Factors) -> Floats:
        """[group, block, cell]: the derivative of log m by a factor is the other factor of its term."""
        slopes = np.empty((self.groups, *self.columns.shape))
        for b, block in enumerate(self.blocks):
            slopes[:, b] = self.spread(factors, block.factor ^ 1)
        return slopes

    def moved(self, factors: Factors, step: Floats) -> Factors:
        """`step` is [group, column], and the same in every group's common columns."""
        factors = list(factors)
        for block in self.blocks:
            factors[block.factor] = (
                factors[block.factor] + step[: self.groups if block.own else 1, block.start : block.start + block.size]
            )
        return factors

    @cached_property
    def _targets(self) -> tuple[Ints, Ints]:
        rows = np.arange(self.groups)[:, None, None] * self.width + self.columns
        return rows.ravel(), (rows[:, :, None] * self.width + self.columns).ravel()

    def sums(self, values: Floats) -> Floats:
        """[group, column], from [group, block, cell]."""
        return (
            np.bincount(self._targets[0], values.ravel(), self.groups * self.width)
            .reshape(self.groups, -1)
            .astype(float, copy=False)
        )

    def information(self, slopes: Floats, weight: Floats, residual: Floats | None = None) -> Floats:
        """Each group's J'WJ. With the residuals, it is the observed information instead of Fisher's."""
        products = (slopes * weight[:, None])[:, :, None] * slopes[:, None]
        if residual is not None:
            where = {block.factor: b for b, block in enumerate(self.blocks)}
            for f, b in where.items():
                if f ^ 1 in where:
                    products[:, b, where[f ^ 1]] -= residual
        total = np.bincount(self._targets[1], products.ravel(), self.groups * self.width**2)
        return total.reshape(self.groups, self.width, self.width).astype(float, copy=False)

    def seen(self, block: Block) -> Bools:
        """Which of a factor's values touch a cell that is used."""
        touched = self.sums(np.repeat(self.flat(self.data.used)[:, None], len(self.blocks), axis=1).astype(float))
        touched = touched[:, block.start : block.start + block.size]
        return (touched if block.own else touched.sum(axis=0, keepdims=True)) > 0

    def rank(self) -> int:
        """How many parameters the data can identify: the Jacobian's rank at a point where nothing is special."""
        rng, own = np.random.default_rng(0), self.own
        step = rng.normal(size=(self.groups, self.width))
        matrix = self.information(self.slopes(self.moved(self.blank(), step)), self.flat(self.data.used).astype(float))
        scale = np.einsum("gpp->gp", matrix).copy()
        scale[:, own:] = scale[:, own:].sum(axis=0)
        scale = np.sqrt(np.where(scale > 0, scale, 1))
        matrix /= scale[:, :, None] * scale[:, None, :]
        values, vectors = np.linalg.eigh(matrix[:, :own, :own])
        kept = values > NULL
        cross = (vectors * np.where(kept, np.abs(values) + ~kept, np.inf)[:, None] ** -0.5).transpose(0, 2, 1) @ matrix[
            :, :own, own:
        ]
        rest = (matrix[:, own:, own:] - cross.transpose(0, 2, 1) @ cross).sum(axis=0)
        return int(kept.sum() + (np.linalg.eigvalsh(rest) > NULL).sum())


NULL = 1e-10  # an eigenvalue of a matrix with unit diagonal that is 0 but for rounding
