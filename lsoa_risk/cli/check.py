"""The command that shows how a file would be read."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lsoa_risk.cli.console import job
from lsoa_risk.cli.options import Columns, Decimal, Sheet, pairs

_KINDS = "members, base, improvements, curve, postcodes, deaths, populations, groups or areas"


def check(
    files: Annotated[list[Path], Argument(metavar="FILE", help="One table, in one file or several.")],
    kind: Annotated[str | None, Option(metavar="NAME", help=f"If it cannot be told: {_KINDS}.")] = None,
    column: Columns = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    born_by: Annotated[
        int | None, Option(metavar="YEAR", help="Of members: the latest year of birth, if years have two digits.")
    ] = None,
    pension_per: Annotated[
        str | None, Option(metavar="PERIOD", help="Of members: the period that each pension covers, such as month.")
    ] = None,
    table_year: Annotated[
        float | None, Option(metavar="YEAR", help="Of a base table: its year, if the file has several.")
    ] = None,
) -> None:
    """Show how a file would be read, and do nothing more.

    Example: lsoa-risk check members.xlsx
    """
    from lsoa_risk.api import checking

    with job(accounts_are_the_result=True):
        checking.check(
            files,
            kind=kind,
            columns=pairs(column),
            sheet=sheet,
            decimal=decimal,
            born_by=born_by,
            pension_per=pension_per,
            table_year=table_year,
        )
