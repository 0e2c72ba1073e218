"""Charts of neighbourhood risk and of standardised rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lsoa_risk.report.charts.common import finish, first_number, groups_of, legend_beside, ordered_key
from lsoa_risk.report.labels import readable
from lsoa_risk.report.scales import scale_for
from lsoa_risk.report.style import BLUE, GREEN, GREY, NAMES, ORANGE, axes, distinct_colours, with_limits

_SOLID_POINTS = 5000  # a scatter of more is drawn fainter, so that its density shows
_SHARES_DRAWN = np.linspace(0.002, 0.998, 250)  # short of the ends, where outliers would stretch the axis
_DOT_SIZES = (1.8, 4.5)  # points: among many, and among few
_FEW_POINTS = 200
_LAYERS = 2  # in which coloured points are laid, so that no colour lies wholly under another
_MARKERS = (("o", ORANGE), ("s", BLUE), ("D", GREEN))


def scatter(
    x: pd.Series,
    y: pd.Series,
    xlabel: str = "",
    ylabel: str = "",
    diagonal: bool = False,
    ax: Axes | None = None,
    *,
    classes: pd.Series | None = None,
    legend: bool = True,
) -> Axes:
    """Draw a point for each area: one case against another, a slope against its predictor, or residuals against a rank.

    Args:
        x: Each area's position across.
        y: Each area's position up, in the same order.
        xlabel: The name of x.
        ylabel: The name of y.
        diagonal: Add the line on which the two are equal.
        ax: Where to draw; by default, a new figure.
        classes: Each area's class, such as `urban_rural`, in the same order. Up to eleven get a colour each.
        legend: Name the classes beside the chart.

    Returns:
        The axes.

    Example:
        >>> areas = pd.DataFrame({"f1_no_care": [0.8, 1.2], "f1": [0.8, 1.5]})
        >>> ax = charts.scatter(areas["f1_no_care"], areas["f1"], "Without care homes", "With", diagonal=True)
        >>> ax.lines[0].get_xydata().tolist()
        [[0.8, 0.8], [1.2, 1.5]]
    """
    ax = axes(ax)
    if classes is not None and (colours := class_colours(classes)):
        dots(x, y, classes, colours, ax)
        if legend:
            handles = [Line2D([], [], color=colour, marker="o", linestyle="") for colour in colours.values()]
            legend_beside(ax, "Class", handles=handles, labels=list(colours))
    else:
        ax.plot(np.asarray(x), np.asarray(y), ".", color=BLUE, **_dot_style(len(x)))
    if diagonal:
        ax.axline((1, 1), slope=1, color=GREY, linewidth=0.8)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def class_colours(classes: pd.Series) -> dict[str, str]:
    """Return the colour that `scatter` gives each class."""
    return distinct_colours(sorted(map(str, classes.unique())))


def dots(x: pd.Series, y: pd.Series, groups: pd.Series, colours: Mapping[str, Any], ax: Axes) -> None:
    """Draw points in their groups' colours. A few lines of markers are ten times as quick as a colour for each."""
    across = np.asarray(x)
    up = np.asarray(y)
    group_of_point, names = pd.factorize(groups)
    style = _dot_style(len(x))
    for layer in range(_LAYERS):
        for group in np.argsort(-np.bincount(group_of_point)):  # the largest goes underneath
            chosen = np.flatnonzero(group_of_point == group)[layer::_LAYERS]
            ax.plot(across[chosen], up[chosen], ".", color=colours[str(names[group])], **style)


def _dot_style(points: int) -> dict[str, Any]:
    size = np.clip(_DOT_SIZES[1] * (_FEW_POINTS / points) ** 0.25, *_DOT_SIZES)
    opacity = np.clip(_SOLID_POINTS / points, 0.5, 0.8)
    return {"markersize": float(size), "alpha": float(opacity), "markeredgewidth": 0}


