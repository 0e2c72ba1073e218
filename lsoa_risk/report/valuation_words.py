"""A valuation's findings and assumptions, in words. Nothing here draws, so printing a valuation stays quick."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lsoa_risk.data.members import FEWEST
from lsoa_risk.errors import plural
from lsoa_risk.io.results import StoredResults
from lsoa_risk.portfolio.base_table import BaseTable
from lsoa_risk.portfolio.benefits import MONTHLY, Benefits
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.mortality import ImprovedRates
from lsoa_risk.portfolio.scored_file import ScoredFile
from lsoa_risk.portfolio.value import OWN_RISK
from lsoa_risk.portfolio.valuing import Valued
from lsoa_risk.rates.life import CLOSURE

CARE_HOMES = {"A": "each area's own care homes", "B": "no care homes", "C": "average care homes"}


def findings(tables: Mapping[str, pd.DataFrame], date: datetime.date) -> list[str]:
    """Return a sentence or two on each of a valuation's main tables, which have their blanks already."""
    sentences = [_liability_finding(tables["total"].iloc[0], date), *coverage_finding(tables["coverage"])]
    if "experience" in tables:
        sentences.append(_experience_finding(tables["experience"]))
    if "longevity" in tables:
        sentences.append(_longevity_finding(tables["longevity"]))
    return sentences


def _liability_finding(total: pd.Series, date: datetime.date) -> str:
    whose = f"On {date}, the liability for {plural(int(total['lives']), 'member')}"
    if pd.isna(total["liability"]):
        return (
            f"{whose} has a change of {total['change']:+.2%} with the postcode rating. "
            f"With under {FEWEST} pensions, amounts are given only in the members' own rows."
        )
    return (
        f"{whose} is {total['liability']:,.0f} with the postcode rating and {total['liability_base']:,.0f} without: "
        f"a change of {total['change']:+.2%}."
    )


def coverage_finding(coverage: pd.DataFrame) -> list[str]:
    """Return a sentence on the rows that were not valued at their own risk, if there are any."""
    parts = []
    for row in coverage[coverage["members"] != OWN_RISK].itertuples():
        share = "" if pd.isna(row.share_of_pension) else f" ({row.share_of_pension:.1%} of the pensions)"
        parts.append(f"{row.lives:,} {row.members}{share}")
    return [f"Of all rows: {'; '.join(parts)}."] if parts else []


def _experience_finding(table: pd.DataFrame) -> str:
    before, after = table.query("by == 'lives' and decile == 'all'").itertuples()
    words = (
        f"The {after.actual:,.0f} deaths were {before.ratio:.0%} of those expected without the rating, "
        f"and {after.ratio:.0%} with it (95% limits {after.low:.0%} to {after.high:.0%})."
    )
    by_amounts = table.query("by == 'amounts' and decile == 'all'").dropna(subset="ratio")
    if len(by_amounts):
        before, after = by_amounts.itertuples()
        words += (
            f" By amounts, which matter more to the liability, they were {before.ratio:.0%} and {after.ratio:.0%} "
            f"({after.low:.0%} to {after.high:.0%})."
        )
    return words


def _longevity_finding(table: pd.DataFrame) -> str:
    trend, _, total = table.itertuples()
    hedge = f"A national index hedge removes {total.hedge_effectiveness:.0%} of the variance."
    if pd.isna(total.value_at_risk):
        return hedge
    return (
        f"In run-off, the 99.5% value at risk is {total.value_at_risk:,.0f} above the mean "
        f"({total.value_at_risk / total.mean:.1%}), and {trend.value_at_risk:,.0f} from the trend alone. {hedge}"
    )


def assumptions(valued: Valued, rates: ImprovedRates, scored: ScoredFile, results: StoredResults) -> dict[str, str]:
    """Return each assumption in words, under its heading."""
    basis = valued.book.basis
    words = {
        "Valuation date": str(basis.date),
        "Interest": interest_words(basis.interest),
        "Payments": _payments(basis.benefits),
        "Base table": _base_table(rates.table),
        "Improvements": _improvements(rates, results),
        "Rating": _rating(scored),
        "Rebasing": _rebasing(valued.book),
        "Columns read": columns_read(scored),
    }
    if valued.study is not None:
        first_year = int(valued.study.at_risk.entry.min())
        words["Experience"] = f"from each member's entry date, the earliest being in {first_year}, to {basis.date}"
    if results.edition:
        words["Risks"] = index_words(results)
    return words


def columns_read(scored: ScoredFile) -> str:
    return ", ".join(scored.file.headings_used().values())


def index_words(index: StoredResults) -> str:
    return (
        f"{index.title}. They are inferred from totals of deaths in {index.record['index']['years']}, and are "
        "relative to England's rates. Wales and Scotland borrow England's pattern by age."
    )


def interest_words(interest: float | Sequence[float]) -> str:
    spot = np.atleast_1d(interest)
    if len(spot) == 1:
        return f"{spot[0]:.2%} a year"
    return f"a spot curve, from {spot[0]:.2%} at 1 year to {spot[-1]:.2%} at {len(spot)}"


def _payments(benefits: Benefits) -> str:
    start = (
        f"Pensions start at age {benefits.retirement_age:g}"
        if benefits.retirement_age
        else "All pensions are in payment"
    )
    frequency = "monthly" if benefits.per_year == MONTHLY else "yearly"
    timing = "advance" if benefits.advance else "arrears"
    return (
        f"{start}; paid {frequency} in {timing} for the member's life alone, rising {benefits.revaluation:.2%} a year"
    )


def _base_table(table: BaseTable) -> str:
    return f"{table.name}. {CLOSURE}" if table.extended else f"{table.name}."


def _improvements(rates: ImprovedRates, results: StoredResults) -> str:
    start = f"from the table's rates at {rates.table.year:.1f}"
    if rates.projection:
        return f"each decile's median under {rates.projection.name}, {start}"
    if rates.improvement:
        return f"{rates.improvement:.2%} a year, {start}"
    if results.edition:
        return f"none. {_recent_improvement(results)}"
    return "none"


def _recent_improvement(index: StoredResults) -> str:
    assert index.base_table is not None
    rate = index.base_table.query("65 <= age < 85")["improvement"].mean()
    years = index.record["index"]["improvement_years"]
    return f"For comparison, England's death rates at ages 65-84 fell by {rate:.1%} a year in {years}."


def _rating(scored: ScoredFile) -> str:
    words = (
        "the area's socio-economic risk (F1) times what remains spatially (F2), at each future age, "
        f"as it would be with {CARE_HOMES[scored.case]} (case {scored.case})"
    )
    if scored.curves.by_age:
        words += f", fading to 1 at age {scored.curves.knots[-1]:g}"
    return words


def _rebasing(book: Book) -> str:
    if book.basis.reference_risk is None:
        return f"risks are divided by the portfolio's mean, {book.mean_risk:.3f}, so the table sets the level"
    return (
        f"none; the portfolio's mean risk is {book.mean_risk:.3f}. That suits a national table. A pensioners' table is "
        "already lighter than the nation's, so affluence would count twice: use a basis file for one."
    )
