"""The parts of a report that show a joint fit: risk by age, and how well each table of deaths is fitted."""

import textwrap
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, ScalarFormatter

from lsoa_risk.rates.limits import ratio_with_limits
from lsoa_risk.rates.separation import extreme_units, first_over_last
from lsoa_risk.report.charts.common import first_number, legend_beside
from lsoa_risk.report.easel import Easel
from lsoa_risk.report.labels import Labels
from lsoa_risk.report.page import TEXT, Block, Key, Section, Tables, panels, table
from lsoa_risk.report.style import BLUE, GREEN, GREY, ORANGE, ordered_colours, sex_name

YOUNGEST_SHOWN = 30  # below this, the rows have too few deaths to read
TITLE_WIDTH = 24  # letters, over a small panel
FEWEST_AGES = 3  # for a table to be drawn by age
RATIO_TICKS = (0.25, 0.35, 0.5, 0.7, 0.85, 1, 1.2, 1.5, 2, 3, 4)
SEX_COLOURS = {"male": BLUE, "female": ORANGE, "persons": GREEN}
SOURCES = {
    "table": ("Table", TEXT),
    "years": ("Years", TEXT),
    "rows": ("Rows", ",.0f"),
    "deaths": ("Deaths", ",.0f"),
    "ratio": ("Over fitted", ".1%"),
    "deviance_national": ("Deviance at national rates", ",.2f"),
    "deviance_f1": ("With F1", ",.2f"),
    "deviance": ("With F1 \u00d7 F2", ",.2f"),
    "dispersion": ("Dispersion", ".2f"),
}


def joint_sections(tables: Tables, ages: str, labels: Labels) -> list[Section]:
    """Return the sections that these tables allow. The regions are put in order of their risk in the band `ages`."""
    sections = [Section("Risk by age", _by_age(tables["risk_by_decile"]))]
    if "risk_by_region" in tables:
        sections.append(Section("Risk by region", _regions(tables["risk_by_region"], ages)))
    sections.append(Section("How well each table is fitted", _sources(tables)))
    sections.append(Section("Slopes by age", _slopes(tables["slopes_by_age"], labels)))
    return sections


def joint_findings(tables: Tables) -> list[str]:
    """Return a sentence for each sex on the gap between the first and last deciles, when young and when old."""
    ratios = first_over_last(tables["risk_by_decile"], "risk_average_care", "decile", ["sex", "ages"])
    sentences = []
    for sex, by_band in ratios.groupby("sex", sort=False):
        ends = dict(by_band.droplevel("sex").iloc[[0, -1]].items())  # there may be only one band
        gaps = " and ".join(f"{ratio:.1f} times as high at {_ages_words(band)}" for band, ratio in ends.items())
        who = sex_name(str(sex)).lower()
        sentences.append(f"For {who}, the death rate in the riskiest tenth of areas, against the safest, is {gaps}.")
    return sentences


def _ages_words(band: str) -> str:
    return "all ages" if band == "all" else band


def _by_age(rows: pd.DataFrame) -> list[Block]:
    drawings = [partial(_decile_lines, part, str(sex)) for sex, part in rows.groupby("sex", sort=False)]
    caption = "Each decile's death rate over the nation's, with average care homes. 1 has the highest risk."
    risks = rows.pivot_table("risk_average_care", index=["sex", "ages"], columns="decile", sort=False)
    risks = risks.rename(columns=str)
    decile_columns = {decile: (decile, ".2f") for decile in risks.columns}
    columns = {"sex": ("Sex", TEXT), "ages": ("Ages", TEXT), **decile_columns}
    return [
        panels(drawings, caption),
        table(
            risks.rename(index=sex_name, level="sex").reset_index(),
            columns,
            "The same figures, by decile (table_risk_by_decile.csv).",
        ),
    ]


def _decile_lines(rows: pd.DataFrame, sex: str, ax: Axes) -> None:
    deciles = list(rows.groupby("decile"))
    for (decile, part), colour in zip(deciles, ordered_colours(len(deciles)), strict=True):
        ax.plot(part["ages"], part["risk_average_care"], ".-", color=colour, linewidth=1.2, label=str(decile))
    ax.set(title=sex_name(sex), xlabel="Ages", ylabel="Relative risk")
    _ratio_axis(ax)
    legend_beside(ax, "Decile")