def distributions(table: pd.DataFrame, column: str = "f1", ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Draw a column's cumulative distribution over the areas, with a line for each age band.

    Args:
        table: One sex's rows of `Results.table`.
        column: Any of its numeric columns.
        ax: Where to draw; by default, a new figure.
        legend: Name the age bands.

    Returns:
        The axes.

    Example:
        >>> men = lsoa_risk.load("demo/results").table.query("sex == 'male'")
        >>> [line.get_label() for line in charts.distributions(men, "f1").lines]
        ['40-49', '50-59', '60-69', '70-79', '80-89']
    """
    ax = axes(ax)
    bands = dict(iter(table.groupby("ages", sort=False)[column]))
    for (band, values), colour in zip(bands.items(), ordered_key(bands).values(), strict=True):
        ax.plot(values.quantile(_SHARES_DRAWN), _SHARES_DRAWN, color=colour, label=band)
    ax.set(xlabel=NAMES.get(column) or readable(column), ylabel="Share of areas below")
    if legend:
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
    ax.set(xlabel=readable(x), ylabel=readable(y), facecolor="#d4d4d4")  # the middle deciles are nearly white
    return ax


def by_region(
    table: pd.DataFrame, columns: Mapping[str, str], xlabel: str = "", ax: Axes | None = None, *, legend: bool = True
) -> Axes:
    """Draw a row of points for each region.

    Args:
        table: A row for each `region`.
        columns: Up to three columns, each with its label. The regions rise in order of the first.
        xlabel: What the columns measure.
        ax: Where to draw; by default, a new figure.
        legend: Name the columns above the chart.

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
    if legend:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, fontsize=8, handletextpad=0, columnspacing=0.8)
    return ax


def regions_by_year(table: pd.DataFrame, column: str = "asmr", ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Draw a line for each region's standardised rate over the years.

    Args:
        table: One sex's rows of `Results.tables["regions_by_year"]`, which has `region, year, asmr, adsmr`.
        column: "asmr" or "adsmr". A year without a rate leaves a gap.
        ax: Where to draw; by default, a new figure.
        legend: Name the regions beside the chart. More than eleven are all grey, and are not named.

    Returns:
        The axes.

    Example:
        >>> table = pd.DataFrame({"region": "North", "year": [2017, 2018], "asmr": [4100, 4000]})
        >>> charts.regions_by_year(table).lines[0].get_xydata().tolist()
        [[2017.0, 4100.0], [2018.0, 4000.0]]
    """
    ax = axes(ax)
    colours = distinct_colours(sorted(table["region"].unique()))
    for region, rows in table.assign(year=first_number(table["year"])).groupby("region"):
        colour = colours.get(region, GREY)
        ax.plot(rows["year"], rows[column], ".-", color=colour, label=region, linewidth=1.1, markersize=2)
    ylabel = f"{column.upper()} per 100,000"
    return finish(ax, legend_title="Region", legend=legend and bool(colours), xlabel="Year", ylabel=ylabel)


def lines_by_group(
    table: pd.DataFrame, x: str, y: str, ylabel: str = "", ax: Axes | None = None, *, legend: bool = True
) -> Axes:
    """Draw a line for each group on a log scale, such as rates by age or ASMRs by year.

    Args:
        table: With `group`, and the two columns.
        x: A column of ages or years. A range is drawn at its start.
        y: A column of rates. Zeros leave a gap.
        ylabel: The name of y.
        ax: Where to draw; by default, a new figure.
        legend: Name the groups beside the chart.

    Returns:
        The axes.

    Example:
        >>> rates = pd.DataFrame({"group": [1, 1, 2, 2], "age": ["60-69", "70-79"] * 2, "rate": [20, 50, 10, 30]})
        >>> charts.lines_by_group(rates, "age", "rate", "Deaths per 1,000").lines[0].get_xydata().tolist()
        [[60.0, 20.0], [70.0, 50.0]]
    """
    ax = axes(ax)
    drawn = table.assign(**{x: first_number(table[x]), y: table[y].where(table[y] > 0)})
    for label, rows, colour in groups_of(drawn):
        ax.plot(rows[x], rows[y], color=colour, label=label, linewidth=1.1)
    any_positive = bool((table[y] > 0).any())
    return finish(ax, legend_title="Decile", legend=legend, log_scale=any_positive, xlabel=readable(x), ylabel=ylabel)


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
