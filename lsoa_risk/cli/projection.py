"""The command that projects death rates."""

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
from lsoa_risk.errors import InputError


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
    grouped_by: Annotated[
        str | None, Option(metavar="WHAT", help="What the groups are: f1, or words such as deprivation.")
    ] = None,
    paths: Annotated[int, Option(help="How many to simulate.")] = defaults.PATHS,
    seed: Annotated[int, Option(help="The same seed gives the same paths.")] = defaults.SEED,
    dynamics: Annotated[str, Option(help="coherent or independent.")] = defaults.DYNAMICS,
    fade: Annotated[int, Option(help="Years over which coherent gaps stop drifting.")] = defaults.FADE,
    cohort: Annotated[str, Option(help="Cohort effects: walk, drift or revert.")] = defaults.COHORT,
    uncertainty: Annotated[str, Option(help="Of the parameters: full, fixed-drift or fixed.")] = defaults.UNCERTAINTY,
    bootstrap: Annotated[int, Option(help="Refits to spread the paths over.")] = 0,
    look_back: Annotated[int | None, Option(help="How many last years set the dynamics.")] = None,
    jump_off: Annotated[str, Option(help="fitted or observed.")] = defaults.JUMP_OFF,
    backtest: Annotated[int, Option(help="Also refit to each of this many earlier years, and score it.")] = 0,
    age: Annotated[int | None, Option(help="At which to quote life expectancy; 65 by default.")] = None,
    quantile: Annotated[list[float] | None, Option(metavar="P", help="One to add, such as 0.995.")] = None,
    chains: Annotated[int, Option(help="For the gravity model.")] = defaults.CHAINS,
    draws: Annotated[int, Option(help="In each chain.")] = defaults.DRAWS,
    likelihood: Annotated[str, Option(help="For the gravity model: auto, normal or poisson.")] = defaults.LIKELIHOOD,
    prior: Annotated[
        list[str] | None, Option(metavar="NAME=A,B", help="For the gravity model, such as psi=3,3.")
    ] = None,
    max_iterations: Iterations = defaults.MAX_ITERATIONS,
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
        projection = project(
            table,
            model,
            horizon,
            sex=sex,
            ages=ages,
            years=years,
            exclude=exclude or (),
            clip=clip,
            grouped_by=grouped_by,
            paths=paths,
            seed=seed,
            dynamics=dynamics,
            fade=fade,
            cohort=cohort,
            uncertainty=uncertainty,
            bootstrap=bootstrap,
            look_back=look_back,
            jump_off=jump_off,
            backtest=backtest,
            age=age,
            quantiles=quantile or (),
            chains=chains,
            draws=draws,
            likelihood=likelihood,
            priors=_priors(prior),
            max_iterations=max_iterations,
            columns=pairs(column),
            sheet=sheet,
            decimal=decimal,
        )
        projection.save(out, report=not no_report)
        print(f"{projection}\nThe results are in {out}.")


def _priors(items: list[str] | None) -> dict[str, list[float]]:
    """Return {"psi": [3.0, 3.0]} from ["psi=3,3"]."""
    priors = {}
    try:
        for name, text in pairs(items).items():
            priors[name] = [float(number) for number in text.split(",")]
    except ValueError:
        raise InputError("Write a prior as a name and two numbers, such as psi=3,3.") from None
    return priors
