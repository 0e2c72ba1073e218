"""Deciles, centiles and other ranked groups. Group 1 holds the highest values."""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.checks import finite, non_negative, refuse_rows, require_columns
from lsoa_risk.errors import InputError


def groups_by_rank(values: Floats, groups: int = 10, among: Floats | None = None) -> Ints:
    """ceil(groups * rank / N), ranking highest first, with ties sharing their lowest rank.

    With `among`, each value is placed by the cut points of those values instead.
    """
    ranked = np.sort(values if among is None else among)
    rank = np.minimum(len(ranked) - np.searchsorted(ranked, values, side="right") + 1, len(ranked))
    return -(-groups * rank // len(ranked))


def groups_by_population(values: Floats, population: Floats, groups: int = 10) -> Ints:
    """Groups of about equal population. Tied areas stay together, in the group that holds their middle person."""
    distinct, index = np.unique(-values, return_inverse=True)
    # Sorted first, so that the order of the rows cannot move a boundary by rounding.
    order = np.argsort(population)
    people = np.bincount(index[order], population[order], len(distinct))
    middle = (np.cumsum(people) - people / 2) / people.sum()
    return np.clip(np.ceil(groups * middle).astype(np.int64), 1, groups)[index]


def assign_groups(
    table: pd.DataFrame,
    by: str = "f1_no_care",
    groups: int = 10,
    *,
    population: str | None = None,
    ascending: bool = False,
) -> pd.Series:
    """Each row's group, ranking by a column. Group 1 has the highest values.

    Args:
        table: One row for each area. From a table of results, take one sex and age band first.
        by: The column to rank by.
        groups: 10 for deciles, 100 for centiles.
        population: A column of populations, for groups with equal numbers of people instead of areas.
        ascending: Put the lowest values in group 1, as suits a rank where 1 is the most deprived.
    """
    require_columns(table, [by, *([population] if population else [])], "table")
    if not isinstance(groups, int | np.integer) or groups < 1:
        raise InputError(f"groups must be a whole number, 1 or more, not {groups!r}.")
    if "area" in table:
        repeated = table["area"].duplicated().to_numpy()
        refuse_rows(table, "area", repeated, "table", "{value} is repeated. Take one sex and age band first.")
    values = finite(table, by, "table") * (-1 if ascending else 1)
    if population is None:
        return pd.Series(groups_by_rank(values, groups), table.index, name="group")
    people = non_negative(table, population, "table")
    if not people.any():
        raise InputError(f"table: every value of '{population}' is 0, so there are no people to share out.")
    return pd.Series(groups_by_population(values, people, groups), table.index, name="group")
