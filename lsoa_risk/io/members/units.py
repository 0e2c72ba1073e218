"""The unit of a column of pensions: the period that an amount covers, and whether it is in pounds."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import remedy
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import PERIODS, period_alone, period_named, words
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.tables.numbers import is_typed
from lsoa_risk.io.tables.sheet import as_strings, encode
from lsoa_risk.io.tables.text import surely_has_only

_SCALES = {  # pounds in each unit, and how a heading or a title says so
    1e3: r"[£(] ?['\u2019]?(000s?|k)\b|['\u2019]000|\b1?,?000s\b|\bthousands?\b|[ _]k$",
    1e6: r"£ ?(m|mn|millions?)\b(?! ?th)|\bin millions\b",
    0.01: r"(?<![a-z])pence\b|\(p\)",
}
_MONEY = {1.0: "pounds", 1e3: "thousands of pounds", 1e6: "millions of pounds", 0.01: "pence"}
_RUN_TOGETHER = r"(pensions?|annuity|amount|amt|gross|total|current|(?<=pension)per(?!iod))"
_SLASH_FOR_PER = re.compile(r"(£|gbp|pension) ?/ ?(?=[mwq]\b)", re.I)  # as in £/m
_IN_A_BARE_AMOUNT = "0123456789.,- £".encode()
_HOW_PAID = r"\b(paid|payable) (half |four |4 )?\w+ly\b"  # which is not what the amount covers
_A_DATE = r"\b(year|month|quarter) end\w*|\b(last|this|next|prior|previous|tax|scheme) (year|month)\b"


class Unit(NamedTuple):
    period: str | None  # a key of PERIODS; None if it is not stated
    pounds: float = 1.0

    def __str__(self) -> str:
        money = "" if self.pounds == 1 else f"{self.money} "
        period = self.period or "year"
        return f"{money}every four weeks" if period == "four-weeks" else f"{money}a {period}"

    @property
    def money(self) -> str:
        return _MONEY[self.pounds]

    @property
    def to_yearly_pounds(self) -> float:
        return self.pounds * PERIODS[self.period or "year"]


def unit_in(heading: str) -> Unit:
    """Return what a heading such as `Monthly pension (£000)` states."""
    return Unit(period_in(heading), pounds_in(heading))


def period_in(text: str) -> str | None:
    """Return the period that text says an amount covers, even with its words run together, as in `PENSIONPM`."""
    said = re.sub(_RUN_TOGETHER, r" \1 ", words(_SLASH_FOR_PER.sub(r"\1 p", text)))
    return period_named(re.sub(f"{_HOW_PAID}|{_A_DATE}", "", " ".join(said.split())))


def pounds_in(text: str) -> float:
    """Return 1,000 for text that speaks of `£000`, 0.01 for `pence`, and 1 if it names no such unit."""
    return next((pounds for pounds, pattern in _SCALES.items() if re.search(pattern, tidy(text))), 1.0)


def without_periods(cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, Floats]:
    """Return cells such as `£100 pm` without their periods, and [row] how many of those make a year; NaN for none."""
    if is_typed(cells) or surely_has_only(as_strings(cells), _IN_A_BARE_AMOUNT):
        return cells, np.full(len(cells), np.nan)
    text = as_strings(cells)
    index, endings = encode(pc.replace_substring_regex(text, "^.*[0-9]|^[^0-9]+$", ""))
    times = np.array([PERIODS.get(period_alone(ending) or "", np.nan) for ending in endings.to_pylist()])[index]
    if np.isnan(times).all():
        return cells, times
    amounts = pc.replace_substring_regex(text, "([0-9])[^0-9]*$", r"\1")
    return pc.if_else(np.isnan(times), text, amounts), times


def checked_period(pension_per: str | None) -> str | None:
    """Return the key of PERIODS that the user's option names."""
    if pension_per is None:
        return None
    period = period_named(str(pension_per))
    if period is None:
        raise InputError(f"{remedy.option('pension_per')} must be one of {listed(PERIODS, len(PERIODS))}.")
    return period
