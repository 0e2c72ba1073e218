"""The command that fits and compares mortality models."""

from typing import Annotated

from typer import Option

from lsoa_risk import defaults
from lsoa_risk.cli.console import job
from lsoa_risk.cli.options import (
    Ages,
    Clip,
    Columns,
    Decimal,
    Exclude,
    Iterations,
    NoReport,
    OutFolder,
    Sex,
    Sheet,
    Tables,
    Years,
    pairs,
)


def models(
    table: Tables,
    out: OutFolder,
    model: Annotated[list[str] | None, Option(metavar="NAME", help="By default m1 to m12, m8c and m8c_common.")] = None,
    sex: Sex = None,
    ages: Ages = None,
    years: Years = None,
    exclude: Exclude = None,
    clip: Clip = 0,
    starts: Annotated[int, Option(min=0, help="Random starts, for models with local maxima.")] = defaults.STARTS,
    max_iterations: Iterations = defaults.MAX_ITERATIONS,
    column: Columns = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    no_report: NoReport = False,
) -> None:
    """Fit and compare multi-population mortality models.

    Example: lsoa-risk models results/deciles.csv --ages 40-89 --model m6 --model m8 --out models
    """
    from lsoa_risk.api.comparison import fit_models
    from lsoa_risk.io.output import check_folder

    with job():
        check_folder(out)
        compared = fit_models(
            table,
            model or (),
            sex=sex,
            ages=ages,
            years=years,
            exclude=exclude or (),
            clip=clip,
            starts=starts,
            max_iterations=max_iterations,
            columns=pairs(column),
            sheet=sheet,
            decimal=decimal,
        )
        compared.save(out, report=not no_report)
        print(f"{compared}\nThe results are in {out}.")
