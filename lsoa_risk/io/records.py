"""Read yearly records of individual people. Messages name rows, and never quote them."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.labels import OLDEST, PERSONS, SEXES, parse_sex
from lsoa_risk.data.member_words import parse_outcome
from lsoa_risk.data.records import Records
from lsoa_risk.errors import InputError
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.headings import ALIASES, find, is_known, plain
from lsoa_risk.io.source import Source, only_sheet
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings, encode

_TEXTS = ("id", "sex", "died")
_NUMBERS = ("year", "age", "income", "wealth")
_NAMES = (*_TEXTS, *_NUMBERS)
_ALIASES = ALIASES | {"id": "person(id)?|pid", "died": "dead|death"}
_LIMITS = {"year": (1700, 2200), "age": (0, OLDEST)}


def read_records(source: Source, weights: Mapping[str, float]) -> Records:
    """Return the records of one table, in its own order.

    Args:
        weights: Of "income" and "wealth" in a person's affluence. One that is left out needs no column.
    """
    sheet = _sheet_of_records(source)
    columns = _find_columns(sheet, source.columns, weights)
    texts = [column for name, column in columns.items() if name in _TEXTS]
    numbers = [column for name, column in columns.items() if name in _NUMBERS]

    ids = []
    parts = []
    for batch in sheet.batches(texts, numbers):
        if len(batch.rows):
            ids += as_strings(batch.columns[columns["id"]]).chunks
            parts.append(_read_batch(sheet, batch, columns, weights))
        log.progress("Reading the records", batch.share)
    if not parts:
        raise InputError(f"{sheet.label}: the table has no rows.")

    arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    person = _number_people(sheet, pa.chunked_array(ids), arrays["row"], columns["id"])
    headings = {name: sheet.headings[column] for name, column in columns.items()}
    give_account([sheet], "records", rows=len(person), columns=headings)
    return Records(source=sheet.label, person=person, **arrays)


def _sheet_of_records(source: Source) -> Sheet:
    if len(source.paths) > 1:
        raise InputError(f"{source.label}: the records must be one table. Join the files.")
    source.check_names(_NAMES)

    def is_heading(text: str) -> bool:
        return is_known(text) or plain(text) in _NAMES

    def has_ids(sheet: Sheet) -> bool:
        return find(sheet, "id", source.columns, _ALIASES) is not None

    sheets = source.open(source.paths[0], is_heading)
    return only_sheet(sheets, has_ids) or sheets[0]  # if none has ids, the first gives the error


def _find_columns(sheet: Sheet, renames: Mapping[str, str], weights: Mapping[str, float]) -> dict[str, int]:
    columns = {}
    for name in (*_TEXTS, "year", "age", *weights):
        column = find(sheet, name, renames, _ALIASES)
        if column is not None:
            columns[name] = column
        elif name != "sex":
            raise InputError(f"{sheet.label}: there is no column '{name}'. Name it with {remedy.column(name)}.")
    return columns


def _read_batch(
    sheet: Sheet, batch: Batch, columns: dict[str, int], weights: Mapping[str, float]
) -> dict[str, np.ndarray]:
    """Return the arrays of `Records` but for `person`, in small types, since there may be tens of millions of rows."""
    values = _values(sheet, batch, columns)
    died = values["died"] == 1
    for name, numbers in values.items():
        unread = ~np.isfinite(numbers)
        if name in weights:  # income and wealth rank a person in the next year, so the year of death needs neither
            unread &= ~died
        if unread.any():
            row = batch.rows[unread.argmax()]
            raise sheet.error(row, columns[name], "the value is missing or cannot be read. Correct it.")
    return {
        "row": batch.rows.astype(np.int32),
        "year": values["year"].astype(np.int16),
        "age": values["age"].astype(np.int16),
        "sex": values["sex"].astype(np.int16),
        "affluence": np.sum([weight * values[name] for name, weight in weights.items()], axis=0),
        "died": died,
    }


def _values(sheet: Sheet, batch: Batch, columns: dict[str, int]) -> dict[str, Floats]:
    """Return each column but `id` as numbers, with NaN for what is missing, unreadable or out of range."""
    values: dict[str, Floats] = {}
    for name, column in columns.items():
        if name in _NUMBERS:
            values[name] = sheet.try_numbers(batch, column)[0].astype(float)
    for name, (low, high) in _LIMITS.items():
        in_range = (values[name] >= low) & (values[name] <= high)
        values[name] = np.where(in_range, np.floor(values[name]), np.nan)
    if "sex" in columns:
        values["sex"] = _parsed(sheet, batch, columns["sex"], _place_of_sex)
    else:
        values["sex"] = np.full(len(batch.rows), float(SEXES.index(PERSONS)))
    values["died"] = _parsed(sheet, batch, columns["died"], parse_outcome)
    return values


def _parsed(sheet: Sheet, batch: Batch, column: int, parse: Callable[[str], float]) -> Floats:
    index, texts = sheet.distinct(batch, column)
    return np.array([parse(text) for text in texts])[index]


def _place_of_sex(text: str) -> float:
    sex = parse_sex(text)
    return np.nan if sex is None else SEXES.index(sex)


def _number_people(sheet: Sheet, ids: pa.ChunkedArray, rows: Ints, column: int) -> Ints:
    """Return each row's person, numbered from 0 in order of id."""
    index, found = encode(ids)
    distinct = found.to_pandas().str.strip()
    is_blank = (distinct == "").to_numpy()
    if is_blank.any():
        raise sheet.error(rows[is_blank[index].argmax()], column, "the value is missing. Fill it in.")
    if distinct.str.isdigit().all():
        # Padding puts 9 before 10, and the length keeps 7 and 007 apart.
        lengths = distinct.str.len()
        distinct = distinct.str.zfill(int(lengths.max())) + lengths.astype(str)
    numbers, _ = pd.factorize(distinct, sort=True)
    return numbers.astype(np.int32)[index]
