"""Charts of a valuation."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lsoa_risk.report.style import BLUE, GREY, NAMES, ORANGE, axes, with_limits


def _deciles(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    rows = table[table["decile"].str.isdigit()]
    return rows, rows["decile"].astype(int)


def liability_change(by_decile: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """What the rating does to each decile's liability, from `Valuation.tables["decile"]`."""
    ax, (rows, decile) = axes(ax), _deciles(by_decile)
    ax.bar(decile, rows["change"], color=np.where(rows["change"] < 0, ORANGE, BLUE))
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(title="Change in liability", xlabel=NAMES["decile"], xticks=range(1, 11))
    return ax


def experience(table: pd.DataFrame, by: str = "lives", ax: Axes | None = None) -> Axes:
    """Actual over expected deaths before and after the rating, from `Valuation.tables["experience"]`."""
    ax = axes(ax)
    for rating, colour, shift in (("before", ORANGE, -0.13), ("after", BLUE, 0.13)):
        rows, decile = _deciles(table[(table["by"] == by) & (table["rating"] == rating)])
        with_limits(
            ax, decile + shift, rows["ratio"], rows["low"], rows["high"], color=colour, label=f"{rating} rating"
        )
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.yaxis.set_major_formatter(PercentFormatter(1, 0))
    ax.set(title=f"Actual over expected, by {by}", xlabel=NAMES["decile"], xticks=range(1, 11))
    ax.legend()
    return ax
