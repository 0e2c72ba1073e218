"""Fit and compare mortality models on a table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd

from lsoa_risk import defaults, log
from lsoa_risk.api.populations import Populations
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.experience import BOTH, Experience, people_of
from lsoa_risk.data.selection import Selection
from lsoa_risk.errors import ConvergenceWarning, InputError
from lsoa_risk.io.folders import MODELS
from lsoa_risk.io.source import FileName, Source, Tabular
from lsoa_risk.io.write import write_csv
from lsoa_risk.log import Messages
from lsoa_risk.models import catalogue
from lsoa_risk.models.compare import apart, comparison, entries, likelihood_ratio_tests
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.models.fitter import Fitter
from lsoa_risk.models.terms import MortalityModel

PICTURED = 3  # of each sex's models, the best
_PRINTED_COLUMNS = ["sex", "model", "k", "k_published", "loglik", "bic", "converged"]
_TABLES_OF_A_FIT = ("parameters", "fitted", "by_group")


@dataclass(frozen=True, repr=False)
class Comparison(Reported):
    """What `fit_models` returns.

    Attributes:
        table: A row for each sex and model, with its parameters, log-likelihood, BIC and rank. Rank 1 is the best.
            A model that joins the sexes is ranked under the sex "both", beside the sums of fits to each sex alone,
            which have names such as "lc (sexes apart)".
        tests: Likelihood-ratio tests of nested pairs.
        fits: Each `MortalityFit`, by sex and model name.

    Example:
        >>> compared = lsoa_risk.fit_models("demo/results", ["m8", "m12"], sex="male")
        >>> list(compared.fits)
        [('male', 'm8'), ('male', 'm12')]
        >>> compared.tests[["smaller", "larger", "df"]]
          smaller larger  df
        0     m12     m8   8
    """

    table: pd.DataFrame
    tests: pd.DataFrame
    fits: dict[tuple[str, str], MortalityFit]
    _about: str
    _messages: Messages

    def __repr__(self) -> str:
        rows = self._ranked()[_PRINTED_COLUMNS].to_string(index=False, float_format="{:,.2f}".format)
        return "\n".join([self._about, rows, *self._findings()])

    def save(self, out: FileName, *, report: bool = True) -> None:
        """Write comparison.csv, tests.csv, parameters.csv, fitted.csv, by_group.csv and report.html.

        Args:
            out: The folder to write.
            report: Whether to write report.html, which pictures each sex's best three models.

        Example:
            >>> compared = lsoa_risk.fit_models("demo/results", ["m8", "m12"], sex="male")
            >>> compared.save("two_models", report=False)
            >>> pd.read_csv("two_models/comparison.csv")["model"].tolist()
            ['m8', 'm12']
        """
        tables = {"comparison": self.table, "tests": self.tests}
        for name in _TABLES_OF_A_FIT:
            tables[name] = self._stacked(name)
        record = {"data": self._about, **self._messages.for_record()}
        with MODELS.write(Path(out), record) as folder:
            for name, table in tables.items():
                write_csv(table, folder / f"{name}.csv")
            if report:
                log.progress("Drawing the report", 0)
                self._write_report(tables, folder / "report.html")

    def _ranked(self) -> pd.DataFrame:
        return self.table.sort_values(["sex", "rank"])

    def _findings(self) -> list[str]:
        sentences = []
        for sex, rows in self.table.groupby("sex", sort=False):
            best = " and ".join(rows["model"][rows["rank"] == 1])
            if len(rows) == 1:
                sentences.append(f"Only {best} was fitted for {people_of(sex)}, so its BIC is compared with nothing.")
            elif sex == BOTH:
                sentences.append(f"For both sexes together, the lowest BIC is that of {best}.")
            else:
                sentences.append(f"The lowest BIC for {people_of(sex)} is {best}'s.")
        return sentences

    def _stacked(self, name: str) -> pd.DataFrame:
        """Return one table of every fit, between the columns `model` and `converged`."""
        parts = []
        for fit in self.fits.values():
            part = getattr(fit, name).assign(converged=fit.converged)
            part.insert(0, "model", fit.model.name)
            parts.append(part)
        return pd.concat(parts)

    def _write_report(self, tables: dict[str, pd.DataFrame], path: Path) -> None:
        from lsoa_risk.report.models import comparison_page

        ranked = self._ranked()
        keys = zip(ranked["sex"], ranked["model"], strict=True)
        has_own_fit = ranked[[key in self.fits for key in keys]]
        best = has_own_fit.groupby("sex").head(PICTURED)
        fits = [self.fits[sex, model] for sex, model in zip(best["sex"], best["model"], strict=True)]
        comparison_page(self._about, self._findings(), tables, fits, list(self.warnings)).write(path)


def fit_models(
    table: Tabular | Sequence[FileName],
    models: str | MortalityModel | Sequence[str | MortalityModel] = (),
    *,
    sex: str | None = None,
    ages: str | None = None,
    years: str | None = None,
    exclude: Sequence[str] = (),
    clip: int = 0,
    starts: int = defaults.STARTS,
    max_iterations: int = defaults.MAX_ITERATIONS,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Comparison:
    """Fit multi-population mortality models to each sex by maximum likelihood, and compare them.

    Args:
        table: `sex, group, year, age, deaths, exposure`, as a DataFrame, a file or several; or a results folder, for
            its deciles. A `weight` column in any file or sheet weights the cells that its rows name.
        models: Names or declarations; by default m1 to m12, m8c and m8c_common.
        sex: The one to fit; by default each in turn.
        ages: A range such as "40-89"; by default all, but for an open group such as 90+.
        years: A range such as "2001-2017"; by default every year.
        exclude: Cells to give no weight, such as "year=2020-2021" or "group=3,year=2005,age=88".
        clip: How many cohorts to leave out at each end.
        starts: Random starts, for models that have local maxima. They are the same on every run.
        max_iterations: After which a fit is marked as not converged.
        columns: The table's headings where they are unusual, such as `{"deaths": "D"}`.
        sheet: A workbook's sheet, or a pattern such as "EW*".
        decimal: The decimal mark, "." or ",", if the file does not show it.

    Returns:
        The fits, ranked by BIC, with likelihood-ratio tests of those that are nested.

    Example:
        >>> compared = lsoa_risk.fit_models("demo/results", ["m7", "m8"], sex="male")
        >>> compared.table[["model", "k", "rank"]]
          model    k  rank
        0    m7  440     2
        1    m8  368     1
    """
    asked = _declared(models)
    chosen = asked or list(catalogue.DEFAULTS)
    selection = Selection(ages=ages, years=years, exclude=exclude, clip=clip)
    with log.recording() as said:
        populations = Populations(Source.of(table, columns, sheet, decimal), selection, sex=sex)
        fitter_for = partial(Fitter, others=chosen, starts=starts, max_iterations=max_iterations)
        separate = [model for model in chosen if not model.joins_sexes]
        joint = [model for model in chosen if model.joins_sexes]
        fits = _fit_all(separate, populations, fitter_for, may_skip=not asked)
        fits += _fit_all(joint, populations, fitter_for)
        rivals = _fit_all([apart(model) for model in joint], populations, fitter_for)
        compared = entries(fits, rivals)
        return Comparison(
            table=comparison(compared),
            tests=likelihood_ratio_tests(compared),
            fits={(fit._data.sex, fit.model.name): fit for fit in fits},
            _about=populations.describe(fits[-1]._data),
            _messages=said.messages(),
        )


def _declared(models: str | MortalityModel | Sequence[str | MortalityModel]) -> list[MortalityModel]:
    """Return the models that were asked for, each once."""
    given = [models] if isinstance(models, str | PathLike | MortalityModel) else models
    distinct = list(dict.fromkeys(catalogue.named(model) for model in given))
    if len({model.name for model in distinct}) < len(distinct):
        raise InputError("Two different models have the same name. Rename one.")
    return distinct


def _fit_all(
    models: list[MortalityModel],
    populations: Populations,
    fitter_for: Callable[[Experience], Fitter],
    *,
    may_skip: bool = False,
) -> list[MortalityFit]:
    """Return the fits of models that all join the sexes, or that are all for each sex in turn."""
    fits = []
    if models:
        for data in populations.each(models[0].joins_sexes):
            fits += _fit_each(fitter_for(data), models, may_skip)
    return fits


def _fit_each(fitter: Fitter, models: list[MortalityModel], may_skip: bool) -> list[MortalityFit]:
    """Return the models' fits. One that the data cannot bear is an error, unless it may be skipped."""
    whom = fitter.data.whom
    fits = []
    advance = partial(log.progress, f"Fitting models for {whom}")
    advance(0)
    for model in models:
        if may_skip and not fitter.can_fit(model):
            log.note(f"{model.name} was skipped: a cohort effect needs single ages.")
            continue
        fit = fitter.fit(model)
        advance(1 / len(models))
        if not fit.converged:
            log.warn(f"The fit of {model.name} for {whom} did not converge.", ConvergenceWarning)
        fits.append(fit)
    return fits
