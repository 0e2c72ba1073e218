"""A model is a value: log m is a sum of terms, each an age factor times a period or cohort factor."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import permutations

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.errors import InputError

COMMON, GROUP = "common", "group"


def constant(x: Floats) -> Floats:
    return np.ones_like(x)


def linear(x: Floats) -> Floats:
    return x - x.mean()


def quadratic(x: Floats) -> Floats:
    return linear(x) ** 2 - (linear(x) ** 2).mean()


_FIXED = {"constant": constant, "linear": linear, "quadratic": quadratic}


@dataclass(frozen=True)
class Term:
    """An age factor, alone or times a period or cohort factor.

    Args:
        age: "common" or "group" for a free factor, shared or each group's own. Or a fixed one: "constant", "linear"
            (age less its mean), "quadratic", or any function of the ages' midpoints.
        period: "common" or "group".
        cohort: "common" or "group", in place of `period`.
        from_zero: Fix the period factor's first value at 0, instead of its sum.
    """

    age: str | Callable[[Floats], Floats] = "constant"
    _: KW_ONLY
    period: str | None = None
    cohort: str | None = None
    from_zero: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.age, str):
            object.__setattr__(self, "age", _FIXED.get(self.age, self.age))
        if not callable(self.age) and self.age not in (COMMON, GROUP):
            raise InputError(
                f"A term's age must be common, group, constant, linear, quadratic or a function, not {self.age!r}."
            )
        if {self.period, self.cohort} - {None, COMMON, GROUP} or (self.period and self.cohort):
            raise InputError("A term takes one of period and cohort, as 'common' or 'group'.")
        if not self.free_age and not self.index:
            raise InputError("A term with a fixed age factor needs a period or a cohort factor.")

    @property
    def free_age(self) -> bool:
        return not callable(self.age)

    @property
    def index(self) -> str | None:
        return self.period or self.cohort

    @property
    def bilinear(self) -> bool:
        return self.free_age and bool(self.index)

    def age_covers(self, other: "Term") -> bool:
        return self.age in (GROUP, other.age) or (self.age == COMMON and not other.free_age)

    def index_covers(self, other: "Term") -> bool:
        same_kind = (bool(self.period), bool(self.cohort)) == (bool(other.period), bool(other.cohort))
        return same_kind and self.index in (GROUP, other.index)


@dataclass(frozen=True)
class MortalityModel:
    """Deaths are Poisson, and log m is the sum of the terms. Constraints that make the parameters unique are automatic.

    Args:
        sum_to_one: Scale free age factors to a sum of 1, as Lee and Carter did, instead of a sum of squares of 1.
        joins_sexes: Fit the sexes together, as groups.
        published_constraints: How many the model's authors counted, if not the usual ones.
    """

    name: str
    terms: Sequence[Term]
    _: KW_ONLY
    sum_to_one: bool = False
    joins_sexes: bool = False
    published_constraints: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple(self.terms))
        if not self.terms or not all(isinstance(term, Term) for term in self.terms):
            raise InputError(f"The model '{self.name}' needs a list of Terms.")

    def with_cohort(self, cohort: str = COMMON, name: str | None = None) -> "MortalityModel":
        """This model plus a cohort effect, "common" or "group"."""
        terms = [*self.terms, Term(cohort=cohort)]
        return replace(self, name=name or f"{self.name}+{cohort}_cohort", terms=terms, published_constraints=None)

    @property
    def has_cohort(self) -> bool:
        return any(term.cohort for term in self.terms)

    def embeddings(self, smaller: "MortalityModel") -> list[tuple[int, ...]]:
        """Each way to write the smaller model in this one: for each of its terms, the one that takes it."""
        return [
            places
            for places in permutations(range(len(self.terms)), len(smaller.terms))
            if all(
                self.terms[p].age_covers(t) and self.terms[p].index_covers(t)
                for p, t in zip(places, smaller.terms, strict=True)
            )
        ]

    def nests(self, smaller: "MortalityModel") -> bool:
        return bool(self.embeddings(smaller)) and not smaller.embeddings(self)

    @property
    def groups_move(self) -> str:
        """Whether groups' rates can change differently over time."""
        moving = [term for term in self.terms if term.index]
        tied = [GROUP not in (term.age, term.index) for term in moving]
        return "in step" if all(tied) else "partly in step" if any(tied) else "freely"
