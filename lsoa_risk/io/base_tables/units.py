"""Rates that are written per cent or per thousand, and the fractions that they stand for."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk.data.labels import tidy
from lsoa_risk.errors import InputError
from lsoa_risk.io.base_tables.clues import own_clues
from lsoa_risk.io.tables.sheet import Sheet

PER_CENT = 100
_LIKE_A_FRACTION = 0.2  # no curve or grid in per cent stays below this throughout

_NAMES = {
    PER_CENT: "per cent",
    1000: "per 1,000",
    10_000: "per 10,000",
    100_000: "per 100,000",
    1_000_000: "per million",
}
_SHARE_OF_A_TABLE = re.compile(r"(?<![\d.])\d{1,3}(\.\d+)? ?(%|per ?cent|pct)")  # as in "95% of S3PMA": not a unit
_IN_FIGURES = re.compile(r"(?:per|x|\*|×|/|\b[qm](?= 1000)) ?(10{2,6})(?!\d)|(?<![\d.])(10{3,6}) ?[x*×.]? ?[qmμ]")  # noqa: RUF001
_AS_A_POWER = re.compile(r"\b10 ?(?:\^|\*\*) ?-?([2-6])\b")
_RAISED = re.compile("(?<=10)⁻?(?=[²³⁴⁵⁶])")
_IN_WORDS = {
    r"per (hundred thousand|100 ?k)": 100_000,
    r"per million": 1_000_000,
    r"per ten thousand|\bbps?\b|basis points": 10_000,
    r"per ?(thousand|mille|mil\b|1 ?k\b)|‰": 1000,
    r"%|per ?cent(?!ile)|\b(pct|pc)\b|per hundred": PER_CENT,
}


@dataclass(frozen=True)
class Column:
    """A column of rates as fractions, with NaN where one is missing."""

    values: pd.Series  # by row number
    unit: str | None  # as it was written, if not as a fraction
    divided_by: int = 1  # on the word of a heading or a title alone


def divisor_in(text: str) -> int | None:
    """Return 100 for `q (%)`, and 1,000 for `q per 1,000` or `1000qx`."""
    said = re.sub(r"(?<=\d)[,. ](?=000)", "", tidy(_RAISED.sub("^", text)).replace("_", " "))
    said = _SHARE_OF_A_TABLE.sub("", said)
    if found := _IN_FIGURES.search(said):
        return int(found[1] or found[2])
    if found := _AS_A_POWER.search(said):
        return int(10 ** int(found[1]))
    return next((divisor for pattern, divisor in _IN_WORDS.items() if re.search(pattern, said)), None)


def read_fractions(sheet: Sheet, columns: list[int], largest: float) -> dict[int, Column]:
    """Return each column in the unit that its cells, its heading, the title or a note below gives.

    A title or a note may be about other columns, so it is heeded only if some value is over `largest`.
    """
    signed = [column for column in columns if any("%" in text for text in sheet.sampled(column))]
    table = sheet.frame({f"text {at}": at for at in signed}, {f"number {at}": at for at in columns})
    by_title = None
    if (table.filter(like="number").abs() > largest).any(axis=None):
        by_title = next(filter(None, map(divisor_in, [*own_clues(sheet), sheet.notes_below])), None)

    found = {}
    for at in columns:
        values = table[f"number {at}"]
        divisor = divisor_in(sheet.written_headings[at]) or by_title or 1
        if at in signed:  # a cell with its own sign has been divided already
            has_sign = table[f"text {at}"].str.contains("%")
            found[at] = Column(values.where(has_sign, values / divisor), _NAMES[PER_CENT])
        elif sheet.is_percent(at):
            found[at] = Column(values, _NAMES[PER_CENT])
        else:
            found[at] = Column(values / divisor, _NAMES.get(divisor), divisor)
    return found


def refuse_doubtful_per_cent(sheet: Sheet, columns: list[Column]) -> None:
    """Refuse 0.045 under a heading in per cent, which is what a cell that showed 4.5% may have been saved as."""
    written = [column.values.abs().max() * PER_CENT for column in columns if column.divided_by == PER_CENT]
    largest = np.nanmax([0, *written])
    if 0 < largest < _LIKE_A_FRACTION:
        raise InputError(
            f"{sheet.label}: the rates are headed per cent, but the largest is {largest:g}, which could mean "
            f"{largest:g}% or {largest * PER_CENT:g}%. Write % in each cell, or take it out of the heading."
        )
