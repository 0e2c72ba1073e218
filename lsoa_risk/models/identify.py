"""Make a fit's parameters unique without changing its rates.

1. Products that can be mixed get orthogonal age factors; if they mix both ways, orthogonal indices too, largest first.
2. Free age factors are scaled, and signed so that they sum to more than 0.
3. Cohort factors lose as many polynomial trends, and period factors as many levels, as the other terms can take up:
   in every group if possible, and otherwise in their sum.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.structure import NULL, Block, Factors, Structure
from lsoa_risk.models.terms import GROUP, MortalityModel, Term


def _mixes(first: Term, second: Term) -> bool:
    """Whether adding some of the second's age factor to the first's can be made up for in the second's index."""
    return first.bilinear and first.age_covers(second) and second.index_covers(first)


def mixing_constraints(model: MortalityModel, groups: int) -> int:
    """How many constraints step 1 adds, which published counts of parameters leave out."""
    pairs = permutations(model.terms, 2)
    return sum(groups if first.age == second.index == GROUP else 1 for first, second in pairs if _mixes(first, second))


def identified(model: MortalityModel, structure: Structure, factors: Factors) -> Factors:
    terms = structure.terms
    if structure.groups == 1:  # common and own are then the same thing
        terms = [
            Term(GROUP if t.free_age else t.age, period=t.period and GROUP, cohort=t.cohort and GROUP) for t in terms
        ]
    factors = _scaled(model, terms, list(factors))
    for block in structure.blocks:
        factors[block.factor] = factors[block.factor] * structure.seen(block)
    pairs = [(a, b) for a, b in permutations(range(len(terms)), 2) if _mixes(terms[a], terms[b])]
    if pairs:
        factors = _levelled(structure, factors, anchored=False)
        for a, b in pairs:
            if (b, a) not in pairs:
                _orthogonalise(factors, a, b, terms[a].age == terms[b].index == GROUP)
        for family in {
            tuple(sorted({a, *(b for first, b in pairs if first == a and (b, a) in pairs)})) for a, _ in pairs
        }:
            if len(family) > 1:
                _rotate(factors, family, terms[family[0]].age == terms[family[0]].index == GROUP)
    return _levelled(structure, _scaled(model, terms, factors), anchored=True)


def _orthogonalise(factors: Factors, a: int, b: int, by_group: bool) -> None:
    first, second = np.broadcast_arrays(factors[2 * a], factors[2 * b])
    axis = 1 if by_group else None
    share = (first * second).sum(axis, keepdims=True) / np.maximum((second**2).sum(axis, keepdims=True), 1e-300)
    factors[2 * a], factors[2 * b + 1] = first - share * second, factors[2 * b + 1] + share * factors[2 * a + 1]


def _rotate(factors: Factors, family: tuple[int, ...], by_group: bool) -> None:
    """Replace the products by the singular vectors of their sum."""
    sets = len(factors[2 * family[0]]) if by_group else 1
    ages, indices = (np.stack([factors[2 * t + part].reshape(sets, -1) for t in family], axis=2) for part in (0, 1))
    left, values, right = np.linalg.svd(ages @ indices.transpose(0, 2, 1), full_matrices=False)
    for n, t in enumerate(family):
        factors[2 * t] = left[:, :, n].reshape(factors[2 * t].shape)
        factors[2 * t + 1] = (values[:, n, None] * right[:, n]).reshape(factors[2 * t + 1].shape)


def _scaled(model: MortalityModel, terms: Sequence[Term], factors: Factors) -> Factors:
    for t, term in enumerate(terms):
        if term.bilinear:
            age = factors[2 * t]
            total, squares = age.sum(axis=1, keepdims=True), (age**2).sum(axis=1, keepdims=True)
            if term.index != GROUP:  # one index, so one scale for all groups
                total, squares = total.mean(keepdims=True), squares.mean(keepdims=True)
            scale = total if model.sum_to_one else np.copysign(np.sqrt(squares), total)
            scale = np.where(scale == 0, 1, scale)
            factors[2 * t], factors[2 * t + 1] = age / scale, factors[2 * t + 1] * scale
    return factors


def _levelled(structure: Structure, factors: Factors, anchored: bool) -> Factors:
    """With free age factors held, the model is linear. Move along its null space to meet the constraints."""
    blocks = [
        block for block in structure.blocks if block.factor % 2 or not structure.terms[block.factor // 2].bilinear
    ]
    number, size = {}, 0  # each value's place among all linear parameters
    for block in blocks:
        number[block] = size + np.arange(factors[block.factor].size).reshape(factors[block.factor].shape)
        size += factors[block.factor].size
    columns = np.concatenate([np.arange(block.start, block.start + block.size) for block in blocks])
    parts = structure.information(structure.slopes(factors), structure.flat(structure.data.used).astype(float))
    matrix = np.zeros((size, size))
    for g, part in enumerate(parts):
        rows = np.concatenate([number[block][g if block.own else 0] for block in blocks])
        matrix[np.ix_(rows, rows)] += part[np.ix_(columns, columns)]
    seen = matrix.diagonal() > 0
    scale = np.sqrt(matrix.diagonal()[seen])
    eigenvalues, vectors = np.linalg.eigh(matrix[np.ix_(seen, seen)] / np.outer(scale, scale))
    vectors = vectors[:, eigenvalues < NULL]
    if not vectors.size:
        return factors
    null = np.zeros((size, vectors.shape[1]))
    null[seen] = np.linalg.qr(vectors / scale[:, None])[0]

    constraints = np.zeros((0, size))
    for block, pattern in _candidates(structure, blocks, anchored):
        each = np.zeros((len(pattern), size))
        np.put_along_axis(each, number[block], pattern, axis=1)
        for rows in (each, each.sum(axis=0, keepdims=True)):
            tried = np.vstack([constraints, rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)])
            if np.linalg.matrix_rank(tried @ null, tol=1e-6) == len(tried):
                constraints = tried
                break
    values = np.concatenate([factors[block.factor].ravel() for block in blocks])
    values -= null @ (null.T @ values)  # the shortest, in any direction that no constraint settles
    values -= null @ np.linalg.lstsq(constraints @ null, constraints @ values)[0]
    return [
        next((values[number[block]] for block in blocks if block.factor == f), factor)
        for f, factor in enumerate(factors)
    ]


def _candidates(structure: Structure, blocks: list[Block], anchored: bool) -> Iterator[tuple[Block, Floats]]:
    indices = [(block, structure.terms[block.factor // 2]) for block in blocks if block.factor % 2]
    for block, term in sorted(indices, key=lambda pair: (not pair[1].cohort, pair[0].factor)):
        seen = structure.seen(block)
        if term.cohort:
            yield from ((block, seen * np.linspace(-1, 1, block.size) ** degree) for degree in range(4))
        else:
            yield block, 1.0 * (seen & (seen.cumsum(axis=1) == 1) if term.from_zero and anchored else seen)
