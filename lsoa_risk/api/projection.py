"""Project any mortality model from a table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.api.populations import Populations
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import BOTH, Experience
from lsoa_risk.data.labels import parse_group, parse_sex
from lsoa_risk.data.selection import Selection
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.folders import PROJECTION
from lsoa_risk.io.source import FileName, Source, Tabular
from lsoa_risk.io.tables.unpack import reading
from lsoa_risk.io.write import write_csv
from lsoa_risk.log import Messages
from lsoa_risk.models import catalogue
from lsoa_risk.models.fitter import MAX_ITERATIONS, Fitter
from lsoa_risk.models.gravity import posterior as gravity
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.models.projection.simulate import Options, project_fit
from lsoa_risk.models.projection.summaries import NATION, back_test, forward_correlations, summarise
from lsoa_risk.models.terms import MortalityModel
from lsoa_risk.rates.life import CLOSURE, LAST_AGE

LONGEST = 200


@dataclass(frozen=True, repr=False)
class Projection(Reported):
    """What `project` returns.

    Attributes:
        tables: The content of each CSV file that `save` writes, such as "life_expectancy" and "rates".
        draws: For the gravity model, each sex's posterior draws by chain and draw, as `arviz.from_dict` takes them.
        converged: Whether every fit converged, or every chain mixed.
    """

    tables: dict[str, pd.DataFrame]
    draws: dict[str, dict[str, Floats]]
    converged: bool
    _paths: dict[str, Paths]
    _record: dict[str, Any]
    _messages: Messages

    @property
    def _age(self) -> int:
        return _usual_age(next(iter(self._paths.values())))

    def __repr__(self) -> str:
        return "\n".join([f"{self._record['model']} on {self._record['data']}", *self._findings()])

    def _findings(self) -> list[str]:
        table = self.tables["life_expectancy"]
        sentences = [] if self.converged else ["NOT CONVERGED: see the warnings."]
        for sex, rows in table[(table["age"] == self._age) & (table["year"] == table["year"].max())].groupby(
            "sex", sort=False
        ):
            ends = rows.iloc[[0, -1]].drop_duplicates().itertuples()
            parts = (
                f"{r.q50:.1f} ({r.q05:.1f} to {r.q95:.1f})" + f" in group {r.group}" * (len(rows) > 1) for r in ends
            )
            sentences.append(
                f"Period life expectancy at {self._age} in {table['year'].max()}, {sex}: {' and '.join(parts)}."
            )
        if "backtest" in self.tables:
            sentences.append(
                f"In the back-test, 90% intervals held {self.tables['backtest']['coverage'].mean():.0%} of the cells."
            )
        return [*sentences, f"Ranges are 5% to 95%. {CLOSURE}"]

    def _of(self, sex: str | None) -> Paths:
        key = next(iter(self._paths)) if sex is None and len(self._paths) == 1 else parse_sex(sex)
        if key not in self._paths and BOTH not in self._paths:
            raise InputError(f"Choose a sex from {listed(self._paths)}.")
        return self._paths.get(key or BOTH) or self._paths[BOTH]

    def paths(self, sex: str | None = None, group: str | int | None = None) -> Floats:
        """One population's simulated death rates, as [path, projected year, fitted age]."""
        paths = self._of(sex)
        found = [
            g
            for g, (of, label) in enumerate(paths.populations)
            if (sex is None or of == parse_sex(sex)) and (group is None or label == parse_group(group))
        ]
        if len(found) != 1:
            raise InputError(f"Choose one of {listed(map(' '.join, paths.populations), 20)}.")
        return np.stack([paths.m(found[0], paths.fitted + ahead) for ahead in range(self._record["horizon"])], axis=1)

    def correlations(self, *subjects: tuple[str | int, int], sex: str | None = None) -> pd.DataFrame:
        """Forward correlations between pairs of (group, age). A group may be a mix such as "2-4", or "nation"."""
        if len(subjects) < 2:
            raise InputError("Give two or more pairs of group and age.")
        return forward_correlations(
            self._of(sex), [(str(name), age) for name, age in subjects], self._record["horizon"]
        )

    def save(self, out: FileName, *, report: bool = True) -> None:
        """Write the tables, the paths' factors, any posterior draws, and report.html."""
        with PROJECTION.write(Path(out), self._record) as folder:
            for name, table in self.tables.items():
                write_csv(table if self.converged else table.assign(converged=False), folder / f"{name}.csv")
            for sex, paths in self._paths.items():
                paths.save(folder / f"paths_{sex}.npz")
            for sex, draws in self.draws.items():
                np.savez(folder / f"draws_{sex}.npz", **draws)  # type: ignore[arg-type]
            if report:
                from lsoa_risk.report.models import projection_page

                about, warnings = f"{self._record['model']} on {self._record['data']}", self._record["warnings"]
                projection_page(about, self._findings(), self.tables, self.draws, self._age, warnings).write(
                    folder / "report.html"
                )


def stored_paths(given: Projection | FileName) -> tuple[list[Paths], dict[str, Any]]:
    """A projection's paths and its record, from memory or from its folder."""
    if isinstance(given, Projection):
        return list(given._paths.values()), given._record
    record = PROJECTION.open(Path(given))
    with reading(str(given)):
        return [Paths.load(Path(given, name)) for name in record["files"] if name.startswith("paths_")], record


def _usual_age(paths: Paths) -> int:
    return min((span.low for span in paths.ages), key=lambda age: abs(age - 65))


