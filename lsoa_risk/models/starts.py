"""Starting points for the fitter."""

from collections.abc import Sequence

import numpy as np

from lsoa_risk.models.structure import Factors, Structure


def filled_in(
    structure: Structure, factors: Factors, order: Sequence[int], rng: np.random.Generator | None = None
) -> Factors:
    """Fit these terms in turn, each to what the rest leave of the crude log rates, by weighted least squares.

    A free age factor starts flat, or at random, and is refined for a few rounds.
    """
    data, factors = structure.data, list(factors)
    crude = structure.flat(np.log((data.deaths + 0.5) / data.exposure))
    weight = structure.flat(data.weight * (data.deaths + 0.5))
    blocks = {block.factor: block for block in structure.blocks}
    for t in order:
        term, age, index = structure.terms[t], 2 * t, 2 * t + 1
        rest = crude - structure.log_m(factors) + structure.spread(factors, age) * structure.spread(factors, index)
        rounds = [index if term.index else age]
        if term.bilinear:
            factors[age] = factors[age] + (0 if rng is None else rng.normal(0, 3, factors[age].shape))
            rounds += [age, index] * (4 if rng is None else 1)
        for f in rounds:
            other, size = structure.spread(factors, f ^ 1), factors[f].size
            place = (
                structure.places[f] + blocks[f].own * blocks[f].size * np.arange(structure.groups)[:, None]
            ).ravel()
            top, bottom = (
                np.bincount(place, values.ravel(), size) for values in (weight * other * rest, weight * other**2)
            )
            factors[f] = (top / np.maximum(bottom, 1e-12)).reshape(factors[f].shape)
    return factors


def from_scratch(structure: Structure, rng: np.random.Generator | None = None) -> Factors:
    """Levels first, and free products last."""
    terms = structure.terms
    ties = np.arange(len(terms)) if rng is None else rng.permutation(len(terms))
    order = sorted(
        range(len(terms)), key=lambda t: (bool(terms[t].index), bool(terms[t].cohort), terms[t].bilinear, ties[t])
    )
    return filled_in(structure, structure.blank(), order, rng)


def from_nested(structure: Structure, smaller: Factors, places: Sequence[int]) -> Factors:
    """Exactly the smaller model's rates. A spare product has a period factor of 0, and a useful age factor."""
    factors = structure.blank()
    for t, place in enumerate(places):
        for part in (0, 1):
            factors[2 * place + part] = np.broadcast_to(smaller[2 * t + part], factors[2 * place + part].shape).copy()
    spare = [t for t, term in enumerate(structure.terms) if t not in places and term.bilinear]
    tried = filled_in(structure, factors, spare)
    for t in spare:
        factors[2 * t] = tried[2 * t]
    return factors
