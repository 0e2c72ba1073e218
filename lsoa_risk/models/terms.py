"""A model is a value: log m is a sum of terms, each an age factor times a period or cohort factor."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import permutations

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.errors import InputError

# Whose a free factor is.
COMMON = "common"
GROUP = "group"


def constant(ages: Floats) -> Floats:
    """Return 1 at every age."""
    return np.ones_like(ages)


def linear(ages: Floats) -> Floats:
    """Return each age less their mean."""
    return ages - ages.mean()


def quadratic(ages: Floats) -> Floats:
    """Return the square of `linear`, less its mean."""
    squares = linear(ages) ** 2
    return squares - squares.mean()


_FIXED_AGE_FACTORS = {"constant": constant, "linear": linear, "quadratic": quadratic}


@dataclass(frozen=True)
class Term:
    """One part of log m: an age factor, alone or times a period or cohort factor.

    Args:
        age: "common" or "group" for a free factor, shared or each group's own. Or a fixed one: "constant", "linear"
            (age less its mean), "quadratic", or any function of the ages' midpoints.
        period: "common" or "group", for a factor with a value in each year.
        cohort: "common" or "group", for one with a value for each year of birth, in place of `period`.
        from_zero: Fix the period factor's first value at 0, instead of its sum.

    Example:
        With x for age, t for year and i for group:

        >>> level = lsoa_risk.Term("group")  # a(x,i)
        >>> tilt = lsoa_risk.Term("linear", period="group")  # (x - mean x) k(t,i)
        >>> product = lsoa_risk.Term("common", period="group")  # b(x) k(t,i)
        >>> [term.bilinear for term in (level, tilt, product)]
        [False, False, True]
    """

    age: str | Callable[[Floats], Floats] = "constant"
    _: KW_ONLY
    period: str | None = None
    cohort: str | None = None
    from_zero: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.age, str) and self.age in _FIXED_AGE_FACTORS:
            object.__setattr__(self, "age", _FIXED_AGE_FACTORS[self.age])
        if self.free_age and self.age not in (COMMON, GROUP):
            raise InputError(
                f"A term's age must be common, group, constant, linear, quadratic or a function, not {self.age!r}."
            )
        are_known = {self.period, self.cohort} <= {None, COMMON, GROUP}
        if not are_known or (self.period and self.cohort):
            raise InputError("A term takes one of period and cohort, as 'common' or 'group'.")
        if not self.free_age and not self.index:
            raise InputError("A term with a fixed age factor needs a period or a cohort factor.")

    @property
    def free_age(self) -> bool:
        """Whether the age factor is fitted, rather than a fixed function of age."""
        return not callable(self.age)

    @property
    def index(self) -> str | None:
        """Whose the period or cohort factor is, "common" or "group"; None if there is neither."""
        return self.period or self.cohort

    @property
    def bilinear(self) -> bool:
        """Whether this is a product of two fitted factors, as in Lee and Carter's b(x) k(t)."""
        return self.free_age and bool(self.index)

    @property
    def _runs_over(self) -> str | None:
        """What the index has a value for."""
        if self.period:
            return "year"
        if self.cohort:
            return "cohort"
        return None

    def age_covers(self, other: "Term") -> bool:
        """Say whether this term's age factor can take every shape that another's can.

        Args:
            other: The term to match.

        Returns:
            True if this factor is each group's own, is the same as the other, or is free where the other is fixed.

        Example:
            >>> own = lsoa_risk.Term("group")
            >>> shared = lsoa_risk.Term("common")
            >>> own.age_covers(shared), shared.age_covers(own)
            (True, False)
        """
        if self.age in (GROUP, other.age):
            return True
        return self.age == COMMON and not other.free_age

    def index_covers(self, other: "Term") -> bool:
        """Say whether this term's period or cohort factor can take every shape that another's can.

        Args:
            other: The term to match.

        Returns:
            True if both run over years, over cohorts or over neither, and this is not common where the other is by
            group.

        Example:
            >>> by_year = lsoa_risk.Term(period="group")
            >>> by_year.index_covers(lsoa_risk.Term(period="common"))
            True
            >>> by_year.index_covers(lsoa_risk.Term(cohort="common"))
            False
        """
        return self._runs_over == other._runs_over and self.index in (GROUP, other.index)


