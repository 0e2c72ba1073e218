"""Warnings about what a valuation leaves out or takes for granted."""

import numpy as np
import pyarrow as pa

from lsoa_risk import log, remedy
from lsoa_risk.data.members import DEPENDANT, PENSIONER, Members
from lsoa_risk.errors import listed, plural
from lsoa_risk.io.tables.sheet import as_strings
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.mortality import ImprovedRates
from lsoa_risk.portfolio.nations import UNKNOWN, by_nation
from lsoa_risk.portfolio.scored_file import ScoredFile

_MOST_UNSCORED = 0.10  # of the pensions
_STALE_AFTER = 2  # years
_EARLIEST_RETIREMENT = 50
_OLDEST_CHILD = 23
_PLACE_COLUMNS = ("postcode_clean", "area", "status")


def _a_basis() -> str:
    return f"a basis file, with {remedy.option('basis')}"


def warn_of_the_unscored(book: Book, scored: ScoredFile) -> None:
    """The share itself is not given, since it might be one member's."""
    unscored = book.valued & (book.lives.area < 0)
    pension = book.pensions.amount
    if pension[unscored].sum() <= _MOST_UNSCORED * pension[book.valued].sum():
        return
    log.warn(
        f"More than {_MOST_UNSCORED:.0%} of the pensions are those of {plural(int(unscored.sum()), 'member')} without "
        f"a score{_by_nation(scored, unscored)}. They take the mean risk of the others, which may not suit them. "
        "Correct their postcodes or, if the results lack their nation, use the built-in index of Great Britain."
    )


def _by_nation(scored: ScoredFile, rows: np.ndarray) -> str:
    """Return such as " (9 in Scotland)", or nothing if no nation is known."""
    if not set(_PLACE_COLUMNS) <= set(scored.scores.column_names):
        return ""
    columns = {name: as_strings(scored.scores[name].filter(rows)).to_pylist() for name in _PLACE_COLUMNS}
    places = pa.table(
        {name: pa.array([text or None for text in texts], pa.string()) for name, texts in columns.items()}
    )
    lives = by_nation(places, scored.curves.codes).groupby("nation", sort=False)["lives"].sum()
    known = [f"{count:,} in {nation}" for nation, count in lives.items() if nation != UNKNOWN]
    return f" ({listed(known)})" if known else ""


def warn_of_plain_mortality(rates: ImprovedRates, rebase: bool) -> None:
    """Say where a valuation without a basis differs from an actuary's."""
    if rebase:
        log.warn(
            "Rebasing shares the liability among the members, but erases the scheme's own level: every scheme gets "
            f"much the same total. To set an assumption against a pensioners' table, give {_a_basis()}."
        )
    if rates.improvement:
        log.warn(
            f"The improvement of {rates.improvement:.2%} applies in full at every age, so it is not a long-term rate, "
            f"which tapers from 85 and gives shorter lives. For one, give {_a_basis()}."
        )
    elif rates.projection is None and rates.date - rates.table.year > _STALE_AFTER:
        log.warn(
            f"The base table is for {int(rates.table.year)} and there are no improvements, so the liability is likely "
            f"to be too low. Give {_a_basis()}; or {remedy.option('improvement')} or {remedy.option('projection')}."
        )


def warn_of_unstated_year(rates: ImprovedRates, has_experience: bool) -> None:
    """A table that was given without its year is taken to be for the year ahead."""
    if rates.improvement or rates.projection or has_experience:
        log.warn(
            f"{rates.table.name} was taken to be for the year from the valuation date. If it is older, improvements "
            f"since then are left out. Give its year with {remedy.option('table_year')}."
        )


def warn_of_ignored_columns(members: Members, has_experience: bool) -> None:
    """Say which of the file's columns only a basis would use."""
    ignored = []
    if members.status is not None and (members.status[members.deaths == 0] != PENSIONER).any():
        ignored.append("statuses")
    if members.retirement_age is not None and (members.retirement_age > members.age_or_zero).any():
        ignored.append("retirement ages")
    if members.spouse_pension is not None and (members.spouse_pension > 0).any():
        ignored.append("spouses' pensions")
    if ignored:
        log.warn(
            f"Some of the file was not used: {listed(ignored)}. Every member is valued alike, for their own life "
            f"alone. To defer only deferred members, and to value spouses, give {_a_basis()}."
        )
    if has_experience and members.person is not None:
        if repeats := len(members) - len(np.unique(members.person)):
            log.warn(
                f"A member id is repeated in {plural(repeats, 'row')}. The experience study counts each row as a life, "
                f"so it has too many deaths and its limits are too narrow. To merge them, give {_a_basis()}."
            )
    elif not has_experience and (deaths := int((members.deaths == 1).sum())):
        lacks = "entry dates" if members.entry is None else "dates of death"
        log.warn(
            f"The file has {plural(deaths, 'death')} but no usable {lacks}, so there is no experience study. "
            f"Dates of death are enough for one if you give {_a_basis()}, that has a `start` under [experience]."
        )


def warn_of_doubtful_statuses(book: Book) -> None:
    """Say, of a valuation with a basis, where a member's status may not be what was meant."""
    members = book.members
    age = book.lives.age
    if members.status is None:
        if young := int((book.valued & (age < _EARLIEST_RETIREMENT)).sum()):
            log.warn(
                f"The file has no statuses, so every pension is valued as in payment, even for "
                f"{plural(young, 'member')} under {_EARLIEST_RETIREMENT}. "
                "If some are deferred, add a column 'member_status'."
            )
        return
    if children := int((book.valued & (members.status == DEPENDANT) & (age < _OLDEST_CHILD)).sum()):
        log.warn(
            f"The pensions of {plural(children, 'dependant')} under {_OLDEST_CHILD} are valued for life. "
            "A child's pension usually stops, so take those out and value them apart."
        )
