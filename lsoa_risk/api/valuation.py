"""Value a scored portfolio, and write the workbook and the report."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.areas import locate
from lsoa_risk.data.arrays import Ints
from lsoa_risk.data.members import Members
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.base_tables import read_curve
from lsoa_risk.io.folders import VALUATION
from lsoa_risk.io.members import MemberFile
from lsoa_risk.io.results import StoredResults
from lsoa_risk.io.source import FileName, Source
from lsoa_risk.io.tables.sheet import as_strings, encode
from lsoa_risk.io.workbooks import write_workbook
from lsoa_risk.log import Messages
from lsoa_risk.portfolio.basis import BaseTable, Basis
from lsoa_risk.portfolio.book import Book, open_book
from lsoa_risk.portfolio.curves import CASES, RiskCurves
from lsoa_risk.portfolio.experience import experience
from lsoa_risk.portfolio.improvements import Improvements
from lsoa_risk.portfolio.longevity import simulate
from lsoa_risk.portfolio.rows import EDITION_COLUMN, MemberRows
from lsoa_risk.portfolio.score import STATUSES
from lsoa_risk.portfolio.value import breakdowns, coverage, value_members
from lsoa_risk.rates.life import CLOSURE

if TYPE_CHECKING:
    from lsoa_risk.api.projection import Projection

_CARE = {"A": "each area's own care homes", "B": "no care homes", "C": "average care homes"}
_SHEETS = {
    "total": "Total",
    "decile": "By decile",
    "sex": "By sex",
    "age": "By age",
    "coverage": "Coverage",
    "experience": "Experience",
    "longevity": "Longevity risk",
    "paths": "Liability by path",
}
_FORMATS = {
    **dict.fromkeys(["lives", "pension", "liability_base", "liability", "mean", "trend", "total", "index"], "#,##0"),
    **dict.fromkeys(["standard_deviation", "value_at_risk", "expected_shortfall"], "#,##0"),
    **dict.fromkeys(["actual", "expected", "life_expectancy_base", "life_expectancy"], "#,##0.0"),
    **dict.fromkeys(["change", "share_of_pension", "ratio", "low", "high", "hedge_effectiveness"], "0.0%"),
    "mean_risk": "0.000",
}


@dataclass(frozen=True, repr=False)
class Valuation(Reported):
    """What `Results.value` returns.

    Attributes:
        tables: Totals under "total", "decile", "sex" and "age"; what became of every row under "coverage"; and, if
            the members have deaths and dates, actual over expected under "experience". With a projection, measures of
            risk are under "longevity", and the liability on each path under "paths".
        assumptions: The basis, in words.
    """

    title: str
    tables: dict[str, pd.DataFrame]
    assumptions: dict[str, str]
    _rows: MemberRows
    _messages: Messages

    @cached_property
    def members(self) -> pd.DataFrame:
        """Every scored row, with its life expectancy, annuity factor and liability, unrated (`_base`) and rated."""
        return self._rows.frame()

    def __repr__(self) -> str:
        return "\n".join(self._findings())

    def _findings(self) -> list[str]:
        total, covered = self.tables["total"].iloc[0], self.tables["coverage"].iloc[1:]
        sentences = [
            f"On {self.assumptions['Valuation date']}, the liability for {plural(int(total['lives']), 'member')} "
            f"is {total['liability']:,.0f} with the postcode rating and {total['liability_base']:,.0f} without: "
            f"a change of {total['change']:+.2%}."
        ]
        if len(covered):
            parts = (
                f"{row.lives:,} {row.members} ({row.share_of_pension:.1%} of the pensions)"
                for row in covered.itertuples()
            )
            sentences.append(f"Of all rows: {'; '.join(parts)}.")
        if "experience" in self.tables:
            before, after = self.tables["experience"].query("by == 'lives' and decile == 'all'").itertuples()
            sentences.append(
                f"The {after.actual:,.0f} deaths were {before.ratio:.0%} of those expected without the rating, "
                f"and {after.ratio:.0%} with it (95% limits {after.low:.0%} to {after.high:.0%})."
            )
        if "longevity" in self.tables:
            trend, _, both = self.tables["longevity"].itertuples()
            sentences.append(
                f"In run-off, the 99.5% value at risk is {both.value_at_risk:,.0f} above the mean "
                f"({both.value_at_risk / both.mean:.1%}), and {trend.value_at_risk:,.0f} from the trend alone. "
                f"A national index hedge removes {both.hedge_effectiveness:.0%} of the variance."
            )
        return sentences

    def save(self, out: FileName) -> None:
        """Write valuation.xlsx and report.html, which hold no member's details, and members.csv, which does."""
        from lsoa_risk.report.valuation import masked, valuation_page

        record = {"assumptions": self.assumptions, **self._messages.for_record()}
        shown = {name: masked(table) for name, table in self.tables.items()}
        sheets = {_SHEETS[name]: (list(table), table.to_numpy(object).tolist()) for name, table in shown.items()}
        basis = [*self.assumptions.items(), *(("Warning", warning) for warning in list(self.warnings))]
        with VALUATION.write(Path(out), record) as folder:
            write_workbook(
                folder / "valuation.xlsx", sheets | {"Assumptions": (["assumption", "value"], basis)}, _FORMATS
            )
            self._rows.write(folder / "members.csv")
            valuation_page(self.title, self._findings(), self.tables, self.assumptions, list(self.warnings)).write(
                folder / "report.html"
            )