@dataclass(frozen=True)
class MortalityModel:
    """Deaths are Poisson, and log m is the sum of the terms. Constraints that make the parameters unique are automatic.

    Args:
        name: What tables and reports call it.
        terms: The parts of log m.
        sum_to_one: Scale free age factors to a sum of 1, as Lee and Carter did, instead of a sum of squares of 1.
        joins_sexes: Fit the sexes together, as groups.
        published_constraints: How many the model's authors counted, if not the usual ones.

    Example:
        A level for each age and group, and one trend for all: log m = a(x,i) + b(x) k(t).

        >>> terms = [lsoa_risk.Term("group"), lsoa_risk.Term("common", period="common")]
        >>> one_trend = lsoa_risk.MortalityModel("one_trend", terms)
        >>> lsoa_risk.fit_models("demo/results", one_trend, sex="male").table[["model", "k", "groups_move"]]
               model    k groups_move
        0  one_trend  126     in step
    """

    name: str
    terms: Sequence[Term]
    _: KW_ONLY
    sum_to_one: bool = False
    joins_sexes: bool = False
    published_constraints: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple(self.terms))  # so that a model can be a key
        if not self.terms or not all(isinstance(term, Term) for term in self.terms):
            raise InputError(f"The model '{self.name}' needs a list of Terms.")

    def with_cohort(self, cohort: str = COMMON, name: str | None = None) -> "MortalityModel":
        """Add a cohort effect that is the same at every age.

        Args:
            cohort: "common" for one effect, or "group" for one in each group.
            name: The new model's; by default this one's, with `+common_cohort` or `+group_cohort`.

        Returns:
            A new model, with one more term.

        Example:
            >>> ap = lsoa_risk.MortalityModel("ap", [lsoa_risk.Term("group"), lsoa_risk.Term(period="group")])
            >>> ap.with_cohort().name
            'ap+common_cohort'
        """
        return replace(
            self,
            name=name or f"{self.name}+{cohort}_cohort",
            terms=[*self.terms, Term(cohort=cohort)],
            published_constraints=None,
        )

    @property
    def has_cohort(self) -> bool:
        """Whether any term has a cohort factor. Such a model needs single ages."""
        return any(term.cohort for term in self.terms)

    def embeddings(self, smaller: "MortalityModel") -> list[tuple[int, ...]]:
        """Find each way to write another model as a special case of this one, term for term.

        Args:
            smaller: The other model.

        Returns:
            A tuple for each way: for each of the smaller model's terms, the position of the term that takes it.

        Example:
            >>> ap = lsoa_risk.MortalityModel("ap", [lsoa_risk.Term("group"), lsoa_risk.Term(period="group")])
            >>> trend = lsoa_risk.MortalityModel("trend", [lsoa_risk.Term(period="common")])
            >>> ap.embeddings(trend)
            [(1,)]
        """
        found = []
        for positions in permutations(range(len(self.terms)), len(smaller.terms)):
            ours = [self.terms[position] for position in positions]
            pairs = zip(ours, smaller.terms, strict=True)
            if all(term.age_covers(other) and term.index_covers(other) for term, other in pairs):
                found.append(positions)
        return found

    def nests(self, smaller: "MortalityModel") -> bool:
        """Say whether another model is a special case of this one, so that a likelihood-ratio test can compare them.

        Args:
            smaller: The other model.

        Returns:
            True if it can be written in this one term for term, but not the other way round.

        Example:
            >>> ap = lsoa_risk.MortalityModel("ap", [lsoa_risk.Term("group"), lsoa_risk.Term(period="group")])
            >>> ap.with_cohort().nests(ap), ap.nests(ap)
            (True, False)
        """
        return bool(self.embeddings(smaller)) and not smaller.embeddings(self)

    @property
    def groups_move(self) -> str:
        """How groups' rates can change over time: "in step", "partly in step" or "freely"."""
        moving = [term for term in self.terms if term.index]
        is_shared = [GROUP not in (term.age, term.index) for term in moving]
        if all(is_shared):
            return "in step"
        if any(is_shared):
            return "partly in step"
        return "freely"
