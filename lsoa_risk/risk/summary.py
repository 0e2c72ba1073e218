"""A fit in a few lines of text."""

import pandas as pd

from lsoa_risk.risk.flags import count_flags

_WIDTHS = {"deaths": 11, "expected": 13}
_DECIMALS = {"deaths": 0, "expected": 1}


def variance_ratio(rows: pd.DataFrame) -> float:
    """Return var(F2) / var(F1): how much location adds. NaN if F1 does not vary."""
    f1_variance = rows["f1"].var()
    return rows["f2"].var() / f1_variance if f1_variance > 0 else float("nan")


def summary(title: str, table: pd.DataFrame, unit_table: pd.DataFrame | None, level: str | None) -> str:
    """Return a heading, a line for each stratum, and a count of any flags."""
    heading = f"{title}: {table['area'].nunique():,} areas"
    fitted = table
    if unit_table is not None:
        heading += f", fitted on {unit_table['area'].nunique():,} by {level}"
        fitted = unit_table
    counted = [name for name in _WIDTHS if fitted[name].notna().any()]
    count_names = "".join(name.rjust(_WIDTHS[name]) for name in counted)
    lines = [heading, f"{'sex':<8}{'ages':<7}{count_names}  F1, 5% to 95%  var F2 / var F1"]

    f1 = table.groupby(["sex", "ages"])["f1"]
    for (sex, ages), rows in fitted.groupby(["sex", "ages"], sort=False):
        low, high = f1.get_group((sex, ages)).quantile([0.05, 0.95])
        counts = "".join(_total(rows, name) for name in counted)
        ratio = f"{variance_ratio(rows):.2%}".replace("nan%", "-")
        lines.append(f"{sex:<8}{ages:<7}{counts}   {low:.2f} to {high:.2f}{ratio:>17}")

    flags = [f"{name} {count:,}" for name, count in count_flags(table["flags"]).items() if count]
    if flags:
        lines.append(f"Edge cases, which the column `flags` marks: {', '.join(flags)}")
    return "\n".join(lines)


def _total(rows: pd.DataFrame, name: str) -> str:
    return f"{rows[name].sum():,.{_DECIMALS[name]}f}".rjust(_WIDTHS[name])
