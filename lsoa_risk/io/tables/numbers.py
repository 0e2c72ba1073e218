"""Numbers as people write them: 1,234.5 or 1.234,5 or 1 234, with a currency sign, per cent or brackets."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk.io.tables.text import surely_has_only

_MISSING_SIGNS = ("", ".", "..", "...", ":", "-", "--", "x", "*")
_MISSING_WORDS = ("na", "n/a", "#n/a", "nan", "null", "none")
_SUPPRESSED = ("[x]", "[c]", "[z]", "[u]")  # the shorthand of UK official statistics
MISSING = (*_MISSING_SIGNS, *_MISSING_WORDS, *_SUPPRESSED)

_THOUSANDS_MARK = {".": ",", ",": "."}  # for each decimal mark
_MINUS = "\u2212"
_SPACES = "[ \u00a0\u2009\u202f'\u2019]"
_EXPONENT = r"(?:e[-+]?[0-9]+)?"


def _grammar(decimal: str) -> str:
    """Return a pattern for a number with this decimal mark, whose thousands may be set apart."""
    point = re.escape(decimal)
    separator = f"(?:{re.escape(_THOUSANDS_MARK[decimal])}|{_SPACES})"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+)"
    return rf"^[-+]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+){_EXPONENT}$"


_GRAMMAR = {mark: _grammar(mark) for mark in ".,"}


class NumberError(Exception):
    """A cell is not a number. Whoever knows its row and column turns this into an InputError."""

    def __init__(self, position: int, cause: str) -> None:
        self.position = position
        self.cause = cause


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark that these cells show, if some can be read only one way and none only the other way."""
    shown = set()
    for cell in cells:
        if "." in cell or "," in cell:
            text = cell.strip(" %£$€\u00a0").lower()
            marks = [mark for mark, grammar in _GRAMMAR.items() if re.match(grammar, text)]
            if len(marks) == 1:
                shown.add(marks[0])
    return shown.pop() if len(shown) == 1 else None


def to_numbers(column: pa.ChunkedArray, decimal: str | None) -> np.ndarray:
    """Return the values, with NaN where one is missing. Raise NumberError for the first that is unreadable."""
    values, faults = try_numbers(column, decimal)
    if faults.any():
        position = int(faults.argmax())
        raise NumberError(position, _cause(str(column[position].as_py()).strip(), decimal))
    return values


def try_numbers(column: pa.ChunkedArray, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the values, with NaN where missing or unreadable; and which are unreadable."""
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        values = column.to_numpy()
        faults = np.isinf(values) if values.dtype.kind == "f" else np.zeros(len(values), bool)
        return values, faults
    if pa.types.is_boolean(column.type):
        return try_numbers(pc.cast(column, pa.int8()), decimal)
    text = pc.cast(column, pa.string()).fill_null("")
    text = pc.utf8_lower(pc.utf8_trim_whitespace(text))
    missing = pc.is_in(text, pa.array(MISSING)).to_numpy()
    percent = pc.ends_with(text, "%").to_numpy()
    text = _without_symbols(text)
    values = _read(text, decimal or ".")
    if decimal is None:  # only what reads the same both ways is safe
        values = np.where(values == _read(text, ","), values, np.nan)
    faults = ~np.isfinite(values) & ~missing
    return np.where(percent, values / 100, values), faults


def _without_symbols(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Drop currency and per cent signs, and a spreadsheet's leading apostrophe. An accountant's (3) is -3."""
    if not pc.any(pc.match_substring_regex(text, f"[%£$€('{_MINUS}]")).as_py():
        return text
    text = pc.replace_substring(text, _MINUS, "-")
    text = pc.replace_substring_regex(text, r"^\((.*)\)$", r"-\1")
    return pc.replace_substring_regex(text, f"^'|[£$€]{_SPACES}?|{_SPACES}?[%€]$", "")


def _read(text: pa.ChunkedArray, decimal: str) -> np.ndarray:
    """Return floats, with NaN for whatever is not a number under this decimal mark."""
    valid = pc.if_else(pc.match_substring_regex(text, _GRAMMAR[decimal]), text, "nan")
    if decimal == "." and surely_has_only(text, b"0123456789."):  # there are no marks to take out
        return pc.cast(valid, pa.float64()).to_numpy()
    digits = pc.replace_substring_regex(valid, rf"{_SPACES}|^\+|[{_THOUSANDS_MARK[decimal]}]", "")
    return pc.cast(pc.replace_substring(digits, ",", "."), pa.float64()).to_numpy()


def all_numbers(texts: Sequence[str], decimal: str | None) -> bool:
    """Return whether every text is a number, or a sign that one is missing."""
    _, faults = try_numbers(pa.chunked_array([texts], pa.string()), decimal)
    return not faults.any()


def _cause(text: str, decimal: str | None) -> str:
    marks = [mark for mark in ".," if all_numbers([text], mark)]
    if decimal is None and marks:
        return f"'{text}' depends on the decimal mark, which this file does not show. " + 'Set decimal = "." or ",".'
    if marks and decimal not in marks:
        remedy = f'Correct it, or set decimal = "{marks[0]}".'
        return f"'{text}' is not a number with '{decimal}' as the decimal mark. {remedy}"
    return f"'{text[:60]}' is not a number. Correct it."
