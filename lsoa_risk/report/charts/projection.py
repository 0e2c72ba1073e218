"""Charts that check a projection against the past."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.report.charts.common import finish
from lsoa_risk.report.style import BLUE, GREEN, GREY, ORANGE, axes

_SCORES = {"coverage": "Inside the 90% interval", "bias": "Observed less projected", "crps": "CRPS"}
_MEANT = {"coverage": 0.9, "bias": 0.0}  # what a sound projection would score
_MEASURES = {"rates": "log rates", "life_expectancy": "life expectancy"}
_SEX_COLOURS = {"male": BLUE, "female": ORANGE}


def back_test(scores: pd.DataFrame, show: str = "coverage", measure: str = "rates", ax: Axes | None = None) -> Axes:
    """Draw a back-test's scores by years ahead or by group, for each sex. A dotted line marks what is meant.

    Args:
        scores: A projection's table "backtest_by_horizon" or "backtest_by_group".
        show: "coverage", "bias" or "crps".
        measure: "rates" or "life_expectancy".
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> scores = pd.DataFrame({"sex": "male", "measure": "rates", "horizon": [1, 2], "coverage": [0.9, 0.8]})
        >>> charts.back_test(scores).lines[0].get_xydata().tolist()
        [[1.0, 0.9], [2.0, 0.8]]
    """
    for given, known in ((show, _SCORES), (measure, _MEASURES)):
        if given not in known:
            raise InputError(f"A back-test has no '{given}'. {suggestion(given, known)}")
    ax = axes(ax)
    chosen = scores[scores["measure"] == measure]
    by_horizon = "horizon" in scores
    for sex, rows in chosen.groupby("sex", sort=False):
        x = rows["horizon"] if by_horizon else _positions(rows["group"], chosen["group"])
        ax.plot(x, rows[show], "o-", color=_SEX_COLOURS.get(str(sex), GREEN), label=sex, markersize=3, linewidth=1.2)
    if show in _MEANT:
        ax.axhline(_MEANT[show], color=GREY, linewidth=0.8, linestyle=":")
    if show == "coverage":
        ax.set_ylim(0, 1.02)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    finish(ax, legend_title="Sex", title=_MEASURES[measure].capitalize(), xlabel="Years ahead", ylabel=_SCORES[show])
    if not by_horizon:
        _label_groups(ax, chosen["group"])
    return ax


def improvements(table: pd.DataFrame, age: str | int = "all", ax: Axes | None = None) -> Axes:
    """Draw each group's past yearly improvement, beside that of the first five projected years.

    Args:
        table: One sex's rows of a projection's table "improvements".
        age: A fitted age as the table labels it, such as "65-69"; or "all".
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> table = pd.DataFrame({"group": [1, 2], "age": "all", "past": [0.01, 0.03], "projected": [0.012, 0.028]})
        >>> [line.get_label() for line in charts.improvements(table).lines[:2]]
        ['Past', 'Projected']
    """
    ages = table["age"].astype(str)
    rows = table[ages == str(age)]
    if rows.empty:
        raise InputError(f"The table has no age '{age}'. {suggestion(str(age), ages.unique())}")
    ax = axes(ax)
    x = _positions(rows["group"], rows["group"])
    ax.plot(x, rows["past"], "o", color=GREY, label="Past", markersize=6, markerfacecolor="none")
    ax.plot(x, rows["projected"], "o", color=BLUE, label="Projected", markersize=3.5)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    whose = "all ages" if age == "all" else f"age {age}"
    finish(ax, legend_title="", title=f"Yearly improvement, {whose}")
    _label_groups(ax, rows["group"])
    return ax


def _positions(groups: pd.Series, every_group: pd.Series) -> np.ndarray:
    return pd.Index(every_group.unique()).get_indexer(pd.Index(groups))


def _label_groups(ax: Axes, groups: pd.Series) -> None:
    labels = [str(group) for group in groups.unique()]
    ax.set_xticks(range(len(labels)), labels)
    ax.set_xlabel("Group")