@dataclass(frozen=True)
class _Projector:
    model: str | MortalityModel
    options: Options
    sampling: gravity.Sampling
    max_iterations: int

    def run(self, data: Experience, steps: int) -> tuple[Paths, dict[str, pd.DataFrame], dict[str, Floats], bool]:
        # Seeded by the sex, so that one sex's paths are the same with or without the other.
        rng = np.random.default_rng([self.options.seed, *data.sex.encode()])
        if self.model not in gravity.NAMES:
            fit = Fitter(data, max_iterations=self.max_iterations).fit(catalogue.named(self.model))
            return (
                project_fit(fit, steps, self.options, rng),
                {"fitted": fit.fitted, "parameters": fit.parameters},
                {},
                fit.converged,
            )
        if replace(self.options, dynamics="coherent", cohort="walk", look_back=None, bootstrap=0) != self.options:
            raise InputError(
                "The gravity model has its own dynamics and uncertainty. "
                "Leave out --dynamics, --cohort, --look-back and --bootstrap."
            )
        posterior = gravity.sample(data, str(self.model), self.sampling, rng)
        tables = {
            "fitted": posterior.fitted(),
            "posterior": posterior.summary,
            "start_years": gravity.start_years(data),
        }
        return posterior.project(steps, self.options, rng), tables, posterior.draws, not posterior.unmixed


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
    paths: int = 2000,
    seed: int = 1,
    dynamics: str = "coherent",
    cohort: str = "walk",
    uncertainty: str = "full",
    bootstrap: int = 0,
    look_back: int | None = None,
    jump_off: str = "fitted",
    backtest: int = 0,
    chains: int = 4,
    draws: int = 1000,
    likelihood: str = "auto",
    priors: Mapping[str, Sequence[float]] | None = None,
    max_iterations: int = MAX_ITERATIONS,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Projection:
    """Fit a model to each sex and simulate `horizon` years. The table and its cells are chosen as in `fit_models`.

    Args:
        model: A name, a declaration, "gravity" or "gravity2".
        dynamics: "coherent" keeps groups together; "independent" lets each follow its own trend.
        cohort: Cohort effects follow a random "walk", one with "drift", or "revert" to their mean.
        uncertainty: "full", "fixed-drift", or "fixed" for all of the process's parameters.
        bootstrap: How many refits to spread the paths over.
        look_back: How many of the last years set the dynamics; all by default.
        jump_off: Start from the "fitted" or the "observed" rates.
        backtest: Also refit without this many last years, and test the intervals on them.
        chains, draws, likelihood, priors: For the gravity model, such as `priors={"psi": (3, 3)}`.
    """
    if not 1 <= horizon <= LONGEST or backtest < 0:
        raise InputError(f"horizon must be from 1 to {LONGEST} years, and backtest 0 or more.")
    options = Options(paths, seed, dynamics, cohort, jump_off, uncertainty, look_back, bootstrap)
    sampling = gravity.Sampling(chains, draws, likelihood, priors or {})
    declared = None if model in gravity.NAMES else catalogue.named(model)
    with log.recording() as said:
        selection = Selection(ages=ages, years=years, exclude=exclude, clip=clip)
        populations = Populations(Source.of(table, columns, sheet, decimal), selection, sex=sex)
        projector = _Projector(model, options, sampling, max_iterations)
        parts, every, converged = defaultdict(list), {}, True
        posteriors: dict[str, dict[str, Floats]] = {}
        for data in map(Experience.trimmed, populations.each(bool(declared and declared.joins_sexes))):
            if data.ages[-1].high < 84:
                log.warn(
                    f"The fitted ages stop at {data.ages[-1].high}, "
                    "so complete life expectancy rests on a long extrapolation."
                )
            # Long enough for the youngest to reach the last age, which cohort figures and valuations need.
            simulated, tables, drawn, sound = projector.run(data, max(horizon, LAST_AGE + 1 - data.ages[0].low))
            tables |= summarise(simulated, horizon) | _usual_correlations(simulated, data, horizon)
            if backtest:
                if len(data.years) - backtest < 5:
                    raise InputError(f"A back-test of {backtest} years leaves fewer than five to fit. Shorten it.")
                earlier = projector.run(
                    data.period(data.years[0], data.years[-1] - backtest).trimmed(), len(data.years)
                )[0]
                tables["backtest"] = back_test(earlier, data, np.random.default_rng(seed))
            for name, rows in tables.items():
                parts[name].append(rows)
            every[data.sex], converged = simulated, converged and sound
            posteriors |= {data.sex: drawn} if drawn else {}
        record = {
            "model": declared.name if declared else model,
            "data": populations.describe(data),
            "horizon": horizon,
            "settings": asdict(options) | ({} if declared else asdict(sampling)) | {"exclude": exclude, "clip": clip},
            "converged": converged,
            "closure": CLOSURE,
            **said.messages().for_record(),
        }
        return Projection(
            {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()},
            posteriors,
            converged,
            every,
            record,
            said.messages(),
        )


def _usual_correlations(paths: Paths, data: Experience, horizon: int) -> dict[str, pd.DataFrame]:
    """With the nation: the first and last groups and, for deciles, the blue-collar and white-collar mixes."""
    labels, age = [group for _, group in data.populations], _usual_age(paths)
    if len(labels) < 2 or data.sex == BOTH:
        return {}
    names = [labels[0], *(["2-4", "8-10"] if labels == [*map(str, range(1, 11))] else []), labels[-1], NATION]
    table = forward_correlations(paths, [(name, age) for name in names], horizon)
    table.insert(0, "sex", data.sex)
    return {
        "correlations": table[
            (table["second"] == NATION) | ((table["first"] == labels[0]) & (table["second"] == labels[-1]))
        ]
    }
