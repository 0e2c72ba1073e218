"""Choose the base table of a valuation or a life expectancy."""

import datetime
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TypeAlias

import pandas as pd

from lsoa_risk import log
from lsoa_risk.api.arguments import as_input
from lsoa_risk.data.dates import in_years
from lsoa_risk.data.labels import PERSONS, parse_sex, parse_year
from lsoa_risk.errors import InputError
from lsoa_risk.io.base_tables import read_base_table
from lsoa_risk.io.results import StoredResults
from lsoa_risk.io.source import Tabular
from lsoa_risk.portfolio.base_table import BaseTable, base_table, national_base, smooth_base

Tables: TypeAlias = Tabular | Sequence[Tabular] | Mapping[str, Tabular] | None


def choose_base(results: StoredResults, given: Tables, year: float | None, date: datetime.date) -> BaseTable:
    """Return the tables that were given, as one; or else the results' own.

    Given tables describe the middle of `year`, or by default of the year that starts on `date`.
    """
    if year is not None and (given is None or not 1800 < year < 2200):
        raise InputError("--table-year is the year of a --table, in four digits. Give both, or leave it out.")
    if given is None:
        return _own_base(results)
    start = in_years(date) if year is None else year
    return base_table(_read(given), start + 0.5)


def _own_base(results: StoredResults) -> BaseTable:
    """Return the built-in index's smooth table, or a study's national rates."""
    if results.base_table is not None:
        return smooth_base(results.base_table, results.record["index"]["base_years"])
    fitted_years = parse_year(results.record["settings"]["fit"].get("years"))
    return national_base(results.national, fitted_years)


def _read(given: Tabular | Sequence[Tabular] | Mapping[str, Tabular]) -> list[pd.DataFrame]:
    """Return each table as `sex, age, m`."""
    if isinstance(given, Mapping):
        return [_for_sex(read_base_table(as_input(table)), label) for label, table in given.items()]
    if isinstance(given, str | PathLike | pd.DataFrame):
        return [read_base_table(as_input(given))]
    return [read_base_table(as_input(table)) for table in given]


def _for_sex(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Return the rows to use for the sex that a table was given for. With a blank label, it keeps its own sexes."""
    if not label:
        return table
    sex = parse_sex(label)
    if not sex:
        raise InputError(f"'{label}' is not a sex. Give tables for male and female.")
    if table["sex"].nunique() > 1:
        return table[table["sex"] == sex]
    own = table["sex"].iloc[0]
    if own not in (sex, PERSONS):
        log.warn(f"{table.attrs['name']} says that it is for {own}s, and was used for {sex}s as asked.")
    return table.assign(sex=sex)
