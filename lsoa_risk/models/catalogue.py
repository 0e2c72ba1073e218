"""The named models. docs/mortality-models.md gives their formulas.

To add one, list its terms in `_OTHERS`. Its starts, constraints, count of parameters and projection follow from them.
"""

from dataclasses import replace

from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.models.terms import COMMON, GROUP, MortalityModel, Term

# With x for age, z for age less its mean, t for year, c for year of birth and i for group:
_OWN_LEVEL = Term(GROUP)  # a(x,i)
_COMMON_LEVEL = Term(COMMON)  # a(x)
_OWN_PRODUCT = Term(GROUP, period=GROUP)  # b(x,i) k(t,i)
_COMMON_LOADING = Term(COMMON, period=GROUP)  # b(x) k(t,i)
_COMMON_INDEX = Term(GROUP, period=COMMON)  # b(x,i) k(t)
_COMMON_PRODUCT = Term(COMMON, period=COMMON)  # b(x) k(t)
_K1 = Term(period=GROUP)  # k(t,i)
_K2 = Term("linear", period=GROUP)  # z k(t,i)
_K3 = Term("quadratic", period=GROUP)  # (z^2 - mean z^2) k(t,i)
_COMMON_K1 = Term(period=COMMON)  # k(t)
_COMMON_K2 = Term("linear", period=COMMON)  # z k(t)
_COHORT = Term(cohort=GROUP)  # g(c,i)
_COMMON_COHORT = Term(cohort=COMMON)  # g(c)

_COHORT_SUFFIXES = {"common_cohort": COMMON, "group_cohort": GROUP}


def _from_zero(term: Term) -> Term:
    return replace(term, from_zero=True)


# What `models` fits unless it is told otherwise: Wen, Cairns and Kleinow's (2021).
DEFAULTS = (
    MortalityModel("m1", [_OWN_LEVEL, _from_zero(_OWN_PRODUCT), _OWN_PRODUCT]),
    MortalityModel("m2", [_OWN_LEVEL, _from_zero(_OWN_PRODUCT), _COMMON_LOADING]),
    MortalityModel("m3", [_OWN_LEVEL, _from_zero(_COMMON_PRODUCT), _OWN_PRODUCT]),  # Li-Lee
    MortalityModel("m4", [_OWN_LEVEL, _from_zero(_OWN_PRODUCT)]),  # Lee-Carter
    MortalityModel("m5", [_OWN_LEVEL, _from_zero(_COMMON_LOADING), _COMMON_LOADING]),  # common age effect
    MortalityModel("m6", [_COMMON_LEVEL, _COMMON_LOADING, _COMMON_LOADING]),
    MortalityModel("m7", [_OWN_LEVEL, _K1, _K2]),  # Plat
    MortalityModel("m8", [_COMMON_LEVEL, _K1, _K2]),
    MortalityModel("m9", [_OWN_LEVEL, _COMMON_K1, _K2]),
    MortalityModel("m10", [_OWN_LEVEL, _K1, _COMMON_K2]),
    MortalityModel("m11", [_OWN_LEVEL, _COMMON_K1, _COMMON_K2]),
    MortalityModel("m12", [_K1, _K2]),  # Cairns-Blake-Dowd
    MortalityModel("m8c", [_COMMON_LEVEL, _K1, _K2, _COHORT], published_constraints=5),
    MortalityModel("m8c_common", [_COMMON_LEVEL, _K1, _K2, _COMMON_COHORT]),
)
# Fitted only when named.
_OTHERS = (
    MortalityModel("lc", [_OWN_LEVEL, _OWN_PRODUCT], sum_to_one=True),  # Lee-Carter, under its authors' constraints
    MortalityModel("elc", [_OWN_LEVEL, _OWN_PRODUCT, _COHORT], sum_to_one=True),
    MortalityModel("elcc", [_OWN_LEVEL, _COMMON_INDEX, _COMMON_COHORT], sum_to_one=True, joins_sexes=True),
    MortalityModel("apc", [_OWN_LEVEL, _K1, _COHORT]),  # age-period-cohort
    MortalityModel("cbd_m7", [_K1, _K2, _K3, _COHORT]),
    MortalityModel("plat_cohort", [_OWN_LEVEL, _K1, _K2, _COHORT]),
)
MODELS = {model.name: model for model in (*DEFAULTS, *_OTHERS)}


def named(model: str | MortalityModel) -> MortalityModel:
    """Return a declaration as it is, or the model of a name, which may end in `+common_cohort` or `+group_cohort`."""
    if isinstance(model, MortalityModel):
        return model
    name, _, suffix = model.strip().lower().partition("+")
    if name not in MODELS or (suffix and suffix not in _COHORT_SUFFIXES):
        raise InputError(f"There is no model '{model}'. {suggestion(name, MODELS)}")
    if suffix:
        return MODELS[name].with_cohort(_COHORT_SUFFIXES[suffix])
    return MODELS[name]
