"""Run a study and write its results folder."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from lsoa_risk import defaults, log
from lsoa_risk.data.spans import ALL
from lsoa_risk.io.boundaries import read_boundaries
from lsoa_risk.io.folders import RESULTS
from lsoa_risk.io.output import check_folder, sha256
from lsoa_risk.io.results import SURFACE, StoredResults
from lsoa_risk.io.write import write_csv
from lsoa_risk.risk.fit import Fitted, fit_risk, refit_risk
from lsoa_risk.risk.flags import count_flags
from lsoa_risk.risk.saved import save_predictor
from lsoa_risk.study.explain import Tables, explain
from lsoa_risk.study.file import Study, locate
from lsoa_risk.study.grouping import by_group, unit_groups
from lsoa_risk.study.prepare import Prepared, prepare
from lsoa_risk.study.report_keys import check_report_keys


def run_study(path: Path, out: Path, report: bool = True) -> None:
    """Fit the study in the file `path`, and write the folder `out` whole or not at all."""
    with log.recording() as said:
        check_folder(out)
        prepared = prepare(path)
        boundaries = _boundaries(prepared, path.parent)  # a fault in them should not wait for the fit
        if report:
            check_report_keys(prepared, path.name)

        fit = fit_risk(prepared.model, prepared.inputs)
        refits = _refits(prepared)
        parquet_tables = _parquet_tables(prepared, fit, refits, boundaries)
        csv_tables = _csv_tables(prepared, fit)
        explained = explain(prepared, fit, refits) if report else {}
        record = _record(path, prepared, fit, said)

        with RESULTS.write(out, record) as folder:
            for name, table in parquet_tables.items():
                table.to_parquet(folder / f"{name}.parquet", index=False)
            for name, table in csv_tables.items():
                write_csv(table, folder / f"{name}.csv")
            for name, table in explained.items():
                write_csv(table, folder / f"table_{name}.csv")
            save_predictor(fit.predictor, folder / SURFACE)
            if report:
                _write_report(folder, record, parquet_tables, explained, refits)


def _boundaries(prepared: Prepared, folder: Path) -> pd.DataFrame | None:
    name = prepared.study.areas.boundaries
    if not name:
        return None
    return read_boundaries(locate(name, folder), pd.Index(prepared.inputs.areas["area"]))


def _refits(prepared: Prepared) -> Tables:
    """Return the table of risk from each further fit that [diagnostics] asks for, by name."""
    asked = prepared.study.diagnostics
    refits = {}
    for case in sorted(set(asked.cases)):
        with log.task(f"Fitting case {case}"):
            refit = refit_risk(prepared.model, prepared.inputs, case, str(defaults.REFERENCE_CLASS))
        refits[f"case_{case.lower()}"] = refit.table
    if asked.periods:
        early, late = asked.periods
        refits["early"] = fit_risk(prepared.model, prepared.period(early)).table
        refits["late"] = fit_risk(prepared.model, prepared.period(late)).table
    return refits


def _parquet_tables(prepared: Prepared, fit: Fitted, refits: Tables, boundaries: pd.DataFrame | None) -> Tables:
    """Return the tables that `load` reads back exactly, by the stem of their file."""
    tables = {"areas": prepared.inputs.areas, "risk": fit.table, "slopes": fit.slopes()}
    if boundaries is not None:
        tables["boundaries"] = boundaries
    if fit.unit_table is not None:
        tables["units"] = fit.unit_table
    for name, table in refits.items():
        tables[f"risk_{name}"] = table
    return tables


def _csv_tables(prepared: Prepared, fit: Fitted) -> Tables:
    """Return the tables for other programs, by the stem of their file."""
    tables = {"risk": fit.table}
    if fit.unit_table is not None:
        level = re.sub(r"[^\w-]", "_", prepared.inputs.level or "")  # any heading must make a safe name
        tables[f"risk_{level}"] = fit.unit_table
    if prepared.national is not None:
        tables["national"] = prepared.national

    groups = unit_groups(prepared, fit)
    deciles = by_group(prepared, groups)
    if deciles is not None:
        tables["deciles"] = deciles
    if not prepared.study.deciles.are_usual:  # the usual ones are a column of risk.csv
        tables["groups"] = groups
    return tables


def _write_report(folder: Path, record: dict[str, Any], stored: Tables, explained: Tables, refits: Tables) -> None:
    from lsoa_risk.study.reporting import TASK, write_report  # matplotlib is slow to import

    log.progress(TASK, 0)
    files = [file.name for file in folder.iterdir()]
    written = StoredResults(folder, record | {"files": files})
    written.table = stored["risk"]  # the large tables need not be read back
    written.boundaries = stored.get("boundaries")
    written.slopes = stored["slopes"]
    write_report(written, explained, refits, folder / "report.html")


def _record(path: Path, prepared: Prepared, fit: Fitted, said: log.Recording) -> dict[str, Any]:
    """Return the content of run.json."""
    record: dict[str, Any] = {
        "settings": _settings(prepared),
        "inputs": _checksums(path, prepared.study),
        "flags": count_flags(fit.table["flags"]),
    }
    if fit.unit_table is not None:
        record["unit_flags"] = count_flags(fit.unit_table["flags"])
    record["deprivation"] = prepared.deprivation
    record["left_out"] = said.left_out
    record["dispersion"] = fit.dispersion().to_dict("records")
    if "sources" in fit.diagnostics:
        record["sources"] = fit.diagnostics["sources"].to_dict("records")
    return record | said.messages().for_record()


def _settings(prepared: Prepared) -> dict[str, Any]:
    """Return the study's keys, with the sexes, ages and years that were in fact fitted."""
    strata = prepared.inputs.strata
    settings = prepared.study.model_dump(exclude_none=True)
    settings["fit"]["sexes"] = list(dict.fromkeys(stratum.sex for stratum in strata))
    settings["fit"]["ages"] = list(dict.fromkeys(str(stratum.ages) for stratum in strata))
    if prepared.years != ALL:
        settings["fit"]["years"] = str(prepared.years)
    return settings


def _checksums(path: Path, study: Study) -> dict[str, str]:
    """Return the SHA-256 of the study file and of each file that it names, by the name as it is written there."""
    checksums = {path.name: sha256(path)}
    for name in study.file_names():
        checksums[name] = sha256(locate(name, path.parent))
    return checksums
