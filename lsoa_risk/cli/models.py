"""Commands for mortality models of groups."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lsoa_risk.cli.console import job
from lsoa_risk.cli.options import Columns, Decimal, NoReport, OutFolder, Sheet, pairs
from lsoa_risk.errors import InputError

Tables = Annotated[
    list[Path], Argument(metavar="TABLE...", help="Deaths and exposures, in one file or several; or a results folder.")
]
Sex = Annotated[str | None, Option(help="By default, each in turn.")]
Ages = Annotated[str | None, Option(help="Such as 40-89; by default every closed age.")]
Years = Annotated[str | None, Option(help="Such as 2001-2017; by default every year.")]
Exclude = Annotated[
    list[str] | None, Option(metavar="CELLS", help="Such as year=2020-2021 or group=3,year=2005,age=88.")
]
Clip = Annotated[int, Option(min=0, help="Cohorts to leave out at each end.")]
Iterations = Annotated[int, Option(min=1, help="After which a fit is marked as not converged.")]


def models(
    table: Tables,
    out: OutFolder,
    model: Annotated[list[str] | None, Option(metavar="NAME", help="By default m1 to m12, m8c and m8c_common.")] = None,
    sex: Sex = None,
    ages: Ages = None,
    years: Years = None,
    exclude: Exclude = None,
    clip: Clip = 0,
    starts: Annotated[int, Option(min=0, help="Random starts, for models with local maxima.")] = 8,
    max_iterations: Iterations = 1000,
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


def project(
    table: Tables,
    out: OutFolder,
    model: Annotated[str, Option(metavar="NAME", help="Any model that `models` fits, gravity or gravity2.")],
    horizon: Annotated[int, Option(help="Years to project.")],
    sex: Sex = None,
    ages: Ages = None,
    years: Years = None,
    exclude: Exclude = None,
    clip: Clip = 0,
    paths: Annotated[int, Option(help="How many to simulate.")] = 2000,
    seed: Annotated[int, Option(help="The same seed gives the same paths.")] = 1,
    dynamics: Annotated[str, Option(help="coherent or independent.")] = "coherent",
    cohort: Annotated[str, Option(help="Cohort effects: walk, drift or revert.")] = "walk",
    uncertainty: Annotated[str, Option(help="Of the parameters: full, fixed-drift or fixed.")] = "full",
    bootstrap: Annotated[int, Option(help="Refits to spread the paths over.")] = 0,
    look_back: Annotated[int | None, Option(help="How many last years set the dynamics.")] = None,
    jump_off: Annotated[str, Option(help="fitted or observed.")] = "fitted",
    backtest: Annotated[int, Option(help="Also test the intervals on this many last years.")] = 0,
    chains: Annotated[int, Option(help="For the gravity model.")] = 4,
    draws: Annotated[int, Option(help="In each chain.")] = 1000,
    likelihood: Annotated[str, Option(help="For the gravity model: auto, normal or poisson.")] = "auto",
    prior: Annotated[
        list[str] | None, Option(metavar="NAME=A,B", help="For the gravity model, such as psi=3,3.")
    ] = None,
    max_iterations: Iterations = 1000,
    column: Columns = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    no_report: NoReport = False,
) -> None:
    """Project death rates and life expectancy, with their uncertainty.

    Example: lsoa-risk project results/deciles.csv --model m6 --ages 40-89 --horizon 30 --out projection
    """
    from lsoa_risk.api.projection import project
    from lsoa_risk.io.output import check_folder

    with job():
        check_folder(out)
        try:
            priors = {name: [float(number) for number in text.split(",")] for name, text in pairs(prior).items()}
        except ValueError:
            raise InputError("Write a prior as a name and two numbers, such as psi=3,3.") from None
        projection = project(
            table,
            model,
            horizon,
            sex=sex,
            ages=ages,
            years=years,
            exclude=exclude or (),
            clip=clip,
            paths=paths,
            seed=seed,
            dynamics=dynamics,
            cohort=cohort,
            uncertainty=uncertainty,
            bootstrap=bootstrap,
            look_back=look_back,
            jump_off=jump_off,
            backtest=backtest,
            chains=chains,
            draws=draws,
            likelihood=likelihood,
            priors=priors,
            max_iterations=max_iterations,
            columns=pairs(column),
            sheet=sheet,
            decimal=decimal,
        )
        projection.save(out, report=not no_report)
        print(f"{projection}\nThe results are in {out}.")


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
