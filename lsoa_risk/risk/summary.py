"""A fit in a few lines of text."""

import pandas as pd

from lsoa_risk.risk.flags import count_flags

_COUNTS = {"deaths": (11, 0), "expected": (13, 1)}  # width and decimals


def variance_ratio(rows: pd.DataFrame) -> float:
    """var(F2) / var(F1): how much location adds. NaN if F1 does not vary."""
    return rows["f2"].var() / rows["f1"].var() if rows["f1"].var() > 0 else float("nan")


def summary(title: str, table: pd.DataFrame, unit_table: pd.DataFrame | None, level: str | None) -> str:
    fitted = table if unit_table is None else unit_table
    units = "" if unit_table is None else f", fitted on {unit_table['area'].nunique():,} by {level}"
    counted = [name for name in ("deaths", "expected") if fitted[name].notna().any()]
    headings = "".join(f"{name:>{_COUNTS[name][0]}}" for name in counted)
    lines = [
        f"{title}: {table['area'].nunique():,} areas{units}",
        f"{'sex':<8}{'ages':<7}{headings}  F1, 5% to 95%  var F2 / var F1",
    ]
    f1 = table.groupby(["sex", "ages"])["f1"]
    for (sex, ages), rows in fitted.groupby(["sex", "ages"], sort=False):
        low, high = f1.get_group((sex, ages)).quantile([0.05, 0.95])
        counts = "".join(f"{rows[name].sum():>{_COUNTS[name][0]},.{_COUNTS[name][1]}f}" for name in counted)
        ratio = f"{variance_ratio(rows):.2%}".replace("nan%", "-")
        lines.append(f"{sex:<8}{ages:<7}{counts}   {low:.2f} to {high:.2f}{ratio:>17}")
    if flags := [f"{name} {rows:,}" for name, rows in count_flags(table["flags"]).items() if rows]:
        lines.append(f"Rows with flags: {', '.join(flags)}")
    return "\n".join(lines)
