"""Run a study and write its results folder."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from lsoa_risk import defaults, log
from lsoa_risk.data.spans import ALL
from lsoa_risk.io.boundaries import read_boundaries
from lsoa_risk.io.folders import RESULTS
from lsoa_risk.io.output import check_folder, sha256
from lsoa_risk.io.results import SURFACE, StoredResults
from lsoa_risk.io.write import as_arrow, rounded, write_csv, write_estimates
from lsoa_risk.risk.fit import Fitted, fit_risk, refit_risk
from lsoa_risk.risk.flags import count_flags
from lsoa_risk.risk.predictor import Predictor
from lsoa_risk.risk.saved import save_predictor
from lsoa_risk.study.explain import Tables, explain
from lsoa_risk.study.file import Study, locate
from lsoa_risk.study.grouping import by_group, unit_groups
from lsoa_risk.study.prepare import Prepared, prepare
from lsoa_risk.study.report_keys import check_report_keys

# Significant digits in risk.csv. Nothing reads it back: risk.parquet has them all.
CSV_DIGITS = dict.fromkeys(("expected", "f1", "f1_no_care", "f1_average_care", "f2", "risk"), 8) | {
    "f1_se": 4,
    "f2_se": 4,
}


def run_study(path: Path, out: Path, report: bool = True) -> None:
    """Fit the study in the file `path`, and write the folder `out` whole or not at all."""
    with log.recording() as said:
        check_folder(out)
        prepared = prepare(path)
        boundaries = _boundaries(prepared, path.parent)  # a fault in them should not wait for the fit
        if report:
            check_report_keys(prepared, path.name)

        log.progress("Fitting F1 and F2", 0)  # a first fit compiles before it gets anywhere
        fit = fit_risk(prepared.model, prepared.inputs)
        refits = _refits(prepared)
        slopes = fit.slopes()
        small_tables = _small_tables(prepared, fit)
        explained = explain(prepared, fit, refits) if report else {}
        record = _record(path, prepared, fit, said)

        log.progress("Writing the tables", 0)
        with RESULTS.write(out, record) as folder, ThreadPoolExecutor(1) as background:
            # Arrow and zlib let go of the interpreter, so the large files are written while the report is drawn.
            estimates = _estimates(fit, slopes, refits)
            writing = background.submit(_write_estimates, folder, estimates, fit.predictor, prepared.inputs.level)
            prepared.inputs.areas.to_parquet(folder / "areas.parquet", index=False, compression="zstd")
            if boundaries is not None:
                boundaries.to_parquet(folder / "boundaries.parquet", index=False, compression="zstd")
            for name, table in small_tables.items():
                write_csv(table, folder / f"{name}.csv")
            for name, table in explained.items():
                write_csv(table, folder / f"table_{name}.csv")
            if report:
                _write_report(_as_stored(folder, record, fit, slopes, boundaries), explained, refits)
            writing.result()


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
        for name, period in zip(("early", "late"), asked.periods, strict=True):
            with log.task(f"Fitting the {name} period"):
                refits[name] = fit_risk(prepared.model, prepared.period(period)).table
    return refits


def _estimates(fit: Fitted, slopes: pd.DataFrame, refits: Tables) -> dict[str, pa.Table]:
    """Return the large tables, by the stem of their Parquet file. Unlike DataFrames, threads can share them."""
    tables = {"risk": fit.table, "slopes": slopes.astype(dict.fromkeys(slopes.select_dtypes(float), "float32"))}
    if fit.unit_table is not None:
        tables["units"] = fit.unit_table
    for name, table in refits.items():
        tables[f"risk_{name}"] = table
    return {name: as_arrow(table) for name, table in tables.items()}


def _write_estimates(folder: Path, estimates: dict[str, pa.Table], predictor: Predictor, level: str | None) -> None:
    """Write what `load` reads back, and the risks again as CSV for other programs."""
    for name, table in estimates.items():
        write_estimates(table, folder / f"{name}.parquet")
    save_predictor(predictor, folder / SURFACE)
    write_csv(rounded(estimates["risk"], CSV_DIGITS), folder / "risk.csv")
    if "units" in estimates:
        safe_name = re.sub(r"[^\w-]", "_", level or "")  # the level may be any heading
        write_csv(rounded(estimates["units"], CSV_DIGITS), folder / f"risk_{safe_name}.csv")


def _small_tables(prepared: Prepared, fit: Fitted) -> Tables:
    """Return the national rates and the groups, by the stem of their CSV file."""
    tables = {}
    if prepared.national is not None:
        tables["national"] = prepared.national

    groups = unit_groups(prepared, fit)
    deciles = by_group(prepared, groups)
    if deciles is not None:
        tables["deciles"] = deciles
    if not prepared.study.deciles.are_usual:  # the usual ones are a column of risk.csv
        tables["groups"] = groups
    return tables


def _as_stored(
    folder: Path, record: dict[str, Any], fit: Fitted, slopes: pd.DataFrame, boundaries: pd.DataFrame | None
) -> StoredResults:
    """Return the results that `folder` will hold, with the large tables taken from memory."""
    stored = StoredResults(folder, record | {"files": [file.name for file in folder.iterdir()]})
    stored.table = fit.table
    stored.unit_table = fit.unit_table
    stored.slopes = slopes
    stored.boundaries = boundaries
    return stored


def _write_report(results: StoredResults, explained: Tables, refits: Tables) -> None:
    from lsoa_risk.study.reporting import TASK, write_report  # matplotlib is slow to import

    log.progress(TASK, 0)
    write_report(results, explained, refits, results.folder / "report.html")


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
