"""The one-page report of a valuation. It holds totals only, never a member's details."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from lsoa_risk.data.members import FEWEST
from lsoa_risk.report.charts import portfolio as charts
from lsoa_risk.report.page import Page, Points, Section, panels, table

_COLUMNS = {
    "group": ("", ""),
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
    "risk": ("Risk", ""),
    "standard_deviation": ("Standard deviation", ",.0f"),
    "value_at_risk": ("Value at risk", ",.0f"),
    "expected_shortfall": ("Expected shortfall", ",.0f"),
    "hedge_effectiveness": ("Removed by an index hedge", ".0%"),
}


def masked(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the amounts of very small groups."""
    if "lives" in rows:
        small, amounts = rows["lives"] < FEWEST, rows.columns[2:]
    elif "deaths" in rows:
        small, amounts = (
            (rows["by"] == "amounts") & (rows["deaths"] < FEWEST),
            ["actual", "expected", "ratio", "low", "high"],
        )
    else:
        return rows
    return rows.assign(**{name: rows[name].mask(small) for name in amounts})


def valuation_page(
    title: str,
    findings: list[str],
    tables: Mapping[str, pd.DataFrame],
    assumptions: Mapping[str, str],
    warnings: list[str],
) -> Page:
    names = {"decile": "Decile {}", "sex": "{}s", "total": "{} members"}
    rows = pd.concat(
        tables[name]
        .assign(
            group=[form.format(key).capitalize().replace("Decile unscored", "Unscored") for key in tables[name][name]]
        )
        .drop(columns=name)
        for name, form in names.items()
    )
    rows = masked(rows.reset_index(drop=True)[list(_COLUMNS)])
    caption = f"Decile 1 has the highest risk. Means are weighted by pension. Groups of under {FEWEST} lives are blank."
    drawings = [partial(charts.liability_change, masked(tables["decile"]))]
    about = "The rating's effect on each decile."
    if "experience" in tables:
        drawings += [partial(charts.experience, masked(tables["experience"]), by) for by in ("lives", "amounts")]
        about += " If the rating is right, the blue points lie level, within their 95% limits."
    sections = [
        Section("Liability", [table(rows, _COLUMNS, caption), panels(drawings, about, across=3, height=2.5)]),
        Section("Assumptions", [Points([f"{name}: {text}" for name, text in assumptions.items()])]),
        Section(
            "Cautions", [Points([*warnings, "An area's risk is not a person's: the rating describes neighbourhoods."])]
        ),
    ]
    if "longevity" in tables:
        caption = "At 99.5%, above the mean, over the whole run-off. These are not the one-year figures of Solvency II."
        sections.insert(1, Section("Longevity risk", [table(tables["longevity"], _LONGEVITY, caption)]))
    return Page("Postcode rating of the scheme's liability", title, findings, sections, one_page=True)
