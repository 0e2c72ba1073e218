"""A valuation's findings and assumptions, in words. Nothing here draws, so printing a valuation stays quick."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lsoa_risk.errors import plural
from lsoa_risk.io.results import StoredResults
from lsoa_risk.portfolio.base_table import BaseTable
from lsoa_risk.portfolio.basis import Mortality
from lsoa_risk.portfolio.benefits import Payments
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.scored_file import ScoredFile
from lsoa_risk.rates.life import CLOSURE

_CARE = {"A": "each area's own care homes", "B": "no care homes", "C": "average care homes"}


def findings(tables: Mapping[str, pd.DataFrame], date: str) -> list[str]:
    """Return a sentence or two on each of a valuation's main tables."""
    total = tables["total"].iloc[0]
    sentences = [
        f"On {date}, the liability for {plural(int(total['lives']), 'member')} "
        f"is {total['liability']:,.0f} with the postcode rating and {total['liability_base']:,.0f} without: "
        f"a change of {total['change']:+.2%}."
    ]
    exceptions = tables["coverage"].iloc[1:]  # the first row is those who were valued at their own risk
    if len(exceptions):
        sentences.append(_coverage_finding(exceptions))
    if "experience" in tables:
        sentences.append(_experience_finding(tables["experience"]))
    if "longevity" in tables:
        sentences.append(_longevity_finding(tables["longevity"]))
    return sentences


def _coverage_finding(rows: pd.DataFrame) -> str:
    parts = [f"{row.lives:,} {row.members} ({row.share_of_pension:.1%} of the pensions)" for row in rows.itertuples()]
    return f"Of all rows: {'; '.join(parts)}."


def _experience_finding(table: pd.DataFrame) -> str:
    before, after = table.query("by == 'lives' and decile == 'all'").itertuples()
    return (
        f"The {after.actual:,.0f} deaths were {before.ratio:.0%} of those expected without the rating, "
        f"and {after.ratio:.0%} with it (95% limits {after.low:.0%} to {after.high:.0%})."
    )


def _longevity_finding(table: pd.DataFrame) -> str:
    trend, _, total = table.itertuples()
    return (
        f"In run-off, the 99.5% value at risk is {total.value_at_risk:,.0f} above the mean "
        f"({total.value_at_risk / total.mean:.1%}), and {trend.value_at_risk:,.0f} from the trend alone. "
        f"A national index hedge removes {total.hedge_effectiveness:.0%} of the variance."
    )


def assumptions(book: Book, scored: ScoredFile, results: StoredResults) -> dict[str, str]:
    """Return each assumption in words, under its heading."""
    basis = book.basis
    headings = scored.file.headings_used("sex", "birth_date", "age", "pension", "died", "death_date")
    words = {
        "Valuation date": str(basis.date),
        "Interest": _interest(basis.interest),
        "Payments": _payments(basis.payments),
        "Base table": _base_table(basis.mortality.table),
        "Improvements": _improvements(basis.mortality, results),
        "Rating": _rating(scored),
        "Rebasing": _rebasing(book),
        "Columns read": ", ".join(headings.values()),
    }
    if results.edition:
        words["Risks"] = (
            f"{results.title}. They are inferred from totals of deaths in {results.record['index']['years']}, and are "
            "relative to England's rates. Wales and Scotland borrow England's pattern by age."
        )
    return words


def _interest(interest: float | Sequence[float]) -> str:
    spot = np.atleast_1d(interest)
    if len(spot) == 1:
        return f"{spot[0]:.2%} a year"
    return f"a spot curve, from {spot[0]:.2%} at 1 year to {spot[-1]:.2%} at {len(spot)}"


def _payments(payments: Payments) -> str:
    if payments.retirement_age is None:
        start = "All pensions are in payment"
    else:
        start = f"Pensions start at the anniversary nearest age {payments.retirement_age:g}"
    frequency = "monthly" if payments.monthly else "yearly"
    timing = "advance" if payments.advance else "arrears"
    return f"{start}; paid {frequency} in {timing} for the member's life alone, rising {payments.escalation:.2%} a year"


def _base_table(table: BaseTable) -> str:
    return f"{table.name}. {CLOSURE}" if table.extended else f"{table.name}."


def _improvements(mortality: Mortality, results: StoredResults) -> str:
    start = f"from the table's rates at {mortality.table.year:.1f}"
    if mortality.projection:
        return f"each decile's median under {mortality.projection.name}, {start}"
    if mortality.improvement:
        return f"{mortality.improvement:.2%} a year, {start}"
    if results.edition:
        return f"none. {_recent_improvement(results)}"
    return "none"


def _recent_improvement(index: StoredResults) -> str:
    assert index.base_table is not None
    rate = index.base_table.query("65 <= age < 85")["improvement"].mean()
    years = index.record["index"]["improvement_years"]
    return f"For comparison, England's death rates at ages 65-84 fell by {rate:.1%} a year in {years}."


def _rating(scored: ScoredFile) -> str:
    words = f"F1 \u00d7 F2 at each future age, with {_CARE[scored.case]} (case {scored.case})"
    if scored.curves.by_age:
        words += f", fading to 1 at age {scored.curves.knots[-1]:g}"
    return words


def _rebasing(book: Book) -> str:
    if book.basis.mortality.rebase:
        return f"risks are divided by the portfolio's mean, {book.mean_risk:.3f}, so the table sets the level"
    return (
        f"none; the portfolio's mean risk is {book.mean_risk:.3f}. That suits a national table. "
        "A pensioners' table is already lighter than the nation's, and needs rebasing, or affluence counts twice."
    )
