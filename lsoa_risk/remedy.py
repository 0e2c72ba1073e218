"""Word a remedy as the present caller would type it: a flag, a Python argument, or a key in a TOML file.

The command line opens `typed_in(COMMAND)`, and whatever reads the tables that a TOML file names opens `typed_in(TOML)`.
Where the caller has no option for a table's columns or sheets, `without` says so, and the remedy is to edit the file.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Final, Literal

Language = Literal["command", "python", "toml"]
COMMAND: Final = "command"
PYTHON: Final = "python"
TOML: Final = "toml"


@dataclass(frozen=True)
class _Caller:
    language: Language = PYTHON
    lacks: frozenset[str] = frozenset()  # options that do not reach the table which is being read


_CALLER: ContextVar[_Caller] = ContextVar("caller", default=_Caller())  # noqa: B039 (it is frozen)


@contextmanager
def _speaking_to(caller: _Caller) -> Iterator[None]:
    token = _CALLER.set(caller)
    try:
        yield
    finally:
        _CALLER.reset(token)


@contextmanager
def typed_in(language: Language) -> Iterator[None]:
    """Word remedies in this language."""
    with _speaking_to(_Caller(language)):
        yield


@contextmanager
def without(*options: str) -> Iterator[None]:
    """Offer none of these options, such as "columns" and "sheet", while a table that they do not reach is read."""
    with _speaking_to(replace(_CALLER.get(), lacks=frozenset(options))):
        yield


def language() -> Language:
    return _CALLER.get().language


def offers(name: str) -> bool:
    """Return whether the caller has this option for the table that is being read."""
    return name not in _CALLER.get().lacks


def option(name: str, value: str | float | None = None) -> str:
    """Return `--born-by 2005`, `born_by=2005` or `born_by = 2005`. `name` is Python's."""
    if language() == COMMAND:
        flag = f"--{name.replace('_', '-')}"
        return flag if value is None else f"{flag} {_for_shell(str(value))}"
    if value is None:
        return f"`{name}`"
    equals = "=" if language() == PYTHON else " = "
    return f"{name}{equals}{json.dumps(value, ensure_ascii=False)}"


def columns_option() -> str:
    """Return the name of the option that gives columns their roles."""
    return "--column" if language() == COMMAND else "`columns`"


def column(role: str, heading: str = "HEADING") -> str:
    """Return the option that gives a column this role."""
    if language() == COMMAND:
        return f"--column {role}={_for_shell(heading)}"
    quoted = json.dumps(heading, ensure_ascii=False)
    if language() == PYTHON:
        return f'columns={{"{role}": {quoted}}}'
    return f"columns = {{ {role} = {quoted} }}"


def choose_column(role: str, heading: str = "HEADING") -> str:
    """Return a sentence on how to say which column has this role."""
    if offers("columns"):
        return f"Choose with {column(role, heading)}."
    return f"Head the right one '{role}'."


def choose_sheet(name: str) -> str:
    """Return a sentence on how to say which sheet holds the table."""
    if offers("sheet"):
        return f"Choose with {option('sheet', name)}."
    return "Save the right one as a file of its own."


def _for_shell(text: str) -> str:
    """Quote in the one way that Windows' shells and Unix's share."""
    is_plain = all(letter.isalnum() or letter in "._-/" for letter in text)
    return text if is_plain else f'"{text}"'
