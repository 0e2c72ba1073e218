"""A valuation's workbook. Like its report, it holds totals only, never a member's details."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from lsoa_risk.io.workbooks import write_workbook

_SHEETS = {
    "total": "Total",
    "decile": "By decile",
    "sex": "By sex",
    "age": "By age",
    "coverage": "Coverage",
    "experience": "Experience",
    "longevity": "Longevity risk",
    "paths": "Liability by path",
}
_FORMATS = {
    **dict.fromkeys(["lives", "pension", "liability_base", "liability", "mean", "trend", "total", "index"], "#,##0"),
    **dict.fromkeys(["standard_deviation", "value_at_risk", "expected_shortfall"], "#,##0"),
    **dict.fromkeys(["actual", "expected", "life_expectancy_base", "life_expectancy"], "#,##0.0"),
    **dict.fromkeys(["change", "share_of_pension", "ratio", "low", "high", "hedge_effectiveness"], "0.0%"),
    "mean_risk": "0.000",
}


def write_valuation_workbook(
    out: Path, tables: Mapping[str, pd.DataFrame], assumptions: Mapping[str, str], warnings: Sequence[str]
) -> None:
    """Write a sheet for each table, which has its blanks already, and a last one of the assumptions and warnings."""
    sheets = {}
    for name, table in tables.items():
        sheets[_SHEETS[name]] = (list(table.columns), table.to_numpy(object).tolist())
    cautions = [("Warning", warning) for warning in warnings]
    sheets["Assumptions"] = (["assumption", "value"], [*assumptions.items(), *cautions])
    write_workbook(out, sheets, _FORMATS)