def interest(rate: float | Sequence[float] | FileName) -> float | Sequence[float]:
    if not isinstance(rate, str | PathLike):
        return rate
    if found := re.fullmatch(r"([-+]?[0-9]*\.?[0-9]+(?:e-?[0-9]+)?)(%?)", str(rate).strip()):
        return float(found[1]) / (100 if found[2] else 1)
    return read_curve(Path(rate))


def improvements_of(given: "Projection | FileName", base: BaseTable) -> Improvements:
    from lsoa_risk.api.projection import stored_paths

    paths, record = stored_paths(given)
    for warning in record["warnings"]:
        log.warn(f"From the projection: {warning}")
    if base.year < (first := paths[0].years[0]):
        log.warn(
            f"The base table is for {int(base.year)} and the projection's data starts in {first}, so improvements "
            "in between are left out and the liability is too low. Use a later table, or fit earlier years."
        )
    if paths[0].count < 2000:
        log.warn(f"The projection has {paths[0].count} paths, which is few for a 99.5% figure.")
    return Improvements(f"the projection of {record['model']}", paths, base.year)


def value_portfolio(
    results: StoredResults,
    source: Source,
    basis: Basis,
    date: datetime.date,
    case: str | None,
    converge_at: float,
    born_by: int | None,
    seed: int,
    said: log.Recording,
) -> Valuation:
    file = MemberFile(source, scored=True)
    if not {"area", "status", "f1"} <= set(file.table.column_names):
        raise InputError(f"{source.label}: it has not been scored. Run `lsoa-risk score` on it first.")
    _check_edition(file, results)
    members = file.members(date, born_by)
    curves = RiskCurves.of(results.table, case or "C", converge_at)
    area = _areas(file, curves)
    if case is None:
        case, curves = _case_scored(results, file, members, area, converge_at)
    book = open_book(members, area, curves, basis)
    values = value_members(book)
    tables = breakdowns(book, values) | {"coverage": coverage(book)}
    if (study := experience(book)) is not None:
        tables["experience"] = study
    if basis.projection:
        outcomes = simulate(book, values, basis.projection, seed)
        tables |= {"longevity": outcomes.measures(), "paths": pd.DataFrame(vars(outcomes))}
    added = pa.Table.from_pandas(values, preserve_index=False)
    used = file.headings_used("sex", "birth_date", "age", "pension", "died", "death_date")
    assumptions = _assumptions(book, date, case.upper(), converge_at) | {"Columns read": ", ".join(used.values())}
    if results.edition:
        assumptions["Risks"] = f"{results.title}. They are inferred from totals of deaths."
        if assumptions["Improvements"] == "none":
            assumptions["Improvements"] = f"none. {_recent_improvement(results)}"
    return Valuation(results.title, tables, assumptions, MemberRows(file, added), said.messages())


