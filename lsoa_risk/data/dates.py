"""Dates as people write them. Messages never quote one, since it may be somebody's date of birth."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.labels import MONTHS
from lsoa_risk.data.member_words import is_blank

DAY_FIRST = "day first"
MONTH_FIRST = "month first"

_MONTHS = {name: n for n, name in enumerate(MONTHS, 1)}
_DAYS_BEFORE = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365)  # each month, with no leap day
_DAY_ZERO = {1900: datetime.date(1899, 12, 30), 1904: datetime.date(1904, 1, 1)}  # of a spreadsheet's two systems
_YEARS = range(1801, 2200)
_LAST_COUNTED_DAY = 73_050  # the end of 2099

# What databases and spreadsheets show for no date, as year, month and day.
_NO_DATE = {(1899, 12, 30), (1899, 12, 31), (1900, 1, 0), (1900, 1, 1), (1753, 1, 1), (1800, 1, 1), (1904, 1, 1)}
_NO_DATE |= {(2099, 12, 31), (2999, 12, 31), (3000, 1, 1), (4712, 12, 31), (9999, 1, 1), (9999, 12, 31)}
_NO_DATE |= {(1840, 12, 31), (1858, 11, 17), (2079, 6, 6), (2100, 1, 1)}
_NO_DATE_TEXT = re.compile(r"[-0/.: ]*|[-9/. ]{6,}|0?0/0?1/00|0?1/0?0/00|0001-01-01|01/01/0001|9999-?12-?31|2958465")

_TIME = re.compile(
    r"(?:[ t]+|(?<=[0-9]{4}):|(?<=[a-z]{3}[0-9]{2}):)[0-9]{1,2}(?::[0-9]{2}|(?:\.[0-9]{2}){2}(?=\D|$)).*$"
)
_TIME_BEFORE_YEAR = re.compile(r" [0-9]{2}:[0-9]{2}:[0-9]{2}(?: [a-z]{3,4})?(?= [0-9]{4}$)")  # as Java writes it
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+")
_YEAR = "(?P<y>[0-9]{4}|[0-9]{2})"
_DAY = "(?P<d>[0-9]{1,2})(?:st|nd|rd|th)?"
_NAME = "(?P<m>[a-z]{3})[a-z]*"
_NUMERIC = re.compile(r"([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/. ]+([0-9]{4}|[0-9]{2})")
_RUN_TOGETHER = re.compile(r"([0-9]{1,2})([0-9]{2})((?:18|19|20)[0-9]{2})")  # a number loses its leading zero
_ONE_WAY = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>[0-9]{4})[-/. ](?P<m>[0-9]{1,2})[-/. ](?P<d>[0-9]{1,2})",
        r"(?P<y>(?:18|19|20|21)[0-9]{2})(?P<m>0[0-9]|1[0-2])(?P<d>[0-9]{2})",
        rf"{_NAME}[-/., ']*{_YEAR}",
        rf"{_DAY}(?: of)?[-/. ]*{_NAME}[-/., ]*{_YEAR}",
        rf"{_NAME}[-/. ]+{_DAY}[-/, ]+{_YEAR}",
        rf"(?P<y>[0-9]{{4}})[-/. ]*{_NAME}(?:[-/. ]*{_DAY})?",
        r"(?P<m>[0-9]{1,2})[-/ ](?P<y>[0-9]{4})",
        r"(?P<m>0[1-9]|1[0-2])\.(?P<y>[0-9]{4})",
        r"(?P<y>[0-9]{4})[-/ ](?P<m>[0-9]{1,2})",
    )
]
_BARE = re.compile(r"(?!(?:19|20)[0-9]{2}[.,]0*[1-9])([0-9]{4,6})(?:[.,][0-9]*)?")  # but not a year and its fraction


class Written(NamedTuple):
    """A date's parts, taking the day first where the text does not settle it."""

    year: int  # under 100 if it has two digits
    month: int | None = None
    day: int | None = None
    either_order: bool = False
    counted: bool = False  # it was a spreadsheet's count of days

    def swapped(self) -> "Written":
        return Written(self.year, month=self.day, day=self.month) if self.either_order else self

    def in_years(self) -> float:
        """Return NaN if there is no such day. A month alone gives its middle, and so does a year."""
        if self.year >= 100 and self.year not in _YEARS:
            return np.nan
        if self.month is None:
            return self.year + 0.5
        try:
            datetime.date(self.year or 2000, self.month, 1 if self.day is None else self.day)
        except ValueError:
            return np.nan
        if self.day is None:
            return self.year + (_DAYS_BEFORE[self.month - 1] + _DAYS_BEFORE[self.month]) / 2 / 365
        return _in_years(self.year, self.month, self.day)


def in_years(date: datetime.date) -> float:
    """Return the year and its fraction. A day has the same fraction every year, so a birthday gives a whole age."""
    return _in_years(date.year, date.month, date.day)


def _in_years(year: int, month: int, day: int) -> float:
    return year + (_DAYS_BEFORE[month - 1] + day - 1) / 365


