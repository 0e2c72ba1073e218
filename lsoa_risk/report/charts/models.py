"""Charts of fitted and projected mortality models."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator
from scipy.special import ndtri

from lsoa_risk.data.arrays import Floats
from lsoa_risk.report.style import BLUE, GREY, RISK_COLOURS, axes, ordered_colours


def first_age(labels: pd.Series) -> pd.Series:
    return labels.astype(str).str.extract("([0-9]+)")[0].astype(int)


def by_group(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame, object]]:
    """Each group's name, rows and colour."""
    groups = list(table.groupby([name for name in ("sex", "group") if name in table], sort=False))
    several = "sex" in table and table["sex"].nunique() > 1
    names = [" ".join(map(str, key)).removesuffix(" all") if several else str(key[-1]) for key, _ in groups]
    return [
        (name, rows, colour)
        for name, (_, rows), colour in zip(names, groups, ordered_colours(len(groups)), strict=True)
    ]


def finish(ax: Axes, legend: str | None = "Group", log: bool = False, **labels: str) -> Axes:
    ax.set(**labels)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    if log:
        ax.set_yscale("log")
        span = ax.get_ylim()[1] / ax.get_ylim()[0]
        ax.yaxis.set_major_locator(
            MaxNLocator(7, steps=[1, 2, 5, 10]) if span < 4 else LogLocator(subs=(1,) if span > 30 else (1, 2, 5))
        )
        ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        ax.minorticks_off()
    if legend and 1 < len(ax.get_legend_handles_labels()[1]) <= 12:
        ax.legend(
            title=legend, fontsize=7, title_fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.2
        )
    return ax


def parameter(parameters: pd.DataFrame, name: str, ax: Axes | None = None) -> Axes:
    """One factor, from `MortalityFit.parameters`."""
    ax, rows = axes(ax), parameters[parameters["parameter"] == name]
    for label, part, colour in by_group(rows):
        ax.plot(part["at"], part["value"], color=colour, label=label, linewidth=1.1)
    return finish(ax, title=name, xlabel=rows["by"].iloc[0].capitalize())


def heat_map(fitted: pd.DataFrame, show: str = "residual", ax: Axes | None = None) -> Axes:
    """Pearson residuals, or with `show="ratio"` actual over fitted deaths, from `MortalityFit.fitted`."""
    ax = axes(ax)
    cells = fitted.assign(age=first_age(fitted["age"]), mean=fitted["m"] * fitted["exposure"])
    deaths, mean = (cells.pivot_table(name, "age", "year", "sum") for name in ("deaths", "mean"))
    values, low, high = ((deaths - mean) / np.sqrt(mean), -4, 4) if show == "residual" else (deaths / mean, 0.85, 1.15)
    mesh = ax.pcolormesh(values.columns, values.index, values, cmap=RISK_COLOURS, vmin=low, vmax=high)
    ax.figure.colorbar(mesh, ax=ax, extend="both")
    groups = fitted["group"].unique()
    whose = f"group {groups[0]}" if len(groups) == 1 and groups[0] != "all" else "all groups"
    return finish(
        ax, title=f"{'Residuals' if show == 'residual' else 'Actual / fitted'}, {whose}", xlabel="Year", ylabel="Age"
    )


def residuals_against(fitted: pd.DataFrame, by: str, ax: Axes | None = None) -> Axes:
    """Pearson residuals against "age", "year" or "cohort", with their mean."""
    ax, age = axes(ax), first_age(fitted["age"])
    x = {"age": age, "year": fitted["year"], "cohort": fitted["year"] - age}[by]
    ax.plot(x, fitted["residual"], ".", color=GREY, markersize=1.5, alpha=0.4)
    ax.plot(fitted["residual"].groupby(x).mean(), color=BLUE)
    return finish(ax, title=f"Residuals by {by}", xlabel=by.capitalize())


def normal_qq(values: Floats, ax: Axes | None = None) -> Axes:
    """Values that should be standard normal, against its quantiles."""
    ax = axes(ax)
    ax.plot(ndtri((np.arange(len(values)) + 0.5) / len(values)), np.sort(values), ".", color=BLUE, markersize=2)
    ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    return finish(ax, title="QQ plot", xlabel="Standard normal", ylabel="Residuals")


def fitted_and_crude(fitted: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The last year's fitted rates as lines, and its crude rates as points."""
    ax, last = axes(ax), fitted[fitted["year"] == fitted["year"].max()]
    for label, rows, colour in by_group(last):
        ax.plot(first_age(rows["age"]), rows["m"], color=colour, label=label, linewidth=0.9)
        ax.plot(
            first_age(rows["age"]),
            (rows["deaths"] / rows["exposure"]).where(rows["deaths"] > 0),
            ".",
            color=colour,
            markersize=2,
        )
    return finish(ax, log=True, title=f"Fitted and crude, {last['year'].iloc[0]}", xlabel="Age", ylabel="Death rate")


def fan(quantiles: pd.DataFrame, title: str = "", log: bool = False, ax: Axes | None = None) -> Axes:
    """Medians with 90% bands (and 50% bands, if given), from a projection's table cut down to one age."""
    ax = axes(ax)
    for label, rows, colour in by_group(quantiles):
        for low, high in (("q05", "q95"), ("q25", "q75")):
            if low in rows:
                ax.fill_between(rows["year"], rows[low], rows[high], color=colour, alpha=0.18, linewidth=0)
        ax.plot(rows["year"], rows["q50"], color=colour, label=label, linewidth=1.2)
    if "projected" in quantiles:
        ax.axvline(quantiles["year"][~quantiles["projected"]].max(), color=GREY, linewidth=0.8, linestyle=":")
    return finish(ax, log=log, title=title, xlabel="Year")


def correlations(table: pd.DataFrame, of: str = "rates", ax: Axes | None = None) -> Axes:
    """Forward correlations of "rates" or "survivors", from `Projection.correlations`."""
    ax = axes(ax)
    for (first, age, second, other), rows in table.groupby(["first", "first_age", "second", "second_age"], sort=False):
        ax.plot(rows["horizon"], rows[of], label=f"{first} at {age}, {second} at {other}")
    return finish(ax, "Between", title=f"Correlation of {of}", xlabel="Years ahead")


def histogram(values: Floats, title: str, ax: Axes | None = None) -> Axes:
    """Such as a parameter's posterior draws."""
    ax = axes(ax)
    ax.hist(np.ravel(values), 40, color=BLUE, density=True)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.set(title=title, yticks=[])
    return ax
