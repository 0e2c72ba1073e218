"""Arguments that scoring, valuing and looking up take in more than one form."""

import datetime
from pathlib import Path

import pandas as pd

from lsoa_risk.errors import InputError
from lsoa_risk.io.source import Tabular

Day = datetime.date | str | None


def as_date(date: Day) -> datetime.date:
    """Return the date, which may be written as YYYY-MM-DD. None is today."""
    if not isinstance(date, str):
        return date or datetime.date.today()
    try:
        return datetime.date.fromisoformat(date)
    except ValueError:
        raise InputError(f"'{date}' is not a date. Write it as YYYY-MM-DD.") from None


def as_input(given: Tabular) -> Path | pd.DataFrame:
    """Return a table as the readers take it."""
    return given if isinstance(given, pd.DataFrame) else Path(given)
