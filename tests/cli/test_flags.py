"""Every flag of every command is passed by some test, or by some example that the docs' test runs.

This reads the source and runs nothing. A test counts if it names both the command and the flag, itself or through
the helpers, fixtures and constants of its own file. That finds a forgotten flag; it does not show a flag's effect.
"""

import ast
from functools import cache
from pathlib import Path

import pytest
import typer.main

from lsoa_risk.cli.app import app
from tests.test_docs import PAGES, examples_in

TESTS = Path(__file__).parents[1]


def flags_by_command(command, names=()):
    """Yield the words that name this command and each one under it, with its flags."""
    yield names, [flag for parameter in command.params for flag in spellings(parameter)]
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from flags_by_command(subcommand, (*names, name))


def spellings(parameter):
    """Return a parameter's flags as one set, such as --rivals and --no-rivals. An argument has none."""
    flags = {name for name in (*parameter.opts, *parameter.secondary_opts) if name.startswith("--")}
    return [flags] if flags else []


def definitions_in(path):
    """Return a file's top-level functions and constants, by name."""
    definitions = {}
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef):
            definitions[node.name] = node
        elif isinstance(node, ast.Assign):
            definitions[ast.unparse(node.targets[0])] = node
    return definitions


def words_reached(name, definitions):
    """Return the words in the strings of one definition, and of all those that it uses."""
    words = set()
    reached = [name]
    for current in reached:
        for node in ast.walk(definitions[current]):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                words.update(node.value.replace("=", " ").split())
            elif isinstance(node, ast.Name) and node.id in definitions and node.id not in reached:
                reached.append(node.id)
    return words


@cache
def uses():
    """Return a set of words for each test or shared fixture, and for each command line in the docs."""
    found = []
    for path in [TESTS / "conftest.py", *TESTS.rglob("test_*.py")]:
        definitions = definitions_in(path)
        names = [name for name in definitions if name.startswith("test_") or path.name == "conftest.py"]
        found += [words_reached(name, definitions) for name in names]
    for page in PAGES:
        for language, text in examples_in(page):
            if language == "console":
                found += [set(line.split()) for line in text.splitlines()]
    return found


COMMANDS = dict(flags_by_command(typer.main.get_command(app)))


@pytest.mark.parametrize("command", COMMANDS, ids=lambda names: " ".join(names) or "lsoa-risk")
def test_every_flag_is_passed(command):
    passed = set().union(*(words for words in uses() if words.issuperset(command)))
    assert [min(flags) for flags in COMMANDS[command] if not flags & passed] == []
