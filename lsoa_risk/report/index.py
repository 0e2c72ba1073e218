"""The built-in index's report, which is also its card."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lsoa_risk.report.joint import Tables, joint_findings, joint_sections
from lsoa_risk.report.page import Block, Page, Picture, Points, Section, table

ON_THE_MAPS = (
    "Throughout, the national rate is England's. The maps show each area with its own care homes, which at old ages "
    "can multiply its death rate. Scores and lookups assume average care homes instead."
)
ENGLAND_ONLY = "Below, the risks by decile and the slopes are England's."


def index_page(
    title: str, card: Mapping[str, Any], tables: Tables, maps: list[Picture], shown: tuple[str, str]
) -> Page:
    """Return the page. `shown` is the sex and band of the maps."""
    sex, ages = shown
    sections = [
        Section("Maps", [ON_THE_MAPS, *maps]),
        Section("The three nations", [Points(card["nations"]), ENGLAND_ONLY]),
        Section("Limits", [Points(card["limits"])]),
        Section("Checks", _checks(card["checks"])),
        *joint_sections(tables, sex, ages),
        Section("Sources", _sources(card)),
    ]
    subtitle = f"{card['areas']:,} neighbourhoods ({card['geography']}), fitted to deaths in {card['years']}."
    return Page(
        title,
        subtitle,
        [*(f"In England: {finding}" for finding in joint_findings(tables, sex)), card["limits"][0]],
        sections,
    )


def _checks(checks: list[dict[str, Any]]) -> list[Block]:
    columns = {
        "check": ("Check", ""),
        "value": ("Index", ".3f"),
        "real": ("Real", ".3f"),
        "independence": ("Independent of the fit?", ""),
    }
    return [table(pd.DataFrame(checks), columns, "The index beside real outcomes.")]


def _sources(card: Mapping[str, Any]) -> list[Block]:
    columns = {"title": ("Source", ""), "publisher": ("Publisher", ""), "years": ("Years", ""), "use": ("Use", "")}
    return [
        table(pd.DataFrame(card["sources"]), columns, "The index holds no copy of any of these."),
        f"England's predictors: {', '.join(card['predictors'])}. Care homes: {', '.join(card['nuisance'])}.",
        Points(card["credits"]),
    ]
