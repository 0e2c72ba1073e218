"""The basis file's tables and keys, with their defaults. docs/basis-file.md says what each one means."""

import datetime
import re
from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from lsoa_risk.data.labels import parse_year
from lsoa_risk.io.toml import Section
from lsoa_risk.portfolio.benefits import LATEST_RETIREMENT

INFLATION = "inflation"
TAU = 0.10

_NUMBER = re.compile(r"(?P<number>[-+]?[0-9]*\.?[0-9]+(?:e-?[0-9]+)?) ?(?P<per_cent>%?)")
_LARGEST_RATE = 0.2  # a year; anything larger is surely a percentage
_YEARS = range(1900, 2200)


def typed_rate(text: str) -> float | None:
    """Return the rate in text such as "0.04" or "4%", or None if it is not one."""
    typed = _NUMBER.fullmatch(text.strip())
    if typed is None:
        return None
    number = float(typed["number"])
    return round(number / 100, 15) if typed["per_cent"] else number


def _number_or_text(given: Any) -> Any:
    rate = typed_rate(given) if isinstance(given, str) else None
    return given if rate is None else rate


def _yearly(rate: float) -> float:
    if not abs(rate) < _LARGEST_RATE:
        raise ValueError(f'{rate:g} is too large for a yearly rate. For {rate:g}%, write {rate / 100:g} or "{rate:g}%"')
    return rate


def _is_number(given: Any) -> bool:
    return isinstance(given, int | float) and not isinstance(given, bool)


def _rate_or_inflation(given: Any) -> float | str:
    given = _number_or_text(given)
    if _is_number(given):
        return _yearly(float(given))
    if given != INFLATION:
        raise ValueError(f'it must be a number, such as 0.03, or "{INFLATION}"')
    return INFLATION


def _file(given: Any) -> str | pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    if not isinstance(given, str | PathLike):
        raise ValueError("it must be a file's name, in quotes")
    return fspath(given)


def _interest(given: Any) -> Any:
    given = _number_or_text(given)
    if _is_number(given):
        return _yearly(float(given))
    if isinstance(given, list | tuple) and given and all(map(_is_number, given)):
        return [_yearly(float(rate)) for rate in given]
    if not isinstance(given, str | PathLike):
        raise ValueError("it must be a number, such as 0.04, or the name of a file of spot rates")
    return fspath(given)


def _day(given: Any) -> datetime.date:
    if isinstance(given, str):
        try:
            given = datetime.date.fromisoformat(given)
        except ValueError:
            given = None
    if not isinstance(given, datetime.date) or given.year not in _YEARS:
        raise ValueError("it must be a date, written as 2025-01-01")
    return datetime.date(given.year, given.month, given.day)


def _first_day(given: Any) -> datetime.date:
    return datetime.date(given, 1, 1) if isinstance(given, int) and given in _YEARS else _day(given)


def _last_day(given: Any) -> datetime.date:
    return datetime.date(given, 12, 31) if isinstance(given, int) and given in _YEARS else _day(given)


def _year(year: float) -> float:
    if int(year) not in _YEARS:
        raise ValueError("it must be a year, in four digits")
    return int(year) if year == int(year) else year


def _years(given: Any) -> Any:
    """Allow "2020-2021", or a lone year, for a list."""
    span = parse_year(str(given)) if isinstance(given, str | int) else None
    return list(range(span.low, span.high + 1)) if span and span.high in _YEARS else given


def _by_sex(given: Any) -> Any:
    return {"male": given, "female": given} if _is_number(given) else given


def _percent(percent: float) -> float:
    if not 10 <= percent <= 1000:
        raise ValueError("it must lie between 10 and 1,000. For 92%, write 92")
    return percent


Rate = Annotated[float, BeforeValidator(_number_or_text), AfterValidator(_yearly)]
Increase = Annotated[float | str, BeforeValidator(_rate_or_inflation)]
Share = Annotated[float, BeforeValidator(_number_or_text), Field(ge=0, le=1)]
File = Annotated[Any, BeforeValidator(_file)]  # a name or, from Python, a DataFrame
Year = Annotated[float, Field(allow_inf_nan=False), AfterValidator(_year)]


class Table(Section):
    name: str | None = None  # for the report; by default, its file's
    file: File
    sheet: str | None = None
    column: str | None = None
    year: Year
    percent: Annotated[float, AfterValidator(_percent)] = 100


