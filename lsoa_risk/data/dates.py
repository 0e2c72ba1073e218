"""Dates as people write them. Messages never quote one, since it may be somebody's date of birth."""

import datetime
import re
from collections.abc import Sequence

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
_SERIAL = re.compile(r"([0-9]{5}|[3-9][0-9]{3})(?:\.[0-9]*)?")  # a spreadsheet's count of days
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_DAYS_BEFORE = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)


def in_years(date: datetime.date) -> float:
    """A year with a fraction that is the same for the same day in every year, so a birthday gives a whole age."""
    return date.year + (_DAYS_BEFORE[date.month - 1] + date.day - 1) / 365


def parse_dates(texts: Sequence[str], place: str, latest_year: int | None) -> Floats:
    """A column's distinct values `in_years`, with NaN where one cannot be read.

    A two-digit year is the last such year up to `latest_year`, and is refused without it.
    """
    parts = [_split(text) for text in texts]
    open_to_doubt = [(first, second) for part in parts if part and part[3] for _, second, first, _ in [part]]
    day_first = any(12 < first <= 31 and 1 <= second <= 12 for first, second in open_to_doubt)
    month_first = any(12 < second <= 31 and 1 <= first <= 12 for first, second in open_to_doubt)
    if day_first and month_first:
        raise InputError(f"{place}: some dates have the day first and others the month. Write them all as YYYY-MM-DD.")
    if month_first:
        log.warn(f"{place}: the dates can only be month first, and were read that way.")
    elif open_to_doubt:
        log.note(f"{place}: dates were read day first.")

    if any(_SERIAL.fullmatch(text.strip()) for text in texts):
        log.warn(
            f"{place}: bare numbers were read as a spreadsheet's count of days. If they are not, write YYYY-MM-DD."
        )
    years = np.full(len(texts), np.nan)
    for i, part in enumerate(parts):
        if part is None:
            continue
        year, month, day, either = part
        if year < 100:
            if latest_year is None:
                raise InputError(
                    f"{place}: some years have two digits, so their century is not known. "
                    "Write them in full, or give the latest possible year of birth with --born-by."
                )
            year = latest_year - (latest_year - year) % 100
        try:
            years[i] = in_years(datetime.date(year, *((day, month) if either and month_first else (month, day))))
        except ValueError:
            continue
    return years


def _split(text: str) -> tuple[int, int, int, bool] | None:
    """Year, month and day, taking the day first; and whether the other order is possible."""
    text = _TIME.sub("", " ".join(text.lower().split()).lstrip("'"))
    if found := _NUMERIC.fullmatch(text):
        return int(found[3]), int(found[2]), int(found[1]), True
    if (found := _ISO.fullmatch(text)) and 1800 < int(found[1]) < 2200 and int(found[2]) <= 12:
        return int(found[1]), int(found[2]), int(found[3]), False
    if (found := _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text)) and found["m"] in _MONTHS:
        return int(found["y"]), _MONTHS[found["m"]], int(found["d"]), False
    if found := re.fullmatch(r"([0-9]{2})([0-9]{2})((?:19|20)[0-9]{2})", text):
        return int(found[3]), int(found[2]), int(found[1]), True
    if found := _SERIAL.fullmatch(text):
        date = _EXCEL_EPOCH + datetime.timedelta(int(found[1]))
        return date.year, date.month, date.day, False
    return None
