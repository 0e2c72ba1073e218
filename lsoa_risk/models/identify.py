"""Make a fit's parameters unique without changing its rates.

1. Products that can be mixed get orthogonal age factors; if they mix both ways, orthogonal indices too, largest first.
2. Free age factors are scaled, and signed so that they sum to more than 0.
3. Cohort factors lose as many polynomial trends, and period factors as many levels, as the other terms can take up:
   in every group if possible, and otherwise in their sum. See null_space.py.

Two products mix when b1 k1 + b2 k2 can be written (b1 - c b2) k1 + b2 (k2 + c k1) within the model, for any c.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from lsoa_risk.models.null_space import TINY, constrained
from lsoa_risk.models.structure import Factors, Structure, age_of, index_of
from lsoa_risk.models.terms import GROUP, MortalityModel, Term


def identified(model: MortalityModel, structure: Structure, factors: Factors) -> Factors:
    """Return the one set of factors that has these rates and meets the constraints."""
    terms = structure.terms
    if structure.groups == 1:  # common and own are then the same thing
        terms = [_as_own(term) for term in terms]
    factors = _scaled(terms, factors, model.sum_to_one)
    factors = _without_unseen(structure, factors)
    if pairs := _mixing_pairs(terms):
        # Centred indices leave nothing in the products that belongs to a(x), so unmixing has one answer.
        factors = constrained(structure, factors, from_zero=False)
        factors = _unmixed(terms, factors, pairs)
    factors = _scaled(terms, factors, model.sum_to_one)
    return constrained(structure, factors, from_zero=True)


def mixing_constraints(model: MortalityModel, groups: int) -> int:
    """Return how many constraints step 1 adds, which published counts of parameters leave out."""
    count = 0
    for first, second in _mixing_pairs(model.terms):
        count += groups if _mixes_by_group(model.terms[first], model.terms[second]) else 1
    return count


def _as_own(term: Term) -> Term:
    """Return the term with each free factor as the group's own."""
    age = GROUP if term.free_age else term.age
    period = GROUP if term.period else None
    cohort = GROUP if term.cohort else None
    return Term(age, period=period, cohort=cohort)


def _without_unseen(structure: Structure, factors: Factors) -> Factors:
    """Return the factors with 0 for each value that acts on no used cell, and so is arbitrary."""
    factors = list(factors)
    for block in structure.blocks:
        factors[block.factor] = factors[block.factor] * structure.seen(block)
    return factors


def _mixing_pairs(terms: Sequence[Term]) -> list[tuple[int, int]]:
    """Return the numbers of each first and second term that mix in that order."""
    every_pair = permutations(range(len(terms)), 2)
    return [(first, second) for first, second in every_pair if _mixes(terms[first], terms[second])]


def _mixes(first: Term, second: Term) -> bool:
    """Return whether adding some of the second's age factor to the first's can be made up for in the second's index."""
    return first.bilinear and first.age_covers(second) and second.index_covers(first)


def _mixes_by_group(first: Term, second: Term) -> bool:
    """Return whether each group can mix them by its own amount: both factors that change must be its own."""
    return first.age == GROUP and second.index == GROUP


def _unmixed(terms: Sequence[Term], factors: Factors, pairs: list[tuple[int, int]]) -> Factors:
    """Return the factors after step 1."""
    families: dict[int, set[int]] = {}  # for a term, itself and those with which it mixes both ways
    for first, second in pairs:
        if (second, first) in pairs:
            families.setdefault(first, {first}).add(second)
        else:
            factors = _orthogonalised(factors, first, second, _mixes_by_group(terms[first], terms[second]))
    for term, family in families.items():
        if term == min(family):  # once for each family
            factors = _rotated(factors, sorted(family), _mixes_by_group(terms[term], terms[term]))
    return factors


def _orthogonalised(factors: Factors, first: int, second: int, by_group: bool) -> Factors:
    """Return the factors with the first term's age factor orthogonal to the second's, whose index makes up for it."""
    first_age, second_age = np.broadcast_arrays(factors[age_of(first)], factors[age_of(second)])
    axis = 1 if by_group else None
    overlap = (first_age * second_age).sum(axis, keepdims=True)
    squares = (second_age**2).sum(axis, keepdims=True)
    share = overlap / np.maximum(squares, TINY)

    factors = list(factors)
    factors[age_of(first)] = first_age - share * second_age
    factors[index_of(second)] = factors[index_of(second)] + share * factors[index_of(first)]
    return factors


def _rotated(factors: Factors, family: list[int], by_group: bool) -> Factors:
    """Return the factors with these terms replaced by the singular vectors of their sum, largest first."""
    matrices = len(factors[age_of(family[0])]) if by_group else 1  # one for each group, or one for all
    ages = np.stack([factors[age_of(term)].reshape(matrices, -1) for term in family], axis=2)
    indices = np.stack([factors[index_of(term)].reshape(matrices, -1) for term in family], axis=2)
    total = ages @ indices.transpose(0, 2, 1)  # [matrix, place of age, place of index]
    left, singular, right = np.linalg.svd(total, full_matrices=False)

    factors = list(factors)
    for component, term in enumerate(family):
        age = left[:, :, component]
        index = singular[:, component, None] * right[:, component]
        factors[age_of(term)] = age.reshape(factors[age_of(term)].shape)
        factors[index_of(term)] = index.reshape(factors[index_of(term)].shape)
    return factors


def _scaled(terms: Sequence[Term], factors: Factors, sum_to_one: bool) -> Factors:
    """Return the factors after step 2: each loading has a sum of 1, or a positive sum and a sum of squares of 1."""
    factors = list(factors)
    for number, term in enumerate(terms):
        if not term.bilinear:
            continue
        loading = factors[age_of(number)]
        total = loading.sum(axis=1, keepdims=True)
        squares = (loading**2).sum(axis=1, keepdims=True)
        if term.index != GROUP:  # one index, so one scale for all groups
            total = total.mean(keepdims=True)
            squares = squares.mean(keepdims=True)
        scale = total if sum_to_one else np.copysign(np.sqrt(squares), total)
        scale = np.where(scale == 0, 1, scale)
        factors[age_of(number)] = loading / scale
        factors[index_of(number)] = factors[index_of(number)] * scale
    return factors
