"""Project any mortality model from a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lsoa_risk import defaults, log
from lsoa_risk.api.populations import Populations
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import BOTH
from lsoa_risk.data.labels import parse_group, parse_sex
from lsoa_risk.data.selection import Selection
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.folders import PROJECTION
from lsoa_risk.io.source import FileName, Source, Tabular
from lsoa_risk.io.tables.unpack import reading
from lsoa_risk.io.write import write_csv
from lsoa_risk.log import Messages
from lsoa_risk.models.projection.correlations import forward_correlations
from lsoa_risk.models.projection.options import Options
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.models.projection.run import Plan, joined_tables
from lsoa_risk.models.terms import MortalityModel
from lsoa_risk.rates.life import CLOSURE


@dataclass(frozen=True, repr=False)
class Projection(Reported):
    """Simulated death rates and their summaries, as `project` returns them.

    Attributes:
        tables: The content of each CSV file that `save` writes, such as "life_expectancy" and "rates". The columns
            `q05` to `q95` are quantiles over the paths.
        draws: For the gravity model, each sex's posterior draws by chain and draw, as `arviz.from_dict` takes them.
        converged: Whether every fit converged, or every chain mixed.

    Example:
        >>> projection = lsoa_risk.project("demo/results", "m8", 10, sex="male", ages="60-89", paths=50)
        >>> projection.converged
        True
        >>> projection.tables["life_expectancy"].columns.tolist()
        ['sex', 'group', 'year', 'age', 'q05', 'q50', 'q95']
    """

    tables: dict[str, pd.DataFrame]
    draws: dict[str, dict[str, Floats]]
    converged: bool
    _paths: dict[str, Paths]  # by sex, or under BOTH if the model joins them
    _record: dict[str, Any]
    _messages: Messages

    def __repr__(self) -> str:
        return "\n".join([self._about, *self._findings()])

    def paths(self, sex: str | None = None, group: str | int | None = None) -> Floats:
        """Return one population's simulated death rates.

        Args:
            sex: Needed if both sexes were projected.
            group: The group's label. Needed if there are several.

        Returns:
            [path, projected year, fitted age]; deaths per person-year (m, not q).

        Example:
            >>> projection = lsoa_risk.project("demo/results", "m8", 10, sex="male", ages="60-89", paths=50)
            >>> projection.paths(group=1).shape  # the demo's ages are in groups of five
            (50, 10, 6)
        """
        paths = self._paths_for(sex)
        matches = []
        for g, (its_sex, its_group) in enumerate(paths.populations):
            sex_matches = sex is None or its_sex == parse_sex(sex)
            group_matches = group is None or its_group == parse_group(group)
            if sex_matches and group_matches:
                matches.append(g)
        if len(matches) != 1:
            raise InputError(f"Choose one of {listed(map(' '.join, paths.populations), 20)}.")

        projected_years = range(paths.fitted, paths.fitted + self._record["horizon"])
        return np.stack([paths.m(matches[0], t) for t in projected_years], axis=1)

    def correlations(self, *subjects: tuple[str | int, int], sex: str | None = None) -> pd.DataFrame:
        """Return forward correlations: how closely populations' futures go together, across the paths.

        Args:
            *subjects: Two or more pairs of group and age. A group may be a mix such as "2-4", or "nation".
            sex: Needed if both sexes were projected.

        Returns:
            A row for each two subjects (`first, first_age, second, second_age`) and each `horizon`, in years. `rates`
            correlates their death rates at those ages. `survivors` correlates the shares still alive of those who
            started at those ages, and is NaN once either has passed the fitted ages.

        Example:
            >>> projection = lsoa_risk.project("demo/results", "m8", 10, sex="male", ages="60-89", paths=50)
            >>> table = projection.correlations(("2-4", 65), ("nation", 65))
            >>> bool(table["rates"].iloc[-1] > 0.5)
            True
        """
        if len(subjects) < 2:
            raise InputError("Give two or more pairs of group and age.")
        named = [(str(group), age) for group, age in subjects]
        return forward_correlations(self._paths_for(sex), named, self._record["horizon"])

    def save(self, out: FileName, *, report: bool = True) -> None:
        """Write the tables, the paths' factors and any posterior draws. A valuation can take the folder.

        Args:
            out: The folder to write.
            report: Whether to write report.html too.

        Example:
            >>> projection = lsoa_risk.project("demo/results", "m8", 10, sex="male", ages="60-89", paths=50)
            >>> projection.save("saved_projection", report=False)
            >>> int(pd.read_csv("saved_projection/life_expectancy.csv")["year"].max())
            2028
        """
        with PROJECTION.write(Path(out), self._record) as folder:
            for name, table in self.tables.items():
                marked = table if self.converged else table.assign(converged=False)
                write_csv(marked, folder / f"{name}.csv")
            for sex, paths in self._paths.items():
                paths.save(folder / f"paths_{sex}.npz")
            for sex, draws in self.draws.items():
                np.savez(folder / f"draws_{sex}.npz", **draws)  # type: ignore[arg-type]
            if report:
                self._write_report(folder / "report.html")

    @property
    def _about(self) -> str:
        return f"{self._record['model']} on {self._record['data']}"

    @property
    def _age(self) -> int:
        return next(iter(self._paths.values())).headline_age

    def _paths_for(self, sex: str | None) -> Paths:
        if BOTH in self._paths:
            return self._paths[BOTH]
        if sex is None and len(self._paths) == 1:
            return next(iter(self._paths.values()))
        chosen = parse_sex(sex)
        if chosen is None or chosen not in self._paths:
            raise InputError(f"Choose a sex from {listed(self._paths)}.")
        return self._paths[chosen]

    def _findings(self) -> list[str]:
        sentences = []
        if not self.converged:
            sentences.append("NOT CONVERGED: see the warnings.")

        table = self.tables["life_expectancy"]
        year = table["year"].max()
        headline = table[(table["age"] == self._age) & (table["year"] == year)]
        for sex, rows in headline.groupby("sex", sort=False):
            sentences.append(f"Period life expectancy at {self._age} in {year}, {sex}: {_in_end_groups(rows)}.")

        if "backtest" in self.tables:
            coverage = self.tables["backtest"]["coverage"].mean()
            sentences.append(f"In the back-test, 90% intervals held {coverage:.0%} of the cells.")
        sentences.append(f"Ranges are 5% to 95%. {CLOSURE}")
        return sentences

    def _write_report(self, path: Path) -> None:
        from lsoa_risk.report.models import projection_page

        page = projection_page(self._about, self._findings(), self.tables, self.draws, self._age, self.warnings)
        page.write(path)


def _in_end_groups(rows: pd.DataFrame) -> str:
    """Word the median and range of the first and last groups, from a row for each group."""

    def estimate(row: pd.Series) -> str:
        return f"{row['q50']:.1f} ({row['q05']:.1f} to {row['q95']:.1f})"

    first = rows.iloc[0]
    last = rows.iloc[-1]
    if len(rows) == 1:
        return estimate(first)
    return f"{estimate(first)} in group {first['group']} and {estimate(last)} in group {last['group']}"


def stored_paths(given: Projection | FileName) -> tuple[list[Paths], dict[str, Any]]:
    """Return a projection's paths and its record, from memory or from its folder."""
    if isinstance(given, Projection):
        return list(given._paths.values()), given._record
    record = PROJECTION.open(Path(given))
    with reading(str(given)):
        paths = [Paths.load(Path(given, name)) for name in record["files"] if name.startswith("paths_")]
    return paths, record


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
    paths: int = defaults.PATHS,
    seed: int = defaults.SEED,
    dynamics: str = defaults.DYNAMICS,
    cohort: str = defaults.COHORT,
    uncertainty: str = defaults.UNCERTAINTY,
    bootstrap: int = 0,
    look_back: int | None = None,
    jump_off: str = defaults.JUMP_OFF,
    backtest: int = 0,
    chains: int = defaults.CHAINS,
    draws: int = defaults.DRAWS,
    likelihood: str = defaults.LIKELIHOOD,
    priors: Mapping[str, Sequence[float]] | None = None,
    max_iterations: int = defaults.MAX_ITERATIONS,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Projection:
    """Fit a mortality model to each sex, and simulate its future death rates.

    The gravity models are sampled, and every other is fitted by maximum likelihood. Some options are for only one of
    the two kinds. Setting one for the other kind gives a warning, and has no effect.

    Args:
        table: `sex, group, year, age, deaths, exposure`, and maybe `weight`: a DataFrame, one file or several, or a
            results folder.
        model: A name or a declaration, as in `fit_models`; or "gravity" or "gravity2".
        horizon: How many years to project.
        sex: By default, each in turn.
        ages: A range such as "40-89"; by default every closed age.
        years: A range such as "2001-2017"; by default every year.
        exclude: Cells to give no weight, such as "year=2020-2021" or "group=3,year=2005,age=88".
        clip: How many cohorts to leave out at each end.
        paths: How many futures to simulate.
        seed: The same seed gives the same paths.
        dynamics: Fitted models: "coherent" keeps groups together; "independent" lets each follow its own trend.
        cohort: Fitted models: cohort effects follow a random "walk", one with "drift", or "revert" to their mean.
        uncertainty: "full", "fixed-drift", or "fixed" for all of the process's parameters.
        bootstrap: Fitted models: how many refits to resampled deaths to spread the paths over.
        look_back: Fitted models: how many of the last years set the dynamics; all by default.
        jump_off: Start from the last year's "fitted" or "observed" rates.
        backtest: Also refit without this many last years, and test the intervals on them.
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
        m8 on deciles.csv, ages 60-89, 2001-2018
        Period life expectancy at 65 in 2028, male: ... in group 1 and ... in group 10.
        Ranges are 5% to 95%. ...
    """
    source = Source.of(table, columns=columns, sheet=sheet, decimal=decimal)
    selection = Selection(ages=ages, years=years, exclude=exclude, clip=clip)
    options = Options(
        paths=paths,
        seed=seed,
        dynamics=dynamics,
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
    with log.recording() as said:
        plan = Plan.of(model, options, horizon=horizon, backtest=backtest)
        return _carry_out(plan, Populations(source, selection, sex=sex), said)


def _carry_out(plan: Plan, populations: Populations, said: log.Recording) -> Projection:
    """Project each sex, and gather the results with a record of how they were made."""
    experiences = [data.trimmed() for data in populations.each(plan.model.joins_sexes)]
    by_sex = {data.sex: plan.run(data) for data in experiences}
    converged = all(simulation.converged for simulation in by_sex.values())
    messages = said.messages()
    record = {
        "model": plan.model.name,
        "data": populations.describe(experiences[-1]),
        "horizon": plan.horizon,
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
