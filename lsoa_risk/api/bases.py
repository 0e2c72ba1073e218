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
from lsoa_risk.portfolio.basis import BaseTable, base_table, national_base, smooth_base

Tables: TypeAlias = Tabular | Sequence[Tabular] | Mapping[str, Tabular] | None


def choose_base(results: StoredResults, given: Tables, year: float | None, date: datetime.date) -> BaseTable:
    if year is not None and (given is None or not 1800 < year < 2200):
        raise InputError("--table-year is the year of a --table, in four digits. Give both, or leave it out.")
    if given is None and results.base_table is not None:
        return smooth_base(results.base_table, results.record["index"]["base_years"])
    if given is None:
        return national_base(results.national, parse_year(results.record["settings"]["fit"].get("years")))
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        pairs = [("", item) for item in ([given] if isinstance(given, str | PathLike | pd.DataFrame) else given)]
    tables = []
    for sex, item in pairs:
        table = read_base_table(as_input(item))
        if sex and not parse_sex(sex):
            raise InputError(f"'{sex}' is not a sex. Give tables for male and female.")
        if sex and table["sex"].nunique() > 1:
            table = table[table["sex"] == parse_sex(sex)]
        elif sex and (own := table["sex"].iloc[0]) not in (parse_sex(sex), PERSONS):
            log.warn(f"{table.attrs['name']} says that it is for {own}s, and was used for {parse_sex(sex)}s as asked.")
        tables.append(table.assign(sex=parse_sex(sex)) if sex else table)
    return base_table(tables, in_years(date) + 0.5 if year is None else year + 0.5)
