"""The command that groups people by affluence."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lsoa_risk import defaults
from lsoa_risk.cli.console import job
from lsoa_risk.cli.options import (
    Columns,
    Decimal,
    Sheet,
    pairs,
)


def affluence(
    records: Annotated[
        Path, Argument(help="A row for each person and year: id, year, age, income, wealth, died, and maybe sex.")
    ],
    out: Annotated[Path, Option(metavar="TABLE", help="A .csv, .parquet or .xlsx file.")],
    income_weight: Annotated[float, Option(help="Of last year's income.")] = defaults.INCOME_WEIGHT,
    wealth_weight: Annotated[float, Option(help="Of last year's wealth.")] = defaults.WEALTH_WEIGHT,
    lockdown: Annotated[
        int, Option(min=0, help="The age from which people keep their group; 0 for never.")
    ] = defaults.LOCKDOWN,
    groups: Annotated[int, Option(help="How many.")] = defaults.GROUPS,
    column: Columns = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
) -> None:
    """Turn individual records into deaths and exposures by affluence group.

    Example: lsoa-risk affluence records.csv --out groups.csv
    """
    from lsoa_risk.api.affluence import affluence_groups
    from lsoa_risk.io.members import refuse_overwriting
    from lsoa_risk.io.workbooks import check_format, write_table

    with job():
        check_format(out)
        boundaries_file = out.with_stem(f"{out.stem}_boundaries")
        refuse_overwriting(out, records)
        refuse_overwriting(boundaries_file, records)
        table, boundaries = affluence_groups(
            records,
            income_weight=income_weight,
            wealth_weight=wealth_weight,
            lockdown=lockdown or None,
            groups=groups,
            columns=pairs(column),
            sheet=sheet,
            decimal=decimal,
        )
        write_table(boundaries, boundaries_file)
        write_table(table, out)
        deaths = table["deaths"].sum()
        exposure = table["exposure"].sum()
        print(f"{deaths:,} deaths in {exposure:,.0f} person-years. Group 1 is the least affluent.")
        print(f"The table is {out}, and the boundaries between groups are in {boundaries_file}.")
