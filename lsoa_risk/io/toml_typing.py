"""Name the slips that people make in typing TOML, whose parser only says where it gave up."""

import re
from collections.abc import Iterator

_WINDOWS_PATH = "Write Windows paths with / or inside 'single quotes'."
_STRING_OR_COMMENT = re.compile(r""""[^"]*"|'[^']*'|#.*""")
_KEY_AND_VALUE = re.compile(r"\s*([\w.-]+)\s*=\s*([^#]*?)\s*(?:#.*)?")
_PATH = re.compile(r"^[A-Za-z]:|\.[A-Za-z]{2,7}$")
_ESCAPES = {"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"}

# Patterns for a line without its strings and its comment, each with what to say.
_SLIPS = {
    r"^\s*```": "there is a code fence, as in a manual or a chat. Delete that line, and the one that closes it.",
    "[\u2018\u2019\u201c\u201d\u201e]": 'there is a curly quote. Retype it as a straight one: ".',
    "[\u00a0\u2000-\u200b\u202f\ufeff]": "there is a no-break or invisible space. Retype it as an ordinary one.",
    "[\"']": "a quote is opened and never closed. Close it.",
    r"^\s*[\w.-]+\s*(:|<-)": "write = between a key and its value.",
    r"=\s*$": "the key has no value. Give one, or remove the line.",
    r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\s*$": "write true or false, in lower case.",
    r"=\s*[-+]?[0-9.]+\s*%\s*$": "write a percentage as a fraction, such as 0.025 for 2.5%.",
    r"=\s*[-+]?[0-9]+,[0-9]+\s*$": "a number has a decimal point, and no comma. A list goes in [square brackets].",
    r"=\s*[-+]?\.[0-9]+\s*$": "a number needs a digit before its point, as in 0.5.",
    r"=\s*[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4}\s*$": "write a date with its year first, as in 2024-12-31.",
    r"=\s*@\s*,": "a list goes in [square brackets].",
    r"=\s*\[[^=]*([a-zA-Z]|[0-9][-+])": 'the text in a list needs quotes, as in ["male", "female"].',
}


def explain_syntax(text: str, error: Exception) -> str:
    """Return the line that is at fault and its slip; or else the parser's own words."""
    lines = text.split("\n")
    place = re.search(r"at line ([0-9]+)", str(error))
    number = int(place[1]) if place else len(text.rstrip().split("\n"))
    if "overwrite" in str(error) or "twice" in str(error):
        return f"this is not valid TOML. The key or table in line {number} was given above. Keep one."
    if slip := _slip_in(lines[number - 1].rstrip("\r")):
        return f"this is not valid TOML. In line {number}, {slip}"
    hint = f" {_WINDOWS_PATH}" if "\\" in text else ""
    return f"this is not valid TOML: {error}.{hint}"


def _slip_in(line: str) -> str | None:
    if re.search(r'"[^"]*\\', line):
        return f"a backslash inside double quotes starts an escape. {_WINDOWS_PATH}"
    bare = _STRING_OR_COMMENT.sub(lambda found: "" if found[0].startswith("#") else "@", line)
    for pattern, slip in _SLIPS.items():
        if re.search(pattern, bare):
            return slip
    pair = _KEY_AND_VALUE.fullmatch(line)
    if pair and not pair[2].startswith(("[", "{", '"', "'")):
        value = pair[2].replace("\\", "/")
        return f'the value needs quotes. Write {pair[1]} = "{value}".'
    return None


def garbled_path(document: object) -> str | None:
    r"""Return a message if a path's backslashes were taken as escapes, as in "data\new.csv", which is valid TOML."""
    for key, text in _strings("", document):
        escapes = [escape for character, escape in _ESCAPES.items() if character in text]
        if escapes and _PATH.search(text):
            return f"in '{key}', the backslash of {escapes[0]} starts an escape, and garbles the path. {_WINDOWS_PATH}"
    return None


def _strings(key: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, list):
        for item in value:
            yield from _strings(key, item)
    elif isinstance(value, dict):
        for inner, item in value.items():
            yield from _strings(inner, item)