def _ratio_axis(ax: Axes) -> None:
    """Give the y axis a log scale with round ticks, and a line at 1."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.set_yticks([tick for tick in RATIO_TICKS if low <= tick <= high])
    ax.yaxis.set_major_formatter(ScalarFormatter())
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.tick_params(axis="y", which="minor", length=0)
    ax.axhline(1, color=GREY, linewidth=0.6, zorder=0)


def _regions(rows: pd.DataFrame, ages: str) -> list[Block]:
    tables: list[Block] = []
    for sex, of_sex in rows.groupby("sex", sort=False):
        risks = of_sex.pivot_table("risk", index="region", columns="ages", sort=False)
        ranked = risks.sort_values(ages, ascending=False).reset_index()
        band_columns = {band: (_ages_words(band).capitalize(), ".2f") for band in risks.columns}
        caption = f"{sex_name(str(sex))}' mean risk in each age band (table_risk_by_region.csv)."
        tables.append(table(ranked, {"region": ("Region", TEXT), **band_columns}, caption))
    return tables


def _sources(tables: Tables) -> list[Block]:
    sources = tables["sources"]
    caption = (
        "Mean Poisson deviance for a row, on the fitted data; Poisson noise alone gives about 1. F2 holds each of the "
        "finest units' own remainder, so it flatters their tables. Each table is weighted by 1 over its dispersion "
        "(table_sources.csv)."
    )
    if "source_ages" in tables:
        caption += " table_source_ages.csv has the same by sex and age."
    with_ratio = sources.assign(ratio=ratio_with_limits(sources["deaths"], sources["fitted"])["ratio"])
    blocks: list[Block] = [table(with_ratio, SOURCES, caption)]
    if "source_units" in tables:
        by_table = tables["source_units"].groupby("table", sort=False)
        drawings = [partial(_units_against_fit, rows, str(name)) for name, rows in by_table]
        blocks.append(panels(drawings, "Each unit's deaths beside those that F1 gives, both over expected deaths."))
    if "source_rows" in tables:
        drawings = []
        for (name, sex), rows in tables["source_rows"].groupby(["table", "sex"], sort=False):
            if rows["ages"].nunique() >= FEWEST_AGES:
                drawings.append(partial(_extremes_by_age, rows, name, sex))
        if drawings:
            caption = "The units with the highest and lowest risk: points are the table's figures, and lines the fit's."
            blocks.append(panels(drawings, caption))
    return blocks


def _units_against_fit(rows: pd.DataFrame, name: str, ax: Axes) -> None:
    size = float(np.clip(120 / np.sqrt(len(rows)), 2, 9))
    fitted = rows["fitted_f1"] / rows["expected"]
    actual = rows["deaths"] / rows["expected"]
    ax.plot(fitted, actual, ".", color=BLUE, markersize=size, markeredgewidth=0, alpha=0.7)
    ax.axline((1, 1), slope=1, color=GREY, linewidth=0.8)
    ax.set(xlabel="Fitted over expected", ylabel="Actual over expected")
    ax.set_title(name, fontsize=9)


def _extremes_by_age(rows: pd.DataFrame, name: str, sex: str, ax: Axes) -> None:
    """Draw actual and fitted deaths over expected, by age, for the units with the highest and the lowest ratio."""
    rows = rows.assign(age=first_number(rows["ages"].replace("all", "0")))
    youngest = min(YOUNGEST_SHOWN, rows["age"].max())
    adults = rows[rows["age"] >= youngest]
    for unit, colour in zip(extreme_units(adults), (ORANGE, BLUE), strict=True):
        own = adults[(adults["unit"] == unit) & (adults["deaths"] > 0)]
        ax.plot(own["age"], own["deaths"] / own["expected"], "o", color=colour, markersize=4)
        ax.plot(own["age"], own["fitted"] / own["expected"], color=colour, linewidth=1.2, label=str(unit))
    ax.set(xlabel="First age of the group", ylabel="Deaths over expected")
    ax.set_title(f"{name}\n{sex_name(sex)}", fontsize=9)
    _ratio_axis(ax)
    ax.legend()


def _slopes(rows: pd.DataFrame, labels: Labels) -> list[Block]:
    by_predictor = rows.groupby("predictor", sort=False)
    drawings = [partial(_slope_lines, part, labels.column(str(name))) for name, part in by_predictor]
    caption = (
        "The mean change in F1 for one standard deviation of a predictor, or one unit of a nuisance column, with the "
        "others held (table_slopes_by_age.csv). Related predictors share their effect, so these are not causes."
    )
    key = Key("Sex", {sex_name(sex): SEX_COLOURS[sex] for sex in rows["sex"].unique()})
    return [panels(drawings, caption, across=4, height=2.1, key=key, easel=Easel())]


def _slope_lines(rows: pd.DataFrame, name: str, ax: Axes) -> None:
    bands = pd.Index(rows["ages"].unique())
    for sex, part in rows.groupby("sex", sort=False):
        ax.plot(bands.get_indexer(part["ages"]), part["slope"], ".-", color=SEX_COLOURS[str(sex)], linewidth=1.2)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set_title(textwrap.fill(name, TITLE_WIDTH), fontsize=9)
    named = sorted({0, len(bands) // 2, len(bands) - 1})  # there is no room to name them all
    ax.set_xticks(named, bands[named])
    ax.set_xlabel("Ages")
