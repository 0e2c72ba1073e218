"""Describe the public interface as plain data, and say where one description breaks a program written for another."""

import enum
import inspect
from pathlib import PurePath

from typer.main import get_command

import lsoa_risk
import lsoa_risk.charts
from lsoa_risk.cli.app import app

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def plain(value):
    """Return a default as JSON holds it, so that defaults compare by value. Any other object gives its repr."""
    if isinstance(value, enum.Enum):
        return plain(value.value)
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return repr(value)


def describe_function(function):
    """Return a callable's parameters by name, each with its kind, and with any position and default."""
    parameters = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        kind = parameter.kind.name
        described = {"kind": kind}
        if kind in POSITIONAL:
            described["position"] = position
        if parameter.default is not parameter.empty:
            described["default"] = plain(parameter.default)
        name = kind if kind in VARIADIC else parameter.name  # no caller can name *args
        parameters[name] = described
    return {"parameters": parameters}


def describe_members(instance):
    """Return an object's public attributes and methods. A class alone would not show what __init__ sets."""
    members = {}
    for name in dir(instance):
        if name.startswith("_"):
            continue
        declared = inspect.getattr_static(type(instance), name, None)  # so that no property is worked out
        if callable(declared) or isinstance(declared, classmethod):
            members[name] = describe_function(getattr(instance, name))
        else:
            members[name] = {}
    return members


def describe_exception(exception):
    """Return the names by which an exception can be caught."""
    bases = []
    for base in exception.__mro__[1:]:
        if base.__module__ == "builtins" or getattr(lsoa_risk, base.__name__, None) is base:
            bases.append(base.__name__)
    return {"bases": bases}


def describe_python(constructed, received):
    """Return each public name's description, under its dotted name.

    Args:
        constructed: An instance of each class that users construct, by the class's name.
        received: Likewise for those that they only receive, whose constructors are private.
    """
    names = {}
    for module in (lsoa_risk, lsoa_risk.charts):
        for name in module.__all__:
            value = getattr(module, name)
            described = {}
            if inspect.isclass(value) and issubclass(value, BaseException):
                described = describe_exception(value)
            elif callable(value) and name not in received:
                described = describe_function(value)
            names[f"{module.__name__}.{name}"] = described
    for name, instance in (constructed | received).items():
        for member, described in describe_members(instance).items():
            names[f"lsoa_risk.{name}.{member}"] = described
    return names


def describe_options(command):
    """Return a command's options, under each of their spellings."""
    options = {}
    for option in command.params:
        if option.param_type_name != "option":
            continue
        for spelling in [*option.opts, *option.secondary_opts]:
            described = {
                "flag": bool(option.is_flag),
                "negates": spelling in option.secondary_opts,
                "repeatable": bool(option.multiple),
            }
            if not option.required:
                described["default"] = plain(option.default)
            if option.multiple and described.get("default") == []:
                described["default"] = None
            options[spelling] = described
    return {"options": options}


def describe_commands(command=None, name="lsoa-risk"):
    """Return the description of the program and of each command in it, under the words that call it."""
    command = command or get_command(app)
    commands = {name: describe_options(command)}
    for word, inner in getattr(command, "commands", {}).items():
        commands |= describe_commands(inner, f"{name} {word}")
    return commands


def breaks(released, today):
    """Return a sentence for each way in which a program written for `released` could fail with `today`."""
    found = []
    for name, old in released.items():
        if name not in today:
            found.append(f"{name} is gone")
            continue
        found += [f"{name}: {fault}" for fault in _faults(old, today[name])]
    return found


def _faults(old, new):
    if old.keys() != new.keys():
        yield "it is another kind of thing"
        return
    for base in old.get("bases", []):
        if base not in new["bases"]:
            yield f"it is no longer a {base}"
    for arguments in ("parameters", "options"):
        if arguments in old:
            yield from _argument_faults(old[arguments], new[arguments])


def _argument_faults(old, new):
    for name, was in old.items():
        if name in new:
            yield from (f"{name} {change}" for change in _changes(was, new[name]))
        else:
            yield f"{name} is gone"
    for name, now in new.items():
        if name not in old and name not in VARIADIC and "default" not in now:
            yield f"{name} is new and required"


def _changes(was, now):
    if "default" in was and "default" not in now:
        yield "is now required"
    elif "default" in was and not _same(was["default"], now["default"]):
        yield f"has the default {now['default']!r}, not {was['default']!r}"
    if "position" in was and was["position"] != now.get("position"):
        yield f"is no longer at position {was['position']}"
    if now.get("kind") == "POSITIONAL_ONLY" and was["kind"] != "POSITIONAL_ONLY":
        yield "can no longer be given by name"
    for trait in ("flag", "negates"):
        if was.get(trait) != now.get(trait):
            yield f"has {trait} = {now[trait]}"
    if was.get("repeatable") and not now["repeatable"]:
        yield "can no longer be repeated"


def _same(first, second):
    """110 is the same as 110.0, but False is not the same as 0."""
    return first == second and isinstance(first, bool) == isinstance(second, bool)
