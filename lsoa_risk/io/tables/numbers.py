"""Numbers as people write them: 1,234.5 or 1.234,5 or 1 234, with a currency sign, per cent or brackets."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = (
    "",
    ".",
    "..",
    "...",
    ":",
    "-",
    "--",
    "x",
    "*",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "[x]",
    "[c]",
    "[z]",
    "[u]",
)

_SPACES = "[ \u00a0\u2009\u202f'\u2019]"
_EXPONENT = r"(?:e[-+]?[0-9]+)?"


def _grammar(decimal: str) -> str:
    point, comma = re.escape(decimal), re.escape("," if decimal == "." else ".")
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:{comma}|{_SPACES})[0-9]{{3}})+)"
    return rf"^[-+]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+){_EXPONENT}$"


_GRAMMAR = {mark: _grammar(mark) for mark in ".,"}


class NumberError(Exception):
    def __init__(self, position: int, cause: str) -> None:
        self.position, self.cause = position, cause


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells show, if some can be read only one way and none only the other way."""
    shown = set()
    for cell in cells:
        if "." in cell or "," in cell:
            text = cell.strip(" %£$€\u00a0").lower()
            marks = [mark for mark, grammar in _GRAMMAR.items() if re.match(grammar, text)]
            shown |= set(marks) if len(marks) == 1 else set()
    return shown.pop() if len(shown) == 1 else None


def to_numbers(column: pa.ChunkedArray, decimal: str | None) -> np.ndarray:
    values, faults = try_numbers(column, decimal)
    if faults.any():
        position = int(faults.argmax())
        raise NumberError(position, _cause(str(column[position].as_py()).strip(), decimal))
    return values


def try_numbers(column: pa.ChunkedArray, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """The values, NaN where missing or unreadable; and which are unreadable."""
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        values = column.to_numpy()
        return values, np.isinf(values) if values.dtype.kind == "f" else np.zeros(len(values), bool)
    if pa.types.is_boolean(column.type):
        return try_numbers(pc.cast(column, pa.int8()), decimal)
    text = pc.utf8_lower(pc.utf8_trim_whitespace(pc.cast(column, pa.string()).fill_null("")))
    missing = pc.is_in(text, pa.array(MISSING)).to_numpy()
    percent = pc.ends_with(text, "%").to_numpy()
    if pc.any(pc.match_substring_regex(text, "[%£$€('\u2212]")).as_py():
        text = pc.replace_substring_regex(pc.replace_substring(text, "\u2212", "-"), r"^\((.*)\)$", r"-\1")
        text = pc.replace_substring_regex(text, f"^'|[£$€]{_SPACES}?|{_SPACES}?[%€]$", "")
    values = _read(text, decimal or ".")
    if decimal is None:  # only what reads the same both ways is safe
        values = np.where(values == _read(text, ","), values, np.nan)
    return np.where(percent, values / 100, values), ~np.isfinite(values) & ~missing


def _read(text: pa.ChunkedArray, decimal: str) -> np.ndarray:
    valid = pc.if_else(pc.match_substring_regex(text, _GRAMMAR[decimal]), text, "nan")
    plain = pc.replace_substring_regex(valid, f"{_SPACES}|^\\+|{',' if decimal == '.' else '[.]'}", "")
    return pc.cast(pc.replace_substring(plain, ",", "."), pa.float64()).to_numpy()


def _cause(text: str, decimal: str | None) -> str:
    marks = [mark for mark in ".," if not try_numbers(pa.chunked_array([[text]]), mark)[1][0]]
    if decimal is None and marks:
        return f"'{text}' depends on the decimal mark, which this file does not show. " + 'Set decimal = "." or ",".'
    if marks and decimal not in marks:
        remedy = f'Correct it, or set decimal = "{marks[0]}".'
        return f"'{text}' is not a number with '{decimal}' as the decimal mark. {remedy}"
    return f"'{text[:60]}' is not a number. Correct it."
