"""Neighbourhood mortality risk: how death rates differ between small areas, and why."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lsoa_risk._version import __version__
from lsoa_risk.errors import InputError, LsoaRiskError, LsoaRiskWarning

if TYPE_CHECKING:
    from lsoa_risk.api.index import save_index
    from lsoa_risk.api.results import load
    from lsoa_risk.models.fit import MortalityFit
    from lsoa_risk.models.terms import MortalityModel, Term
    from lsoa_risk.rates.groups import assign_groups
    from lsoa_risk.rates.inequality import inequality
    from lsoa_risk.rates.life import annuity_factor, life_expectancy, partial_life_expectancy
    from lsoa_risk.rates.standardised import actual_over_expected, adsmr, asmr
    from lsoa_risk.risk.fit import RiskFit
    from lsoa_risk.risk.model import RiskModel
    from lsoa_risk.study.affluence import affluence_groups
    from lsoa_risk.study.build.study import build_study
    from lsoa_risk.study.demo.files import demo_study
    from lsoa_risk.study.modelling import Comparison, fit_models
    from lsoa_risk.study.projecting import Projection, project
    from lsoa_risk.study.results import Results
    from lsoa_risk.study.run import run
    from lsoa_risk.study.scoring import Scores
    from lsoa_risk.study.sources import data_sources, fetch_data
    from lsoa_risk.study.tables import read_mortality, read_table
    from lsoa_risk.study.validating import Validation, validate
    from lsoa_risk.study.valuing import Valuation

__all__ = [
    "Comparison",
    "InputError",
    "LsoaRiskError",
    "LsoaRiskWarning",
    "MortalityFit",
    "MortalityModel",
    "Projection",
    "Results",
    "RiskFit",
    "RiskModel",
    "Scores",
    "Term",
    "Validation",
    "Valuation",
    "__version__",
    "actual_over_expected",
    "adsmr",
    "affluence_groups",
    "annuity_factor",
    "asmr",
    "assign_groups",
    "build_study",
    "data_sources",
    "demo_study",
    "fetch_data",
    "fit_models",
    "inequality",
    "life_expectancy",
    "load",
    "partial_life_expectancy",
    "project",
    "read_mortality",
    "read_table",
    "run",
    "save_index",
    "validate",
]

# Imported on first use, so that the command line starts without pandas or numba.
_HOMES = {
    "Comparison": "study.modelling",
    "MortalityFit": "models.fit",
    "MortalityModel": "models.terms",
    "Projection": "study.projecting",
    "Results": "study.results",
    "RiskFit": "risk.fit",
    "RiskModel": "risk.model",
    "Scores": "study.scoring",
    "Term": "models.terms",
    "Validation": "study.validating",
    "Valuation": "study.valuing",
    "actual_over_expected": "rates.standardised",
    "adsmr": "rates.standardised",
    "affluence_groups": "study.affluence",
    "annuity_factor": "rates.life",
    "asmr": "rates.standardised",
    "assign_groups": "rates.groups",
    "build_study": "study.build.study",
    "data_sources": "study.sources",
    "demo_study": "study.demo.files",
    "fetch_data": "study.sources",
    "fit_models": "study.modelling",
    "inequality": "rates.inequality",
    "life_expectancy": "rates.life",
    "load": "api.results",
    "partial_life_expectancy": "rates.life",
    "project": "study.projecting",
    "read_mortality": "study.tables",
    "read_table": "study.tables",
    "run": "study.run",
    "save_index": "api.index",
    "validate": "study.validating",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
