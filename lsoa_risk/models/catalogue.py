"""The named models. docs/mortality-models.md gives their formulas."""

from dataclasses import replace

from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.models.terms import COMMON, GROUP, MortalityModel, Term

_OWN_LEVEL, _SHARED_LEVEL = Term(GROUP), Term(COMMON)
_OWN, _SHARED_AGE = Term(GROUP, period=GROUP), Term(COMMON, period=GROUP)
_OWN_FIRST = replace(_OWN, from_zero=True)
_K1, _K2 = Term(period=GROUP), Term("linear", period=GROUP)
_SHARED_K1, _SHARED_K2 = Term(period=COMMON), Term("linear", period=COMMON)
_COHORT, _SHARED_COHORT = Term(cohort=GROUP), Term(cohort=COMMON)

DEFAULTS = (
    MortalityModel("m1", [_OWN_LEVEL, _OWN_FIRST, _OWN]),
    MortalityModel("m2", [_OWN_LEVEL, _OWN_FIRST, _SHARED_AGE]),
    MortalityModel("m3", [_OWN_LEVEL, Term(COMMON, period=COMMON, from_zero=True), _OWN]),
    MortalityModel("m4", [_OWN_LEVEL, _OWN_FIRST]),
    MortalityModel("m5", [_OWN_LEVEL, replace(_SHARED_AGE, from_zero=True), _SHARED_AGE]),
    MortalityModel("m6", [_SHARED_LEVEL, _SHARED_AGE, _SHARED_AGE]),
    MortalityModel("m7", [_OWN_LEVEL, _K1, _K2]),
    MortalityModel("m8", [_SHARED_LEVEL, _K1, _K2]),
    MortalityModel("m9", [_OWN_LEVEL, _SHARED_K1, _K2]),
    MortalityModel("m10", [_OWN_LEVEL, _K1, _SHARED_K2]),
    MortalityModel("m11", [_OWN_LEVEL, _SHARED_K1, _SHARED_K2]),
    MortalityModel("m12", [_K1, _K2]),
    MortalityModel("m8c", [_SHARED_LEVEL, _K1, _K2, _COHORT], published_constraints=5),
    MortalityModel("m8c_common", [_SHARED_LEVEL, _K1, _K2, _SHARED_COHORT]),
)
_OTHERS = (
    MortalityModel("lc", [_OWN_LEVEL, _OWN], sum_to_one=True),
    MortalityModel("elc", [_OWN_LEVEL, _OWN, _COHORT], sum_to_one=True),
    MortalityModel("elcc", [_OWN_LEVEL, Term(GROUP, period=COMMON), _SHARED_COHORT], sum_to_one=True, joins_sexes=True),
    MortalityModel("apc", [_OWN_LEVEL, _K1, _COHORT]),
    MortalityModel("cbd_m7", [_K1, _K2, Term("quadratic", period=GROUP), _COHORT]),
    MortalityModel("plat_cohort", [_OWN_LEVEL, _K1, _K2, _COHORT]),
)
MODELS = {model.name: model for model in (*DEFAULTS, *_OTHERS)}


def named(model: str | MortalityModel) -> MortalityModel:
    """A name may end in `+common_cohort` or `+group_cohort`."""
    if isinstance(model, MortalityModel):
        return model
    name, _, extra = model.strip().lower().partition("+")
    if name not in MODELS or extra not in ("", "common_cohort", "group_cohort"):
        raise InputError(f"There is no model '{model}'. {suggestion(name, MODELS)}")
    return MODELS[name].with_cohort(extra.removesuffix("_cohort")) if extra else MODELS[name]
