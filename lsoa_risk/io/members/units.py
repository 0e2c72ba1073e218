"""The unit of a column of pensions: the period that an amount covers, and whether it is in pounds."""

import re
from typing import NamedTuple

from lsoa_risk import remedy
from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import PERIODS, period_named, words
from lsoa_risk.errors import InputError, listed

_THOUSANDS = r"[£(] ?['\u2019]?(000s?|k)\b|['\u2019]000|\b000s\b|thousands"
_HOW_PAID = r"\b(paid|payable) (half |four |4 )?\w+ly\b"  # which is not what the amount covers
_A_DATE = r"\b(year|month|quarter) end\w*|\b(last|this|next|prior|previous|tax|scheme) (year|month)\b"


class Unit(NamedTuple):
    period: str | None  # a key of PERIODS; None if it is not stated
    pounds: float = 1.0

    def __str__(self) -> str:
        money = {1.0: "", 1000.0: "thousands of pounds ", 0.01: "pence "}[self.pounds]
        period = self.period or "year"
        return f"{money}every four weeks" if period == "four-weeks" else f"{money}a {period}"

    @property
    def to_yearly_pounds(self) -> float:
        return self.pounds * PERIODS[self.period or "year"]


def unit_in(heading: str) -> Unit:
    """Return what a heading such as `Monthly pension (£000)` states."""
    period = period_named(re.sub(f"{_HOW_PAID}|{_A_DATE}", "", words(heading)))
    if period is None:  # its words may be run together
        period = next((name for name in PERIODS if re.search(f"{name}lypension|pensionper{name}", tidy(heading))), None)
    if re.search(_THOUSANDS, tidy(heading)):
        return Unit(period, 1000.0)
    return Unit(period, 0.01 if "pence" in words(heading).split() else 1.0)


def checked_period(pension_per: str | None) -> str | None:
    """Return the key of PERIODS that the user's option names."""
    if pension_per is None:
        return None
    period = period_named(str(pension_per))
    if period is None:
        raise InputError(f"{remedy.option('pension_per')} must be one of {listed(PERIODS, len(PERIODS))}.")
    return period
