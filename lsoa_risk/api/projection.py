"""Project any mortality model from a table."""

from collections.abc import Mapping, Sequence

from lsoa_risk import defaults, log
from lsoa_risk.api.populations import Populations
from lsoa_risk.api.projection_result import Projection
from lsoa_risk.data import grouping
from lsoa_risk.data.selection import Selection
from lsoa_risk.io.source import FileName, Source, Tabular
from lsoa_risk.models.projection.options import Options
from lsoa_risk.models.projection.run import Plan, joined_tables
from lsoa_risk.models.projection.summaries import Reporting
from lsoa_risk.models.terms import MortalityModel
from lsoa_risk.rates.life import CLOSURE


def project(
    table: Tabular | Sequence[FileName],
    model: str | MortalityModel,
    horizon: int,
    *,
    sex: str | None = None,
    ages: str | None = None,
    years: str | None = None,
    exclude: Sequence[str] = (),
    clip: int = 0,
    grouped_by: str | None = None,
    paths: int = defaults.PATHS,
    seed: int = defaults.SEED,
    dynamics: str = defaults.DYNAMICS,
    fade: int = defaults.FADE,
    cohort: str = defaults.COHORT,
    uncertainty: str = defaults.UNCERTAINTY,
    bootstrap: int = 0,
    look_back: int | None = None,
    jump_off: str = defaults.JUMP_OFF,
    backtest: int = 0,
    age: int | None = None,
    quantiles: float | Sequence[float] = (),
    chains: int = defaults.CHAINS,
    draws: int = defaults.DRAWS,
    likelihood: str = defaults.LIKELIHOOD,
    priors: Mapping[str, Sequence[float]] | None = None,
    max_iterations: int = defaults.MAX_ITERATIONS,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Projection:
    """Fit a mortality model to each sex, and simulate their future death rates together.

    The gravity models are sampled, and every other is fitted by maximum likelihood. Some options are for only one of
    the two kinds. Setting one for the other kind gives a warning, and has no effect.

    Args:
        table: `sex, group, year, age, deaths, exposure`, and maybe `weight`: a DataFrame, one file or several, or a
            results folder.
        model: A name or a declaration, as in `fit_models`; or "gravity" or "gravity2".
        horizon: How many years to project.
        sex: By default, each in turn.
        ages: A range such as "40-89"; by default all, but for an open group such as 90+.
        years: A range such as "2001-2017"; by default every year.
        exclude: Cells to give no weight, such as "year=2020-2021" or "group=3,year=2005,age=88".
        clip: How many cohorts to leave out at each end.
        grouped_by: What the groups are: "f1" for deciles of F1 with the highest risk in group 1, or other words, such
            as "deprivation". A valuation takes only the first. A study's own deciles need no such statement.
        paths: How many futures to simulate.
        seed: The same seed gives the same paths.
        dynamics: Fitted models: "coherent" lets the gaps between groups settle; "independent" keeps each one's trend.
        fade: Coherent dynamics: the years over which the gaps' recent drift falls to 0.
        cohort: Fitted models: cohort effects follow a random "walk", one with "drift", or "revert" to their mean.
        uncertainty: "full", "fixed-drift", or "fixed" for all of the process's parameters.
        bootstrap: Fitted models: how many refits to resampled deaths to spread the paths over.
        look_back: Fitted models: how many of the last years set the dynamics; all by default.
        jump_off: Start from the last year's "fitted" or "observed" rates.
        backtest: Also refit without this many last years, then one fewer, and so on, and score each on the rest.
        age: At which to quote life expectancy, and show it beside the observed; by default the nearest to 65.
        quantiles: To add to the usual 5%, 25%, 50%, 75% and 95%. For example, 0.995 adds the column `q99.5`.
        chains: Gravity: how many chains to run.
        draws: Gravity: how many draws to keep from each chain.
        likelihood: Gravity: "poisson" or "normal". "auto" takes the first if any cell has under 30 deaths.
        priors: Gravity: two numbers for any of "rho", "psi" (beta) and "nu" (inverse gamma), as in `{"psi": (3, 3)}`.
        max_iterations: Fitted models: after this many, the fit is marked as not converged.
        columns: Our names for columns to the table's headings, where those are unusual.
        sheet: A workbook's sheet, or a pattern such as "EW*".
        decimal: The decimal mark, "." or ",", if the file does not show it.

    Returns:
        The paths, with tables of rates and life expectancy for each sex, group, year and age.

    Warns:
        ConvergenceWarning: If a fit did not converge, or the chains did not mix.

    Example:
        >>> lsoa_risk.project("demo/results", "m8", 10, sex="male", ages="60-89", paths=50)
        m8 on deciles.csv, ages 60-89, 2001-2018 (A simulated country, 2001-2018)
        Period life expectancy at 65 in 2028, male: ... in group 1 and ... in group 10.
        Ranges are 5% to 95%. ...
    """
    source = Source.of(table, columns=columns, sheet=sheet, decimal=decimal)
    selection = Selection(ages=ages, years=years, exclude=exclude, clip=clip)
    options = Options(
        paths=paths,
        seed=seed,
        dynamics=dynamics,
        fade=fade,
        cohort=cohort,
        uncertainty=uncertainty,
        bootstrap=bootstrap,
        look_back=look_back,
        jump_off=jump_off,
        chains=chains,
        draws=draws,
        likelihood=likelihood,
        priors=priors or {},
        max_iterations=max_iterations,
    )
    extra_quantiles = (quantiles,) if isinstance(quantiles, int | float) else tuple(quantiles)
    reporting = Reporting(horizon=horizon, age=age, quantiles=extra_quantiles)
    with log.recording() as said:
        plan = Plan.of(model, options, reporting, backtest=backtest)
        populations = Populations(source, selection, sex=sex)
        groups = grouping.as_stated(grouped_by or "") or populations.grouped_by
        return _carry_out(plan, populations, groups, said)


def _carry_out(plan: Plan, populations: Populations, grouped_by: str | None, said: log.Recording) -> Projection:
    """Project each sex, and gather the results with a record of how they were made."""
    experiences = [data.trimmed() for data in populations.each(plan.model.joins_sexes)]
    by_sex = plan.run(experiences)
    converged = all(simulation.converged for simulation in by_sex.values())
    messages = said.messages()
    record = {
        "model": plan.model.name,
        "data": populations.describe(experiences[-1]),
        grouping.GROUPED_BY: grouped_by,
        "sexes_joint": True,
        "horizon": plan.reporting.horizon,
        "age": plan.reporting.age,
        "settings": {**plan.settings(), "exclude": populations.selection.exclude, "clip": populations.selection.clip},
        "converged": converged,
        "closure": CLOSURE,
        **messages.for_record(),
    }
    return Projection(
        tables=joined_tables(by_sex.values()),
        draws={sex: simulation.draws for sex, simulation in by_sex.items() if simulation.draws},
        converged=converged,
        _paths={sex: simulation.paths for sex, simulation in by_sex.items()},
        _record=record,
        _messages=messages,
    )
