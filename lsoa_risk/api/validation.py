"""Validate a study on held-out areas."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from lsoa_risk import log
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.labels import parse_age, parse_sex
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.folders import VALIDATION
from lsoa_risk.io.source import FileName
from lsoa_risk.io.write import write_csv
from lsoa_risk.log import Messages
from lsoa_risk.risk import validation
from lsoa_risk.risk.diagnostics import mean_deviance
from lsoa_risk.risk.engine import Settings
from lsoa_risk.risk.methods.joint import validation as joint
from lsoa_risk.risk.methods.joint.residuals import finest_tables
from lsoa_risk.risk.units import merge_areas
from lsoa_risk.study.prepare import Prepared, prepare


@dataclass(frozen=True, repr=False)
class Validation(Reported):
    """What `validate` returns. `tables` has "validation" and, if asked for, "bandwidths" and "selection"."""

    tables: dict[str, pd.DataFrame]
    _messages: Messages

    def __repr__(self) -> str:
        table = self.tables["validation"]
        wide = table.pivot_table("deviance", "model", list(table.columns[:-2]), sort=False)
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
        with VALIDATION.write(Path(out), self._messages.for_record()) as folder:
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
    with log.recording() as said:
        prepared = prepare(Path(study), select)
        settings = prepared.model._settings(prepared.inputs)
        asked = _Asked(folds=folds, sex=sex, ages=ages, rivals=rivals, bandwidths=bandwidths, select=select)
        log.note(f"The deprivation deciles are those of '{prepared.deprivation}'.")
        if settings.method == "joint":
            tables = {"validation": _jointly(prepared, settings, asked)}
        else:
            tables = _by_stratum(prepared, settings, asked)
        return Validation(tables, said.messages())


@dataclass(frozen=True, kw_only=True)
class _Asked:
    folds: int
    sex: str | None
    ages: str | None
    rivals: bool
    bandwidths: bool
    select: Sequence[str]

    def choose(self, strata: list[Stratum], units: int) -> list[int]:
        """Return the positions of the strata to validate."""
        if not 2 <= self.folds <= units:
            raise InputError(f"folds must be from 2 to {units}, the number of fitted units.")
        chosen = [
            s
            for s, (sex, band) in enumerate(strata)
            if (self.sex is None or sex == parse_sex(self.sex)) and (self.ages is None or band == parse_age(self.ages))
        ]
        if not chosen:
            choices = listed((f"({stratum})" for stratum in dict.fromkeys(strata)), 20)
            raise InputError(f"The study has no such sex and age band to hold out. Choose from {choices}.")
        return chosen


def _labelled(table: pd.DataFrame, stratum: Stratum) -> pd.DataFrame:
    return table.assign(sex=stratum.sex, ages=str(stratum.ages))[["sex", "ages", *table]]


def _deviances(found: dict[str, float]) -> pd.DataFrame:
    return pd.DataFrame(found.items(), columns=["model", "deviance"])


def _by_stratum(prepared: Prepared, settings: Settings, asked: _Asked) -> dict[str, pd.DataFrame]:
    inputs = prepared.inputs
    numbers = list(dict.fromkeys([*prepared.model.columns, prepared.deprivation, *asked.select]))
    parts = defaultdict(list)
    for s in asked.choose(inputs.strata, len(inputs.units)):
        split = validation.Folds(prepared.units(s, numbers), inputs.deaths[:, s], inputs.expected[:, s], asked.folds)
        advance = partial(log.progress, f"Validating {inputs.strata[s]}")
        advance(0)
        found = validation.rivals_deviances(split, settings, prepared.deprivation, asked.rivals, advance)
        found |= zip(validation.OWN_MODELS, split.two_stages(settings), strict=True)
        tables = {"validation": _deviances(found)}
        if asked.bandwidths and settings.method != "tuned":
            tables["bandwidths"] = validation.bandwidths(split, settings)
        if asked.select:
            tables["selection"] = validation.forward_selection(split, settings, asked.select)
        for name, table in tables.items():
            parts[name].append(_labelled(table, inputs.strata[s]))
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _jointly(prepared: Prepared, settings: Settings, asked: _Asked) -> pd.DataFrame:
    """The rivals see only the held-out table's other units, and the joint method sees the other tables too."""
    if asked.select:
        raise InputError("The joint method shrinks its predictors and does not select them. Leave out --select.")
    areas = prepared.inputs.areas
    observed = prepared.inputs.as_observed()
    targets = joint.targets(observed, prepared.inputs.strata)
    finest = finest_tables(observed.tables)[0]
    if not targets:
        raise InputError(f"{finest.name}, the finest table, has no deaths to hold out in the bands. Change `ages`.")
    units = int(finest.covered().sum())
    if units < 2:
        raise InputError(f"{finest.name} has only one unit, so none can be held out. Add a table by smaller units.")
    wanted = [targets[t] for t in asked.choose([target.stratum for target in targets], units)]
    level = wanted[0].table.level
    if any(table.level != level for table in observed.tables):
        log.note(f"Units of '{level}' were held out. Tables of larger units still count their deaths, among others'.")
    advance = partial(log.progress, "Validating the joint fit")
    advance(0)
    means = joint.held_out_means(settings, areas, observed, wanted, asked.folds, advance)

    numbers = list(dict.fromkeys([*prepared.model.columns, prepared.deprivation]))
    parts = []
    for target, own in zip(wanted, means, strict=True):
        merged = merge_areas(areas, target.table.unit, target.area_expected, numbers)
        split = validation.Folds(merged, target.deaths, target.mean(), asked.folds)
        advance = partial(log.progress, f"Validating {target.table.name}, {target.stratum}")
        found = validation.rivals_deviances(split, settings, prepared.deprivation, asked.rivals, advance)
        found |= {
            name: mean_deviance(split.deaths, mean) for name, mean in zip(validation.OWN_MODELS, own, strict=True)
        }
        rows = _labelled(_deviances(found), target.stratum)
        parts.append(rows.assign(table=target.table.name)[["table", *rows]])
    return pd.concat(parts, ignore_index=True)
