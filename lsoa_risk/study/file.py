"""The study file: which tables to read, and what to fit."""

import codecs
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_serializer

from lsoa_risk.data.labels import parse_age, parse_sex, parse_year
from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.unpack import reading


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


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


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
    with reading(str(path)):
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name the study file in it.")
        data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    try:
        return Study.model_validate(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Write Windows paths with / or inside 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path.name}: this is not valid TOML: {error}.{hint}") from None
    except ValidationError as error:
        # An unknown key comes first: a misspelt one also shows as a missing one.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{path.name}: {_explain(dict(first))}") from None


def _keys(section: str | None) -> list[str]:
    if section is None:
        return list(Study.model_fields)
    kind: Any = Study.model_fields[section].annotation
    return list((get_args(kind) or [kind])[0].model_fields)


def _explain(problem: dict[str, Any]) -> str:
    place = list(problem["loc"])
    number = place.pop(1) if place[0] == "deaths" and len(place) > 1 else 0
    section, key = (place[0], place[1]) if len(place) > 1 else (None, place[0])
    table = f"[[deaths]] number {number + 1}" if number else f"[{section}]"
    where = f" in {table}" if section else ""
    if problem["type"] == "extra_forbidden":
        homes = (
            [f"[{name}]" for name in _keys(None)[1:] if key in _keys(name)]
            if key != "title"
            else ["the lines above the tables"]
        )
        return f"unknown key '{key}'{where}. " + (
            f"It belongs in {' or '.join(homes)}." if homes else suggestion(key, _keys(section))
        )
    if problem["type"] == "missing":
        return (
            f"the key '{key}' is missing from {table}. Add it." if section else f"the table [{key}] is missing. Add it."
        )
    if problem["type"] == "model_type":
        return f"'{key}' must be a table. Write [{key}] on a line of its own, with its keys below."
    if problem["type"] == "value_error":
        return f"'{key}'{where}: {problem['ctx']['error']}."
    return f"'{key}'{where} {problem['msg'].removeprefix('Input ').lower()}, not {problem['input']!r}."
