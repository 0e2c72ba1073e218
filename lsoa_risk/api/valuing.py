"""Value a portfolio: on the assumptions that keywords give, or on a basis."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk import defaults, log, remedy
from lsoa_risk.api.bases import Tables, choose_base
from lsoa_risk.api.basis_file import BasisFile, GivenBasis, filled_in, open_basis
from lsoa_risk.api.planning import make_plan
from lsoa_risk.api.postcodes import GivenLookup
from lsoa_risk.api.projected import projected_improvements
from lsoa_risk.api.scores import score_file
from lsoa_risk.api.valuation import Valuation
from lsoa_risk.data.dates import in_years
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.base_tables import read_curve
from lsoa_risk.io.members import MemberFile
from lsoa_risk.io.results import StoredResults
from lsoa_risk.io.source import FileName, Source
from lsoa_risk.portfolio import cautions
from lsoa_risk.portfolio.assumption.settings import typed_rate
from lsoa_risk.portfolio.basis import Basis
from lsoa_risk.portfolio.benefits import MONTHLY, YEARLY, Benefits
from lsoa_risk.portfolio.experience.checks import refuse_future_deaths
from lsoa_risk.portfolio.lives import GROUPS
from lsoa_risk.portfolio.mortality import ImprovedRates
from lsoa_risk.portfolio.rows import MemberRows
from lsoa_risk.portfolio.scored_file import ReadingOptions, ScoredFile, open_members, read_scored
from lsoa_risk.portfolio.shown import shown_valuation
from lsoa_risk.portfolio.valuing import Valued, value_on_plan, value_plainly
from lsoa_risk.report import valuation_words
from lsoa_risk.report.trustees import basis_words, findings

if TYPE_CHECKING:
    from lsoa_risk.api.projection import Projection


@dataclass(frozen=True, kw_only=True)
class Keywords:
    """The assumptions among the arguments of `Results.value`, which documents them. A basis replaces them all."""

    rate: float | Sequence[float] | FileName | None = None
    table: Tables = None
    table_year: float | None = None
    improvement: float = 0.0
    escalation: float = 0.0
    monthly: bool = False
    advance: bool = True
    retirement_age: float | None = None
    rebase: bool = False
    projection: "Projection | FileName | None" = None

    def chosen(self) -> list[str]:
        """Return the names of those that are not at their defaults."""
        names = []
        for keyword in fields(self):
            value = getattr(self, keyword.name)
            if value is not None and (keyword.default is None or value != keyword.default):
                names.append(keyword.name)
        return names


def value_by_keywords(
    results: StoredResults, source: Source, keywords: Keywords, reading: ReadingOptions, seed: int
) -> Valuation:
    """Return what `Results.value` documents, without a basis."""
    if keywords.rate is None:
        raise InputError(
            f"Give a basis file with {remedy.option('basis')}, or interest, as in {remedy.option('rate', 0.04)}."
        )
    with log.recording() as said:
        interest = _interest(keywords.rate)
        file, stored = open_members(source)
        if not file.scored:
            raise InputError(
                f"{source.label}: it has not been scored. Score it first, or give a basis file with "
                f"{remedy.option('basis')}."
            )
        date = _date(reading.date, stored.date, source.label) or datetime.date.today()
        rates = _rates(results, keywords, date)
        basis = Basis(
            date=date,
            interest=interest,
            benefits=_benefits(keywords),
            unrated=rates,
            to_rate=replace(rates, by_decile=True),
            reference_risk=None if keywords.rebase else np.ones(GROUPS),
        )
        scored = read_scored(file, stored, results, date, reading)
        refuse_future_deaths(scored.members, file.count)

        valued = value_plainly(scored, basis, rates, seed)
        cautions.warn_of_plain_mortality(rates, keywords.rebase)
        if keywords.table is not None and keywords.table_year is None:
            cautions.warn_of_unstated_year(rates, has_experience=valued.study is not None)
        shown = _shown(scored, valued)
        return Valuation(
            title=results.title,
            tables=valued.tables,
            assumptions=valuation_words.assumptions(valued, rates, scored, results),
            _findings=valuation_words.findings(shown, date),
            _shown=shown,
            _basis=None,
            _rows=_rows(scored, valued),
            _messages=said.messages(),
        )


def value_by_basis(
    results: StoredResults, source: Source, given: GivenBasis, reading: ReadingOptions, postcodes: GivenLookup
) -> Valuation:
    """Return what `Results.value` documents, with a basis. Members who have not been scored are scored now."""
    with log.recording() as said:
        basis_file = open_basis(given)
        file, stored = open_members(source)
        reading = _with_basis(reading, basis_file)
        date = _date(reading.date, stored.date, source.label)
        if date is None:
            raise InputError(
                f"{basis_file.name}: the key 'date' is missing. Add it above the tables: date = 2025-01-01."
            )
        plan = make_plan(basis_file, results, date)
        if file.scored:
            scored = read_scored(file, stored, results, date, reading)
        else:
            scored = _scored_now(file, results, date, reading, postcodes)
        refuse_future_deaths(scored.members, file.count)

        valued = value_on_plan(scored, plan)
        converge_at = reading.or_carried(stored).converge_at or defaults.CONVERGE_AT
        copy = filled_in(basis_file, plan, scored.case, converge_at, source.paths[0])
        shown = _shown(scored, valued)
        return Valuation(
            title=basis_words.title(plan.settings, results),
            tables=valued.tables,
            assumptions=basis_words.assumptions(valued, plan, scored, results),
            _findings=findings.findings(shown, plan, valued),
            _shown=shown,
            _basis=copy,
            _rows=_rows(scored, valued),
            _messages=said.messages(),
        )


def refuse_beside_basis(keywords: Keywords) -> None:
    """Refuse any assumption that a basis would override."""
    names = [
        "arrears" if name == "advance" and remedy.language() == remedy.COMMAND else name for name in keywords.chosen()
    ]
    if names:
        raise InputError(f"A basis holds every assumption. Leave out {listed(map(remedy.option, names), len(names))}.")


def _with_basis(reading: ReadingOptions, file: BasisFile) -> ReadingOptions:
    """Return the options with the basis's own choices, which a keyword may repeat but not contradict."""
    settings = file.settings
    given = replace(reading, case=reading.case and reading.case.upper())
    in_basis = {"date": settings.date, "case": settings.rating.case, "converge_at": settings.rating.converge_at}
    for name, value in in_basis.items():
        if value is not None and getattr(given, name) not in (None, value):
            raise InputError(f"{file.name} has another `{name}`. Leave out {remedy.option(name)}, or change the basis.")
    chosen = {name: value for name, value in in_basis.items() if value is not None}
    return replace(given, tranches=tuple(settings.benefits.pensions), **chosen)  # type: ignore[arg-type]


