"""Choose the base table of a valuation or a life expectancy."""

import datetime
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TypeAlias

import pandas as pd

from lsoa_risk import remedy
from lsoa_risk.api.arguments import as_input
from lsoa_risk.data.dates import in_years
from lsoa_risk.data.labels import parse_sex, parse_year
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
        raise InputError(
            f"{remedy.option('table_year')} is the year of a {remedy.option('table')}, in four digits. "
            "Give both, or leave it out."
        )
    if given is None:
        return _own_base(results)
    start = in_years(date) if year is None else year
    return base_table(_read(given, year), start + 0.5)


def _own_base(results: StoredResults) -> BaseTable:
    """Return the built-in index's smooth table, or a study's national rates."""
    if results.base_table is not None:
        return smooth_base(results.base_table, results.record["index"]["base_years"])
    fitted_years = parse_year(results.record["settings"]["fit"].get("years"))
    return national_base(results.national, fitted_years)


def _read(given: Tabular | Sequence[Tabular] | Mapping[str, Tabular], year: float | None) -> list[pd.DataFrame]:
    """Return each table as `sex, age, m`."""
    if isinstance(given, Mapping):
        return [read_base_table(as_input(table), year=year, sex=_sex(label)) for label, table in given.items()]
    tables = [given] if isinstance(given, str | PathLike | pd.DataFrame) else given
    return [read_base_table(as_input(table), year=year) for table in tables]


def _sex(label: str) -> str | None:
    """Return the sex that a table was given for. With a blank label, it keeps its own sexes."""
    sex = parse_sex(label)
    if label and not sex:
        raise InputError(f"'{label}' is not a sex. Give tables for male and female.")
    return sex
