"""How each kind of figure is written, so that the page and the workbook agree."""

import datetime
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Form:
    """One kind of figure."""

    in_text: str  # a Python format, with its braces
    in_cell: str  # a spreadsheet's format
    decimals: int  # to which the value itself is rounded

    def __call__(self, value: float) -> str:
        """Return the figure as text, or nothing for a blank."""
        return "" if pd.isna(value) else self.in_text.format(self.rounded(value)).replace("-", "\u2212")

    def rounded(self, value: float) -> float:
        return round(float(value), self.decimals) + 0.0  # adding 0 turns -0.0 into 0.0


class _Chance(Form):
    """A chance is never shown as nothing."""

    def __call__(self, value: float) -> str:
        return "under 0.001" if self.rounded(value) == 0 else super().__call__(value)


CHANCE = _Chance("{:.3f}", '[=0]"under 0.001";0.000', 3)
COUNT = Form("{:,.0f}", "#,##0", 0)
POUNDS = Form("\u00a3{:,.0f}", '"\u00a3"#,##0', 0)
PERCENT = Form("{:.0%}", "0%", 2)
SHARE = Form("{:.1%}", "0.0%", 3)
CHANGE = Form("{:+.1%}", "+0.0%;-0.0%;0.0%", 3)
YEARS = Form("{:.1f}", "0.0", 1)
MULTIPLE = Form("{:.2f}", "0.00", 2)


def yearly_rate(rate: float) -> str:
    """Return such as "1.25%" or "4%"."""
    return f"{round(100 * rate, 4):g}%"


def day(date: datetime.date) -> str:
    """Return such as "1 January 2025"."""
    return f"{date.day} {date:%B %Y}"


def in_a_list(items: list[str]) -> str:
    """Return "a", "a and b", or "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def group_name(sex: str, status: str) -> str:
    """Return such as "male pensioners"."""
    if status == "spouse":
        return "future widowers" if sex == "male" else "future widows"
    return f"{sex} deferred members" if status == "deferred" else f"{sex} {status}s"
