"""From a file of individual records to affluence groups. Messages name rows, and never quote them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk import log
from lsoa_risk.data.labels import OLDEST, PERSONS, SEXES, parse_sex
from lsoa_risk.errors import InputError
from lsoa_risk.io.headings import ALIASES, find, is_known, plain
from lsoa_risk.io.members import parse_outcome
from lsoa_risk.io.source import Source, Tabular, only_sheet
from lsoa_risk.io.tables.numbers import try_numbers
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings, encode
from lsoa_risk.rates.affluence import Records, affluence_tables

_NUMBERS = ("year", "age", "income", "wealth")
_NAMES = ("id", "sex", "died", *_NUMBERS)
_ALIASES = ALIASES | {"id": "person(id)?|pid", "died": "dead|death"}


class Affluence(NamedTuple):
    table: pd.DataFrame
    boundaries: pd.DataFrame


def affluence_groups(
    records: Tabular,
    *,
    income_weight: float = 15,
    wealth_weight: float = 1,
    lockdown: int | None = 67,
    groups: int = 10,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Affluence:
    """Group people by last year's wealth and income, from `id, year, age, income, wealth, died` and maybe `sex`.

    From the age `lockdown`, people keep their group. The result has the `table` that `fit_models` and `project` read,
    and the `boundaries` between groups. Group 1 is the least affluent.
    """
    weights = {name: weight for name, weight in (("income", income_weight), ("wealth", wealth_weight)) if weight}
    if not weights or groups < 1:
        raise InputError("Income or wealth must have a weight, and groups must be 1 or more.")
    with log.recording():
        return Affluence(
            *affluence_tables(_read(Source.of(records, columns, sheet, decimal), weights), groups, lockdown)
        )


def _read(source: Source, weights: dict[str, float]) -> Records:
    source.check_names(_NAMES)
    sheets = source.open(source.paths[0], lambda heading: is_known(heading) or plain(heading) in _NAMES)
    sheet = only_sheet(sheets, lambda sheet: find(sheet, "id", source.columns, _ALIASES) is not None) or sheets[0]
    columns = {}
    for name in ("id", "sex", "died", "year", "age", *weights):
        if (column := find(sheet, name, source.columns, _ALIASES)) is not None:
            columns[name] = column
        elif name != "sex":
            raise InputError(f"{sheet.label}: there is no column '{name}'. Name it with --column {name}=HEADING.")
    ids, parts = [], []
    for batch in sheet.batches(
        *([c for name, c in columns.items() if (name in _NUMBERS) == kind] for kind in (False, True))
    ):
        if len(batch.rows):
            ids += as_strings(batch.columns[columns["id"]]).chunks
            parts.append(_values(sheet, batch, columns, weights))
        log.progress("Reading the records", batch.share)
    if not parts:
        raise InputError(f"{sheet.label}: the table has no rows.")
    rows, *values = (np.concatenate(column) for column in zip(*parts, strict=True))
    index, found = encode(pa.chunked_array(ids))
    names = found.to_pandas().str.strip()
    if (names == "").any():
        raise sheet.error(
            rows[np.argmax((names == "").to_numpy()[index])], columns["id"], "the value is missing. Fill it in."
        )
    # Ids that are all digits are ordered as numbers, so that 9 comes before 10.
    names = (
        names.str.zfill(int(names.str.len().max())) + names.str.len().astype(str)
        if names.str.isdigit().all()
        else names
    )
    return Records(sheet.label, rows, pd.factorize(names, sort=True)[0].astype(np.int32)[index], *values)


def _values(sheet: Sheet, batch: Batch, columns: dict[str, int], weights: dict[str, float]) -> tuple[np.ndarray, ...]:
    values = {
        name: try_numbers(batch.columns[c], sheet.decimal)[0].astype(float)
        for name, c in columns.items()
        if name in _NUMBERS
    }
    values["sex"] = np.full(len(batch.rows), SEXES.index(PERSONS))
    places = dict(zip(SEXES, range(len(SEXES)), strict=True))
    for name, parse in (("died", parse_outcome), ("sex", lambda text: places.get(parse_sex(text) or "", np.nan))):
        if name in columns:
            index, texts = sheet.distinct(batch, columns[name])
            values[name] = np.array([parse(text) for text in texts])[index]
    for name, (low, high) in {"year": (1700, 2200), "age": (0, OLDEST)}.items():
        values[name] = np.where((values[name] >= low) & (values[name] <= high), np.floor(values[name]), np.nan)
    for name, column in values.items():
        # Income and wealth rank a person in the next year, so they are not needed in the year of death.
        if (bad := ~np.isfinite(column) & ~((values["died"] == 1) & (name in weights))).any():
            raise sheet.error(
                batch.rows[bad.argmax()], columns[name], "the value is missing or cannot be read. Correct it."
            )
    small = (values[name].astype(np.int16) for name in ("year", "age", "sex"))
    return (
        batch.rows.astype(np.int32),
        *small,
        np.sum([w * values[name] for name, w in weights.items()], axis=0),
        values["died"] == 1,
    )
