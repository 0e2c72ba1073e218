"""The printed summary of a scored member file. It holds totals only, never a member's details."""

import datetime

import pandas as pd

from lsoa_risk.data.members import FEWEST
from lsoa_risk.portfolio.nations import UNKNOWN
from lsoa_risk.portfolio.score import SCORED_STATUSES

BLANKS = f"An amount is blank if it, with the others, would give away the pensions of under {FEWEST} people."

_FORMATS = {"lives": "{:,}", "pension": "{:,.0f}", "share_of_lives": "{:.1%}", "share_of_pension": "{:.1%}"}


def scores_summary(by_status: pd.DataFrame, by_nation: pd.DataFrame, date: datetime.date, edition: str | None) -> str:
    """Return a heading, a line for each status that anybody has, and one for each nation.

    `by_status` comes from `shown_by_status`, with its blanks.
    """
    rows = by_status[by_status["lives"] > 0]
    heading = f"{rows['lives'].sum():,} members, with ages on {date}"
    if edition:
        heading += f", by edition {edition} of the built-in index"
    formatters = {name: form.format for name, form in _FORMATS.items()}
    lines = rows.to_string(index=False, na_rep="-", formatters=formatters)
    blanks = [BLANKS] if rows.isna().any(axis=None) else []
    return "\n".join([heading, lines, *blanks, *_nations(by_nation)])


def _nations(counts: pd.DataFrame) -> list[str]:
    """There is nothing to say of areas that are in no known nation."""
    if (counts["nation"] == UNKNOWN).all():
        return []
    lines = []
    for nation, rows in counts.groupby("nation", sort=False):
        is_scored = rows["status"].isin(SCORED_STATUSES)
        parts = [f"{rows['lives'][is_scored].sum():,} scored"] if is_scored.any() else []
        for row in rows[~is_scored].itertuples():
            parts.append(f"{row.lives:,} {row.status} ({row.reason})" if row.reason else f"{row.lives:,} {row.status}")
        name = "Nation unknown" if nation == UNKNOWN else f"In {nation}"
        lines.append(f"{name}: {'; '.join(parts)}.")
    return lines
