"""Numbers as people write them: 1,234.5 or 1.234,5 or 1 234, with a currency sign, per cent or brackets."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import remedy
from lsoa_risk.io.tables.text import surely_has_only, surely_lacks

_BLANK = ("", ".", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "[z]")
_WITHHELD = ("*", "**", "x", ":", "..", "...", "[x]", "[c]", "[u]")  # with the shorthand of UK official statistics
MISSING = (*_BLANK, *_WITHHELD)
# These are missing numbers too, but in another column they could be labels: c may be a class, and <5 an age group.
_SUPPRESSED = (
    r"^(?:[cs!~#]|\*{3,}|\([cdsx]\)|\[(?:[ds]|low)\]|supp(?:ressed|\.)?|withheld|redacted|confidential|ds|n\.?p\.?|"
    r"(?:<=?|≤|(?:less|fewer) than|under) ?[0-9]{1,2})$"
)

_THOUSANDS_MARK = {".": ",", ",": "."}  # for each decimal mark
_MINUS = "\u2212"
_SPACES = "[ \u00a0\u2009\u202f'\u2019]"
_GAP = "[ \u00a0\u2009\u202f]*"
_CURRENCY = "(?:\u00e2?£|[$€\ufffd]|gbp|eur|usd)"  # UTF-8's £ is Â£ to a program that takes it for Windows-1252
_A_YEAR = r"(?:p[./ ]?a\.?|(?:per |a |/ ?)(?:annum|year|yr))"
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
        self.cause = cause  # follows the cell, which it does not quote: "is not a number."


def is_suppressed(cell: object) -> bool:
    """Return whether a cell is a publisher's sign for a number that it withholds, such as *, [c] or <5."""
    text = str(cell).strip().lower()
    return text in _WITHHELD or bool(re.match(_SUPPRESSED, text))


def is_typed(column: pa.ChunkedArray) -> bool:
    """Return whether the column holds numbers already, which are never parsed again."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    return any(test(kind) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal))


def fits(text: pa.ChunkedArray) -> tuple[np.ndarray, np.ndarray]:
    """Return which cells are numbers if the decimal mark is a point, and which if it is a comma."""
    bare = _without_symbols(_tidied(text))
    point, comma = (pc.match_substring_regex(bare, _GRAMMAR[mark]).to_numpy() for mark in ".,")
    return point, comma


def try_numbers(column: pa.ChunkedArray, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the values, with NaN where missing, suppressed or unreadable; and which are unreadable."""
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        values = column.to_numpy()
        faults = np.isinf(values) if values.dtype.kind == "f" else np.zeros(len(values), bool)
        return values, faults
    if pa.types.is_boolean(column.type):
        return try_numbers(pc.cast(column, pa.int8()), decimal)
    if is_typed(column):
        return try_numbers(pc.cast(column, pa.float64(), safe=False), decimal)
    text = _tidied(column)
    bare = _without_symbols(text)
    values = _read(bare, decimal or ".")
    if decimal is None and not surely_lacks(bare, b".,"):  # only what reads the same both ways is safe
        values = np.where(values == _read(bare, ","), values, np.nan)
    faults = ~np.isfinite(values)
    if faults.any():
        unread = text.filter(pa.array(faults))
        missing = pc.or_(pc.is_in(unread, pa.array(MISSING)), pc.match_substring_regex(unread, _SUPPRESSED))
        faults[faults] = ~missing.to_numpy()
    percent = percent_signs(text)
    return (np.where(percent, values / 100, values) if percent.any() else values), faults


def percent_signs(text: pa.ChunkedArray) -> np.ndarray:
    """Return which cells have a per cent sign."""
    if surely_lacks(text, b"%"):
        return np.zeros(len(text), bool)
    return pc.match_substring(text, "%").to_numpy()


def _tidied(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.utf8_lower(pc.utf8_trim_whitespace(pc.cast(column, pa.string()).fill_null("")))


def _without_symbols(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Drop currency and per cent signs, "pa", and a spreadsheet's guards. An accountant's (3) is -3, and £- is 0."""
    if surely_has_only(text, b"0123456789.,-"):
        return text
    text = pc.replace_substring(text, _MINUS, "-")
    steps = [
        (r"""^'|^="(.*)"$""", r"\1"),
        (f"([0-9)]){_GAP}(?:%|{_CURRENCY}|{_CURRENCY}?{_GAP}{_A_YEAR}|%{_GAP}{_A_YEAR})$", r"\1"),
        (f"^{_CURRENCY}{_GAP}-+$", "0"),
        (f"^([-+(]?){_GAP}{_CURRENCY}{_GAP}", r"\1"),
        (r"^\(([^%]*)%?\)$", r"-\1"),
    ]
    for pattern, replacement in steps:
        if pc.any(pc.match_substring_regex(text, pattern)).as_py():
            text = pc.replace_substring_regex(text, pattern, replacement)
    return text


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


def cause_of_fault(text: str, decimal: str | None) -> str:
    """Return why a cell cannot be read, to follow the cell in a message."""
    marks = [mark for mark in ".," if all_numbers([text], mark)]
    if not marks or decimal in marks:
        return "is not a number. Correct it."
    advice = f", or give {remedy.option('decimal', marks[0])}" if remedy.offers("decimal") else ""
    return f"is not a number with '{decimal}' as the decimal mark. Correct it{advice}."
