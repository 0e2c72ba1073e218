"""Affluence groups from individual records, with lockdown. Group 1 is the least affluent.

A *cell* here is a sex, year and age: people are ranked only against others in theirs.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.labels import SEXES
from lsoa_risk.data.records import Records
from lsoa_risk.errors import InputError, plural

_KEYS = ["sex", "group", "year", "age"]


def affluence_tables(records: Records, *, groups: int, lockdown: int | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return deaths and exposures by group; and the least and greatest affluence that was ranked into each.

    Both have the columns `sex, group, year, age`. Exposure is in person-years, with deaths at mid-year.
    """
    records = records.take(np.lexsort((records.year, records.person)))
    _refuse_contradictions(records)
    records = _with_last_years_affluence(records)

    cells = _Cells(records)
    is_ranked = _is_ranked_afresh(records, lockdown)
    group = _carried_forward(_quantile_groups(records.affluence, cells.of_record, groups), is_ranked)

    ranked_affluence = np.where(is_ranked, records.affluence, np.nan)
    totals = _totals(cells.of_record, group, records.died, ranked_affluence, groups)
    table = totals.assign(**cells.labels(totals["cell"].to_numpy())).sort_values(_KEYS, ignore_index=True)
    boundaries = table[[*_KEYS, "least", "greatest"]].dropna().reset_index(drop=True)
    return table[[*_KEYS, "deaths", "exposure"]], boundaries


class _Cells:
    """A number for each sex, year and age."""

    def __init__(self, records: Records) -> None:
        self.first_year = records.year.min()
        year = records.year - self.first_year
        self.shape = (len(SEXES), int(year.max()) + 1, int(records.age.max()) + 1)
        self.of_record = np.asarray(np.ravel_multi_index((records.sex, year, records.age), self.shape))

    def labels(self, cell: Ints) -> dict[str, np.ndarray]:
        """Return the columns `sex, year, age` for these numbers."""
        sex, year, age = np.unravel_index(cell, self.shape)
        return {"sex": np.array(SEXES)[sex], "year": year + self.first_year, "age": age}


def _refuse_contradictions(records: Records) -> None:
    """Check each record against the next. They are in order of person and year."""
    same_person = np.diff(records.person) == 0
    years_apart = np.diff(records.year)
    faults = {
        "the same person and year is repeated": years_apart == 0,
        "the second comes after the person's death": records.died[:-1],
        "one person's age does not rise by 1 a year": np.diff(records.age) != years_apart,
        "one person has two sexes": np.diff(records.sex) != 0,
    }
    for cause, is_faulty in faults.items():
        bad = is_faulty & same_person
        if bad.any():
            first = bad.argmax()
            rows = f"rows {records.row[first]} and {records.row[first + 1]}"
            raise InputError(f"{records.source}, {rows}: {cause}. Correct or remove one.")


def _with_last_years_affluence(records: Records) -> Records:
    """Return the records that follow one for the year before, each with that one's affluence in place of its own."""
    has_next_year = (np.diff(records.person) == 0) & (np.diff(records.year) == 1)
    earlier = np.flatnonzero(has_next_year)
    left_out = len(records) - len(earlier)
    log.note(f"{records.source}: left out {plural(left_out, 'row')} with no record for the year before.")
    if not len(earlier):
        raise InputError(f"{records.source}: nobody has records for two years in a row, so nobody can be ranked.")
    if not records.died.any():
        log.warn(f"{records.source}: nobody is marked as having died. Check the column 'died'.")
    return replace(records.take(earlier + 1), affluence=records.affluence[earlier])


def _quantile_groups(affluence: Floats, cell: Ints, groups: int) -> Ints:
    """Return each record's group: ceil(groups * rank / (n + 1)), for its rank from 1 among the n in its cell."""
    sizes = np.bincount(cell)
    in_earlier_cells = np.cumsum(sizes) - sizes
    order = np.lexsort((affluence, cell))  # stable, so ties stay in order of id
    rank = np.empty(len(cell), np.int64)
    rank[order] = np.arange(1, len(cell) + 1)
    rank -= in_earlier_cells[cell]
    size = sizes[cell]
    return (groups * rank + size) // (size + 1)  # rounded up exactly, in whole numbers


def _is_ranked_afresh(records: Records, lockdown: int | None) -> Bools:
    """Return which records take the group of their own rank: those before lockdown, and each person's first."""
    if lockdown is None:
        return np.ones(len(records), bool)
    is_first = np.diff(records.person, prepend=-1) != 0
    return (records.age < lockdown) | is_first


def _carried_forward(group: Ints, is_ranked: Bools) -> Ints:
    """Return for each record the group of the last one, up to itself, that was ranked afresh."""
    last_ranked = np.maximum.accumulate(np.where(is_ranked, np.arange(len(group)), 0))
    return group[last_ranked]


def _totals(cell: Ints, group: Ints, died: Bools, affluence: Floats, groups: int) -> pd.DataFrame:
    """Return `cell, group, deaths, exposure, least, greatest` for every group of each cell that has anybody."""
    people = pd.DataFrame({"cell": cell, "group": group, "died": died, "affluence": affluence}, copy=False)
    totals = people.groupby(["cell", "group"]).agg(
        deaths=("died", "sum"),
        alive=("died", "size"),
        least=("affluence", "min"),
        greatest=("affluence", "max"),
    )
    occupied = np.flatnonzero(np.bincount(cell))
    every_group = pd.MultiIndex.from_product([occupied, range(1, groups + 1)], names=["cell", "group"])
    totals = totals.reindex(every_group).reset_index()
    totals["deaths"] = totals["deaths"].fillna(0).astype(int)
    totals["exposure"] = totals.pop("alive").fillna(0) - totals["deaths"] / 2
    return totals
