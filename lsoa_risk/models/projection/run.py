"""A whole projection: simulate each sex, sum up the paths, and back-test them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.experience import BOTH, Experience
from lsoa_risk.errors import ConvergenceWarning, InputError, listed
from lsoa_risk.models.projection.backtest import back_test_tables, score
from lsoa_risk.models.projection.continuity import compare_improvements, warn_of_shock_years
from lsoa_risk.models.projection.correlations import usual_correlations
from lsoa_risk.models.projection.engines import Engine, Model, Simulation, choose
from lsoa_risk.models.projection.expectancy import observed_expectancy
from lsoa_risk.models.projection.noise import Noise
from lsoa_risk.models.projection.options import Options, typed
from lsoa_risk.models.projection.series import FEWEST_TIMES
from lsoa_risk.models.projection.summaries import Reporting, summarise
from lsoa_risk.models.terms import MortalityModel
from lsoa_risk.rates.life import LAST_AGE

OLD_ENOUGH = 84  # the last fitted age from which a life table can be closed without a warning
OF_BACK_TEST = "In the back-test only"  # how each of its own messages starts


@dataclass(frozen=True)
class Plan:
    """What to project, and how."""

    engine: Engine
    model: Model
    options: Options
    reporting: Reporting
    backtest: int  # last years to hold out, and then one fewer, and so on

    @classmethod
    def of(cls, model: str | MortalityModel, options: Options, reporting: Reporting, *, backtest: int) -> "Plan":
        """Find the model's engine, and warn of any option that it does not take."""
        if backtest < 0:
            raise InputError(f"{typed('backtest')} must be 0 or more, not {backtest}.")
        engine, chosen = choose(model)
        own_options = engine.own_options(options, chosen)
        return cls(engine=engine, model=chosen, options=own_options, reporting=reporting, backtest=backtest)

    def settings(self) -> dict[str, Any]:
        """Return the options as a folder's record holds them."""
        return {name: value for name, value in asdict(self.options).items() if name in self.engine.records}

    def run(self, experiences: Sequence[Experience]) -> dict[str, Simulation]:
        """Project each sex, or both as one if the model joins them. The n-th paths of the sexes are one future."""
        for data in experiences:
            self._check(data)
        earliest_end = min(data.years[-1] for data in experiences)
        by_sex = {}
        for data in experiences:
            noise = Noise.of(self.options.seed, data.sex, head_start=data.years[-1] - earliest_end)
            by_sex[data.sex] = self._project(data, noise)
        return by_sex

    def _check(self, data: Experience) -> None:
        self.reporting.age_among(data.ages)
        if self.backtest and len(data.years) - self.backtest < FEWEST_TIMES:
            raise InputError(
                f"A back-test of {self.backtest} years leaves fewer than five to fit. Shorten {typed('backtest')}."
            )
        oldest = data.ages[-1].high
        if oldest < OLD_ENOUGH:
            log.warn(f"The fitted ages stop at {oldest}, so complete life expectancy rests on a long extrapolation.")
        warn_of_shock_years(data, self.options)

    def _project(self, data: Experience, noise: Noise) -> Simulation:
        """Return the engine's simulation, with the summaries beside its own tables."""
        horizon = self.reporting.horizon
        age = self.reporting.age_among(data.ages)
        # Cohort figures and valuations follow the youngest to the last age, however short the horizon.
        lifetime = LAST_AGE + 1 - data.ages[0].low
        log.progress(f"Fitting {self.model.name} for {data.whom}", 0)
        simulation = self.engine.run(data, self.model, max(horizon, lifetime), self.options, noise)
        paths = simulation.paths

        advance = partial(log.progress, f"Summarising the paths for {data.whom}")
        advance(0)
        tables = simulation.tables | summarise(paths, self.reporting, advance)
        observed = observed_expectancy(data, age)
        tables["life_expectancy_at_age"] = tables["life_expectancy_at_age"].merge(observed, how="left")
        tables["improvements"] = compare_improvements(paths, data, self.options, self.model.name)
        if len(data.populations) > 1 and data.sex != BOTH:
            tables["correlations"] = usual_correlations(paths, data.sex, age, horizon)
        if self.backtest:
            tables |= self._back_test(data, age)
        return replace(simulation, tables=tables)

    def _back_test(self, data: Experience, age: int) -> dict[str, pd.DataFrame]:
        """Refit to each origin and score the later years. What the refits say is kept apart from the main fit's."""
        last = data.years[-1]
        first_origin = data.period(data.years[0], last - self.backtest).trimmed().years[-1]
        origins = data.years[data.complete_years & (data.years >= first_origin) & (data.years < last)]
        if not len(origins):
            raise InputError(f"No year of the back-test has data for every group. Lengthen {typed('backtest')}.")

        scores = []
        unconverged = []
        advance = partial(log.progress, f"Back-testing for {data.whom}")
        advance(0)
        for origin in origins:
            with log.captured() as said:
                scores.append(self._scores_from(origin, data, age))
            if ConvergenceWarning in said.kinds.values():
                unconverged.append(origin)
            advance(1 / len(origins))
        if unconverged:
            log.warn(
                f"{OF_BACK_TEST}, the fits for {data.whom} that end in {listed(unconverged)} did not converge, "
                "so its scores are in doubt."
            )
        return back_test_tables(pd.concat(scores, ignore_index=True), data.sex)

    def _scores_from(self, origin: int, data: Experience, age: int) -> pd.DataFrame:
        earlier = data.period(data.years[0], origin)
        noise = Noise.of(self.options.seed, data.sex)
        try:
            simulation = self.engine.run(earlier, self.model, data.years[-1] - origin, self.options, noise)
        except InputError as error:
            raise InputError(
                f"{OF_BACK_TEST}, the years to {origin} cannot be projected, so shorten {typed('backtest')}. {error}"
            ) from None
        return score(simulation.paths, data, age, noise.own)


def joined_tables(simulations: Iterable[Simulation]) -> dict[str, pd.DataFrame]:
    """Return each table with one sex's rows after the other's."""
    parts = defaultdict(list)
    for simulation in simulations:
        for name, table in simulation.tables.items():
            parts[name].append(table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
