"""Run a study and write its results folder."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.spans import ALL
from lsoa_risk.io.boundaries import read_boundaries
from lsoa_risk.io.folders import RESULTS
from lsoa_risk.io.output import check_folder, sha256
from lsoa_risk.io.results import SURFACE, StoredResults
from lsoa_risk.io.write import write_csv
from lsoa_risk.risk.fit import Fitted, fit_risk, refit_risk
from lsoa_risk.risk.flags import count_flags
from lsoa_risk.risk.saved import save_predictor
from lsoa_risk.study.explain import explain
from lsoa_risk.study.file import Deciles
from lsoa_risk.study.grouping import by_group, unit_groups
from lsoa_risk.study.prepare import Prepared, prepare


def run_study(path: Path, out: Path, report: bool = True) -> None:
    with log.recording() as said:
        _run(path, out, report, said)


def _run(path: Path, out: Path, report: bool, said: log.Recording) -> None:
    check_folder(out)
    prepared = prepare(path)
    study, inputs = prepared.study, prepared.inputs
    parquet: dict[str, Any] = {"areas": inputs.areas}
    if study.areas.boundaries:
        parquet["boundaries"] = read_boundaries(path.parent / study.areas.boundaries, pd.Index(inputs.areas["area"]))

    fit = fit_risk(prepared.model, inputs)
    parquet |= {"risk": fit.table, "slopes": fit.slopes(), "units": fit.unit_table}
    for case in sorted(set(study.diagnostics.cases)):
        with log.task(f"Fitting case {case}"):
            parquet[f"risk_case_{case.lower()}"] = refit_risk(prepared.model, inputs, case, "2").table
    for name, years in zip(("early", "late"), study.diagnostics.periods or [], strict=False):
        parquet[f"risk_{name}"] = fit_risk(prepared.model, prepared.period(years)).table
    groups = unit_groups(prepared, fit)
    csv = {
        "risk": fit.table,
        "risk_" + re.sub(r"[^\w-]", "_", inputs.level or ""): fit.unit_table,
        "national": prepared.national,
        "deciles": by_group(prepared, groups),
        "groups": groups if study.deciles != Deciles(ages=study.deciles.ages) else None,
    }
    refits = {name.removeprefix("risk_"): table for name, table in parquet.items() if name.startswith("risk_")}
    tables = explain(prepared, fit, refits) if report else {}
    csv |= {f"table_{name}": table for name, table in tables.items()}
    record = _record(path, prepared, fit, said)
    with RESULTS.write(out, record) as folder:
        for name, table in parquet.items():
            if table is not None:
                table.to_parquet(folder / f"{name}.parquet", index=False)
        for name, table in csv.items():
            if table is not None:
                write_csv(table, folder / f"{name}.csv")
        save_predictor(fit.predictor, folder / SURFACE)
        if report:
            from lsoa_risk.study.reporting import write_report

            log.progress("Drawing the report", 0)
            written = StoredResults(folder, record | {"files": [file.name for file in folder.iterdir()]})
            write_report(written, tables, refits, folder / "report.html")


def _record(path: Path, prepared: Prepared, fit: Fitted, said: log.Recording) -> dict[str, Any]:
    study, strata = prepared.study, prepared.inputs.strata
    settings = study.model_dump(exclude_none=True)
    settings["fit"] |= {
        "sexes": list(dict.fromkeys(sex for sex, _ in strata)),
        "ages": list(dict.fromkeys(str(ages) for _, ages in strata)),
    } | ({} if prepared.years == ALL else {"years": str(prepared.years)})
    tables = (study.areas, *study.deaths, study.population, study.national)
    names = [path.name, *(name for table in tables if table for name in table.file), study.areas.boundaries]
    sources = fit.diagnostics.get("sources")
    return {
        "settings": settings,
        "inputs": {name: sha256(path.parent / Path(name).expanduser()) for name in names if name},
        "flags": count_flags(fit.table["flags"]),
        **({} if fit.unit_table is None else {"unit_flags": count_flags(fit.unit_table["flags"])}),
        "deprivation": prepared.deprivation,
        "left_out": said.left_out,
        "dispersion": fit.dispersion().to_dict("records"),
        **({"sources": sources.to_dict("records")} if sources is not None else {}),
        **said.messages().for_record(),
    }
