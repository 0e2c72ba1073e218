"""A program written for the release still runs. Additions pass; never write interface.json again."""

import json
from typing import Annotated

import pytest
import typer
from typer.main import get_command

import lsoa_risk
from tests.release import examples
from tests.release.interface import (
    breaks,
    describe_commands,
    describe_exception,
    describe_function,
    describe_members,
    describe_python,
)


def released(prefix):
    names = json.loads(examples.INTERFACE.read_text(encoding="utf-8"))
    chosen = {name: described for name, described in names.items() if name.startswith(prefix)}
    assert chosen
    return chosen


def test_the_released_names_and_their_parameters_are_kept(kept):
    received = examples.received(kept)
    for name, instance in received.items():
        assert isinstance(instance, getattr(lsoa_risk, name))
    today = describe_python(examples.constructed(), received)
    assert breaks(released("lsoa_risk."), today) == []


def test_the_released_commands_and_their_options_are_kept():
    assert breaks(released("lsoa-risk"), describe_commands()) == []


def function_breaks(changed):
    def original(table, by=(), *, rate=1): ...

    return breaks({"f": describe_function(original)}, {"f": describe_function(changed)})


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda frame, by=(), *, rate=1: None, "table is gone"),
        (lambda table, by=(), *, rate=2: None, "rate has the default 2, not 1"),
        (lambda table, by=(), *, rate=True: None, "rate has the default True, not 1"),
        (lambda table, by=(), *, rate=1, basis: None, "basis is new and required"),
        (lambda table, by, *, rate=1: None, "by is now required"),
        (lambda table, sex=None, by=(), *, rate=1: None, "by is no longer at position 1"),
        (lambda table, *, by=(), rate=1: None, "by is no longer at position 1"),
        (lambda table, /, by=(), *, rate=1: None, "table can no longer be given by name"),
    ],
)
def test_the_check_finds_a_broken_function(changed, fault):
    assert f"f: {fault}" in function_breaks(changed)


@pytest.mark.parametrize(
    "changed",
    [
        lambda table=None, by=(), *, rate=1: None,
        lambda table, by=(), sex=None, *, basis=None, rate=1.0: None,
        lambda table, by=(), rate=1, **more: None,
    ],
)
def test_the_check_allows_additions(changed):
    assert function_breaks(changed) == []


def test_the_check_finds_a_lost_attribute_and_a_method_that_became_a_property():
    class Before:
        def __init__(self):
            self.table = None

        def summary(self): ...

    class After:
        @property
        def summary(self): ...

    found = breaks(describe_members(Before()), describe_members(After()))
    assert found == ["summary: it is another kind of thing", "table is gone"]


def test_the_check_finds_a_lost_base_class():
    class InputError(lsoa_risk.LsoaRiskError): ...

    found = breaks(released("lsoa_risk.InputError"), {"lsoa_risk.InputError": describe_exception(InputError)})
    assert found == ["lsoa_risk.InputError: it is no longer a ValueError"]


def test_the_check_finds_broken_options():
    def before(
        model: list[str] | None = None,
        out: Annotated[str, typer.Option("--out", "--folder")] = "here",
        monthly: Annotated[bool, typer.Option("--monthly")] = False,
    ): ...

    def after(
        basis: Annotated[str, typer.Option()],
        model: str | None = None,
        out: str = "there",
        monthly: str = "no",
    ): ...

    def described(function):
        program = typer.Typer(add_completion=False)
        program.command()(function)
        return describe_commands(get_command(program), "c")

    assert breaks(described(before), described(after)) == [
        "c: --model can no longer be repeated",
        "c: --out has the default 'there', not 'here'",
        "c: --folder is gone",
        "c: --monthly has the default 'no', not False",
        "c: --monthly has flag = False",
        "c: --basis is new and required",
    ]
