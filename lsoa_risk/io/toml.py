"""Strict TOML: a file is checked against a pydantic model, and its first fault is explained in plain words."""

import codecs
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.io.tables.unpack import reading
from lsoa_risk.io.toml_typing import explain_syntax, garbled_path

Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    """A TOML table, or a whole file. It refuses unknown keys and values of the wrong type."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


def read_toml(path: Path, model: type[Model], what: str = "study file") -> Model:
    """Return the file as a checked `model`, or raise InputError. `what` names the kind of file in a message."""
    with reading(str(path)):
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name the {what} in it.")
        text = re.sub("\r\n?", "\n", _decode(path.read_bytes()))
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path.name}: {explain_syntax(text, error)}") from None
    if fault := garbled_path(document):
        raise InputError(f"{path.name}: {fault}")
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError(f"{path.name}: {explain(error, model)}") from None


def _decode(data: bytes) -> str:
    """Return the text, in any encoding that Notepad writes."""
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """Return a sentence or two on the first fault that validating `model` found."""
    problems = error.errors()
    # An unknown key comes first: a misspelt one also shows as a missing one.
    unknown_keys = [problem for problem in problems if problem["type"] == "extra_forbidden"]
    problem = (unknown_keys or problems)[0]
    if not problem["loc"]:  # a check of the whole file
        return f"{problem['msg'].removeprefix('Value error, ')}."
    return _in_words(problem, _locate(problem["loc"], model), model)


@dataclass(frozen=True)
class _Place:
    """A key, and the table that it is in."""

    key: str
    tables: tuple[str, ...]  # the names that lead to its table; none at the top of the file
    position: int  # of its table among [[repeated]] ones, from 0
    model: type[BaseModel]  # of its table

    @property
    def table(self) -> str:
        name = ".".join(self.tables)
        if self.position:
            return f"[[{name}]] number {self.position + 1}"
        return f"[{name}]"

    @property
    def as_table(self) -> str:
        """The heading that the key would have if it were a table."""
        return f"[{'.'.join([*self.tables, self.key])}]"

    @property
    def where(self) -> str:
        return f" in {self.table}" if self.tables else ""


def _locate(steps: Sequence[str | int], model: type[BaseModel]) -> _Place:
    """Follow pydantic's location down through the tables, as far as a key."""
    place = _Place(key=str(steps[0]), tables=(), position=0, model=model)
    position = 0
    entry: tuple[str, ...] = ()  # the user's own name for one of a mapping's tables
    for step in steps[1:]:
        inner = _tables_in(place.model).get(place.key)
        if inner is None:
            break
        if isinstance(step, int):
            position = step
        elif _is_mapping(place.model.model_fields[place.key].annotation) and not entry:
            entry = (f'"{step}"',)
        else:
            place = _Place(key=step, tables=(*place.tables, place.key, *entry), position=position, model=inner)
            entry = ()
    return place


def _tables_in(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    """Return the model of each field that is a table, an optional table or a list of tables."""
    found = {name: _model_in(field.annotation) for name, field in model.model_fields.items()}
    return {name: inner for name, inner in found.items() if inner is not None}


def _is_mapping(annotation: Any) -> bool:
    return get_origin(annotation) is dict


def _model_in(annotation: Any) -> type[BaseModel] | None:
    arguments = get_args(annotation)
    if arguments:
        return _model_in(arguments[-1 if _is_mapping(annotation) else 0])
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return None


def _in_words(problem: Mapping[str, Any], place: _Place, model: type[BaseModel]) -> str:
    key = place.key
    match problem["type"]:
        case "extra_forbidden":
            return f"unknown key '{key}'{place.where}. {_remedy_for_unknown(place, model)}"
        case "missing" if key in _tables_in(place.model):
            return f"the table {place.as_table} is missing. Add it."
        case "missing" if place.tables:
            return f"the key '{key}' is missing from {place.table}. Add it."
        case "missing":
            return f"the key '{key}' is missing. Add it above the tables."
        case "model_type":
            return f"'{key}' must be a table. Write {place.as_table} on a line of its own, with its keys below."
        case "value_error":
            return f"'{key}'{place.where}: {problem['ctx']['error']}."
        case "int_type" | "float_type" if re.fullmatch(r"'-?[0-9.]+'", repr(problem["input"])):
            return f"'{key}'{place.where} is a number, so write {problem['input']} without quotes."
        case _:
            should_be = problem["msg"].removeprefix("Input ").lower()
            return f"'{key}'{place.where} {should_be}, not {problem['input']!r}."


def _remedy_for_unknown(place: _Place, model: type[BaseModel]) -> str:
    """Say where in the file the key belongs, or else what may have been meant."""
    tables = _tables_in(model)
    if place.key in model.model_fields and place.key not in tables:
        return "It belongs in the lines above the tables."
    homes = [f"[{name}]" for name, table in tables.items() if place.key in table.model_fields]
    if homes:
        return f"It belongs in {' or '.join(homes)}."
    return suggestion(place.key, place.model.model_fields)
