"""Charts of neighbourhood risk and of standardised rates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lsoa_risk.report.charts.common import finish, first_number, groups_of
from lsoa_risk.report.scales import scale_for
from lsoa_risk.report.style import BLUE, GREEN, GREY, NAMES, ORANGE, axes, ordered_colours, with_limits

_SOLID_POINTS = 5000  # a scatter of more is drawn fainter, so that its density shows
_SHARES_DRAWN = np.linspace(0.002, 0.998, 250)  # short of the ends, where outliers would stretch the axis
_MARKERS = (("o", ORANGE), ("s", BLUE), ("D", GREEN))


def scatter(
    x: pd.Series, y: pd.Series, xlabel: str = "", ylabel: str = "", diagonal: bool = False, ax: Axes | None = None
) -> Axes:
    """Draw a point for each area: one case against another, a slope against its predictor, or residuals against a rank.

    Args:
        x: Each area's position across.
        y: Each area's position up, in the same order.
        xlabel: The name of x.
        ylabel: The name of y.
        diagonal: Add the line on which the two are equal.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> areas = pd.DataFrame({"f1_no_care": [0.8, 1.2], "f1": [0.8, 1.5]})
        >>> ax = charts.scatter(areas["f1_no_care"], areas["f1"], "Without care homes", "With", diagonal=True)
        >>> ax.lines[0].get_xydata().tolist()
        [[0.8, 0.8], [1.2, 1.5]]
    """
    ax = axes(ax)
    opacity = float(np.clip(_SOLID_POINTS / len(x), 0.35, 0.8))
    ax.plot(np.asarray(x), np.asarray(y), ".", color=BLUE, markersize=1.5, alpha=opacity, markeredgewidth=0)
    if diagonal:
        ax.axline((1, 1), slope=1, color=GREY, linewidth=0.8)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def distributions(table: pd.DataFrame, column: str = "f1", ax: Axes | None = None) -> Axes:
    """Draw a column's cumulative distribution over the areas, with a line for each age band.

    Args:
        table: One sex's rows of `Results.table`.
        column: Any of its numeric columns.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> men = lsoa_risk.load("demo/results").table.query("sex == 'male'")
        >>> [line.get_label() for line in charts.distributions(men, "f1").lines]
        ['40-49', '50-59', '60-69', '70-79', '80-89']
    """
    ax = axes(ax)
    bands = list(table.groupby("ages", sort=False)[column])
    for (band, values), colour in zip(bands, ordered_colours(len(bands)), strict=True):
        ax.plot(values.quantile(_SHARES_DRAWN), _SHARES_DRAWN, color=colour, label=band)
    ax.set(xlabel=NAMES.get(column, column), ylabel="Share of areas below")
    ax.legend(title="Ages")
    return ax


def deciles_over(table: pd.DataFrame, x: str, y: str, ax: Axes | None = None) -> Axes:
    """Draw the areas by two predictors, coloured by their decile.

    Args:
        table: A row for each area, with its `decile` and the two predictors.
        x: The predictor to put across.
        y: The predictor to put up.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> areas = pd.DataFrame({"income": [0.4, 0.1], "employment": [0.3, 0.05], "decile": [1, 10]})
        >>> charts.deciles_over(areas, "income", "employment").collections[0].get_offsets().tolist()
        [[0.4, 0.3], [0.1, 0.05]]
    """
    ax = axes(ax)
    deciles = table["decile"].to_numpy()
    scale = scale_for("decile", deciles)
    ax.scatter(table[x], table[y], s=2, c=scale.colours.to_rgba(deciles), linewidths=0)
    ax.figure.colorbar(scale.colours, ax=ax, ticks=scale.ticks, label=NAMES["decile"])
    ax.set(xlabel=x, ylabel=y, facecolor="#d4d4d4")  # the middle deciles are nearly white
    return ax


def by_region(table: pd.DataFrame, columns: Mapping[str, str], xlabel: str = "", ax: Axes | None = None) -> Axes:
    """Draw a row of points for each region.

    Args:
        table: A row for each `region`.
        columns: Up to three columns, each with its label. The regions rise in order of the first.
        xlabel: What the columns measure.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> table = pd.DataFrame({"region": ["North", "South"], "ratio": [1.1, 0.9], "after": [1.01, 0.99]})
        >>> ax = charts.by_region(table, {"ratio": "at national rates", "after": "after F1"}, "Actual / expected")
        >>> [label.get_text() for label in ax.get_yticklabels()]
        ['South', 'North']
    """
    ax = axes(ax)
    first_column = next(iter(columns))
    rows = table.sort_values(first_column)
    heights = range(len(rows))
    for (column, label), (marker, colour) in zip(columns.items(), _MARKERS, strict=False):
        ax.plot(rows[column], heights, marker, color=colour, label=label, markersize=5)
    ax.set_yticks(heights, rows["region"])
    ax.grid(axis="y", color="#eeeeee")
    ax.set(xlabel=xlabel)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, fontsize=8, handletextpad=0, columnspacing=0.8)
    return ax


def lines_by_group(table: pd.DataFrame, x: str, y: str, ylabel: str = "", ax: Axes | None = None) -> Axes:
    """Draw a line for each group on a log scale, such as rates by age or ASMRs by year.

    Args:
        table: With `group`, and the two columns.
        x: A column of ages or years. A range is drawn at its start.
        y: A column of rates. Zeros leave a gap.
        ylabel: The name of y.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> rates = pd.DataFrame({"group": [1, 1, 2, 2], "age": ["60-69", "70-79"] * 2, "rate": [20, 50, 10, 30]})
        >>> charts.lines_by_group(rates, "age", "rate", "Deaths per 1,000").lines[0].get_xydata().tolist()
        [[60.0, 20.0], [70.0, 50.0]]
    """
    ax = axes(ax)
    for label, rows, colour in groups_of(table):
        positive = rows[y].where(rows[y] > 0)
        ax.plot(first_number(rows[x]), positive, color=colour, label=label, linewidth=1.1)
    any_positive = bool((table[y] > 0).any())
    return finish(ax, legend_title="Decile", log_scale=any_positive, xlabel=x.capitalize(), ylabel=ylabel)


def asmr_by_centile(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each centile's ASMR, with its limits.

    Args:
        table: What `asmr` gives by group: `group, asmr, low, high`.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> counts = pd.DataFrame({"group": [1, 100], "age": "65-69", "deaths": [300, 100], "exposure": 10_000})
        >>> charts.asmr_by_centile(lsoa_risk.asmr(counts, "group")).lines[0].get_xydata().tolist()
        [[1.0, 3000.0], [100.0, 1000.0]]
    """
    ax = axes(ax)
    with_limits(ax, table["group"], table["asmr"], table["low"], table["high"], color=BLUE, markersize=2)
    ax.set(xlabel="F1 centile (1 = highest risk)", ylabel="ASMR per 100,000")
    return ax
