"""The study file: which tables to read, and what to fit."""

# ruff: noqa: RUF012  (pydantic copies a default for each instance)

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_serializer

from lsoa_risk.data.labels import parse_age, parse_sex, parse_year
from lsoa_risk.io.source import Source
from lsoa_risk.io.toml import Section, read_toml


def _written(parse: Any, kind: str) -> Any:
    """Text that `parse` understands, in its standard spelling."""

    def standard(value: object) -> str:
        if (found := parse(value)) is None:
            raise ValueError(f"'{value}' is not {kind}")
        return str(found)

    return BeforeValidator(standard)


def _distinct(values: list[str]) -> list[str]:
    if repeated := [value for value in values if values.count(value) > 1]:
        raise ValueError(f"'{repeated[0]}' is listed twice")
    return values


_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
Names = Annotated[list[str], _ONE_OR_MORE]
Years = Annotated[str, _written(parse_year, 'a year or a range of years, such as "2001-2018"')]
Ages = Annotated[str, _written(parse_age, 'an age band, such as "70-79", "90+" or "all"')]
Sex = Annotated[str, _written(parse_sex, "male, female or persons")]
Positive = Annotated[int, Field(ge=1)]


class Table(Section):
    file: Annotated[Names, Field(min_length=1)]
    columns: dict[str, str] = {}
    sheet: Names = []
    decimal: Literal[".", ","] | None = None

    def source(self, folder: Path) -> Source:
        return Source([folder / Path(name).expanduser() for name in self.file], self.columns, self.sheet, self.decimal)


class Areas(Table):
    predictors: Names
    nuisance: Names = []
    boundaries: str | None = None


class Deaths(Table):
    level: str | None = None

    @property
    def larger_level(self) -> str | None:
        """The column that names its units, or None if they are the areas themselves."""
        return None if self.level == "area" else self.level


class Population(Table):
    missing_years: Literal["refuse", "interpolate"] = "refuse"


class Fit(Section):
    years: Years | None = None
    sexes: Annotated[list[Sex], _ONE_OR_MORE, AfterValidator(_distinct)] = []
    ages: Annotated[list[Ages], _ONE_OR_MORE, AfterValidator(_distinct)] = []
    k1: Positive = 2500
    k2: Positive = 250
    phi: list[float] | dict[str, float] | None = None
    kernel: str = "tricube"
    method: str = "published"


class Deciles(Section):
    ages: Ages | None = None
    by: str = "f1_no_care"
    groups: Annotated[int, Field(ge=1, le=1000)] = 10
    equal_population: bool = False
    ascending: bool = False


class Diagnostics(Section):
    cases: Annotated[list[Literal["D", "E"]], _ONE_OR_MORE] = []
    periods: Annotated[list[Years], Field(min_length=2, max_length=2)] | None = None
    deprivation: str | None = None


class Study(Section):
    title: str = ""
    areas: Areas
    deaths: Annotated[list[Deaths], _ONE_OR_MORE, Field(min_length=1)]
    population: Population | None = None
    national: Table | None = None
    fit: Fit = Fit()
    deciles: Deciles = Deciles()
    diagnostics: Diagnostics = Diagnostics()

    @field_serializer("deaths", mode="wrap")
    def _lone_table_as_itself(self, tables: list[Deaths], dump: Any) -> Any:
        """A record holds [deaths] as a table, and several [[deaths]] as a list."""
        dumped = dump(tables)
        return dumped[0] if len(dumped) == 1 else dumped


def read_study(path: Path) -> Study:
    return read_toml(path, Study)
