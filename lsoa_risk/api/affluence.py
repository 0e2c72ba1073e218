"""From individual records to deaths and exposures by affluence group."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from lsoa_risk import defaults, log
from lsoa_risk.data.grouping import AFFLUENCE, GROUPED_BY
from lsoa_risk.errors import InputError
from lsoa_risk.io.records import read_records
from lsoa_risk.io.source import Source, Tabular
from lsoa_risk.rates.affluence import affluence_tables


class Affluence(NamedTuple):
    """What `affluence_groups` returns.

    Attributes:
        table: `sex, group, year, age, deaths, exposure`. Those who die are exposed for half of the year.
        boundaries: `sex, group, year, age, least, greatest`: the range of affluence that was ranked into each group.
    """

    table: pd.DataFrame
    boundaries: pd.DataFrame


def affluence_groups(
    records: Tabular,
    *,
    income_weight: float = defaults.INCOME_WEIGHT,
    wealth_weight: float = defaults.WEALTH_WEIGHT,
    lockdown: int | None = defaults.LOCKDOWN,
    groups: int = defaults.GROUPS,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Affluence:
    """Rank people of each sex and age by last year's income and wealth, and count each group's deaths and exposure.

    A row with no record for the year before cannot be ranked, and is left out. Group 1 is the least affluent.

    Args:
        records: A row for each person and year: `id, year, age, income, wealth, died`, and maybe `sex`. Age is on
            1 January.
        income_weight: Of income in affluence. With 0, the column is not needed.
        wealth_weight: Likewise of wealth.
        lockdown: The age from which people keep their group; None to rank them afresh at every age.
        groups: How many.
        columns: The table's headings where they are unusual, such as `{"id": "PNR"}`.
        sheet: A workbook's sheet.
        decimal: The decimal mark, "." or ",", if the file does not show it.

    Returns:
        The `table` that `fit_models` and `project` read, and the `boundaries` between groups.

    Example:
        Ann had less than Bea in 2000, so she is in group 1 in 2001, when she dies.

        >>> records = pd.DataFrame(
        ...     [
        ...         ("Ann", 2000, 60, 10, 0, 0),
        ...         ("Ann", 2001, 61, 10, 0, 1),
        ...         ("Bea", 2000, 60, 30, 200, 0),
        ...         ("Bea", 2001, 61, 30, 200, 0),
        ...     ],
        ...     columns=["id", "year", "age", "income", "wealth", "died"],
        ... )
        >>> lsoa_risk.affluence_groups(records, groups=2).table
               sex  group  year  age  deaths  exposure
        0  persons      1  2001   61       1       0.5
        1  persons      2  2001   61       0       1.0
    """
    given = {"income": income_weight, "wealth": wealth_weight}
    weights = {name: weight for name, weight in given.items() if weight}
    if not weights or groups < 1:
        raise InputError("Income or wealth must have a weight, and groups must be 1 or more.")
    with log.recording():
        source = Source.of(records, columns, sheet, decimal)
        people = read_records(source, weights)
        log.progress("Forming the groups", 0)
        table, boundaries = affluence_tables(people, groups=groups, lockdown=lockdown)
        table.attrs[GROUPED_BY] = AFFLUENCE
        return Affluence(table=table, boundaries=boundaries)
