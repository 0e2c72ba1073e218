"""Counts for each area and stratum, a stratum being one sex and one age band."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.areas import area_code, locate
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.checks import labels, non_negative, require_columns
from lsoa_risk.data.labels import PERSONS, SEXES, parse_age, parse_sex
from lsoa_risk.data.sense import check_against_expected
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError, listed, plural

# Those of the published study, and so the defaults.
PUBLISHED_YEARS = Span(2001, 2018)
PUBLISHED_AGES = [Span(age, age + 9) for age in range(40, 90, 10)]
_USUAL_DECILE_BAND = Span(70, 79)


class Stratum(NamedTuple):
    sex: str
    ages: Span

    def __str__(self) -> str:
        ages = "all ages" if self.ages == ALL else f"ages {self.ages}"
        return f"{self.sex}, {ages}"


def in_order(strata: Iterable[Stratum]) -> list[Stratum]:
    """Return each once: males, females and then persons, each from young to old."""
    return sorted(set(strata), key=lambda stratum: (SEXES.index(stratum.sex), stratum.ages))


def decile_band(bands: list[Span], wanted: str | None) -> Span:
    """Return the age band whose risk forms the deciles."""
    if wanted is None:
        return _USUAL_DECILE_BAND if _USUAL_DECILE_BAND in bands else min(bands)
    band = parse_age(wanted)
    if band is None or band not in bands:
        raise InputError(
            f"The deciles' age band, {wanted}, is not among those fitted ({listed(bands)}). Choose one of them."
        )
    return band


@dataclass(frozen=True)
class StratumCounts:
    """`columns[name][i, s]` is the count for area i and stratum s."""

    strata: list[Stratum]
    columns: dict[str, Floats]


def check_counts(table: pd.DataFrame, names: Sequence[str], codes: pd.Index, source: str) -> StratumCounts:
    """Arrange a long table, which must have one row for every area in `codes` and every stratum."""
    require_columns(table, ["area", *names], source)
    index, found = labels(table, "area", source, area_code)
    area = locate(codes, found)[index]
    outside = area < 0
    if outside.all():
        raise InputError(f"{source}: none of its areas ({listed(found, 2)}) is in the study ({listed(codes, 2)}).")
    if outside.any():
        log.leave_out(source, int(outside.sum()), table["area"][outside])
        table = table[~outside]
        area = area[~outside]
    strata, stratum = _strata(table, source)

    cell = area * len(strata) + stratum
    _require_one_row_each(cell, table.index, codes, strata, source)
    row_of_cell = np.empty_like(cell)
    row_of_cell[cell] = np.arange(len(cell))
    columns = {name: non_negative(table, name, source)[row_of_cell].reshape(len(codes), -1) for name in names}
    if {"deaths", "expected"} <= set(columns):
        check_against_expected(strata, columns["deaths"].sum(axis=0), columns["expected"].sum(axis=0), is_study=False)
    return StratumCounts(strata, columns)


def _require_one_row_each(cell: Ints, rows: pd.Index, codes: pd.Index, strata: list[Stratum], source: str) -> None:
    """`cell` is each row's position in the flattened [area, stratum]."""
    rows_in_cell = np.bincount(cell, minlength=len(codes) * len(strata))
    if rows_in_cell.max() > 1:
        repeated = int(rows_in_cell.argmax())
        area, stratum = divmod(repeated, len(strata))
        first, second = rows[cell == repeated][:2]
        raise InputError(
            f"{source}, rows {first} and {second}: area {codes[area]} is repeated for {strata[stratum]}. "
            "Keep one row for each area, sex and age band."
        )
    empty = rows_in_cell == 0
    if empty.any():
        area, stratum = divmod(int(empty.argmax()), len(strata))
        raise InputError(
            f"{source}: area {codes[area]} has no row for {strata[stratum]} ({plural(int(empty.sum()), 'row')} "
            "missing in all). Add the rows, or take those areas out of the areas table."
        )


def _strata(table: pd.DataFrame, source: str) -> tuple[list[Stratum], Ints]:
    """Return the table's strata in order, and each row's position among them."""
    sex: Ints = np.zeros(len(table), int)
    sexes = [PERSONS]
    if "sex" in table:
        sex, sexes = labels(table, "sex", source, parse_sex, "a sex")
    age: Ints = np.zeros(len(table), int)
    ages = [ALL]
    if "ages" in table:
        age, ages = labels(table, "ages", source, parse_age, "an age band")
    index, pairs = pd.factorize(sex * len(ages) + age)
    found = [Stratum(sexes[pair // len(ages)], ages[pair % len(ages)]) for pair in pairs]
    strata = in_order(found)
    return strata, np.array([strata.index(stratum) for stratum in found])[index]


def long_table(codes: pd.Index, strata: Sequence[Stratum], columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """Return [area, stratum] arrays as a table with a row for each: one stratum after another."""
    area = np.tile(np.arange(len(codes)), len(strata))
    stratum = np.repeat(np.arange(len(strata)), len(codes))
    keys = {
        "area": codes.take(area),
        "sex": pd.Index([sex for sex, _ in strata]).take(stratum),
        "ages": pd.Index([str(ages) for _, ages in strata]).take(stratum),
    }
    return pd.DataFrame(keys | {name: values.T.flatten() for name, values in columns.items()}, copy=False)
