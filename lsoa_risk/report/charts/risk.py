"""Charts of neighbourhood risk and of standardised rates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lsoa_risk.report.charts.models import by_group, finish, first_age
from lsoa_risk.report.maps import scale_for
from lsoa_risk.report.style import BLUE, GREEN, GREY, NAMES, ORANGE, axes, ordered_colours, with_limits


def scatter(
    x: pd.Series, y: pd.Series, xlabel: str = "", ylabel: str = "", diagonal: bool = False, ax: Axes | None = None
) -> Axes:
    """A point for each area: one case against another, a slope against its predictor, or residuals against a rank."""
    ax = axes(ax)
    ax.plot(
        np.asarray(x),
        np.asarray(y),
        ".",
        color=BLUE,
        markersize=1.5,
        alpha=float(np.clip(5000 / len(x), 0.35, 0.8)),
        markeredgewidth=0,
    )
    if diagonal:
        ax.axline((1, 1), slope=1, color=GREY, linewidth=0.8)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def distributions(table: pd.DataFrame, column: str = "f1", ax: Axes | None = None) -> Axes:
    """A column's cumulative distribution in each age band, for one sex's rows of the results."""
    ax, shares = axes(ax), np.linspace(0.002, 0.998, 250)
    bands = list(table.groupby("ages", sort=False)[column])
    for (band, values), colour in zip(bands, ordered_colours(len(bands)), strict=True):
        ax.plot(values.quantile(shares), shares, color=colour, label=band)
    ax.set(xlabel=NAMES.get(column, column), ylabel="Share of areas below")
    ax.legend(title="Ages")
    return ax


def deciles_over(table: pd.DataFrame, x: str, y: str, ax: Axes | None = None) -> Axes:
    """Areas by two predictors, coloured by their `decile`."""
    ax, scale = axes(ax), scale_for("decile", table["decile"].to_numpy())
    ax.scatter(table[x], table[y], 2, scale.colours.to_rgba(table["decile"].to_numpy()), linewidths=0)
    ax.figure.colorbar(scale.colours, ax=ax, ticks=scale.ticks, label=NAMES["decile"])
    ax.set(xlabel=x, ylabel=y, facecolor="#d4d4d4")
    return ax


def by_region(table: pd.DataFrame, columns: Mapping[str, str], xlabel: str = "", ax: Axes | None = None) -> Axes:
    """Up to three columns, with their labels, for each region."""
    ax, rows = axes(ax), table.sort_values(next(iter(columns)))
    for (name, label), colour, marker in zip(columns.items(), (ORANGE, BLUE, GREEN), "osD", strict=False):
        ax.plot(rows[name], range(len(rows)), marker, color=colour, label=label, markersize=5)
    ax.set_yticks(range(len(rows)), rows["region"])
    ax.grid(axis="y", color="#eeeeee")
    ax.set(xlabel=xlabel)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, fontsize=8, handletextpad=0, columnspacing=0.8)
    return ax


def lines_by_group(table: pd.DataFrame, x: str, y: str, ylabel: str = "", ax: Axes | None = None) -> Axes:
    """A line for each group on a log scale, such as rates by "age" or ASMRs by "year"."""
    ax = axes(ax)
    for label, rows, colour in by_group(table):
        ax.plot(first_age(rows[x]), rows[y].where(rows[y] > 0), color=colour, label=label, linewidth=1.1)
    return finish(ax, "Decile", bool((table[y] > 0).any()), xlabel=x.capitalize(), ylabel=ylabel)


def asmr_by_centile(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """From `asmr` by group, with limits."""
    ax = axes(ax)
    with_limits(ax, table["group"], table["asmr"], table["low"], table["high"], color=BLUE, markersize=2)
    ax.set(xlabel="F1 centile (1 = highest risk)", ylabel="ASMR per 100,000")
    return ax
