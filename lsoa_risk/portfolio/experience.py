"""Actual over expected deaths, by lives and by amounts, before and after the rating."""

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.errors import plural
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.value import UNSCORED
from lsoa_risk.rates.life import LAST_AGE
from lsoa_risk.rates.limits import ratio_with_limits


def experience(book: Book) -> pd.DataFrame | None:
    """By decile and in all, if the members have `entry_date`, `exit_date` and `died`.

    A blank exit is still in force.
    """
    members = book.members
    if members.entry is None or members.exit is None or members.died is None:
        return None
    born, dead = members.date - book.age, members.died == 1
    # Nobody is known to have lived past the valuation date, or past the last death if that is later.
    close = members.exit[dead & np.isfinite(members.exit)].max(initial=members.date)
    end = np.where(dead, members.exit, np.minimum(members.exit, close))
    usable = (
        book.known
        & ~np.isnan(members.died)
        & (born <= members.entry)
        & (members.entry <= end)
        & (end - born <= LAST_AGE)
    )
    if left := int((~usable).sum()):
        log.warn(
            f"The experience study leaves out {plural(left, 'member')} without a usable sex, age, outcome or dates."
        )
    rows = np.flatnonzero(usable)
    if not len(rows):
        return None
    expected = _expected(book, rows, born[rows], members.entry[rows] - born[rows], end[rows] - born[rows])
    group, parts = (book.decile[rows] - 1) % 11, []
    labels = np.array([*map(str, range(1, 11)), UNSCORED, "all"])

    def sums(values: np.ndarray) -> np.ndarray:
        return np.append(np.bincount(group, values, 11), values.sum())

    for by, weight in (("lives", np.ones(len(rows))), ("amounts", np.nan_to_num(members.amounts[rows]))):
        for rating, deaths in expected.items():
            actual, wanted = sums(weight * members.died[rows]), sums(weight * deaths)
            present = wanted > 0
            unit = sums(weight**2 * deaths)[present] / wanted[present]
            keys = {
                "by": by,
                "rating": rating,
                "decile": labels[present],
                "actual": actual[present],
                "expected": wanted[present],
                "deaths": sums(members.died[rows])[present],
            }
            parts.append(pd.DataFrame(keys | ratio_with_limits(actual[present], wanted[present], unit)))
    return pd.concat(parts, ignore_index=True)


def _expected(
    book: Book, rows: np.ndarray, born: np.ndarray, first: np.ndarray, last: np.ndarray
) -> dict[str, np.ndarray]:
    """The force of mortality summed over each member's time at risk, one year of age at a time."""
    before, after = np.zeros(len(rows)), np.zeros(len(rows))
    active, start = np.arange(len(rows)), first
    while len(active):
        stop = np.minimum(np.floor(start) + 1, last[active])
        middle = (start + stop) / 2
        these, when = rows[active], born[active] + middle
        deaths = book.basis.table.m[book.sex[these], start.astype(np.intp)] * (stop - start)
        before[active] += deaths * book.basis.improved(book.sex[these], 0 * these, middle, when)
        after[active] += (
            deaths * book.basis.improved(book.sex[these], book.decile[these], middle, when) * book.risk(these, middle)
        )
        more = stop < last[active]
        active, start = active[more], stop[more]
    return {"before": before, "after": after}
