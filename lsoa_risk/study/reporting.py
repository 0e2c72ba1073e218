"""Gather what a study's report shows."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from lsoa_risk.data.vintage import ONS_CODE
from lsoa_risk.io.england.manifest import read_manifest
from lsoa_risk.report.page import picture
from lsoa_risk.report.risk import StudyReport
from lsoa_risk.study.explain import residuals_of
from lsoa_risk.study.mapping import EACH, default_stratum
from lsoa_risk.study.results import Results


def write_report(
    results: Results, tables: Mapping[str, pd.DataFrame], refits: Mapping[str, pd.DataFrame], path: Path
) -> None:
    sex, ages = default_stratum(results)

    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["sex"] == sex) & (table["ages"] == ages)].reset_index(drop=True)

    of_sex, rows = results.table[results.table["sex"] == sex], own(results.table)
    areas = rows.join(results.areas.drop(columns=rows.columns, errors="ignore")).join(
        own(results.slopes).add_prefix("slope_")
    )
    maps = [picture(results.map(), "Red is above the national rate, and blue below. F2 has a narrower scale.")]
    if of_sex["ages"].nunique() > 1:
        maps.append(picture(results.map(ages=EACH), "Risk in each age band, on one scale."))
    credits = []
    if ONS_CODE.fullmatch(areas["area"][0]):
        lines = dict.fromkeys(
            entry.credit for entry in read_manifest() if {"position", "employment"} & set(entry.gives)
        )
        credits = [f"For England's published data: {line}" for line in lines]
    residuals = residuals_of(rows if results.unit_table is None else own(results.unit_table))
    refitted = {name: own(table) for name, table in refits.items()}
    title = results.title or "Neighbourhood mortality risk"
    StudyReport(
        title, results.record, sex, ages, of_sex, areas, residuals, refitted, tables, maps, credits
    ).page().write(path)
