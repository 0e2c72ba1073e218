"""The command that groups people by affluence."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
    income_weight: Annotated[float, Option(help="Of last year's income.")] = 15,
    wealth_weight: Annotated[float, Option(help="Of last year's wealth.")] = 1,
    lockdown: Annotated[int, Option(min=0, help="The age from which people keep their group; 0 for never.")] = 67,
    groups: Annotated[int, Option(help="How many.")] = 10,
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

    beside = out.with_stem(f"{out.stem}_boundaries")
    with job():
        check_format(out)
        refuse_overwriting(out, records)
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
        write_table(boundaries, beside)
        write_table(table, out)
        print(
            f"{table['deaths'].sum():,} deaths in {table['exposure'].sum():,.0f} person-years. "
            "Group 1 is the least affluent."
        )
        print(f"The table is {out}, and the boundaries between groups are in {beside}.")
