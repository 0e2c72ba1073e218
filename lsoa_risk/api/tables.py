"""The readers, for use from Python."""

from collections.abc import Mapping, Sequence

import pandas as pd

from lsoa_risk import log
from lsoa_risk.io.counts import mortality
from lsoa_risk.io.source import FileName, Source
from lsoa_risk.io.whole import whole_table


def read_table(file: FileName, *, sheet: str | None = None, decimal: str | None = None) -> pd.DataFrame:
    """Any table, without its titles, notes and empty rows. Columns of numbers are numbers, and all others text."""
    with log.recording() as said:
        table = whole_table(Source.of(file, None, sheet, decimal))
    table.attrs |= said.messages().for_record()
    return table


def read_mortality(
    file: FileName | Sequence[FileName],
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Deaths and exposures of a nation or of groups, as `sex, group, year, age, deaths, exposure`.

    It reads tidy tables, ONS workbooks of ages by years, and a pair of Human Mortality Database files.
    A table without groups has the one group "all". A count that the file lacks is NaN.
    """
    with log.recording() as said:
        table = mortality.read_mortality(Source.of(file, columns, sheet, decimal))
    table.attrs |= said.messages().for_record()
    return table
