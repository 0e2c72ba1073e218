"""What the charts of groups share: their names and colours, and their axes."""

from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, Locator, LogLocator, MaxNLocator

from lsoa_risk.report.style import ordered_colours

_ROUND_STEPS = (1, 2, 5, 10)
_MOST_IN_A_LEGEND = 12
# A log axis's top over its bottom.
_NEARLY_LINEAR = 4
_SEVERAL_POWERS = 30


class Group(NamedTuple):
    """One line of a chart."""

    name: str
    rows: pd.DataFrame
    colour: Any


def first_number(labels: pd.Series) -> pd.Series:
    """Return where each range of ages or years starts: 65 for "65-69"."""
    return labels.astype(str).str.extract("([0-9]+)")[0].astype(int)


def groups_of(table: pd.DataFrame) -> list[Group]:
    """Return the rows of each sex and group, in the table's order. A name has the sex only if there are several."""
    columns = [column for column in ("sex", "group") if column in table]
    parts = list(table.groupby(columns, sort=False))
    several_sexes = "sex" in table and table["sex"].nunique() > 1
    groups = []
    for (key, rows), colour in zip(parts, ordered_colours(len(parts)), strict=True):
        words = key if several_sexes else key[-1:]
        name = " ".join(map(str, words))
        if several_sexes:
            name = name.removesuffix(" all")
        groups.append(Group(name, rows, colour))
    return groups


def ordered_key(groups: Collection[object]) -> dict[str, Any]:
    """Return the colour of each of some groups in order, by its name."""
    return dict(zip(map(str, groups), ordered_colours(len(groups)), strict=True))


def finish(
    ax: Axes, *, legend_title: str = "Group", log_scale: bool = False, legend: bool = True, **labels: str
) -> Axes:
    """Return the axes, with their labels, round ticks, and a legend if that would help."""
    ax.set(**labels)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=_ROUND_STEPS, integer=True))
    if log_scale:
        ax.set_yscale("log")
        bottom, top = ax.get_ylim()
        ax.yaxis.set_major_locator(_log_ticks(top / bottom))
        ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        ax.minorticks_off()
    _, names = ax.get_legend_handles_labels()
    if legend and 1 < len(names) <= _MOST_IN_A_LEGEND:
        legend_beside(ax, legend_title, handlelength=1.2)
    return ax


def legend_beside(ax: Axes, title: str, **style: Any) -> None:
    """Put a small legend to the right of the axes."""
    ax.legend(title=title, fontsize=7, title_fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5), **style)


def _log_ticks(top_over_bottom: float) -> Locator:
    if top_over_bottom < _NEARLY_LINEAR:
        return MaxNLocator(7, steps=_ROUND_STEPS)
    if top_over_bottom > _SEVERAL_POWERS:
        return LogLocator(subs=(1,))
    return LogLocator(subs=(1, 2, 5))
