"""The study file: which tables to read, and what to fit."""

# ruff: noqa: RUF012  (pydantic copies a default for each instance)

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_serializer

from lsoa_risk import defaults
from lsoa_risk.data.labels import parse_age, parse_sex, parse_year
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.io.source import Source
from lsoa_risk.io.toml import Section, read_toml


def locate(name: str, folder: Path) -> Path:
    """Return the file that a study in `folder` means by `name`: a path from the root, from ~ or from the folder."""
    try:
        return folder / Path(name).expanduser()
    except RuntimeError:  # it starts with ~, but names nobody's home
        return folder / name


def _written(parse: Callable[[Any], object], kind: str) -> BeforeValidator:
    """Return a check that accepts what `parse` understands, and gives it its standard spelling."""

    def standard(value: object) -> str:
        found = parse(value)
        if found is None:
            raise ValueError(f"'{value}' is not {kind}")
        return str(found)

    return BeforeValidator(standard)


def _distinct(values: list[str]) -> list[str]:
    for value in values:
        if values.count(value) > 1:
            raise ValueError(f"'{value}' is listed twice")
    return values


_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
Names = Annotated[list[str], _ONE_OR_MORE]
Years = Annotated[str, _written(parse_year, 'a year or a range of years, such as "2001-2018"')]
Ages = Annotated[str, _written(parse_age, 'an age band, such as "70-79", "90+" or "all"')]
Sex = Annotated[str, _written(parse_sex, "male, female or persons")]
Positive = Annotated[int, Field(ge=1)]


class Table(Section):
    """The keys that say where a table is and how to read it."""

    file: Annotated[Names, Field(min_length=1)]
    columns: dict[str, str] = {}
    sheet: Names = []
    decimal: Literal[".", ","] | None = None

    def source(self, folder: Path) -> Source:
        """Return its files, for a study in `folder`, with the options for reading them."""
        paths = [locate(name, folder) for name in self.file]
        return Source(paths=paths, columns=self.columns, sheets=self.sheet, decimal=self.decimal)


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

    @property
    def interpolates(self) -> bool:
        return self.missing_years == "interpolate"


class Fit(Section):
    years: Years | None = None
    sexes: Annotated[list[Sex], _ONE_OR_MORE, AfterValidator(_distinct)] = []
    ages: Annotated[list[Ages], _ONE_OR_MORE, AfterValidator(_distinct)] = []
    k1: Positive = defaults.K1
    k2: Positive = defaults.K2
    phi: list[float] | dict[str, float] | None = None
    kernel: str = defaults.KERNEL
    method: str = defaults.METHOD

    @property
    def bands(self) -> list[Span]:
        """Its `ages` as spans; none if it leaves them to the default."""
        return [parse_age(ages) or ALL for ages in self.ages]


class Deciles(Section):
    ages: Ages | None = None
    by: str = "f1_no_care"
    groups: Annotated[int, Field(ge=1, le=1000)] = defaults.GROUPS
    equal_population: bool = False
    ascending: bool = False

    @property
    def are_usual(self) -> bool:
        """Whether the groups are the deciles of F1 that every fit gives, in whichever band."""
        return self == Deciles(ages=self.ages)


class Diagnostics(Section):
    cases: Annotated[list[Literal["D", "E"]], _ONE_OR_MORE] = []
    periods: Annotated[list[Years], Field(min_length=2, max_length=2)] | None = None
    deprivation: str | None = None


class Report(Section):
    ages: Ages | None = None
    labels: dict[str, str] = {}
    classes: dict[str, str] = {}


class Study(Section):
    """A whole study file. Results folders store it, so its keys and those of its tables must keep their names."""

    title: str = ""
    areas: Areas
    deaths: Annotated[list[Deaths], _ONE_OR_MORE, Field(min_length=1)]
    population: Population | None = None
    national: Table | None = None
    fit: Fit = Fit()
    deciles: Deciles = Deciles()
    diagnostics: Diagnostics = Diagnostics()
    report: Report = Report()

    def file_names(self) -> list[str]:
        """Return every file that it names, as it is written."""
        names = []
        for table in (self.areas, *self.deaths, self.population, self.national):
            if table is not None:
                names += table.file
        if self.areas.boundaries:
            names.append(self.areas.boundaries)
        return names

    @field_serializer("deaths", mode="wrap")
    def _lone_table_as_itself(self, tables: list[Deaths], dump: Any) -> Any:
        """A record holds [deaths] as a table, and several [[deaths]] as a list."""
        dumped = dump(tables)
        return dumped[0] if len(dumped) == 1 else dumped


def read_study(path: Path) -> Study:
    """Return the study in a TOML file. Its tables are not opened."""
    return read_toml(path, Study)
