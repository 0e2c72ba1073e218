"""Counts for each area and stratum, a stratum being one sex and one age band."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.areas import area_code, locate
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.checks import labels, non_negative, require_columns
from lsoa_risk.data.labels import PERSONS, SEXES, parse_age, parse_sex
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError, listed, plural

# Those of the published study, and so the defaults.
PUBLISHED_YEARS = Span(2001, 2018)
PUBLISHED_AGES = [Span(age, age + 9) for age in range(40, 90, 10)]


class Stratum(NamedTuple):
    sex: str
    ages: Span

    def __str__(self) -> str:
        return f"{self.sex}, {'all ages' if self.ages == ALL else f'ages {self.ages}'}"


def in_order(strata: Iterable[Stratum]) -> list[Stratum]:
    return sorted(set(strata), key=lambda stratum: (SEXES.index(stratum.sex), stratum.ages))


def decile_band(bands: list[Span], wanted: str | None) -> Span:
    """The age band whose risk forms the deciles."""
    if wanted is None:
        return Span(70, 79) if Span(70, 79) in bands else min(bands)
    if (band := parse_age(wanted)) is None or band not in bands:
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
    if (area < 0).any():
        if (area < 0).all():
            raise InputError(f"{source}: none of its areas ({listed(found, 2)}) is in the study ({listed(codes, 2)}).")
        log.leave_out(source, int((area < 0).sum()), table["area"][area < 0])
        table, area = table[area >= 0], area[area >= 0]
    strata, stratum = _strata(table, source)

    cell = area * len(strata) + stratum
    rows = np.bincount(cell, minlength=len(codes) * len(strata))
    if rows.max() > 1:
        i, s = divmod(int(rows.argmax()), len(strata))
        first, second = table.index[cell == rows.argmax()][:2]
        raise InputError(
            f"{source}, rows {first} and {second}: area {codes[i]} is repeated for {strata[s]}. "
            "Keep one row for each area, sex and age band."
        )
    if rows.min() == 0:
        i, s = divmod(int(rows.argmin()), len(strata))
        raise InputError(
            f"{source}: area {codes[i]} has no row for {strata[s]} ({plural(int((rows == 0).sum()), 'row')} "
            "missing in all). Add the rows, or take those areas out of the areas table."
        )
    order = np.empty_like(cell)
    order[cell] = np.arange(len(cell))
    return StratumCounts(
        strata, {name: non_negative(table, name, source)[order].reshape(len(codes), -1) for name in names}
    )


def _strata(table: pd.DataFrame, source: str) -> tuple[list[Stratum], np.ndarray]:
    zeros = np.zeros(len(table), int)
    sex, sexes = labels(table, "sex", source, parse_sex, "a sex") if "sex" in table else (zeros, [PERSONS])
    age, ages = labels(table, "ages", source, parse_age, "an age band") if "ages" in table else (zeros, [ALL])
    index, pairs = pd.factorize(sex * len(ages) + age)
    found = [Stratum(sexes[pair // len(ages)], ages[pair % len(ages)]) for pair in pairs]
    strata = in_order(found)
    return strata, np.array([strata.index(stratum) for stratum in found])[index]


def long_table(codes: pd.Index, strata: Sequence[Stratum], columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """Arrays by area and stratum, as a table with a row for each: one stratum after another."""
    area, stratum = np.tile(np.arange(len(codes)), len(strata)), np.repeat(np.arange(len(strata)), len(codes))
    keys = {
        "area": codes.take(area),
        "sex": pd.Index([sex for sex, _ in strata]).take(stratum),
        "ages": pd.Index([str(ages) for _, ages in strata]).take(stratum),
    }
    return pd.DataFrame(keys | {name: values.T.ravel() for name, values in columns.items()})
