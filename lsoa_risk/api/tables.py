"""The readers, for use from Python."""

from collections.abc import Mapping, Sequence

import pandas as pd

from lsoa_risk import log
from lsoa_risk.io.counts import mortality
from lsoa_risk.io.source import FileName, Source
from lsoa_risk.io.whole import whole_table


def read_table(file: FileName, *, sheet: str | None = None, decimal: str | None = None) -> pd.DataFrame:
    """Read any table as the package does, without its titles, notes and empty rows.

    Args:
        file: CSV or similar text, Parquet or a workbook, or any of them in a zip or gzip. Its contents show which.
        sheet: The name of a workbook's sheet or an archive's file, where several hold tables. `*` matches anything.
        decimal: The decimal mark, "." or ",", where the file does not show it.

    Returns:
        The table. Columns of numbers are numbers, and all others text, as are codes such as 007.
        `attrs["accounts"]`, `attrs["notes"]` and `attrs["warnings"]` say how it was read.

    Example:
        >>> lines = ["Deaths in 2019", "", "area;deaths;rate", "A;1.204;0,9", "B;87;1,25", "", "Source: ONS"]
        >>> with open("titled.csv", "w") as file:
        ...     for line in lines:
        ...         print(line, file=file)
        >>> lsoa_risk.read_table("titled.csv")
          area  deaths  rate
        0    A    1204  0.90
        1    B      87  1.25
    """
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
    """Read the deaths and exposures of a nation, or of groups such as deprivation deciles.

    It reads tidy tables, ONS workbooks of ages by years, and a pair of Human Mortality Database files.

    Args:
        file: One file, or several that hold the deaths and the exposures between them.
        columns: The file's heading for any of `sex`, `group`, `year`, `age`, `deaths` and `exposure` that is not
            recognised, such as `{"exposure": "ETR"}`.
        sheet: The sheets, or an archive's files, to read. `*` matches anything. By default, all that hold counts.
        decimal: The decimal mark, "." or ",", where the file does not show it.

    Returns:
        `sex, group, year, age, deaths, exposure`, at the finest ages that both counts share. `age` is text, such as
        "65" or "90+", and `exposure` is in person-years. A table without groups has the one group "all". A count
        that the file lacks is NaN. `attrs["accounts"]`, `attrs["notes"]` and `attrs["warnings"]` say how it was read.

    Example:
        >>> lsoa_risk.read_mortality("demo/national.csv").head(2)
            sex group  year age  deaths  exposure
        0  male   all  2001   0     ...       ...
        1  male   all  2001   1     ...       ...
    """
    with log.recording() as said:
        table = mortality.read_mortality(Source.of(file, columns, sheet, decimal))
    table.attrs |= said.messages().for_record()
    return table
