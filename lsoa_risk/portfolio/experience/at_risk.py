"""Who is studied, and from when to when."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.members import DEFERRED, Members
from lsoa_risk.errors import plural
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.experience.window import Window
from lsoa_risk.portfolio.lives import Columns
from lsoa_risk.portfolio.statuses import has_status
from lsoa_risk.rates.life import LAST_AGE


@dataclass(frozen=True, kw_only=True)
class AtRisk(Columns):
    """Each array is [life]. Moments are in years, such as 2020.5."""

    row: Ints  # of the member file; the first, for somebody who has several
    born: Floats
    entry: Floats
    exit: Floats
    died: Bools  # at the exit, on a day that counts
    pension: Floats  # a year; 0 if blank

    def __len__(self) -> int:
        return len(self.row)


def at_risk(book: Book, window: Window) -> AtRisk:
    """Return those who spent any time in the window.

    Time at risk runs from the latest of its start, the entry and the commencement, to the earliest of its end, the exit
    and the death.
    """
    records = _records(book, window)
    if book.members.person is not None:
        records = _merged(records)
    death = records["death"].to_numpy()
    left = records["left"].to_numpy()
    entry = records["entry"].to_numpy()
    _warn_of_deaths_after_exits(death, left, window)

    exit_ = np.minimum(np.minimum(death, left), window.end)
    died = window.holds(death) & (death <= left) & (death >= entry)
    everybody = AtRisk(
        row=records["row"].to_numpy(),
        born=records["born"].to_numpy(),
        entry=entry,
        exit=exit_,
        died=died,
        pension=records["pension"].to_numpy(),
    )
    return everybody.take(np.flatnonzero((entry < exit_) | died))


def _records(book: Book, window: Window) -> pd.DataFrame:
    """Return `row, person, sex, born, entry, left, death, pension` for each row that can be studied."""
    members = book.members
    assert members.death is not None
    born = members.date - book.lives.age
    entry = _entries(members, window)
    left = np.full(len(members), np.inf) if members.left is None else members.left
    own_exit = np.minimum(members.death, left)

    has_dates = np.isfinite(entry) & ~np.isnan(own_exit)
    is_possible = np.minimum(own_exit, window.end) - born <= LAST_AGE
    if window.first_day is None:
        is_possible &= (born <= entry) & (entry <= own_exit)
    is_wanted = _has_a_studied_status(members, window)
    usable = book.known & has_dates & is_possible
    _warn_of_the_unusable(members, is_wanted & ~usable)

    columns = {
        "row": np.arange(len(members)),
        "person": 0 if members.person is None else members.person,
        "sex": book.lives.sex,
        "born": born,
        "entry": np.maximum(entry, born),
        "left": left,
        "death": members.death,
        "pension": book.pensions.amount,
    }
    return pd.DataFrame(columns)[is_wanted & usable]


def _entries(members: Members, window: Window) -> Floats:
    """Return the latest of the window's start and each row's own dates. It is infinite where there is none."""
    entry = np.full(len(members), window.start)
    for dates in (members.entry, members.commencement):
        if dates is not None:
            entry = np.fmax(entry, dates)
    return entry


def _has_a_studied_status(members: Members, window: Window) -> Bools:
    if members.status is None or window.deferreds:
        return has_status(members)
    return has_status(members) & (members.status != DEFERRED)


def _merged(records: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each person. A spouse often has the member's id, so the sex and birth must agree too."""
    if not records["person"].duplicated().any():
        return records
    how = {"row": "first", "entry": "min", "left": "max", "death": "min", "pension": "sum"}
    people = records.groupby(["person", "sex", "born"], sort=False, as_index=False).agg(how)
    if len(people) < len(records):
        log.note(
            f"The experience study merges {len(records):,} records into {len(people):,} people, by their member ids, "
            "and adds up each one's pensions."
        )
    return people


def _warn_of_the_unusable(members: Members, unusable: Bools) -> None:
    if not unusable.any():
        return
    message = (
        f"The experience study leaves out {plural(int(unusable.sum()), 'member')} "
        "without a usable sex, age, outcome or dates."
    )
    if dead := int((unusable & (members.deaths == 1)).sum()):
        message += f" {dead:,} of them died, so it may show too few deaths."
    log.warn(message)


def _warn_of_deaths_after_exits(death: Floats, left: Floats, window: Window) -> None:
    if count := int((window.holds(death) & (death > left)).sum()):
        log.warn(
            f"{plural(count, 'death')} came after the member's exit date, and did not count. If that date is when they "
            "left service, and not when the scheme lost sight of them, remove its column or change its heading."
        )
