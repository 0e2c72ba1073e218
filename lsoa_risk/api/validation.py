"""Validate a study on held-out areas."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from lsoa_risk import defaults, log
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.labels import parse_age, parse_sex
from lsoa_risk.data.observed import Observed
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.folders import VALIDATION
from lsoa_risk.io.source import FileName
from lsoa_risk.io.write import write_csv
from lsoa_risk.log import Messages
from lsoa_risk.report.labels import Labels
from lsoa_risk.report.validation import validation_words
from lsoa_risk.risk import validation
from lsoa_risk.risk.diagnostics import mean_deviance
from lsoa_risk.risk.engine import Settings
from lsoa_risk.risk.methods.joint import validation as joint
from lsoa_risk.risk.methods.joint.residuals import finest_tables
from lsoa_risk.risk.methods.registry import METHODS
from lsoa_risk.risk.units import merge_areas
from lsoa_risk.study.prepare import Prepared, prepare


@dataclass(frozen=True, repr=False)
class Validation(Reported):
    """What `validate` returns.

    Attributes:
        tables: "validation" has `sex, ages, model, deviance`. If they were asked for, "bandwidths" has a row for each
            k1 and k2 that was tried, and "selection" one for each candidate at each step.

    Example:
        >>> found = lsoa_risk.validate("demo/study.toml", folds=2, sex="male", ages="70-79", rivals=False)
        >>> list(found.tables)
        ['validation', 'bandwidths']
    """

    tables: dict[str, pd.DataFrame]
    _messages: Messages
    _labels: Labels = field(default_factory=Labels)

    def __repr__(self) -> str:
        return validation_words(self.tables, self._labels)

    def save(self, out: FileName) -> None:
        """Write each table as a CSV file, with a record of the notes and warnings.

        Args:
            out: The folder to write.

        Example:
            >>> only = {"sex": "male", "ages": "70-79", "rivals": False, "bandwidths": False}
            >>> lsoa_risk.validate("demo/study.toml", folds=2, **only).save("held-out")
            >>> list(pd.read_csv("held-out/validation.csv"))
            ['sex', 'ages', 'model', 'deviance']
        """
        with VALIDATION.write(Path(out), self._messages.for_record()) as folder:
            for name, table in self.tables.items():
                write_csv(table, folder / f"{name}.csv")


def validate(
    study: FileName,
    *,
    folds: int = defaults.FOLDS,
    sex: str | None = None,
    ages: str | None = None,
    rivals: bool = True,
    bandwidths: bool = True,
    select: Sequence[str] = (),
) -> Validation:
    """Measure a study's mean Poisson deviance on held-out units, beside that of simpler models and of rivals.

    Args:
        study: The study file.
        folds: How many parts to hold out in turn. A unit's fold is its place in order of code, modulo this.
        sex: Only this sex.
        ages: Only this age band.
        rivals: Also fit a Poisson GLM, a random forest and gradient boosting.
        bandwidths: Also try other values of k1 and k2, if the method uses them.
        select: Columns of the areas table to choose predictors from, by forward selection.

    Returns:
        The deviances, by stratum and model. Lower is better.

    Example:
        >>> only = {"sex": "male", "ages": "70-79", "rivals": False, "bandwidths": False}
        >>> found = lsoa_risk.validate("demo/study.toml", folds=2, **only)
        >>> deviance = found.tables["validation"].set_index("model")["deviance"]
        >>> bool(deviance["F1"] < deviance["national"])
        True
    """
    with log.recording() as said:
        prepared = prepare(Path(study), select)
        settings = prepared.model._settings(prepared.inputs)
        asked = _Asked(folds=folds, sex=sex, ages=ages, rivals=rivals, bandwidths=bandwidths, select=select)
        log.note(f"The deprivation deciles are those of '{prepared.deprivation}'.")
        if METHODS[settings.method].stages is None:  # it cannot fit one stratum alone
            tables = {"validation": _jointly(prepared, settings, asked)}
        else:
            tables = _by_stratum(prepared, settings, asked)
        return Validation(tables, said.messages(), Labels(columns=prepared.study.report.labels))


@dataclass(frozen=True, kw_only=True)
class _Asked:
    """The options of `validate`."""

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
        chosen = [s for s, stratum in enumerate(strata) if self._wants(stratum)]
        if not chosen:
            choices = listed((f"({stratum})" for stratum in dict.fromkeys(strata)), 20)
            raise InputError(f"The study has no such sex and age band to hold out. Choose from {choices}.")
        return chosen

    def _wants(self, stratum: Stratum) -> bool:
        right_sex = self.sex is None or stratum.sex == parse_sex(self.sex)
        right_ages = self.ages is None or stratum.ages == parse_age(self.ages)
        return right_sex and right_ages


def _labelled(table: pd.DataFrame, stratum: Stratum) -> pd.DataFrame:
    """Return the table with `sex` and `ages` in front."""
    return table.assign(sex=stratum.sex, ages=str(stratum.ages))[["sex", "ages", *table]]


def _deviances(found: dict[str, float]) -> pd.DataFrame:
    return pd.DataFrame(found.items(), columns=["model", "deviance"])


def _by_stratum(prepared: Prepared, settings: Settings, asked: _Asked) -> dict[str, pd.DataFrame]:
    """Return the tables for a method that fits each stratum by itself."""
    inputs = prepared.inputs
    has_bandwidths = {"k1", "k2"} <= set(METHODS[settings.method].options)
    numbers = list(dict.fromkeys([*prepared.model.columns, prepared.deprivation, *asked.select]))
    parts = defaultdict(list)
    for s in asked.choose(inputs.strata, len(inputs.units)):
        units = prepared.units(s, numbers)
        split = validation.Folds(units, inputs.deaths[:, s], inputs.expected[:, s], asked.folds)
        advance = partial(log.progress, f"Validating {inputs.strata[s]}")
        advance(0)
        found = validation.rivals_deviances(split, settings, prepared.deprivation, asked.rivals, advance)
        found.update(zip(validation.OWN_MODELS, split.two_stages(settings), strict=True))
        tables = {"validation": _deviances(found)}
        if asked.bandwidths and has_bandwidths:
            log.progress(f"Trying other bandwidths for {inputs.strata[s]}", 0)
            tables["bandwidths"] = validation.bandwidths(split, settings)
        if asked.select:
            log.progress(f"Selecting predictors for {inputs.strata[s]}", 0)
            tables["selection"] = validation.forward_selection(split, settings, asked.select)
        for name, table in tables.items():
            parts[name].append(_labelled(table, inputs.strata[s]))
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _jointly(prepared: Prepared, settings: Settings, asked: _Asked) -> pd.DataFrame:
    """Return the deviances for the joint method, which holds units out of all of the finest tables at once.

    The rivals see only the held-out table's other units, and the joint method sees the other tables too.
    """
    if asked.select:
        raise InputError("The joint method shrinks its predictors and does not select them. Leave out --select.")
    areas = prepared.inputs.areas
    observed = prepared.inputs.as_observed()
    wanted = _joint_targets(observed, prepared.inputs.strata, asked)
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
        advance(0)
        found = validation.rivals_deviances(split, settings, prepared.deprivation, asked.rivals, advance)
        for name, mean in zip(validation.OWN_MODELS, own, strict=True):
            found[name] = mean_deviance(split.deaths, mean)
        rows = _labelled(_deviances(found), target.stratum)
        parts.append(rows.assign(table=target.table.name)[["table", *rows]])
    return pd.concat(parts, ignore_index=True)


def _joint_targets(observed: Observed, strata: list[Stratum], asked: _Asked) -> list[joint.Target]:
    """Return the sets of deaths to hold out, or refuse a study that has none."""
    targets = joint.targets(observed, strata)
    finest = finest_tables(observed.tables)[0]
    if not targets:
        raise InputError(f"{finest.name}, the finest table, has no deaths to hold out in the bands. Change `ages`.")
    units = int(finest.covered().sum())
    if units < 2:
        raise InputError(f"{finest.name} has only one unit, so none can be held out. Add a table by smaller units.")
    chosen = asked.choose([target.stratum for target in targets], units)
    return [targets[position] for position in chosen]