def _date(given: datetime.date | None, scored_on: datetime.date | None, label: str) -> datetime.date | None:
    if given is None and scored_on not in (None, datetime.date.today()):
        log.note(f"The valuation date is {scored_on}, for which {label} was scored.")
    return given or scored_on


def _scored_now(
    file: MemberFile, results: StoredResults, date: datetime.date, reading: ReadingOptions, postcodes: GivenLookup
) -> ScoredFile:
    case = reading.case or defaults.CASE
    curves = reading.curves(results, case)
    members = reading.members(file, date)
    scores, _ = score_file(results, members, curves, postcodes, code_changes=None)
    return ScoredFile.of(file, members, curves, case, scores)


def _rates(results: StoredResults, keywords: Keywords, date: datetime.date) -> ImprovedRates:
    table = choose_base(results, keywords.table, keywords.table_year, date)
    projection = None if keywords.projection is None else projected_improvements(keywords.projection, table)
    return ImprovedRates(date=in_years(date), table=table, improvement=keywords.improvement, projection=projection)


def _benefits(keywords: Keywords) -> Benefits:
    return Benefits(
        per_year=MONTHLY if keywords.monthly else YEARLY,
        advance=keywords.advance,
        increases=(keywords.escalation,),
        revaluation=keywords.escalation,
        retirement_age=keywords.retirement_age or 0,
    )


def _interest(rate: float | Sequence[float] | FileName) -> float | Sequence[float]:
    """Return a yearly rate or spot rates. Text is a number, such as "0.04" or "4%", or else the name of a file."""
    if not isinstance(rate, str | PathLike):
        return rate
    number = typed_rate(str(rate))
    if number is not None:
        return number
    with remedy.without("columns", "sheet"):
        return read_curve(Path(rate))


def _shown(scored: ScoredFile, valued: Valued) -> dict[str, pd.DataFrame]:
    return shown_valuation(valued.tables, valued.book, valued.study, scored.members, scored.status)


def _rows(scored: ScoredFile, valued: Valued) -> MemberRows:
    """Return the file's own columns, any scores that it lacked, and the values."""
    added = pa.Table.from_pandas(valued.values, preserve_index=False)
    if not scored.file.scored:
        names = [*scored.scores.column_names, *added.column_names]
        added = pa.Table.from_arrays([*scored.scores.columns, *added.columns], names)
    return MemberRows(scored.file, added)
