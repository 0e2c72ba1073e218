"""Value a scored portfolio, and write the workbook and the report."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from lsoa_risk import log
from lsoa_risk.api.bases import Tables, choose_base
from lsoa_risk.api.projected import projected_improvements
from lsoa_risk.api.reported import Reported
from lsoa_risk.io.base_tables import read_curve
from lsoa_risk.io.folders import VALUATION
from lsoa_risk.io.results import StoredResults
from lsoa_risk.io.source import FileName, Source
from lsoa_risk.log import Messages
from lsoa_risk.portfolio.actual_expected import actual_over_expected_by_decile
from lsoa_risk.portfolio.basis import Basis, Mortality
from lsoa_risk.portfolio.benefits import Payments
from lsoa_risk.portfolio.book import Book, open_book
from lsoa_risk.portfolio.longevity import simulate
from lsoa_risk.portfolio.rows import MemberRows
from lsoa_risk.portfolio.scored_file import RatingOptions, read_scored
from lsoa_risk.portfolio.value import breakdowns, coverage, value_members
from lsoa_risk.report import valuation_words

if TYPE_CHECKING:
    from lsoa_risk.api.projection import Projection

_RATE = re.compile(r"(?P<number>[-+]?[0-9]*\.?[0-9]+(?:e-?[0-9]+)?)(?P<per_cent>%?)")


@dataclass(frozen=True, kw_only=True)
class ValuationOptions:
    """The options of `Results.value`, which documents them."""

    date: datetime.date
    rate: float | Sequence[float] | FileName
    table: Tables
    table_year: float | None
    improvement: float
    projection: "Projection | FileName | None"
    rebase: bool
    payments: Payments
    rating: RatingOptions
    seed: int


@dataclass(frozen=True, repr=False)
class Valuation(Reported):
    """What `Results.value` returns.

    Attributes:
        title: That of the results which gave the risks.
        tables: Totals under "total", "decile", "sex" and "age"; what became of every row under "coverage"; and, if
            the members have deaths and dates, actual over expected under "experience". With a projection, measures of
            risk are under "longevity", and the liability on each path under "paths".
        assumptions: The basis, in words.

    Example:
        >>> results = lsoa_risk.load("demo/results")
        >>> members = pd.DataFrame({"lsoa": "SIM00009", "sex": ["M", "F"], "age": 70, "pension": [9000, 6000]})
        >>> valuation = results.value(results.score(members).table, "4%")
        >>> valuation.tables["sex"][["sex", "lives", "pension"]]
              sex  lives  pension
        0    male      1   9000.0
        1  female      1   6000.0
        >>> valuation.assumptions["Interest"]
        '4.00% a year'
    """

    title: str
    tables: dict[str, pd.DataFrame]
    assumptions: dict[str, str]
    _rows: MemberRows
    _messages: Messages

    def __repr__(self) -> str:
        return "\n".join(self._findings())

    @cached_property
    def members(self) -> pd.DataFrame:
        """Every scored row, with its life expectancy, annuity factor and liability, unrated (`_base`) and rated."""
        return self._rows.frame()

    def save(self, out: FileName) -> None:
        """Write valuation.xlsx and report.html, which hold no member's details, and members.csv, which does.

        Args:
            out: The folder to write.

        Example:
            >>> results = lsoa_risk.load("demo/results")
            >>> members = pd.DataFrame({"lsoa": ["SIM00009"] * 5, "sex": "F", "age": 70, "pension": 6000})
            >>> results.value(results.score(members).table, 0.04).save("five_pensions")
            >>> pd.read_csv("five_pensions/members.csv").columns[-2:].tolist()
            ['liability_base', 'liability']
        """
        from lsoa_risk.report.valuation import valuation_page
        from lsoa_risk.report.valuation_workbook import write_valuation_workbook

        record = {"assumptions": self.assumptions, **self._messages.for_record()}
        with VALUATION.write(Path(out), record) as folder:
            write_valuation_workbook(folder / "valuation.xlsx", self.tables, self.assumptions, self.warnings)
            self._rows.write(folder / "members.csv")
            page = valuation_page(self.title, self._findings(), self.tables, self.assumptions, list(self.warnings))
            page.write(folder / "report.html")

    def _findings(self) -> list[str]:
        return valuation_words.findings(self.tables, self.assumptions["Valuation date"])


def value_portfolio(results: StoredResults, source: Source, options: ValuationOptions) -> Valuation:
    """Return what `Results.value` documents."""
    with log.recording() as said:
        basis = _basis(results, options)
        scored = read_scored(source, results, options.date, options.rating)
        book = open_book(scored.members, scored.area, scored.curves, basis)
        values = value_members(book)
        tables = _tables(book, values, options.seed)
        return Valuation(
            title=results.title,
            tables=tables,
            assumptions=valuation_words.assumptions(book, scored, results),
            _rows=MemberRows(scored.file, pa.Table.from_pandas(values, preserve_index=False)),
            _messages=said.messages(),
        )


def _basis(results: StoredResults, options: ValuationOptions) -> Basis:
    """Return the basis, with any files that the options name read."""
    table = choose_base(results, options.table, options.table_year, options.date)
    projection = None if options.projection is None else projected_improvements(options.projection, table)
    mortality = Mortality(table=table, improvement=options.improvement, projection=projection, rebase=options.rebase)
    return Basis(date=options.date, interest=_interest(options.rate), mortality=mortality, payments=options.payments)


def _interest(rate: float | Sequence[float] | FileName) -> float | Sequence[float]:
    """Return a yearly rate or spot rates. Text is a number, such as "0.04" or "4%", or else the name of a file."""
    if not isinstance(rate, str | PathLike):
        return rate
    typed = _RATE.fullmatch(str(rate).strip())
    if typed is None:
        return read_curve(Path(rate))
    number = float(typed["number"])
    return number / 100 if typed["per_cent"] else number


def _tables(book: Book, values: pd.DataFrame, seed: int) -> dict[str, pd.DataFrame]:
    """Return `Valuation.tables`."""
    tables = breakdowns(book, values)
    tables["coverage"] = coverage(book)
    ratios = actual_over_expected_by_decile(book)
    if ratios is not None:
        tables["experience"] = ratios
    projection = book.basis.mortality.projection
    if projection:
        outcomes = simulate(book, values, projection, seed)
        tables["longevity"] = outcomes.measures()
        tables["paths"] = pd.DataFrame(vars(outcomes))
    return tables
