"""A mortality model in words, from its terms."""

from collections import Counter

from lsoa_risk.models.terms import COMMON, GROUP, MortalityModel, Term, constant, linear, quadratic

_WHOSE = {COMMON: "a shared", GROUP: "each group's own"}
_FIXED_WEIGHTS: dict[object, str] = {constant: "", linear: ", tilted by age", quadratic: ", curved by age"}


def described(model: MortalityModel) -> str:
    """Return a sentence that says what the model's log death rates are made of."""
    counts = Counter(map(_term, model.terms))
    parts = [words if count == 1 else f"{words} ({count} such terms)" for words, count in counts.items()]
    return f"Log death rates are the sum of: {'; '.join(parts)}."


def _term(term: Term) -> str:
    if term.index is None:
        return f"{_WHOSE[str(term.age)]} level at each age"
    effect = f"{_WHOSE[term.index]} effect of the {'year' if term.period else 'year of birth'}"
    if isinstance(term.age, str):
        return f"{effect}, times {_WHOSE[term.age]} pattern by age"
    return effect + _FIXED_WEIGHTS.get(term.age, ", times a fixed pattern by age")
