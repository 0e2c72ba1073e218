"""Affluence groups from individual records, with lockdown. Group 1 is the least affluent."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.labels import SEXES
from lsoa_risk.errors import InputError, plural


class Records(NamedTuple):
    """A row for each person and year."""

    source: str
    row: Ints
    person: Ints  # numbered in order of id
    year: Ints
    age: Ints  # on 1 January
    sex: Ints  # a place in SEXES
    affluence: Floats
    died: Bools


def affluence_tables(records: Records, groups: int, lockdown: int | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Deaths and exposures by group; and the least and greatest affluence that was ranked into each."""
    order = np.lexsort((records.year, records.person))
    row, person, year, age, sex, wealth, died = (column[order] for column in list[Any](records[1:]))
    same, gap = person[1:] == person[:-1], np.diff(year)
    for bad, cause in (
        (gap == 0, "the same person and year is repeated"),
        (died[:-1], "the second comes after the person's death"),
        (np.diff(age) != gap, "one person's age does not rise by 1 a year"),
        (np.diff(sex) != 0, "one person has two sexes"),
    ):
        if (bad := bad & same).any():
            raise InputError(
                f"{records.source}, rows {row[bad.argmax()]} and {row[bad.argmax() + 1]}: {cause}. "
                "Correct or remove one."
            )
    kept = np.flatnonzero(same & (gap == 1)) + 1
    log.note(f"{records.source}: left out {plural(len(row) - len(kept), 'row')} with no record for the year before.")
    if not len(kept):
        raise InputError(f"{records.source}: nobody has records for two years in a row, so nobody can be ranked.")
    if not died.any():
        log.warn(f"{records.source}: nobody is marked as having died. Check the column 'died'.")
    person, year, age, sex, died = (column[kept] for column in (person, year, age, sex, died))
    affluence = wealth[kept - 1]

    shape = len(SEXES), int(np.ptp(year)) + 1, int(age.max()) + 1
    cell = np.asarray(np.ravel_multi_index((sex, year - year.min(), age), shape))
    sizes, ranked = np.bincount(cell), np.lexsort((affluence, cell))  # stable, so ties stay in order of id
    rank = np.empty(len(cell), np.int64)
    rank[ranked] = np.arange(1, len(cell) + 1) - (np.cumsum(sizes) - sizes)[cell[ranked]]
    group = -(-groups * rank // (sizes[cell] + 1))
    fresh = np.ones(len(cell), bool) if lockdown is None else (age < lockdown) | (np.diff(person, prepend=-1) != 0)
    group = group[np.maximum.accumulate(np.where(fresh, np.arange(len(cell)), 0))]

    rows = pd.DataFrame({"cell": cell, "group": group, "deaths": died, "ranked": np.where(fresh, affluence, np.nan)})
    sums = rows.groupby(["cell", "group"]).agg(
        deaths=("deaths", "sum"), alive=("deaths", "size"), least=("ranked", "min"), greatest=("ranked", "max")
    )
    table = sums.reindex(
        pd.MultiIndex.from_product([np.flatnonzero(sizes), range(1, groups + 1)], names=sums.index.names)
    ).reset_index()
    s, t, x = np.unravel_index(table["cell"], shape)
    deaths = table["deaths"].fillna(0).astype(int)
    table = table.assign(
        sex=np.array(SEXES)[s],
        year=t + year.min(),
        age=x,
        deaths=deaths,
        exposure=table["alive"].fillna(0) - deaths / 2,
    )
    keys = ["sex", "group", "year", "age"]
    table = table.sort_values(keys, ignore_index=True)
    return table[[*keys, "deaths", "exposure"]], table[[*keys, "least", "greatest"]].dropna().reset_index(drop=True)
