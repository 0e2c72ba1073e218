"""Write the reference pages for Python and the commands, from the docstrings and the commands' help.

python tools/reference.py

Whatever stands above MARK in a page is kept. A test fails if what stands below it is out of date.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import typer.main

import lsoa_risk
from lsoa_risk.cli.app import app

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- tools/reference.py writes the rest of this page. -->\n"

_BUILT_BY_USERS = ("RiskModel", "MortalityModel", "Term")  # other classes are only ever returned or raised
_SECTION = re.compile(r"^(Args|Attributes|Returns|Yields|Raises|Example):\n", re.M)
_TABLE_HEADINGS = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Raises"}
_LINE = 100  # letters, beyond which a signature is wrapped


def python_reference() -> Iterator[str]:
    """Yield the paragraphs for every public name."""
    for name in sorted(set(lsoa_risk.__all__) - {"__version__", "charts"}, key=lambda name: (name.lower(), name)):
        subject = getattr(lsoa_risk, name)
        yield f"## {name}"
        if inspect.isclass(subject):
            yield from _class(name, subject)
        else:
            yield from _function(f"lsoa_risk.{name}", subject)
    yield "## charts"
    yield inspect.getdoc(lsoa_risk.charts) or ""
    for name in lsoa_risk.charts.__all__:
        yield f"### charts.{name}"
        yield from _function(f"charts.{name}", getattr(lsoa_risk.charts, name))


def _function(name: str, function: Callable[..., Any]) -> Iterator[str]:
    yield _signature(name, function)
    yield from _docstring(function)


def _class(name: str, kind: type) -> Iterator[str]:
    members = {member: value for member, value in inspect.getmembers(kind) if not member.startswith("_")}
    properties = {
        member: inspect.getdoc(value)
        for member, value in members.items()
        if isinstance(value, property | cached_property) and value.__doc__
    }
    if name in _BUILT_BY_USERS:
        yield _signature(f"lsoa_risk.{name}", kind)
    yield from _docstring(kind)
    if properties:
        yield _table("Property", properties)
    for member, value in members.items():
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield f"### {name}.{member}"
            yield from _function(f"{name}.{member}", value)


def _signature(name: str, function: Callable[..., Any]) -> str:
    """Return the call with its defaults. The types are left out, since the arguments' table has them in words."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    call = f"{name}{inspect.Signature(parameters)}"
    return _code("text", textwrap.fill(call, _LINE, subsequent_indent="    ", break_on_hyphens=False))


def _docstring(subject: Any) -> Iterator[str]:
    """Yield the paragraphs of a docstring in Google's style."""
    summary, *sections = _SECTION.split(inspect.getdoc(subject) or "")
    yield _escaped(summary.strip())
    for heading, indented in zip(sections[::2], sections[1::2], strict=True):
        text = textwrap.dedent(indented).strip()
        if heading in _TABLE_HEADINGS:
            entries = re.findall(r"^(\S+): (.*(?:\n .*)*)", text, re.M)
            yield _table(_TABLE_HEADINGS[heading], dict(entries))
        elif heading == "Example":
            words, prompt, code = text.partition(">>>")
            if words:
                yield _escaped(words.strip())
            yield _code("pycon", re.sub(r" *# doctest:.*", "", prompt + code))
        else:
            yield f"**{heading}:** {_escaped(text)}"


def commands_reference() -> Iterator[str]:
    """Yield the paragraphs for every command."""
    commands = dict(_commands(typer.main.get_command(app), []))
    contents = ["| Command | Does |", "|---|---|"]
    for name, command in commands.items():
        first_paragraph = command.help.partition("\n\n")[0]
        contents.append(f"| [`{name}`](#{name.replace(' ', '-')}) | {_cell(first_paragraph)} |")
    yield "\n".join(contents)
    for name, command in commands.items():
        description, _, example = inspect.cleandoc(command.help).partition("Example: ")
        arguments_first = sorted(command.params, key=lambda parameter: parameter.param_type_name)
        yield f"## {name}"
        yield _escaped(description.strip())
        yield _code("text", " ".join(example.split()))
        yield _table("Argument or option", {_as_typed(one): _meaning(one) for one in arguments_first})


def _as_typed(parameter: Any) -> str:
    """Return such as "--out DIR". The parser's own help is not used, since its form changes with its version."""
    if parameter.param_type_name == "argument":
        return parameter.metavar or parameter.name.upper()
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.is_flag:
        return flags
    return f"{flags} {parameter.metavar or parameter.name.upper()}"


def _meaning(parameter: Any) -> str:
    if parameter.required:
        return f"{parameter.help} Required."
    if parameter.default is None or isinstance(parameter.default, bool):
        return parameter.help
    return f"{parameter.help} Default: `{parameter.default}`."


def _commands(group: Any, words: list[str]) -> Iterator[tuple[str, Any]]:
    """Yield each command that can be run, with the words that name it."""
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, [*words, name])
        else:
            yield " ".join([*words, name]), command


def _table(heading: str, meanings: dict[str, Any]) -> str:
    rows = [f"| `{name.replace('|', ', ')}` | {_cell(meaning)} |" for name, meaning in meanings.items()]
    return "\n".join([f"| {heading} | Meaning |", "|---|---|", *rows])


def _cell(text: str) -> str:
    return _escaped(" ".join(text.split())).replace("|", "\\|")


def _escaped(text: str) -> str:
    """Keep stars and angle brackets from being read as markup. Code between backquotes is left alone."""
    return re.sub(r"(`[^`]*`)|([*<])", lambda found: found[1] or f"\\{found[2]}", text)


def _code(language: str, text: str) -> str:
    return f"```{language}\n{text}\n```"


PAGES = {DOCS / "python.md": python_reference, DOCS / "commands.md": commands_reference}


def current_text(page: Path) -> str:
    """Return what the page should hold."""
    introduction = page.read_text(encoding="utf-8").partition(MARK)[0]
    return introduction + MARK + "".join(f"\n{paragraph}\n" for paragraph in PAGES[page]())


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(current_text(path), encoding="utf-8", newline="\n")