@dataclass(frozen=True)
class WrittenDates:
    """A column's distinct values, before the order of day and month, and any century, are settled."""

    dates: list[Written | None]  # None where there is none, or it cannot be read
    blank: Bools  # empty, or a placeholder such as NULL or 31/12/9999

    @classmethod
    def of(cls, texts: Sequence[str], epoch: int = 1900) -> "WrittenDates":
        """`epoch` is the year in which a spreadsheet's count of days starts."""
        cleaned = [_cleaned(text) for text in texts]
        dates = [_split(text) for text in cleaned]
        numbers = {i: found[1] for i, text in enumerate(cleaned) if not dates[i] and (found := _BARE.fullmatch(text))}
        if numbers:
            is_usual = len(numbers) >= sum(map(bool, dates))
            read = _form_of_numbers(list(numbers.values()), epoch, is_usual)
            for i, digits in numbers.items():
                dates[i] = read(digits)
        blank = [_is_placeholder(text, date) for text, date in zip(cleaned, dates, strict=True)]
        return cls([None if none else date for date, none in zip(dates, blank, strict=True)], np.array(blank, bool))

    @property
    def needs_order(self) -> bool:
        return any(date.either_order for date in self.dates if date)

    @property
    def orders_shown(self) -> set[str]:
        """The orders of any dates that can be read only one way."""
        pairs = {(date.day or 0, date.month or 0) for date in self.dates if date and date.either_order}
        shown = {DAY_FIRST for first, second in pairs if 12 < first <= 31 and 1 <= second <= 12}
        return shown | {MONTH_FIRST for first, second in pairs if 12 < second <= 31 and 1 <= first <= 12}

    @property
    def counts_days(self) -> bool:
        return any(date.counted for date in self.dates if date)

    @property
    def lacks_days(self) -> bool:
        return any(date.day is None for date in self.dates if date)

    def in_years(self, order: str = DAY_FIRST) -> Floats:
        """Return each `in_years`, or NaN. One with a two-digit year is under 100: see `with_century`."""
        dates = self.dates if order == DAY_FIRST else [date and date.swapped() for date in self.dates]
        return np.array([date.in_years() if date else np.nan for date in dates], float)


def with_century(years: Floats, latest_year: int | Floats) -> Floats:
    """Return the dates, with each two-digit year as the last such year up to `latest_year`."""
    centuries = np.floor((np.floor(latest_year) - np.floor(years)) / 100)
    return np.where(years < 100, years + 100 * centuries, years)


def _cleaned(text: str) -> str:
    text = " ".join(text.lower().split()).strip("'=\"#")
    if len(text) > 10:
        text = _WEEKDAY.sub("", _TIME.sub("", _TIME_BEFORE_YEAR.sub("", text)))
    return text.removesuffix(".0")


def _is_placeholder(text: str, date: Written | None) -> bool:
    if _NO_DATE_TEXT.fullmatch(text):
        return True
    if date is None:
        return is_blank(text)
    return date[:3] in _NO_DATE or (date.either_order and (date.year, date.day, date.month) in _NO_DATE)


def _split(text: str) -> Written | None:
    if found := _NUMERIC.fullmatch(text):
        return _in_either_order(found)
    for form in _ONE_WAY:
        if found := form.fullmatch(text):
            month = int(found["m"]) if found["m"].isdigit() else _MONTHS.get(found["m"])
            day = found.groupdict().get("d")
            return Written(int(found["y"]), month, int(day) if day else None) if month else None
    found = _RUN_TOGETHER.fullmatch(text)
    return _in_either_order(found) if found else None


def _in_either_order(found: re.Match[str]) -> Written:
    day, month, year = map(int, found.groups())
    return Written(year, month, day, either_order=True)


def _form_of_numbers(numbers: list[str], epoch: int, is_usual: bool) -> Callable[[str], Written | None]:
    """Return the one way to read all of a column's bare numbers: the first of those that make most of them dates.

    Args:
        is_usual: Whether most of the column is such numbers. A stray one can only be a year or a count of days.
    """

    def counted(digits: str) -> Written | None:
        days = int(digits)
        if days in _YEARS or days > _LAST_COUNTED_DAY or digits.startswith("0"):
            return None
        date = _DAY_ZERO[epoch] + datetime.timedelta(days)
        return Written(date.year, date.month, date.day, counted=True)

    def dates_made(form: Callable[[str], Written | None]) -> int:
        dates = [date for date in map(form, numbers) if date]
        day_first = np.isfinite([date.in_years() for date in dates]).sum()
        month_first = np.isfinite([date.swapped().in_years() for date in dates]).sum()
        return int(max(day_first, month_first))

    forms = [_yyyy, counted]
    if is_usual and any(len(digits) == 6 for digits in numbers):
        forms += [_yyyymm, _mmyyyy, _ddmmyy, _yymmdd]
    return max(forms, key=dates_made)


def _yyyy(digits: str) -> Written | None:
    return Written(int(digits)) if int(digits) in _YEARS else None


def _yyyymm(digits: str) -> Written | None:
    year, month = divmod(int(digits), 100)
    return Written(year, month) if year in _YEARS else None


def _mmyyyy(digits: str) -> Written | None:
    month, year = divmod(int(digits), 10_000)
    return Written(year, month) if year in _YEARS else None


def _ddmmyy(digits: str) -> Written:
    padded = digits.zfill(6)
    return Written(int(padded[4:]), month=int(padded[2:4]), day=int(padded[:2]), either_order=True)


def _yymmdd(digits: str) -> Written:
    padded = digits.zfill(6)
    return Written(int(padded[:2]), month=int(padded[2:4]), day=int(padded[4:]))
