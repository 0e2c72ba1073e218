"""Gather what a study's report shows."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from lsoa_risk.data.vintage import ONS_CODE
from lsoa_risk.errors import plural
from lsoa_risk.io.results import StoredResults
from lsoa_risk.report.joint import joint_findings, joint_sections
from lsoa_risk.report.mapping import default_stratum
from lsoa_risk.report.page import Page, Section
from lsoa_risk.report.pictures import map_pictures
from lsoa_risk.report.risk import StudyReport, closing_sections
from lsoa_risk.sources.manifest import read_manifest
from lsoa_risk.study.explain import residuals_of

INFERRED = (
    "No table gives each area's deaths by sex and age, so these risks are inferred from totals. That assumes that what "
    "holds between units holds within them."
)


def write_report(
    results: StoredResults, tables: Mapping[str, pd.DataFrame], refits: Mapping[str, pd.DataFrame], path: Path
) -> None:
    sex, ages = default_stratum(results)
    title = results.title or "Neighbourhood mortality risk"
    credits = _credits(results.areas["area"][0])
    maps = map_pictures(results)
    joint = joint_sections(tables, sex, ages) if "sources" in tables else []
    if "diagnostics" not in tables:
        subtitle = (
            f"{len(results.areas):,} areas, fitted jointly to {plural(len(tables['sources']), 'table')} of deaths."
        )
        sections = [Section("Maps", maps), *joint, *closing_sections(results.record, credits)]
        Page(title, subtitle, [*joint_findings(tables, sex), INFERRED, *results.record["warnings"]], sections).write(
            path
        )
        return

    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["sex"] == sex) & (table["ages"] == ages)].reset_index(drop=True)

    rows = own(results.table)
    predictors = results.areas.drop(columns=rows.columns, errors="ignore")
    report = StudyReport(
        title=title,
        record=results.record,
        sex=sex,
        ages=ages,
        of_sex=results.table[results.table["sex"] == sex],
        areas=rows.join(predictors).join(own(results.slopes).add_prefix("slope_")),
        residuals=residuals_of(rows if results.unit_table is None else own(results.unit_table)),
        refits={name: own(table) for name, table in refits.items()},
        tables=tables,
        maps=maps,
        credits=credits,
        more=joint,
    )
    report.page().write(path)


def _credits(code: str) -> list[str]:
    if not ONS_CODE.fullmatch(code):
        return []
    lines = dict.fromkeys(entry.credit for entry in read_manifest() if {"position", "employment"} & set(entry.gives))
    return [f"For England's published data: {line}" for line in lines]