class TablesBySex(Section):
    male: Table | None = None
    female: Table | None = None


class Tables(Section):
    pensioner: TablesBySex = TablesBySex()
    dependant: TablesBySex = TablesBySex()
    deferred: TablesBySex = TablesBySex()


class Married(Section):
    male: Share = 0.85
    female: Share = 0.75


class Tranche(Section):
    increase: Increase | None = None  # that of [benefits] by default
    floor: Rate | None = None
    cap: Rate | None = None

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError("its floor is above its cap")
        return self


class BenefitRules(Section):
    increase: Increase = 0.0
    revaluation: Increase = 0.0
    retirement_age: Annotated[float, Field(ge=0, le=LATEST_RETIREMENT)] = 65
    guarantee_years: Annotated[float, Field(ge=0, le=30)] = 5
    spouse_fraction: Share = 0.5
    married: Annotated[Married, BeforeValidator(_by_sex)] = Married()
    age_gap: Annotated[float, Field(ge=-20, le=20)] = 3
    pensions: dict[str, Tranche] = Field(default_factory=dict)


class Rating(Section):
    reference_risk: Annotated[float, Field(ge=0.2, le=5)] | None = None
    case: Literal["A", "B", "C"] | None = None  # the one that was scored, by default
    converge_at: Annotated[float, Field(gt=0, le=150)] | None = None  # likewise


class Experience(Section):
    start: Annotated[datetime.date, BeforeValidator(_first_day)]
    end: Annotated[datetime.date, BeforeValidator(_last_day)] | None = None  # the valuation date, by default
    exclude_years: Annotated[list[Annotated[int, AfterValidator(_year)]], BeforeValidator(_years)] = Field(
        default_factory=list
    )
    tau: Annotated[float, BeforeValidator(_number_or_text), Field(gt=0, le=0.5)] = TAU
    deferreds: bool = False


class Improving(Section):
    file: File | None = None
    sheet: str | None = None
    long_term: Rate | None = None
    initial: Rate | None = None  # the nation's recent rates, by default
    start: Annotated[int, AfterValidator(_year)] | None = None

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if self.file is None and self.long_term is None:
            raise ValueError("it needs `long_term`, which has no default, or a `file` of rates by age and year")
        if self.file is not None and (self.long_term, self.initial, self.start) != (None, None, None):
            raise ValueError("a `file` gives every rate, so leave out `long_term`, `initial` and `start`, or the file")
        return self


class Settings(Section):
    """A whole basis file."""

    scheme: str | None = None  # its name, for the report
    prepared_by: str | None = None
    date: Annotated[datetime.date, BeforeValidator(_day)] | None = None  # the scored file's, by default
    interest: Annotated[Any, BeforeValidator(_interest)]  # a rate, spot rates, or a file of them
    inflation: Rate | None = None
    tables: Tables = Tables()
    benefits: BenefitRules = BenefitRules()
    rating: Rating = Rating()
    experience: Experience | None = None
    improvements: Improving | None = None
    hashes: dict[str, str] = Field(default_factory=dict)  # SHA-256 by file name, in the copy that `value` writes

    @model_validator(mode="after")
    def _has_inflation_if_needed(self) -> Self:
        rules = self.benefits
        increases = [rules.increase, rules.revaluation, *(tranche.increase for tranche in rules.pensions.values())]
        if INFLATION in increases and self.inflation is None:
            raise ValueError("an increase follows inflation, which is not given. Add `inflation` above the tables")
        return self

    def table_for(self, status: str, sex: str) -> Table | None:
        """Return a group's table. Future spouses take the dependants', and a status without one the pensioners'."""
        own = getattr(self.tables, "dependant" if status == "spouse" else status)
        return getattr(own, sex) or getattr(self.tables.pensioner, sex)

    def rate(self, increase: float | str) -> float:
        """Return an increase as a number."""
        rate = self.inflation if isinstance(increase, str) else increase
        assert rate is not None
        return rate

    def tranche_rate(self, tranche: Tranche) -> float:
        """Return a pension column's yearly increase, within its floor and its cap."""
        rate = self.rate(self.benefits.increase if tranche.increase is None else tranche.increase)
        if tranche.floor is not None:
            rate = max(rate, tranche.floor)
        if tranche.cap is not None:
            rate = min(rate, tranche.cap)
        return rate
