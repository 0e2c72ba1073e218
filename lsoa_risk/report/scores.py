"""The printed summary of a scored member file. It holds totals only, never a member's details."""

import datetime

import pandas as pd

from lsoa_risk.data.members import FEWEST

_FORMATS = {"lives": "{:,}", "pension": "{:,.0f}", "share_of_lives": "{:.1%}", "share_of_pension": "{:.1%}"}


def scores_summary(by_status: pd.DataFrame, date: datetime.date, edition: str | None) -> str:
    """Return a heading, and a line for each status that anybody has."""
    rows = by_status[by_status["lives"] > 0]
    if "pension" in rows:
        rows = rows.assign(pension=rows["pension"].mask(rows["lives"] < FEWEST))
    heading = f"{rows['lives'].sum():,} members, with ages on {date}"
    if edition:
        heading += f", by edition {edition} of the built-in index"
    formatters = {name: form.format for name, form in _FORMATS.items()}
    lines = rows.to_string(index=False, na_rep="-", formatters=formatters)
    return f"{heading}\n{lines}"
