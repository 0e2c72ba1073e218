"""Gather what a study's report shows."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.errors import plural
from lsoa_risk.io.results import StoredResults
from lsoa_risk.report.joint import joint_findings, joint_sections
from lsoa_risk.report.labels import Labels
from lsoa_risk.report.mapping import default_stratum
from lsoa_risk.report.page import Page, Section, Tables
from lsoa_risk.report.pictures import map_pictures
from lsoa_risk.report.risk.content import Content, Detail
from lsoa_risk.report.risk.findings import findings
from lsoa_risk.report.risk.sections import SECTIONS, TERMS, closing_sections
from lsoa_risk.sources.manifest import read_manifest
from lsoa_risk.study.explain import residuals_of

TASK = "Drawing the report"
UNTITLED = "Neighbourhood mortality risk"
INFERRED = (
    "No table gives each area's deaths by sex and age, so these risks are inferred from totals. That assumes that what "
    "holds between units holds within them."
)


def write_report(results: StoredResults, tables: Tables, refits: Tables, path: Path) -> None:
    """Write the report on a results folder, from the `tables` that explain it and the risks of any `refits`."""
    areas = results.areas
    labels = Labels.of(results.record["settings"], areas["area"][0], areas["urban_rural"].unique())
    _, ages = default_stratum(results)
    step = 1 / (len(SECTIONS) + 1)

    sections = [Section("Maps", [TERMS, *map_pictures(results)])]
    log.progress(TASK, step)
    if "sources" in tables:
        sections += joint_sections(tables, ages, labels)

    if "diagnostics" in tables:  # there are deaths for each unit in each stratum
        details = [_detail(results, refits, sex, ages) for sex in results.table["sex"].unique()]
        content = Content(record=results.record, areas=areas, details=details, tables=tables, labels=labels)
        for heading, blocks_of in SECTIONS.items():
            sections.append(Section(heading, blocks_of(content)))
            log.progress(TASK, step)
        subtitle = _extent(results.record["settings"]["fit"], len(areas))
        found = findings(content)
    else:
        subtitle = f"{len(areas):,} areas, fitted jointly to {plural(len(tables['sources']), 'table')} of deaths."
        found = [*joint_findings(tables), INFERRED, *results.record["warnings"]]

    sections += closing_sections(results.record, _credits(results))
    Page(results.title or UNTITLED, subtitle, found, sections).write(path)


def _extent(fit: Mapping[str, Any], areas: int) -> str:
    years = f" to deaths in {fit['years']}" if "years" in fit else ""
    return f"{areas:,} areas, fitted{years} by the {fit['method']} method."


def _detail(results: StoredResults, refits: Tables, sex: str, ages: str) -> Detail:
    """Return one sex's figures for each area."""

    def of_sex(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["sex"] == sex]

    def of_stratum(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["sex"] == sex) & (table["ages"] == ages)].reset_index(drop=True)

    risks = of_stratum(results.table)
    residuals = residuals_of(risks if results.unit_table is None else of_stratum(results.unit_table))
    return Detail(
        sex=sex,
        ages=ages,
        every_band=of_sex(results.table[["sex", "ages", "f1", "f2"]]),
        risks=risks.assign(rank=_rank(risks["f1_no_care"] * risks["f2"])),
        slopes=of_stratum(results.slopes),
        residuals=residuals.assign(rank_of_mean=_rank(residuals["mean"]), rank_of_risk=_rank(residuals["risk"])),
        refits={name: of_sex(table) for name, table in refits.items()},
    )


def _rank(values: pd.Series) -> pd.Series:
    """Return each value's place from the lowest up, as a percentage."""
    return 100 * values.rank(pct=True)


def _credits(results: StoredResults) -> list[str]:
    """Return the credits for England's positions and predictors, if the areas have ONS codes."""
    first_code = results.areas["area"][0]
    if not ONS_CODE.fullmatch(first_code):
        return []
    credits = [entry.credit for entry in read_manifest() if {"position", "employment"} & set(entry.gives)]
    return [f"For England's published data: {credit}" for credit in dict.fromkeys(credits)]
