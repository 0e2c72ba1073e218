"""Charts of fitted and projected mortality models."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import BOTH, people_of
from lsoa_risk.report.charts.common import finish, first_number, groups_of
from lsoa_risk.report.style import BLUE, GREY, RISK_COLOURS, axes, with_limits

_RESIDUAL_RANGE = (-4.0, 4.0)  # of a heat map's colours
_RATIO_RANGE = (0.85, 1.15)
_FAN_BANDS = (("q05", "q95"), ("q25", "q75"))
_BINS = 40
_FACTORS = {"age": "Age factor", "year": "Period index", "cohort": "Cohort index"}


def parameter(parameters: pd.DataFrame, name: str, ax: Axes | None = None) -> Axes:
    """Draw one of a model's fitted parameters, with a line for each group.

    Args:
        parameters: `MortalityFit.parameters`, or a projection's table of that name, which has `parameter, by, group,
            at, value`. The gravity model's `q05` and `q95` are drawn as bands, for the first and last groups.
        name: The parameter to draw.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> parameters = pd.read_csv("demo/models/parameters.csv").query("model == 'm6' and sex == 'male'")
        >>> charts.parameter(parameters, "a").get_xlabel()
        'Age'
    """
    ax = axes(ax)
    chosen = parameters[parameters["parameter"] == name]
    groups = groups_of(chosen)
    for label, rows, colour in groups:
        ax.plot(rows["at"], rows["value"], color=colour, label=label, linewidth=1.1)
        if "q05" in rows and label in (groups[0].name, groups[-1].name):  # more bands would hide the lines
            ax.fill_between(rows["at"], rows["q05"], rows["q95"], color=colour, alpha=0.18, linewidth=0)
    by = chosen["by"].iloc[0]
    return finish(ax, title=f"{_FACTORS[by]} {name}", xlabel=by.capitalize())


def heat_map(fitted: pd.DataFrame, show: str = "residual", ax: Axes | None = None) -> Axes:
    """Draw the fit at each age and year, with the groups added up. Red is more deaths than were fitted.

    Args:
        fitted: `MortalityFit.fitted`, which has `group, year, age, deaths, exposure, m`.
        show: "residual" for Pearson residuals, or "ratio" for actual over fitted deaths.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> fitted = pd.read_csv("demo/models/fitted.csv").query("model == 'm6' and sex == 'male'")
        >>> charts.heat_map(fitted[fitted["group"] == 1], "ratio").get_title()
        'Actual / fitted, group 1'
    """
    ax = axes(ax)
    cells = fitted.assign(age=first_number(fitted["age"]), mean=fitted["m"] * fitted["exposure"])
    deaths = cells.pivot_table("deaths", index="age", columns="year", aggfunc="sum")
    mean = cells.pivot_table("mean", index="age", columns="year", aggfunc="sum")
    if show == "residual":
        what = "Residuals"
        values = (deaths - mean) / np.sqrt(mean)
        low, high = _RESIDUAL_RANGE
    else:
        what = "Actual / fitted"
        values = deaths / mean
        low, high = _RATIO_RANGE
    mesh = ax.pcolormesh(values.columns, values.index, values, cmap=RISK_COLOURS, vmin=low, vmax=high)
    ax.figure.colorbar(mesh, ax=ax, extend="both")
    return finish(ax, title=f"{what}, {_whose(fitted)}", xlabel="Year", ylabel="Age")


def _whose(fitted: pd.DataFrame) -> str:
    """Name the people in some cells: by their group, or by their sex where there are no groups."""
    groups = fitted["group"].unique()
    if len(groups) == 1 and groups[0] != "all":
        return f"group {groups[0]}"
    if len(groups) > 1 or "sex" not in fitted:
        return "all groups"
    sexes = fitted["sex"].unique()
    return people_of(sexes[0] if len(sexes) == 1 else BOTH)


def residuals_against(fitted: pd.DataFrame, by: str, ax: Axes | None = None) -> Axes:
    """Draw Pearson residuals as points, and their mean as a line.

    Args:
        fitted: `MortalityFit.fitted`, which has `year, age, residual`.
        by: "age", "year" or "cohort", which is the year less the age.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> fitted = pd.DataFrame({"year": [2010, 2011, 2011], "age": [60, 61, 60], "residual": [1.0, 2.0, -1.0]})
        >>> points, mean = charts.residuals_against(fitted, "cohort").lines
        >>> mean.get_xydata().tolist()
        [[1950.0, 1.5], [1951.0, -1.0]]
    """
    ax = axes(ax)
    age = first_number(fitted["age"])
    choices = {"age": age, "year": fitted["year"], "cohort": fitted["year"] - age}
    x = choices[by]
    ax.plot(x, fitted["residual"], ".", color=GREY, markersize=1.5, alpha=0.4)
    ax.plot(fitted["residual"].groupby(x).mean(), color=BLUE)
    return finish(ax, title=f"Residuals by {by}", xlabel=by.capitalize())


def normal_qq(values: Floats, ax: Axes | None = None) -> Axes:
    """Draw values against the quantiles of the standard normal. If that is their law, they lie on the diagonal.

    Args:
        values: Residuals, in any order.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        Two values stand at the quartiles.

        >>> points, diagonal = charts.normal_qq(np.array([0.8, -0.5])).lines
        >>> points.get_xydata().round(2).tolist()
        [[-0.67, -0.5], [0.67, 0.8]]
    """
    ax = axes(ax)
    shares = (np.arange(len(values)) + 0.5) / len(values)
    ax.plot(ndtri(shares), np.sort(values), ".", color=BLUE, markersize=2)
    ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    return finish(ax, title="QQ plot", xlabel="Standard normal", ylabel="Residuals")


def fitted_and_crude(fitted: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the last year's fitted rates as lines, and its crude rates as points, on a log scale.

    Args:
        fitted: `MortalityFit.fitted`, which has `group, year, age, deaths, exposure, m`.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> fitted = pd.DataFrame({"age": [60, 61], "deaths": [9, 12], "exposure": 1000, "m": [0.010, 0.011]})
        >>> line, points = charts.fitted_and_crude(fitted.assign(group=1, year=2019)).lines
        >>> points.get_ydata().tolist()
        [0.009, 0.012]
    """
    ax = axes(ax)
    last = fitted[fitted["year"] == fitted["year"].max()]
    for label, rows, colour in groups_of(last):
        age = first_number(rows["age"])
        crude = rows["deaths"] / rows["exposure"]
        ax.plot(age, rows["m"], color=colour, label=label, linewidth=0.9)
        ax.plot(age, crude.where(rows["deaths"] > 0), ".", color=colour, markersize=2)
    title = f"Fitted and crude, {last['year'].iloc[0]}"
    return finish(ax, log_scale=True, title=title, xlabel="Age", ylabel="Death rate")


def fan(quantiles: pd.DataFrame, title: str = "", log: bool = False, ax: Axes | None = None) -> Axes:
    """Draw each group's median by year, with its 90% and 50% bands.

    Args:
        quantiles: One of a projection's tables, cut down to one age: `group, year, q50`, and for the bands `q05, q95`
            and `q25, q75`. If it has `projected`, a dotted line marks the last fitted year. If it has `observed`,
            `observed_low` and `observed_high`, they are drawn as points with bars.
        title: Shown above the chart.
        log: Use a log scale, as suits death rates.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> rates = pd.read_csv("demo/projection/rates.csv").query("sex == 'male' and age == '65-69'")
        >>> ax = charts.fan(rates[rates["group"].isin([1, 10])], "Men aged 65-69", log=True)
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['1', '10']
    """
    ax = axes(ax)
    for label, rows, colour in groups_of(quantiles):
        for low, high in _FAN_BANDS:
            if low in rows:
                ax.fill_between(rows["year"], rows[low], rows[high], color=colour, alpha=0.18, linewidth=0)
        ax.plot(rows["year"], rows["q50"], color=colour, label=label, linewidth=1.2)
        if "observed" in rows:
            seen = rows.dropna(subset="observed")
            limits = seen["observed_low"], seen["observed_high"]
            with_limits(ax, seen["year"], seen["observed"], *limits, color=colour, markersize=1.8, linewidth=0.6)
    if "projected" in quantiles:
        last_fitted = quantiles["year"][~quantiles["projected"]].max()
        ax.axvline(last_fitted, color=GREY, linewidth=0.8, linestyle=":")
    return finish(ax, log_scale=log, title=title, xlabel="Year")


def correlations(table: pd.DataFrame, of: str = "rates", ax: Axes | None = None) -> Axes:
    """Draw forward correlations against the years ahead, with a line for each pair of groups and ages.

    Args:
        table: One sex's rows of `Projection.correlations`.
        of: "rates" or "survivors".
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> table = pd.read_csv("demo/projection/correlations.csv").query("sex == 'male'")
        >>> charts.correlations(table, "survivors").lines[0].get_label()
        '1 and 10'
    """
    ax = axes(ax)
    pairs = table.groupby(["first", "first_age", "second", "second_age"], sort=False)
    ages = {*table["first_age"], *table["second_age"]}
    is_one_age = len(ages) == 1
    for (first, first_age, second, second_age), rows in pairs:
        label = f"{first} and {second}" if is_one_age else f"{first} at {first_age}, {second} at {second_age}"
        ax.plot(rows["horizon"], rows[of], label=label)
    title = f"Correlation of {of}, age {ages.pop()}" if is_one_age else f"Correlation of {of}"
    return finish(ax, legend_title="Groups", title=title, xlabel="Years ahead")


def histogram(values: Floats, title: str, ax: Axes | None = None) -> Axes:
    """Draw the density of some values, such as a parameter's posterior draws.

    Args:
        values: In any shape, such as [chain, draw]. They are pooled.
        title: Shown above the chart.
        ax: Where to draw; by default, a new figure.

    Returns:
        The axes.

    Example:
        >>> draws = np.random.default_rng(1).normal(-0.02, 0.005, (4, 1000))
        >>> charts.histogram(draws, "Drift").get_title()
        'Drift'
    """
    ax = axes(ax)
    ax.hist(np.ravel(values), _BINS, color=BLUE, density=True)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.set(title=title, yticks=[])
    return ax
