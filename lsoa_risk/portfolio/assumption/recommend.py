"""The recommended percentages: the equivalent of rated mortality, once the scheme's own deaths have had their say."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.members import SEX_NAMES, STATUS_NAMES
from lsoa_risk.errors import InputError
from lsoa_risk.portfolio.assumption.credibility import Credibility
from lsoa_risk.portfolio.assumption.equivalent import Equivalence
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.lives import GROUP_STATUSES, GROUPS, SPOUSE, group_totals
from lsoa_risk.portfolio.percentages import ImprovedTables

TASK = "Finding the percentages"
ASSUMPTION_COLUMNS = ["sex", "status", "percent_postcode", "percent_experience", "credibility", "percent"]

_LEAST_FACTOR = 0.01  # keeps a wide range's lower end above nothing


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    """Shares of the tables, in which 92% is 0.92. Each is [status, sex], and NaN for a group that has nobody."""

    share: Floats  # by amounts; the only one that future spouses have
    low: Floats  # the ends of its 95% range
    high: Floats
    by_lives: Floats
    postcode: Floats  # from the postcodes alone
    experience: Floats  # from the deaths alone
    own: Floats  # [row]: each member's

    @property
    def signed(self) -> Floats:
        """`share` to a whole per cent, and 1 for a group that has nobody."""
        return np.round(100 * np.nan_to_num(self.share, nan=1)) / 100


def recommend(book: Book, tables: ImprovedTables, credibility: Credibility) -> Recommendation:
    """Return the percentages. Each search starts from the nearest answer so far, since every step values everybody."""
    equivalent = Equivalence(book, tables)
    factor = credibility.factor
    best = book.rated.times(factor)

    own = equivalent.of_members(best, guess=best.risk(book.lives, book.lives.age))
    log.progress(TASK, 0.25)
    by_lives = equivalent.of_groups(best, _mean_share(book, own, np.ones(len(own))), by_amounts=False)
    share = equivalent.of_groups(best, _mean_share(book, own, book.pensions.amount))
    share = np.where(np.isnan(share), by_lives, share)  # if a group's pensions are all nothing
    _refuse_unsolved(book, share)
    log.progress(TASK, 0.2)

    def at(other_factor: Floats) -> Floats:
        """Return the shares that another θ would give."""
        is_the_same = np.isnan(other_factor) | (other_factor == factor) | np.isnan(share)
        other_factor = np.maximum(other_factor, _LEAST_FACTOR)
        found = share
        if not is_the_same.all():
            mortality = book.rated.times(np.nan_to_num(other_factor, nan=1))
            found = equivalent.of_groups(mortality, guess=share * other_factor / factor)
        log.progress(TASK, 0.1)
        return np.where(np.isnan(other_factor), np.nan, found)

    low = at(factor - credibility.margin)
    high = at(factor + credibility.margin)
    postcode = at(np.ones(GROUPS))
    experience = at(credibility.ratio)
    experience[(credibility.ratio == 0) & ~np.isnan(share)] = 0

    with_spouses = share.copy()
    if book.pensions.spouse_amount[book.valued].any():
        partners_share = np.nanmax(share, axis=0, initial=0)[::-1]
        with_spouses[SPOUSE] = equivalent.of_spouses(best, share, guess=np.where(partners_share, partners_share, 1))
    log.progress(TASK, 0.15)
    return Recommendation(
        share=with_spouses, low=low, high=high, by_lives=by_lives, postcode=postcode, experience=experience, own=own
    )


def _mean_share(book: Book, own: Floats, weight: Floats) -> Floats:
    """Return each group's weighted geometric mean of its members' own shares, or NaN."""
    weight = np.where(np.isnan(own), 0, weight)
    total_weight = group_totals(book.lives, weight)
    total = group_totals(book.lives, weight * np.log(np.nan_to_num(own, nan=1)))
    return np.exp(np.divide(total, total_weight, out=np.full(GROUPS, np.nan), where=total_weight > 0))


def _refuse_unsolved(book: Book, share: Floats) -> None:
    for status, sex in np.argwhere(np.isnan(share) & (group_totals(book.lives, book.valued) > 0)):
        raise InputError(
            f"No percentage of the table gives the value of the {SEX_NAMES[sex]} {STATUS_NAMES[status]}s' pensions. "
            "Check that it holds yearly death rates at their ages."
        )


def percentages_table(
    book: Book, tables: ImprovedTables, recommended: Recommendation, credibility: Credibility
) -> pd.DataFrame:
    """Return a row for each sex and status that has a percentage, future spouses included. 92% is 92.

    Returns:
        ASSUMPTION_COLUMNS; the range `percent_low, percent_high`; `percent_by_lives`; `lives`; and from the experience
        that the group takes, `deaths, actual_over_expected, effective_deaths` and the `factor` θ; and the name of
        the `table`.
    """
    status, sex = np.indices(GROUPS)
    columns = {
        "sex": np.array(SEX_NAMES)[sex],
        "status": np.array(GROUP_STATUSES)[status],
        "percent_postcode": 100 * recommended.postcode,
        "percent_experience": 100 * recommended.experience,
        "credibility": credibility.weight,
        "percent": 100 * recommended.share,
        "percent_low": 100 * recommended.low,
        "percent_high": 100 * recommended.high,
        "percent_by_lives": 100 * recommended.by_lives,
        "lives": group_totals(book.lives, book.valued).astype(int),
        "deaths": credibility.deaths.astype(int),
        "actual_over_expected": credibility.ratio,
        "effective_deaths": credibility.effective_deaths,
        "factor": credibility.factor,
    }
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    table["table"] = pd.Series({np.ravel_multi_index(group, GROUPS): one.name for group, one in tables.tables.items()})
    return table.dropna(subset="percent").reset_index(drop=True)
