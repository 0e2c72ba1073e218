"""Gather what a study's report shows."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.errors import plural
from lsoa_risk.io.results import StoredResults
from lsoa_risk.report.joint import joint_findings, joint_sections
from lsoa_risk.report.mapping import default_stratum
from lsoa_risk.report.page import Page, Section
from lsoa_risk.report.pictures import map_pictures
from lsoa_risk.report.risk import StudyReport, closing_sections
from lsoa_risk.sources.manifest import read_manifest
from lsoa_risk.study.explain import residuals_of

UNTITLED = "Neighbourhood mortality risk"
INFERRED = (
    "No table gives each area's deaths by sex and age, so these risks are inferred from totals. That assumes that what "
    "holds between units holds within them."
)


def write_report(
    results: StoredResults, tables: Mapping[str, pd.DataFrame], refits: Mapping[str, pd.DataFrame], path: Path
) -> None:
    """Write the report on a results folder, from the `tables` that explain it and the risks of any `refits`."""
    has_residuals = "diagnostics" in tables
    page = _full_page(results, tables, refits) if has_residuals else _inferred_page(results, tables)
    page.write(path)


def _full_page(results: StoredResults, tables: Mapping[str, pd.DataFrame], refits: Mapping[str, pd.DataFrame]) -> Page:
    """Return the page for a study that has each unit's deaths in each stratum. It shows one stratum in detail."""
    sex, ages = default_stratum(results)

    def of_stratum(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["sex"] == sex) & (table["ages"] == ages)].reset_index(drop=True)

    area_rows = of_stratum(results.table)
    unit_rows = area_rows if results.unit_table is None else of_stratum(results.unit_table)
    predictors = results.areas.drop(columns=area_rows.columns, errors="ignore")
    slopes = of_stratum(results.slopes).add_prefix("slope_")
    report = StudyReport(
        title=results.title or UNTITLED,
        record=results.record,
        sex=sex,
        ages=ages,
        of_sex=results.table[results.table["sex"] == sex],
        areas=area_rows.join(predictors).join(slopes),
        residuals=residuals_of(unit_rows),
        refits={name: of_stratum(table) for name, table in refits.items()},
        tables=tables,
        maps=map_pictures(results),
        credits=_credits(results),
        more=joint_sections(tables, sex, ages) if "sources" in tables else [],
    )
    return report.page()


def _inferred_page(results: StoredResults, tables: Mapping[str, pd.DataFrame]) -> Page:
    """Return the page for a joint study that has only totals of deaths, and so no residuals by area."""
    sex, ages = default_stratum(results)
    subtitle = f"{len(results.areas):,} areas, fitted jointly to {plural(len(tables['sources']), 'table')} of deaths."
    findings = [*joint_findings(tables, sex), INFERRED, *results.record["warnings"]]
    sections = [
        Section("Maps", map_pictures(results)),
        *joint_sections(tables, sex, ages),
        *closing_sections(results.record, _credits(results)),
    ]
    return Page(results.title or UNTITLED, subtitle, findings, sections)


def _credits(results: StoredResults) -> list[str]:
    """Return the credits for England's positions and predictors, if the areas have ONS codes."""
    first_code = results.areas["area"][0]
    if not ONS_CODE.fullmatch(first_code):
        return []
    credits = [entry.credit for entry in read_manifest() if {"position", "employment"} & set(entry.gives)]
    return [f"For England's published data: {credit}" for credit in dict.fromkeys(credits)]