def _check_edition(file: MemberFile, results: StoredResults) -> None:
    if EDITION_COLUMN not in file.table.column_names:
        return
    scored_with = as_strings(file.table[EDITION_COLUMN])[0].as_py()
    if scored_with != results.edition:
        log.warn(
            f"{file.sheet.label} was scored with edition {scored_with} of the built-in index, and is valued with other "
            f"risks. To repeat that basis, give no results folder, and choose the edition {scored_with}."
        )


def _recent_improvement(results: StoredResults) -> str:
    assert results.base_table is not None
    rate = results.base_table.query("65 <= age < 85")["improvement"].mean()
    years = results.record["index"]["improvement_years"]
    return f"For comparison, England's death rates at ages 65-84 fell by {rate:.1%} a year in {years}."


def _areas(file: MemberFile, curves: RiskCurves) -> Ints:
    scored = pc.is_in(as_strings(file.table["status"]), pa.array(STATUSES[:2])).to_numpy()
    index, codes = encode(file.table["area"])
    area = locate(curves.codes, codes.to_pylist())[index]
    if strangers := int((scored & (area < 0)).sum()):
        raise InputError(
            f"{file.sheet.label}: {plural(strangers, 'scored row')} are for areas that these results lack. "
            "Score it again with them."
        )
    return np.where(scored, area, -1)


def _case_scored(
    results: StoredResults, file: MemberFile, members: Members, area: Ints, converge_at: float
) -> tuple[str, RiskCurves]:
    """The care-home case whose F1 is nearest to the file's, so that a choice made when scoring carries over."""
    rows = np.flatnonzero(area >= 0)[:5000]
    sex = np.zeros(len(rows), int) if members.sex is None else np.maximum(members.sex[rows], 0)
    age = np.zeros(len(rows)) if members.age is None else np.nan_to_num(members.age[rows])
    given = pd.to_numeric(as_strings(file.table["f1"].take(rows)).to_pandas(), errors="coerce").to_numpy()
    choices = {case: RiskCurves.of(results.table, case, converge_at) for case in CASES}
    errors = {
        case: np.nansum(np.abs(curves.factors(area[rows], sex, age)[0] - given)) for case, curves in choices.items()
    }
    best = min(errors, key=lambda case: errors[case])
    if errors[best] > 0.01 * len(rows):
        best = "C"
        log.warn(
            "The file's scores differ from these results on this date. "
            "Risks were worked out afresh, from each member's area."
        )
    return best, choices[best]


def _assumptions(book: Book, date: datetime.date, case: str, converge_at: float) -> dict[str, str]:
    basis, spot = book.basis, np.atleast_1d(book.basis.interest)
    start = (
        "All pensions are in payment"
        if basis.retirement_age is None
        else f"Pensions start at the anniversary nearest age {basis.retirement_age:g}"
    )
    timing = f"{'monthly' if basis.monthly else 'yearly'} in {'advance' if basis.advance else 'arrears'}"
    trend = (
        f"each decile's median under {basis.projection.name}" if basis.projection else f"{basis.improvement:.2%} a year"
    )
    fading = f", fading to 1 at age {converge_at:g}" if len(book.curves.knots) else ""
    return {
        "Valuation date": str(date),
        "Interest": f"{spot[0]:.2%} a year"
        if len(spot) == 1
        else f"a spot curve, from {spot[0]:.2%} at 1 year to {spot[-1]:.2%} at {len(spot)}",
        "Payments": f"{start}; paid {timing} for the member's life alone, rising {basis.escalation:.2%} a year",
        "Base table": f"{basis.table.name}. {CLOSURE if basis.table.extended else ''}".strip(),
        "Improvements": f"{trend}, from the table's rates at {basis.table.year:.1f}"
        if basis.improvement or basis.projection
        else "none",
        "Rating": f"F1 \u00d7 F2 at each future age, with {_CARE[case]} (case {case}){fading}",
        "Rebasing": f"risks are divided by the portfolio's mean, {book.mean_risk:.3f}, so the table sets the level"
        if basis.rebase
        else f"none; the portfolio's mean risk is {book.mean_risk:.3f}. That suits a national table. "
        "A pensioners' table is already lighter than the nation's, and needs rebasing, or affluence counts twice.",
    }
