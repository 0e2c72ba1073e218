"""A whole projection: simulate each sex, sum up the paths, and back-test them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.experience import BOTH, Experience
from lsoa_risk.errors import InputError
from lsoa_risk.models.projection.backtest import back_test
from lsoa_risk.models.projection.correlations import usual_correlations
from lsoa_risk.models.projection.engines import Engine, Model, Simulation, choose
from lsoa_risk.models.projection.options import FEWEST_YEARS, Options
from lsoa_risk.models.projection.summaries import summarise
from lsoa_risk.models.terms import MortalityModel
from lsoa_risk.rates.life import LAST_AGE

LONGEST_HORIZON = 200
OLD_ENOUGH = 84  # the last fitted age from which a life table can be closed without a warning


@dataclass(frozen=True)
class Plan:
    """What to project, and how."""

    engine: Engine
    model: Model
    options: Options
    horizon: int  # years to report
    backtest: int  # last years to hold out, in a second run

    @classmethod
    def of(cls, model: str | MortalityModel, options: Options, *, horizon: int, backtest: int) -> "Plan":
        """Find the model's engine, and warn of any option that it does not take."""
        if not 1 <= horizon <= LONGEST_HORIZON or backtest < 0:
            raise InputError(f"horizon must be from 1 to {LONGEST_HORIZON} years, and backtest 0 or more.")
        engine, chosen = choose(model)
        own_options = engine.own_options(options, chosen)
        return cls(engine=engine, model=chosen, options=own_options, horizon=horizon, backtest=backtest)

    def settings(self) -> dict[str, Any]:
        """Return the options as a folder's record holds them."""
        return {name: value for name, value in asdict(self.options).items() if name in self.engine.records}

    def run(self, data: Experience) -> Simulation:
        """Project one sex, or both if the model joins them. The engine's own tables are joined by the summaries."""
        if self.backtest and len(data.years) - self.backtest < FEWEST_YEARS:
            raise InputError(f"A back-test of {self.backtest} years leaves fewer than five to fit. Shorten it.")
        oldest = data.ages[-1].high
        if oldest < OLD_ENOUGH:
            log.warn(f"The fitted ages stop at {oldest}, so complete life expectancy rests on a long extrapolation.")

        # Cohort figures and valuations follow the youngest to the last age, however short the horizon.
        lifetime = LAST_AGE + 1 - data.ages[0].low
        simulation = self._simulate(data, steps=max(self.horizon, lifetime))

        tables = simulation.tables | summarise(simulation.paths, self.horizon)
        if len(data.populations) > 1 and data.sex != BOTH:
            tables["correlations"] = usual_correlations(simulation.paths, data.sex, self.horizon)
        if self.backtest:
            tables["backtest"] = self._back_test(data)
        return replace(simulation, tables=tables)

    def _simulate(self, data: Experience, steps: int) -> Simulation:
        # Seeded by the sex, so that one sex's paths are the same with or without the other.
        rng = np.random.default_rng([self.options.seed, *data.sex.encode()])
        return self.engine.run(data, self.model, steps, self.options, rng)

    def _back_test(self, data: Experience) -> pd.DataFrame:
        earlier = data.period(data.years[0], data.years[-1] - self.backtest).trimmed()
        simulation = self._simulate(earlier, steps=len(data.years))
        return back_test(simulation.paths, data, np.random.default_rng(self.options.seed))


def joined_tables(simulations: Iterable[Simulation]) -> dict[str, pd.DataFrame]:
    """Return each table with one sex's rows after the other's."""
    parts = defaultdict(list)
    for simulation in simulations:
        for name, table in simulation.tables.items():
            parts[name].append(table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
