"""Starting points for the fitter."""

from collections.abc import Sequence

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.structure import Factors, Structure, age_of, index_of, partner_of

HALF_DEATH = 0.5  # added to every cell, so that one with no deaths has a log rate
LOADING_SPREAD = 3  # the standard deviation of a random loading about the flat one, which is 1
FLAT_ROUNDS = 4  # of refining a loading that starts flat
RANDOM_ROUNDS = 1  # more would lead the random starts to the same place
LEAST_SQUARES = 1e-12  # the divisor at a place that has no weight


def from_scratch(structure: Structure, rng: np.random.Generator | None = None) -> Factors:
    """Return a rough fit to the crude log rates. With `rng`, loadings and the order of like terms are random.

    Terms of age alone come first, then those of period, then those of cohort; and in each, free products last.
    """
    count = len(structure.terms)
    tie_breaks = np.arange(count) if rng is None else rng.permutation(count)

    def turn(number: int) -> tuple[bool, bool, bool, int]:
        term = structure.terms[number]
        return bool(term.index), bool(term.cohort), term.bilinear, tie_breaks[number]

    return _filled_in(structure, structure.blank(), sorted(range(count), key=turn), rng)


def from_nested(structure: Structure, smaller: Factors, embedding: Sequence[int]) -> Factors:
    """Return factors with exactly a smaller model's rates. A spare product has an index of 0, and a useful loading.

    Args:
        smaller: The smaller model's factors.
        embedding: For each of its terms, the term of this model that takes it.
    """
    factors = structure.blank()
    for small_term, term in enumerate(embedding):
        for factor_of in (age_of, index_of):
            shape = factors[factor_of(term)].shape
            factors[factor_of(term)] = np.broadcast_to(smaller[factor_of(small_term)], shape).copy()

    spare = [number for number, term in enumerate(structure.terms) if term.bilinear and number not in embedding]
    filled = _filled_in(structure, factors, spare)
    for term in spare:
        factors[age_of(term)] = filled[age_of(term)]
    return factors


def _filled_in(
    structure: Structure, factors: Factors, order: Sequence[int], rng: np.random.Generator | None = None
) -> Factors:
    """Return the factors with these terms fitted in turn, each to what the rest leave of the crude log rates."""
    deaths = structure.data.deaths + HALF_DEATH
    log_crude = structure.flat(np.log(deaths / structure.data.exposure))
    weight = structure.flat(structure.data.weight * deaths)  # a log rate's variance is about 1 / deaths
    factors = list(factors)
    for number in order:
        term = structure.terms[number]
        age = age_of(number)
        index = index_of(number)
        target = log_crude - structure.log_m(factors) + structure.contribution(factors, number)

        updates = [index if term.index else age]
        if term.bilinear and rng is None:
            updates += [age, index] * FLAT_ROUNDS
        elif term.bilinear and rng is not None:
            factors[age] = factors[age] + rng.normal(0, LOADING_SPREAD, factors[age].shape)
            updates += [age, index] * RANDOM_ROUNDS
        for factor in updates:
            factors[factor] = _least_squares(structure, factors, factor, target, weight)
    return factors


def _least_squares(structure: Structure, factors: Factors, factor: int, target: Floats, weight: Floats) -> Floats:
    """Return the values of one factor that bring its term nearest to a target of [group, cell], its partner held."""
    [block] = [block for block in structure.blocks if block.factor == factor]
    partner = structure.spread(factors, partner_of(factor))
    products = structure.totals(block, weight * partner * target)
    squares = structure.totals(block, weight * partner**2)
    return products / np.maximum(squares, LEAST_SQUARES)
