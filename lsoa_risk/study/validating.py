"""Validate a study on held-out areas."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from lsoa_risk.data.labels import parse_age, parse_sex
from lsoa_risk.errors import InputError, Log, listed, logged
from lsoa_risk.io.output import new_folder
from lsoa_risk.io.source import FileName
from lsoa_risk.io.write import write_csv
from lsoa_risk.risk import validation
from lsoa_risk.study.prepare import prepare


@dataclass(frozen=True, repr=False)
class Validation:
    """What `validate` returns. `tables` has "validation" and, if asked for, "bandwidths" and "selection"."""

    tables: dict[str, pd.DataFrame]
    _log: Log

    def __repr__(self) -> str:
        wide = self.tables["validation"].pivot_table("deviance", "model", ["sex", "ages"], sort=False)
        lines = [
            "Mean Poisson deviance on held-out areas; lower is better.",
            wide.to_string(float_format="{:.3f}".format),
        ]
        for (sex, ages), rows in (
            self.tables["bandwidths"].groupby(["sex", "ages"], sort=False) if "bandwidths" in self.tables else ()
        ):
            best = rows.loc[rows["deviance"].idxmin()]
            lines.append(
                f"Best of those tried for {sex}, {ages}: k1 = {best['k1']}, k2 = {best['k2']} ({best['deviance']:.3f})."
            )
        for (sex, ages), rows in (
            self.tables["selection"].groupby(["sex", "ages"], sort=False) if "selection" in self.tables else ()
        ):
            lines.append(f"Selected for {sex}, {ages}: {listed(rows['candidate'][rows['chosen']], 30)}.")
        return "\n".join(lines)

    def save(self, out: FileName) -> None:
        with new_folder(
            Path(out), "validation.json", {"warnings": self._log.warnings, "notes": self._log.notes}
        ) as folder:
            for name, table in self.tables.items():
                write_csv(table, folder / f"{name}.csv")


def validate(
    study: FileName,
    *,
    folds: int = 10,
    sex: str | None = None,
    ages: str | None = None,
    rivals: bool = True,
    bandwidths: bool = True,
    select: Sequence[str] = (),
) -> Validation:
    """Mean Poisson deviance on held-out units. A unit's fold is its place in order of code, modulo `folds`.

    Args:
        sex, ages: Only these strata.
        rivals: Also fit a Poisson GLM, a random forest and gradient boosting.
        bandwidths: Also try other values of k1 and k2.
        select: Columns of the areas table to choose predictors from, by forward selection.
    """
    with logged() as log:
        prepared = prepare(Path(study), log, select)
        inputs, settings = prepared.inputs, prepared.model._settings(prepared.inputs, log)
        if not 2 <= folds <= len(inputs.units):
            raise InputError(f"folds must be from 2 to {len(inputs.units)}, the number of fitted units.")
        chosen = [
            s
            for s, (of, band) in enumerate(inputs.strata)
            if (sex is None or of == parse_sex(sex)) and (ages is None or band == parse_age(ages))
        ]
        if not chosen:
            raise InputError(
                f"The study has no such sex and age band. Choose from {listed((f'({s})' for s in inputs.strata), 20)}."
            )
        log.note(f"The deprivation deciles are those of '{prepared.deprivation}'.")
        parts = defaultdict(list)
        for s in chosen:
            units = prepared.units(s, list(dict.fromkeys([*prepared.model.columns, prepared.deprivation, *select])))
            split = validation.Folds(units, inputs.deaths[:, s], inputs.expected[:, s], folds)
            advance = partial(log.progress, f"Validating {inputs.strata[s]}")
            advance(0)
            tables = {
                "validation": pd.DataFrame(
                    validation.compare(split, settings, prepared.deprivation, rivals, advance).items(),
                    columns=["model", "deviance"],
                )
            }
            tables |= (
                {"bandwidths": validation.bandwidths(split, settings)}
                if bandwidths and prepared.model.method != "tuned"
                else {}
            )
            tables |= {"selection": validation.forward_selection(split, settings, select)} if select else {}
            for name, table in tables.items():
                parts[name].append(
                    table.assign(sex=inputs.strata[s].sex, ages=str(inputs.strata[s].ages))[["sex", "ages", *table]]
                )
        return Validation({name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}, log)
