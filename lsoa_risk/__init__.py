"""Neighbourhood mortality risk: how death rates differ between small areas, and why."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lsoa_risk._version import __version__
from lsoa_risk.errors import InputError, LsoaRiskError, LsoaRiskWarning

if TYPE_CHECKING:
    from lsoa_risk.rates.groups import assign_groups
    from lsoa_risk.rates.life import annuity_factor, life_expectancy
    from lsoa_risk.risk.fit import RiskFit
    from lsoa_risk.risk.model import RiskModel
    from lsoa_risk.study.build.study import build_study
    from lsoa_risk.study.results import Results, load
    from lsoa_risk.study.run import run
    from lsoa_risk.study.scoring import Scores
    from lsoa_risk.study.tables import read_mortality, read_table
    from lsoa_risk.study.valuing import Valuation

__all__ = [
    "InputError",
    "LsoaRiskError",
    "LsoaRiskWarning",
    "Results",
    "RiskFit",
    "RiskModel",
    "Scores",
    "Valuation",
    "__version__",
    "annuity_factor",
    "assign_groups",
    "build_study",
    "life_expectancy",
    "load",
    "read_mortality",
    "read_table",
    "run",
]

# Imported on first use, so that the command line starts without pandas or numba.
_HOMES = {
    "Results": "study.results",
    "RiskFit": "risk.fit",
    "RiskModel": "risk.model",
    "Scores": "study.scoring",
    "Valuation": "study.valuing",
    "annuity_factor": "rates.life",
    "assign_groups": "rates.groups",
    "build_study": "study.build.study",
    "life_expectancy": "rates.life",
    "load": "study.results",
    "read_mortality": "study.tables",
    "read_table": "study.tables",
    "run": "study.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
