"""Deciles, centiles and other ranked groups. Group 1 holds the highest values."""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.checks import finite, non_negative, refuse_rows, require_columns
from lsoa_risk.defaults import GROUPS
from lsoa_risk.errors import InputError


def groups_by_rank(values: Floats, groups: int = GROUPS, among: Floats | None = None) -> Ints:
    """Return each value's group, ceil(groups * rank / N). The highest has rank 1, and ties share their lowest rank.

    With `among`, each value is placed by the cut points of those values instead.
    """
    ranked = np.sort(values if among is None else among)
    count = len(ranked)
    higher = count - np.searchsorted(ranked, values, side="right")
    rank = np.minimum(higher + 1, count)  # a value below all of `among` joins the last
    return -(-groups * rank // count)  # rounds up, in whole numbers


def groups_by_population(values: Floats, population: Floats, groups: int = GROUPS) -> Ints:
    """Return each area's group, among groups of about equal population.

    Tied areas stay together, in the group that holds their middle person.
    """
    distinct, tie = np.unique(-values, return_inverse=True)
    # Sorted first, so that the order of the rows cannot move a boundary by rounding.
    order = np.argsort(population)
    people = np.bincount(tie[order], population[order], len(distinct))
    middle_person = (np.cumsum(people) - people / 2) / people.sum()
    group_of_tie = np.ceil(groups * middle_person).astype(np.int64)
    return np.clip(group_of_tie, 1, groups)[tie]


def assign_groups(
    table: pd.DataFrame,
    by: str = "f1_no_care",
    groups: int = GROUPS,
    *,
    population: str | None = None,
    ascending: bool = False,
) -> pd.Series:
    """Rank the rows by a column, and cut them into groups. Group 1 has the highest values.

    Args:
        table: One row for each area. From a table of results, take one sex and age band first.
        by: The column to rank by. Rows that tie share a group.
        groups: 10 for deciles, 100 for centiles.
        population: A column of populations, for groups with equal numbers of people instead of areas.
        ascending: Put the lowest values in group 1, as suits a rank where 1 is the most deprived.

    Returns:
        Each row's `group`, from 1 to `groups`, on the table's index.

    Example:
        >>> areas = pd.DataFrame({"risk": [1.4, 1.1, 0.9, 0.6], "people": [300, 100, 100, 100]})
        >>> lsoa_risk.assign_groups(areas, "risk", 2).tolist()
        [1, 1, 2, 2]
        >>> lsoa_risk.assign_groups(areas, "risk", 2, population="people").tolist()
        [1, 2, 2, 2]
    """
    require_columns(table, [by, population] if population else [by], "table")
    if not isinstance(groups, int | np.integer) or groups < 1:
        raise InputError(f"groups must be a whole number, 1 or more, not {groups!r}.")
    if "area" in table:
        repeated = table["area"].duplicated().to_numpy()
        refuse_rows(table, "area", repeated, "table", "{value} is repeated. Take one sex and age band first.")
    values = finite(table, by, "table")
    if ascending:
        values = -values
    if population is None:
        return pd.Series(groups_by_rank(values, groups), table.index, name="group")
    people = non_negative(table, population, "table")
    if not people.any():
        raise InputError(f"table: every value of '{population}' is 0, so there are no people to share out.")
    return pd.Series(groups_by_population(values, people, groups), table.index, name="group")
