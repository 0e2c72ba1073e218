"""How well the joint model fits each of its tables."""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.observed import Observed, ObservedTable
from lsoa_risk.data.spans import Span, hull
from lsoa_risk.risk.methods.joint.fit import JointFit
from lsoa_risk.risk.methods.joint.likelihood import deviance

FEW_UNITS = 20  # a table with no more than these has each of its rows listed
MEANS = {"expected": "deviance_national", "fitted_f1": "deviance_f1", "fitted": "deviance"}


def misfit(fit: JointFit, observed: Observed) -> dict[str, pd.DataFrame]:
    """Return the tables "sources", "source_ages", "source_units" and "source_rows", which docs/results.md lists.

    Each has `deaths`, and the deaths that the national rates, F1 and F1 * F2 give. Deviances are means over rows.
    """
    risk = fit.f1 * fit.f2
    parts: dict[str, list[pd.DataFrame]] = {"sources": [], "source_ages": [], "source_units": [], "source_rows": []}
    for table, dispersions in zip(observed.tables, fit.solution.dispersions, strict=True):
        rows = _rows(table, fit.f1, risk)
        by_age = pd.DataFrame([_summary(part) for _, part in rows.groupby(["sex", "ages"], sort=False)])
        by_age = rows[["sex", "ages"]].drop_duplicates(ignore_index=True).join(by_age)
        by_age["dispersion"] = [d for d, sums in zip(dispersions, table.sums, strict=True) if sums.expected.any()]
        years = hull(Span(year, year) for sums in table.sums for year in sums.years)
        whole = {"level": table.level, "years": str(years), "units": rows["unit"].nunique(), **_summary(rows)}
        whole["dispersion"] = np.average(by_age["dispersion"], weights=by_age["rows"])
        found = {
            "sources": pd.DataFrame([whole]),
            "source_ages": by_age,
            "source_units": rows.groupby("unit", as_index=False)[["deaths", *MEANS]].sum(),
            "source_rows": rows if len(table.units) <= FEW_UNITS else rows[:0],
        }
        for name, part in found.items():
            parts[name].append(part.assign(table=table.name)[["table", *part]])
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _rows(table: ObservedTable, f1: Floats, risk: Floats) -> pd.DataFrame:
    parts = []
    for sums in table.sums:
        columns = {
            "unit": table.units,
            "sex": sums.stratum.sex,
            "ages": str(sums.stratum.ages),
            "deaths": sums.deaths,
            "expected": table.expected(sums),
            "fitted_f1": table.expected(sums, f1),
            "fitted": table.expected(sums, risk),
        }
        parts.append(pd.DataFrame(columns))
    rows = pd.concat(parts, ignore_index=True)
    return rows[rows["expected"] > 0]


def _summary(rows: pd.DataFrame) -> dict[str, float]:
    deaths = rows["deaths"].to_numpy()
    deviances = {name: deviance(deaths, rows[mean].to_numpy()) / len(rows) for mean, name in MEANS.items()}
    return {"rows": len(rows), **rows[["deaths", *MEANS]].sum(), **deviances}
