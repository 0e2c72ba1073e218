"""The built-in index's report, which is also its card."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lsoa_risk.report.joint import joint_findings, joint_sections
from lsoa_risk.report.labels import Labels, in_a_sentence, readable
from lsoa_risk.report.page import Block, Page, Picture, Points, Section, Tables, table
from lsoa_risk.report.risk.sections import TERMS
from lsoa_risk.report.style import stratum_name

ON_THE_MAPS = (
    "Throughout, the national rate is England's. The maps show each area with its own care homes, which at old ages "
    "can multiply its death rate. Scores and lookups assume average care homes instead."
)
ENGLAND_ONLY = "Below, the risks by decile and the slopes are England's."


def index_page(
    title: str, card: Mapping[str, Any], tables: Tables, maps: list[Picture], shown: tuple[str, str]
) -> Page:
    """Return the page. `shown` is the first sex, and the band that forms the deciles."""
    _, ages = shown
    sections = [
        Section("Maps", [TERMS, ON_THE_MAPS, *maps]),
        Section("The three nations", [Points(card["nations"]), ENGLAND_ONLY]),
        Section("Limits", [Points(card["limits"])]),
        Section("Checks", _checks(card["checks"])),
        *joint_sections({**tables, "sources": _named(tables["sources"])}, ages, Labels()),
        Section("Sources", _sources(card)),
    ]
    subtitle = f"{card['areas']:,} neighbourhoods ({card['geography']}), fitted to deaths in {card['years']}."
    in_england = [f"In England, {in_a_sentence(finding)}" for finding in joint_findings(tables)]
    findings = [*in_england, *_regional_findings(tables["risk_by_region"], ages), card["limits"][0]]
    return Page(title, subtitle, findings, sections)


def _regional_findings(rows: pd.DataFrame, ages: str) -> list[str]:
    sentences = []
    for sex, of_sex in rows[rows["ages"] == ages].groupby("sex", sort=False):
        risks = of_sex.set_index("region")["risk"]
        sentences.append(
            f"For {stratum_name(str(sex), ages).lower()}, the regions and nations run from {risks.min():.2f} times "
            f"England's death rate ({risks.idxmin()}) to {risks.max():.2f} ({risks.idxmax()})."
        )
    return [" ".join(sentences)]


def _named(sources: pd.DataFrame) -> pd.DataFrame:
    """Return the tables of deaths with words in place of England's file names, which a reader has never seen."""
    in_words = [f"England: deaths by {in_a_sentence(readable(level))}" for level in sources["level"]]
    return sources.assign(table=sources["table"].mask(sources["table"].str.endswith(".csv"), in_words))


def _in_words(columns: list[str]) -> str:
    return "; ".join(in_a_sentence(readable(column)) for column in columns)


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
        f"England's predictors: {_in_words(card['predictors'])}. Care homes: {_in_words(card['nuisance'])}.",
        Points(card["credits"]),
    ]
