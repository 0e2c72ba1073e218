"""Charts of a valuation."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lsoa_risk.report.style import BLUE, DECILES, GREY, NAMES, ORANGE, axes, with_limits

_ROOM_FOR_LEGEND = 0.18  # of the height, above the highest limit
_SHIFT = 0.13  # deciles to either side, so that the two ratings' limits do not hide each other


def liability_change(by_decile: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw a bar for what the rating does to each decile's liability.

    Args:
        by_decile: `Valuation.tables["decile"]`, which has `decile` as text, and `change`. The unscored are left out.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> by_decile = pd.DataFrame({"decile": ["1", "10", "unscored"], "change": [-0.08, 0.05, 0.0]})
        >>> charts.liability_change(by_decile).containers[0].datavalues.tolist()
        [-0.08, 0.05]
    """
    ax = axes(ax)
    rows = _scored(by_decile)
    ax.bar(rows["decile"], rows["change"], color=np.where(rows["change"] < 0, ORANGE, BLUE))
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    ax.set(title="Change in liability", xlabel=NAMES["decile"], xticks=DECILES)
    return ax


def experience(table: pd.DataFrame, by: str = "lives", ax: Axes | None = None) -> Axes:
    """Draw each decile's actual over expected deaths, with their limits, before and after the rating.

    Args:
        table: `Valuation.tables["experience"]`, which has `decile` as text, and `by, rating, ratio, low, high`.
        by: "lives" or "amounts".
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> table = pd.DataFrame(
        ...     [("1", "lives", "before", 1.4, 1.2, 1.6), ("1", "lives", "after", 1.0, 0.9, 1.1)],
        ...     columns=["decile", "by", "rating", "ratio", "low", "high"],
        ... )
        >>> [text.get_text() for text in charts.experience(table).get_legend().get_texts()]
        ['before rating', 'after rating']
    """
    ax = axes(ax)
    for rating, colour, shift in (("before", ORANGE, -_SHIFT), ("after", BLUE, _SHIFT)):
        rows = _scored(table[(table["by"] == by) & (table["rating"] == rating)])
        x = rows["decile"] + shift
        with_limits(ax, x, rows["ratio"], rows["low"], rows["high"], color=colour, label=f"{rating} rating")
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    ax.set(title=f"Actual over expected, by {by}", xlabel=NAMES["decile"], xticks=DECILES)
    bottom, top = ax.get_ylim()
    ax.set_ylim(top=top + _ROOM_FOR_LEGEND * (top - bottom))
    ax.legend(loc="upper center", ncols=2, fontsize="small", columnspacing=0.8, handletextpad=0.2)
    return ax


def _scored(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that are for one decile, with `decile` as a number."""
    return table[table["decile"].str.isdigit()].astype({"decile": int})
