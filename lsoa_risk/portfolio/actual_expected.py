"""The members' actual over expected deaths, by lives and by amounts, before and after the rating."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.errors import plural
from lsoa_risk.portfolio.book import DECILE_LABELS, Book
from lsoa_risk.portfolio.improvements import NATION
from lsoa_risk.rates.life import LAST_AGE
from lsoa_risk.rates.limits import ratio_with_limits


@dataclass(frozen=True, kw_only=True)
class _AtRisk:
    """The members who can be studied, and the exact ages between which each was observed."""

    rows: Ints
    born: Floats  # in years, such as 1950.5
    entry_age: Floats
    exit_age: Floats


def actual_over_expected_by_decile(book: Book) -> pd.DataFrame | None:
    """Return the experience study, or None unless somebody has a usable `entry_date`, `exit_date` and `died`.

    Returns:
        A row for each `by` (lives or amounts), `rating` (before or after) and `decile` (with "unscored" and "all").
        `actual` and `expected` are in lives or in pensions; `deaths` is always a count; and `ratio` has the 95% limits
        `low` and `high`.
    """
    at_risk = _at_risk(book)
    if at_risk is None:
        return None
    rows = at_risk.rows
    died = book.members.deaths[rows]
    expected_deaths = _expected_deaths(book, at_risk)
    weights = {"lives": np.ones(len(rows)), "amounts": np.nan_to_num(book.members.amounts[rows])}

    parts = []
    for by, weight in weights.items():
        for rating, expected in expected_deaths.items():
            ratios = _ratios(book.decile_position[rows], weight, died, expected)
            parts.append(pd.DataFrame({"by": by, "rating": rating, **ratios}))
    return pd.concat(parts, ignore_index=True)


def _at_risk(book: Book) -> _AtRisk | None:
    members = book.members
    if members.entry is None or members.exit is None or members.died is None:
        return None
    born = members.date - book.age
    dead = members.died == 1
    # A blank exit is still in force. But nobody is known to have lived past the valuation date, or past the last
    # death if that is later.
    study_end = members.exit[dead & np.isfinite(members.exit)].max(initial=members.date)
    exit_date = np.where(dead, members.exit, np.minimum(members.exit, study_end))
    entry_age = members.entry - born
    exit_age = exit_date - born

    in_order = (born <= members.entry) & (members.entry <= exit_date)
    usable = book.known & ~np.isnan(members.died) & in_order & (exit_age <= LAST_AGE)
    if not usable.all():
        left_out = plural(int((~usable).sum()), "member")
        log.warn(f"The experience study leaves out {left_out} without a usable sex, age, outcome or dates.")
    if not usable.any():
        return None
    rows = np.flatnonzero(usable)
    return _AtRisk(rows=rows, born=born[rows], entry_age=entry_age[rows], exit_age=exit_age[rows])


def _expected_deaths(book: Book, at_risk: _AtRisk) -> dict[str, Floats]:
    """Return the force of mortality summed over each member's time at risk, "before" and "after" the rating."""
    mortality = book.basis.mortality
    before = np.zeros(len(at_risk.rows))
    after = np.zeros(len(at_risk.rows))

    # Each pass takes those who are still observed from the age `start` to their next birthday, or to their exit.
    observed = np.arange(len(at_risk.rows))
    start = at_risk.entry_age
    while len(observed):
        rows = at_risk.rows[observed]
        sex = book.sex[rows]
        exit_age = at_risk.exit_age[observed]
        stop = np.minimum(np.floor(start) + 1, exit_age)
        age = (start + stop) / 2
        when = at_risk.born[observed] + age

        on_table = mortality.table.m[sex, start.astype(np.intp)] * (stop - start)
        national_factors = mortality.improvement_factors(sex, np.full(len(rows), NATION), age, when)
        own_factors = mortality.improvement_factors(sex, book.decile[rows], age, when)
        before[observed] += on_table * national_factors
        after[observed] += on_table * own_factors * book.risk(rows, age)

        staying = stop < exit_age
        observed = observed[staying]
        start = stop[staying]
    return {"before": before, "after": after}


def _ratios(decile_position: Ints, weight: Floats, died: Floats, expected: Floats) -> dict[str, np.ndarray]:
    """Return the columns from `decile` on, for each decile in which any deaths were expected, and for all."""

    def totals(values: Floats) -> Floats:
        return np.append(np.bincount(decile_position, values, len(DECILE_LABELS)), values.sum())

    weighted_expected = totals(weight * expected)
    present = weighted_expected > 0
    weighted_expected = weighted_expected[present]
    weighted_actual = totals(weight * died)[present]
    variance = totals(weight**2 * expected)[present]  # of the actual, if each member's deaths are Poisson
    return {
        "decile": np.array([*DECILE_LABELS, "all"])[present],
        "actual": weighted_actual,
        "expected": weighted_expected,
        "deaths": totals(died)[present],
        **ratio_with_limits(weighted_actual, weighted_expected, variance / weighted_expected),
    }
