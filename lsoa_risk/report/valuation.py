"""The one-page report of a valuation. It holds totals only, never a member's details."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from lsoa_risk.report.charts import portfolio as charts
from lsoa_risk.report.page import TEXT, Page, Points, Section, Tables, panels, table
from lsoa_risk.report.scores import BLANKS

_LIABILITY = {
    "group": ("", TEXT),
    "lives": ("Lives", ",.0f"),
    "pension": ("Pension a year", ",.0f"),
    "mean_risk": ("Mean risk", ".2f"),
    "life_expectancy_base": ("Years left, unrated", ".1f"),
    "life_expectancy": ("Years left, rated", ".1f"),
    "liability_base": ("Liability, unrated", ",.0f"),
    "liability": ("Liability, rated", ",.0f"),
    "change": ("Change", "+.1%"),
}
_LONGEVITY = {
    "risk": ("Risk", TEXT),
    "standard_deviation": ("Standard deviation", ",.0f"),
    "value_at_risk": ("Value at risk", ",.0f"),
    "expected_shortfall": ("Expected shortfall", ",.0f"),
    "hedge_effectiveness": ("Removed by an index hedge", ".0%"),
}
_ROW_NAMES = {"decile": "Decile {}", "sex": "{}s", "total": "{} members"}  # by table, whose key column is its namesake


def valuation_page(
    title: str, findings: list[str], tables: Tables, assumptions: Mapping[str, str], warnings: list[str]
) -> Page:
    """Return the page, from the valuation's tables, which have their blanks already."""
    sections = [_liability(tables)]
    if "longevity" in tables:
        caption = "At 99.5%, above the mean, over the whole run-off. These are not the one-year figures of Solvency II."
        sections.append(Section("Longevity risk", [table(tables["longevity"], _LONGEVITY, caption)]))
    assumed = [f"{name}: {text}" for name, text in assumptions.items()]
    cautions = [*warnings, "An area's risk is not a person's: the rating describes neighbourhoods."]
    sections.append(Section("Assumptions", [Points(assumed)]))
    sections.append(Section("Cautions", [Points(cautions)]))
    return Page("Postcode rating of the scheme's liability", title, findings, sections, one_page=True)


def _liability(tables: Tables) -> Section:
    caption = f"Decile 1 has the highest risk. Means are weighted by pension. {BLANKS}"
    totals = table(_all_groups(tables), _LIABILITY, caption)

    drawings = [partial(charts.liability_change, tables["decile"])]
    caption = "The rating's effect on each decile."
    if "experience" in tables:
        drawings += [partial(charts.experience, tables["experience"], by) for by in ("lives", "amounts")]
        caption += " If the rating is right, the blue points lie level, within their 95% limits."
    return Section("Liability", [totals, panels(drawings, caption, across=3, height=2.5)])


def _all_groups(tables: Tables) -> pd.DataFrame:
    """Return the deciles, the sexes and the total as one table, with each row's name in `group`."""
    parts = []
    for name, form in _ROW_NAMES.items():
        rows = tables[name]
        row_names = ["Unscored" if key == "unscored" else form.format(key).capitalize() for key in rows[name]]
        parts.append(rows.assign(group=row_names))
    return pd.concat(parts, ignore_index=True)[list(_LIABILITY)]
