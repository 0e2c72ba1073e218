"""Dates as people write them. Messages never quote one, since it may be somebody's date of birth."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import MONTHS
from lsoa_risk.errors import InputError

_MONTHS = {name: n for n, name in enumerate(MONTHS, 1)}
_TIME = re.compile(r"[ t]+[0-9]{1,2}:[0-9]{2}.*$")
_ISO = re.compile(r"([0-9]{4})[-/. ]?([0-9]{2}|(?<![0-9])[0-9](?![0-9]))[-/. ]?([0-9]{2}|(?<![0-9])[0-9])")
_NUMERIC = re.compile(r"([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/. ]+([0-9]{4}|[0-9]{2})")
_DAY_MONTH = re.compile(
    r"(?P<d>[0-9]{1,2})(?:st|nd|rd|th)?[-/. ]*(?P<m>[a-z]{3})[a-z]*[-/., ]*(?P<y>[0-9]{4}|[0-9]{2})"
)
_MONTH_DAY = re.compile(r"(?P<m>[a-z]{3})[a-z]*[. ]+(?P<d>[0-9]{1,2})(?:st|nd|rd|th)?[, ]+(?P<y>[0-9]{4}|[0-9]{2})")
_RUN_TOGETHER = re.compile(r"([0-9]{2})([0-9]{2})((?:19|20)[0-9]{2})")
_SERIAL = re.compile(r"([0-9]{5}|[3-9][0-9]{3})(?:\.[0-9]*)?")  # a spreadsheet's count of days
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_DAYS_BEFORE = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)  # each month, with no leap day


class _Written(NamedTuple):
    """A date's parts, taking the day first where the text does not settle it."""

    year: int
    month: int
    day: int
    may_be_month_first: bool = False


def in_years(date: datetime.date) -> float:
    """Return the year and its fraction. A day has the same fraction every year, so a birthday gives a whole age."""
    return date.year + (_DAYS_BEFORE[date.month - 1] + date.day - 1) / 365


def parse_dates(texts: Sequence[str], place: str, latest_year: int | None) -> Floats:
    """Return a column's distinct values `in_years`, with NaN where one cannot be read.

    A two-digit year is the last such year up to `latest_year`, and is refused without it.
    """
    dates = [_split(text) for text in texts]
    month_first = _is_month_first([date for date in dates if date and date.may_be_month_first], place)
    if any(_SERIAL.fullmatch(text.strip()) for text in texts):
        log.warn(
            f"{place}: bare numbers were read as a spreadsheet's count of days. If they are not, write YYYY-MM-DD."
        )
    years = np.full(len(texts), np.nan)
    for i, date in enumerate(dates):
        if date is None:
            continue
        year = date.year if date.year >= 100 else _with_century(date.year, latest_year, place)
        with suppress(ValueError):  # there is no such day
            if month_first and date.may_be_month_first:
                years[i] = in_years(datetime.date(year, month=date.day, day=date.month))
            else:
                years[i] = in_years(datetime.date(year, month=date.month, day=date.day))
    return years


def _is_month_first(doubtful: list[_Written], place: str) -> bool:
    """Settle the order for a whole column, from any dates that can be read only one way."""
    day_first = any(12 < date.day <= 31 and 1 <= date.month <= 12 for date in doubtful)
    month_first = any(12 < date.month <= 31 and 1 <= date.day <= 12 for date in doubtful)
    if day_first and month_first:
        raise InputError(f"{place}: some dates have the day first and others the month. Write them all as YYYY-MM-DD.")
    if month_first:
        log.warn(f"{place}: the dates can only be month first, and were read that way.")
    elif doubtful:
        log.note(f"{place}: dates were read day first.")
    return month_first


def _with_century(two_digits: int, latest_year: int | None, place: str) -> int:
    if latest_year is None:
        raise InputError(
            f"{place}: some years have two digits, so their century is not known. "
            "Write them in full, or give the latest possible year of birth with --born-by."
        )
    return latest_year - (latest_year - two_digits) % 100


def _split(text: str) -> _Written | None:
    text = " ".join(text.lower().split()).lstrip("'")
    text = _TIME.sub("", text)
    if found := _NUMERIC.fullmatch(text):
        day, month, year = map(int, found.groups())
        return _Written(year, month, day, may_be_month_first=True)
    if found := _ISO.fullmatch(text):
        year, month, day = map(int, found.groups())
        if 1800 < year < 2200 and month <= 12:
            return _Written(year, month, day)
    found = _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text)
    if found and found["m"] in _MONTHS:
        return _Written(int(found["y"]), _MONTHS[found["m"]], int(found["d"]))
    if found := _RUN_TOGETHER.fullmatch(text):
        day, month, year = map(int, found.groups())
        return _Written(year, month, day, may_be_month_first=True)
    if found := _SERIAL.fullmatch(text):
        date = _EXCEL_EPOCH + datetime.timedelta(int(found[1]))
        return _Written(date.year, date.month, date.day)
    return None
