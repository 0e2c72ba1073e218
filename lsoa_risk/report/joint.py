"""The parts of a report that show a joint fit: risk by age, and how well each table of deaths is fitted."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, ScalarFormatter

from lsoa_risk.report.charts.models import first_age
from lsoa_risk.report.page import Block, Section, panels, table
from lsoa_risk.report.style import BLUE, GREY, ORANGE, ordered_colours, stratum_name

Tables = Mapping[str, pd.DataFrame]

YOUNGEST_SHOWN = 30  # below this, the rows have too few deaths to read
MOST_SLOPES = 12
SEX_COLOURS = {"male": BLUE, "female": ORANGE, "persons": BLUE}
SOURCES = {
    "table": ("Table", ""),
    "years": ("Years", ""),
    "rows": ("Rows", ",.0f"),
    "deaths": ("Deaths", ",.0f"),
    "ratio": ("Over fitted", ".1%"),
    "deviance_national": ("Deviance at national rates", ",.2f"),
    "deviance_f1": ("With F1", ",.2f"),
    "deviance": ("With F1 \u00d7 F2", ",.2f"),
    "dispersion": ("Dispersion", ".2f"),
}


def joint_sections(tables: Tables, sex: str, ages: str) -> list[Section]:
    """Return the sections that these tables allow. The regions are shown for one sex and band."""
    sections = [
        Section("Risk by age", _by_age(tables["risk_by_decile"])),
        Section("How well each table is fitted", _sources(tables)),
        Section("Slopes by age", _slopes(tables["slopes_by_age"])),
    ]
    if "risk_by_region" in tables:
        sections.insert(1, Section("Risk by region", _regions(tables["risk_by_region"], sex, ages)))
    return sections


def joint_findings(tables: Tables, sex: str) -> list[str]:
    rows = tables["risk_by_decile"]
    wide = rows[rows["sex"] == sex].pivot_table("risk_average_care", "ages", "decile", sort=False)
    ratio = (wide[wide.columns.min()] / wide[wide.columns.max()]).iloc[[0, -1]].drop_duplicates()
    gaps = " and ".join(f"{value:.1f} times as high at {band}" for band, value in ratio.items())
    who = "persons" if sex == "persons" else f"{sex}s"
    return [f"For {who}, the death rate in the riskiest tenth of areas, against the safest tenth, is {gaps}."]


def _by_age(rows: pd.DataFrame) -> list[Block]:
    drawings = [partial(_decile_lines, part, str(sex)) for sex, part in rows.groupby("sex", sort=False)]
    wide = rows.pivot_table("risk_average_care", ["sex", "ages"], "decile", sort=False).rename(columns=str)
    columns = {"sex": ("Sex", ""), "ages": ("Ages", "")} | {name: (name, ".2f") for name in wide.columns}
    return [
        panels(
            drawings, "Each decile's death rate over the nation's, with average care homes. 1 has the highest risk."
        ),
        table(wide.reset_index(), columns, "The same figures, by decile (table_risk_by_decile.csv)."),
    ]


def _decile_lines(rows: pd.DataFrame, sex: str, ax: Axes) -> None:
    deciles = list(rows.groupby("decile"))
    for (decile, part), colour in zip(deciles, ordered_colours(len(deciles)), strict=True):
        ax.plot(part["ages"], part["risk_average_care"], ".-", color=colour, linewidth=1.2, label=str(decile))
    ax.set(title="Persons" if sex == "persons" else f"{sex.capitalize()}s", xlabel="Ages", ylabel="Relative risk")
    _ratio_axis(ax)
    ax.legend(title="Decile", fontsize=7, title_fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))


def _ratio_axis(ax: Axes) -> None:
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.set_yticks([tick for tick in (0.25, 0.35, 0.5, 0.7, 0.85, 1, 1.2, 1.5, 2, 3, 4) if low <= tick <= high])
    ax.yaxis.set_major_formatter(ScalarFormatter())
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.tick_params(axis="y", which="minor", length=0)
    ax.axhline(1, color=GREY, linewidth=0.6, zorder=0)


def _regions(rows: pd.DataFrame, sex: str, ages: str) -> list[Block]:
    of_sex = rows[rows["sex"] == sex]
    wide = of_sex.pivot_table("risk", "region", "ages", sort=False).sort_values(ages, ascending=False)
    columns = {"region": ("Region", "")} | {band: (band, ".2f") for band in wide.columns}
    who = stratum_name(sex, "all").split(",")[0]
    return [table(wide.reset_index(), columns, f"{who}' mean risk in each age band (table_risk_by_region.csv).")]


def _sources(tables: Tables) -> list[Block]:
    sources = tables["sources"]
    caption = (
        "Mean Poisson deviance for a row, on the fitted data; Poisson noise alone gives about 1. F2 holds each of the "
        "finest units' own remainder, so it flatters their tables. Each table is weighted by 1 over its dispersion "
        "(table_sources.csv; by sex and age in table_source_ages.csv)."
    )
    blocks: list[Block] = [table(sources.assign(ratio=sources["deaths"] / sources["fitted"]), SOURCES, caption)]
    if "source_units" in tables:
        by_table = tables["source_units"].groupby("table", sort=False)
        drawings = [partial(_units_against_fit, rows, str(name)) for name, rows in by_table]
        blocks.append(panels(drawings, "Each unit's deaths beside those that F1 gives, both over expected deaths."))
    if "source_rows" in tables:
        parts = tables["source_rows"].groupby(["table", "sex"], sort=False)
        drawings = [partial(_extremes_by_age, rows, *key) for key, rows in parts if rows["ages"].nunique() > 2]
        caption = "The units with the highest and lowest risk: points are the table's figures, and lines the fit's."
        blocks += [panels(drawings, caption)] if drawings else []
    return blocks


def _units_against_fit(rows: pd.DataFrame, name: str, ax: Axes) -> None:
    size = float(np.clip(120 / np.sqrt(len(rows)), 2, 9))
    fitted = rows["fitted_f1"] / rows["expected"]
    ax.plot(fitted, rows["deaths"] / rows["expected"], ".", color=BLUE, markersize=size, markeredgewidth=0, alpha=0.7)
    ax.axline((1, 1), slope=1, color=GREY, linewidth=0.8)
    ax.set(xlabel="Fitted", ylabel="Actual")
    ax.set_title(name, fontsize=9)


def _extremes_by_age(rows: pd.DataFrame, name: str, sex: str, ax: Axes) -> None:
    rows = rows.assign(age=first_age(rows["ages"].replace("all", "0")))
    adults = rows[rows["age"] >= min(YOUNGEST_SHOWN, rows["age"].max())]
    totals = adults.groupby("unit")[["deaths", "expected"]].sum()
    ratio = totals["deaths"] / totals["expected"]
    for unit, colour in ((ratio.idxmax(), ORANGE), (ratio.idxmin(), BLUE)):
        own = adults[(adults["unit"] == unit) & (adults["deaths"] > 0)]
        ax.plot(own["age"], own["deaths"] / own["expected"], "o", color=colour, markersize=4)
        ax.plot(own["age"], own["fitted"] / own["expected"], color=colour, linewidth=1.2, label=str(unit))
    ax.set(xlabel="First age of the group", ylabel="Deaths over expected")
    ax.set_title(f"{name}, {sex}", fontsize=9)
    _ratio_axis(ax)
    ax.legend()


def _slopes(rows: pd.DataFrame) -> list[Block]:
    drawings = [partial(_slope_lines, part, str(name)) for name, part in rows.groupby("predictor", sort=False)]
    caption = (
        "The mean change in F1 for one standard deviation of a predictor, or one unit of a nuisance column, with the "
        "others held (table_slopes_by_age.csv). Related predictors share their effect, so these are not causes."
    )
    return [panels(drawings, caption, across=3 if len(drawings) <= MOST_SLOPES else 4, height=1.9)]


def _slope_lines(rows: pd.DataFrame, name: str, ax: Axes) -> None:
    for sex, part in rows.groupby("sex", sort=False):
        ax.plot(part["ages"], part["slope"], ".-", color=SEX_COLOURS[str(sex)], linewidth=1.2, label=sex)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set_title(name, fontsize=9)
    ax.tick_params(labelsize=6.5)
    if ax is ax.figure.axes[0]:
        ax.legend(fontsize=7)
