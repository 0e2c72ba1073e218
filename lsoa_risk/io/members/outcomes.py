"""Each member's status, and whether and when they died or left."""

import datetime
from typing import NamedTuple

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.member_words import DEAD, is_blank, member_status, parse_outcome, says_alive
from lsoa_risk.data.members import UNKNOWN
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.members.dated import WRITE_IN_FULL, Dates

_UNIX_ZERO = 1970.0  # what some systems write for no date, though it is a possible date of birth
_NOT_ALIVE = "Such a member is not counted as alive."
_FEWEST_ALIKE = 3  # dates of death that could be a placeholder


class Outcomes(NamedTuple):
    """The fields of `Members` that have these names."""

    status: Ints | None
    died: Floats | None
    death: Floats | None
    left: Floats | None
    exit: Floats | None


def read_outcomes(cells: Cells, dates: Dates, date: datetime.date) -> Outcomes:
    """A date of death settles a member's outcome. Without one, a flag or a status does, and any exit dates it."""
    left = dates.read_and_report("exit_date", date.year + 1, blank=np.inf)
    dated, said_dead = _dates_of_death(cells, dates, date)
    died = _flags(cells, dated)
    status, dead_by_status = _statuses(cells)
    for is_dead in (said_dead, dead_by_status):
        if is_dead is not None and is_dead.any():
            died = np.where(is_dead, 1.0, 0.0 if died is None else died)
    if dated is None and died is None:
        return Outcomes(status=status, died=None, death=None, left=left, exit=left)

    never = np.full(len(cells.body.rows), np.inf)
    undated = np.isinf(never if dated is None else dated)
    exit_date = never if left is None else left
    died = np.zeros(len(never)) if died is None else died
    if dated is not None:
        exit_date = np.where(undated, exit_date, dated)
        died = np.where(undated, died, np.where(np.isnan(dated), np.nan, 1.0))
    death = np.where(died == 0, np.inf, np.where((died == 1) & np.isfinite(exit_date), exit_date, np.nan))
    has_exits = dated is not None or left is not None
    return Outcomes(status=status, died=died, death=death, left=left, exit=exit_date if has_exits else None)


def _dates_of_death(cells: Cells, dates: Dates, date: datetime.date) -> tuple[Floats | None, Bools | None]:
    """Return the dates, infinite where there is none; and who has a word such as `Deceased` in place of one."""
    death = dates.read("death_date", date.year + 1, blank=np.inf)
    column = cells.position("death_date")
    if death is None or column is None:
        return None, None
    index, texts = dates.undated_texts("death_date")
    said = np.array([parse_outcome(text) if any(map(str.isalpha, text)) else np.nan for text in texts])[index]
    death = np.where(np.isfinite(said) | (death == _UNIX_ZERO), np.inf, death)
    cells.fault(column, np.isnan(death), "the date of death cannot be read", f"{_NOT_ALIVE} {WRITE_IN_FULL}")
    _warn_of_placeholder(cells, column, death)
    return death, said == 1


def _warn_of_placeholder(cells: Cells, column: int, death: Floats) -> None:
    """Where nobody is alive, and most died on one day, that day probably means none."""
    if np.isinf(death).any():
        return
    days, counts = np.unique(death[~np.isnan(death)], return_counts=True)
    if counts.max(initial=0) >= _FEWEST_ALIKE and 2 * counts.max() > len(death):
        rows = cells.body.count(death == days[counts.argmax()])
        log.warn(f"{cells.where(column)}: one date of death is in {rows}. If it stands for none, leave it blank.")


def _flags(cells: Cells, dated: Floats | None) -> Floats | None:
    """Return 1 for died, 0 for alive, and NaN where the flag cannot be read."""
    column = cells.position("died")
    if column is None:
        return None
    died, blank = cells.labels(column, parse_outcome, is_blank)
    has_date = np.zeros(len(died), bool) if dated is None else np.isfinite(dated)
    cells.fault(column, np.isnan(died) & ~has_date, "the outcome cannot be read", f"{_NOT_ALIVE} Write Y or N.")
    cells.fault(column, (died == 0) & ~blank & has_date, "a member with a date of death is alive", "The date was used.")
    return died


def _statuses(cells: Cells) -> tuple[Ints | None, Bools | None]:
    """Return positions in STATUS_NAMES, or UNKNOWN; and whose status is a death."""
    column = cells.position("member_status")
    if column is None:
        return None, None
    status, alive = cells.labels(column, member_status, says_alive)
    is_dead = status == DEAD
    if (alive | is_dead).all():
        return None, is_dead
    problem = "the status is blank, or none of pensioner, dependant, deferred and deceased,"
    cells.fault(column, status == UNKNOWN, problem, "Write one of those, or remove the row.")
    return np.where(is_dead, UNKNOWN, status), is_dead
