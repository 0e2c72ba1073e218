"""Fit and compare mortality models on a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from lsoa_risk import log
from lsoa_risk.api.populations import Populations
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.selection import Selection
from lsoa_risk.errors import ConvergenceWarning, InputError
from lsoa_risk.io.folders import MODELS
from lsoa_risk.io.source import FileName, Source, Tabular
from lsoa_risk.io.write import write_csv
from lsoa_risk.log import Messages
from lsoa_risk.models import catalogue
from lsoa_risk.models.compare import comparison, likelihood_ratio_tests
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.models.fitter import MAX_ITERATIONS, STARTS, Fitter
from lsoa_risk.models.terms import MortalityModel

PICTURED = 3  # of each sex's models, the best


@dataclass(frozen=True, repr=False)
class Comparison(Reported):
    """What `fit_models` returns.

    Attributes:
        table: A row for each sex and model, with its parameters, log-likelihood, BIC and rank.
        tests: Likelihood-ratio tests of nested pairs.
        fits: Each `MortalityFit`, by sex and model name.
    """

    table: pd.DataFrame
    tests: pd.DataFrame
    fits: dict[tuple[str, str], MortalityFit]
    _about: str
    _messages: Messages

    def __repr__(self) -> str:
        rows = self.table.sort_values(["sex", "rank"]).iloc[:, :7].to_string(index=False, float_format="{:,.2f}".format)
        return "\n".join([self._about, rows, *self._findings()])

    def _findings(self) -> list[str]:
        best = self.table[self.table["rank"] == 1].groupby("sex", sort=False)["model"]
        return [f"The lowest BIC for {sex} is {' and '.join(names)}'s." for sex, names in best]

    def save(self, out: FileName, *, report: bool = True) -> None:
        """Write the tables, each model's parameters and fitted rates, and report.html."""
        tables = {"comparison": self.table, "tests": self.tests}
        for name in ("parameters", "fitted", "by_group"):
            parts = [getattr(fit, name).assign(converged=fit.converged) for fit in self.fits.values()]
            tables[name] = pd.concat(parts, keys=[model for _, model in self.fits], names=["model"]).reset_index(
                "model"
            )
        record = {"data": self._about, **self._messages.for_record()}
        with MODELS.write(Path(out), record) as folder:
            for name, table in tables.items():
                write_csv(table, folder / f"{name}.csv")
            if report:
                from lsoa_risk.report.models import comparison_page

                best = self.table[self.table["rank"] <= PICTURED].sort_values(["sex", "rank"])
                fits = [self.fits[key] for key in zip(best["sex"], best["model"], strict=True)]
                comparison_page(self._about, self._findings(), tables, fits, list(self.warnings)).write(
                    folder / "report.html"
                )


def fit_models(
    table: Tabular | Sequence[FileName],
    models: str | MortalityModel | Sequence[str | MortalityModel] = (),
    *,
    sex: str | None = None,
    ages: str | None = None,
    years: str | None = None,
    exclude: Sequence[str] = (),
    clip: int = 0,
    starts: int = STARTS,
    max_iterations: int = MAX_ITERATIONS,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Comparison:
    """Fit models to each sex of a table of `sex, group, year, age, deaths, exposure`, and maybe `weight`.

    Args:
        models: Names or declarations; by default m1 to m12, m8c and m8c_common.
        ages, years: Ranges such as "40-89"; by default every closed age and every year.
        exclude: Cells to give no weight, such as "year=2020-2021" or "group=3,year=2005,age=88".
        clip: How many cohorts to leave out at each end.
        starts: Random starts, for models that have local maxima.
    """
    asked = [
        catalogue.named(model)
        for model in ([models] if isinstance(models, str | PathLike | MortalityModel) else models)
    ]
    if len({model.name for model in asked}) < len(set(asked)):
        raise InputError("Two different models have the same name. Rename one.")
    with log.recording() as said:
        selection = Selection(ages=ages, years=years, exclude=exclude, clip=clip)
        populations = Populations(Source.of(table, columns, sheet, decimal), selection, sex=sex)
        chosen, fits = list(dict.fromkeys(asked)) or list(catalogue.DEFAULTS), {}
        for joined in sorted({model.joins_sexes for model in chosen}):
            for data in populations.each(joined):
                fitter = Fitter(data, chosen, starts, max_iterations)
                these = [model for model in chosen if model.joins_sexes == joined]
                for model in these:
                    log.progress(f"Fitting models for {data.sex}", 1 / len(these))
                    if model.has_cohort and not data.single_ages and not asked:
                        log.note(f"{model.name} was skipped: a cohort effect needs single ages.")
                        continue
                    fit = fits[data.sex, model.name] = fitter.fit(model)
                    if not fit.converged:
                        log.warn(f"The fit of {model.name} for {data.sex} did not converge.", ConvergenceWarning)
        every = list(fits.values())
        return Comparison(
            comparison(every), likelihood_ratio_tests(every), fits, populations.describe(data), said.messages()
        )
