"""Each care-home case's risk, and how far it may be out."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from lsoa_risk.rates.limits import CONFIDENCE

CASE_SUFFIXES = ("", "_no_care", "_average_care")  # of cases A, B and C


def with_margins(table: pd.DataFrame) -> pd.DataFrame:
    """Return a results table with `risk_no_care` and `risk_average_care`, and a `*_margin` for each risk and factor.

    A margin is half the width of the 95% limits. F1 and F2 are taken to be independent. Only case A has a standard
    error, so the other cases' is the same share of their F1; where that F1 is 0, their margins are NaN.
    """
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    f2 = table["f2"]
    f2_margin = z * table["f2_se"]
    columns = {"f2_margin": f2_margin}
    for case in CASE_SUFFIXES:
        f1 = table[f"f1{case}"]
        f1_margin = z * table["f1_se"]
        if case:
            f1_margin *= f1 / table["f1"].where(table["f1"] > 0)
            columns[f"risk{case}"] = f1 * f2
        columns[f"f1{case}_margin"] = f1_margin
        columns[f"risk{case}_margin"] = np.hypot(f1_margin * f2, f2_margin * f1)
    return table.assign(**columns)
