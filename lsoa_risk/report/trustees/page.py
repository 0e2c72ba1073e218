"""The trustees' report: the recommendation first, then its effects, its evidence and its assumptions."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, PercentFormatter

from lsoa_risk.report.page import Block, Key, Page, Points, Section, Subheading, Table, panels
from lsoa_risk.report.style import BLUE, GREY, ORANGE, with_limits
from lsoa_risk.report.trustees import content as exhibits
from lsoa_risk.report.trustees.content import Column, Content, Exhibit

TITLE = "The scheme's mortality assumption"
AREAS_NOT_PEOPLE = "A neighbourhood's risk is not a person's: the rating describes where members live."

_RATINGS = {"before": (ORANGE, -0.1), "after": (BLUE, 0.1)}  # each one's colour, and its shift along the axis
_FIFTHS = ("highest fifth", "second fifth", "middle fifth", "fourth fifth", "lowest fifth")
_LEAST_DRAWN = 0.002  # of the highest year's payments


def trustees_page(content: Content) -> Page:
    sections = [
        Section("The recommendation", [_table(exhibits.recommendation(content))]),
        Section("The liability", [_table(exhibits.effects(content))]),
        Section("Life expectancy at 65", [_table(exhibits.life_expectancy(content))]),
    ]
    if "actual_expected" in content.tables:
        sections.append(Section("The scheme's own deaths", _experience(content)))
    if content.tables["cashflows"]["total"].notna().any():
        chart = partial(_draw_cashflows, content.tables["cashflows"])
        sections.append(Section("Cash flows", [panels([chart], exhibits.cashflows(content).caption)]))
    assumed = [f"{name}: {text}" for name, text in content.assumptions.items()]
    sections += [
        Section("The members", [_table(exhibits.breakdown(content)), _table(exhibits.coverage(content))]),
        Section("Assumptions", [Points(assumed)]),
        Section("Cautions", [Points([*content.warnings, AREAS_NOT_PEOPLE])]),
    ]
    findings = list(content.findings)
    if content.warnings:
        findings.append("Read the cautions at the end before relying on this.")
    return Page(TITLE, content.subtitle, findings, sections)


def _experience(content: Content) -> list[Block]:
    table = content.tables["actual_expected"]
    by_risk = table[(table["factor"] == "risk") & table["group"].isin(_FIFTHS)].dropna(subset="ratio")
    blocks: list[Block] = [_table(exhibits.experience(content, "before"))]
    blocks.append(Subheading("Do the postcodes explain them?"))
    if by_risk["group"].nunique() > 1:
        drawings = [partial(_draw_ratios, rows, by) for by, rows in by_risk.groupby("by")]
        key = Key("Expected on", {content.unrated_name: ORANGE, "the estimate from postcodes": BLUE})
        caption = "If the postcodes' pattern suits the scheme, the blue points lie level, within their 95% limits."
        blocks.append(panels(drawings, caption, key=key))
    blocks.append(_table(exhibits.experience(content, "after")))
    if "model" in content.tables:
        blocks += [Subheading("Do neighbourhood and pension each matter?"), _table(exhibits.model(content))]
    return blocks


def _table(exhibit: Exhibit) -> Table:
    by_column = [_texts(column) for column in exhibit.columns]
    return Table(
        headings=[column.heading for column in exhibit.columns],
        is_text=[column.form is None for column in exhibit.columns],
        rows=[list(row) for row in zip(*by_column, strict=True)],
        caption=exhibit.caption,
    )


def _texts(column: Column) -> list[str]:
    form = column.form
    if form is None:
        return list(column.values)
    if column.upper is None:
        return [form(value) for value in column.values]
    ranges = zip(column.values, column.upper, strict=True)
    return ["" if pd.isna(low) else f"{form(low)}\u00a0to\u00a0{form(high)}" for low, high in ranges]


def _draw_ratios(rows: pd.DataFrame, by: str, ax: Axes) -> None:
    for rating, (colour, shift) in _RATINGS.items():
        own = rows[rows["rating"] == rating]
        position = np.array([_FIFTHS.index(group) for group in own["group"]]) + shift
        with_limits(ax, position, own["ratio"], own["low"], own["high"], color=colour)
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    ax.set_xticks(range(len(_FIFTHS)), ["Highest", "2nd", "3rd", "4th", "Lowest"])
    ax.set(title=f"Actual over expected, by {by}", xlabel="Fifth of neighbourhoods, by risk")


def _draw_cashflows(cashflows: pd.DataFrame, ax: Axes) -> None:
    rows = cashflows[cashflows["total"] > _LEAST_DRAWN * cashflows["total"].max()]
    ax.bar(rows["year"], rows["total"], color=BLUE)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda pounds, _: _in_short(pounds)))
    ax.set(title="Expected payments in each year", xlabel="Years from the valuation date")


def _in_short(pounds: float) -> str:
    if pounds >= 1e6:
        return f"\u00a3{pounds / 1e6:,g}m"
    return f"\u00a3{pounds:,.0f}"
