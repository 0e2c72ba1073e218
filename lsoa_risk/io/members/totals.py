"""Find the rows of a member file that are totals of other rows."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.members import UNKNOWN, Members
from lsoa_risk.data.postcodes import read_typed_postcodes

_LABEL = r"(?i)^\W*((grand|sub|overall|scheme)\W?)?(totals?|sum|average|mean)\b|\b(sub)?totals?\W*$"
_FEWEST_SUMMED = 3
_ROUNDING = 1.0  # pounds


def total_rows(members: Members, table: pa.Table) -> Bools:
    """Return the rows that describe nobody, and either say that they are a total or hold the sum of those above."""
    is_total = _describes_nobody(members)
    rows = np.flatnonzero(is_total)
    if not len(rows):
        return is_total
    found = _labelled(table.take(rows))
    if members.pension is not None:
        found |= _sums(members.pension, rows)
    is_total[rows] = found
    return is_total


def _describes_nobody(members: Members) -> Bools:
    nobody = ~members.unreadable
    if members.sex is not None:
        nobody &= members.sex == UNKNOWN
    if members.age is not None:
        nobody &= np.isnan(members.age)
    if members.postcode is not None and nobody.any():
        nobody[nobody] = ~read_typed_postcodes(members.postcode.filter(nobody)).whole
    if members.area is not None and nobody.any():
        nobody[nobody] = ~pc.match_substring_regex(members.area.filter(nobody), r"^\s*\pL*[0-9]+\s*$").to_numpy()
    return nobody


def _labelled(rows: pa.Table) -> Bools:
    labelled = np.zeros(len(rows), bool)
    for column in rows.columns:
        if column.type in (pa.string(), pa.large_string()):
            labelled |= pc.match_substring_regex(column, _LABEL).fill_null(False).to_numpy()
    return labelled


def _sums(pension: Floats, rows: np.ndarray) -> Bools:
    """Return which of these rows hold the sum of all the members, or of those since the last such row."""
    amounts = np.nan_to_num(pension)
    amounts[rows] = 0
    running = np.cumsum(amounts)[rows]
    members_above = rows - np.arange(len(rows))
    in_section = np.diff(members_above, prepend=0)

    def is_sum(total: Floats | float, count: np.ndarray | int) -> Bools:
        return (np.abs(pension[rows] - total) < _ROUNDING) & (pension[rows] > 0) & (count >= _FEWEST_SUMMED)

    of_section = is_sum(np.diff(running, prepend=0), in_section)
    of_all = is_sum(amounts.sum(), len(pension) - len(rows))
    of_others = is_sum(np.nansum(pension) - pension[rows], len(pension) - 1) & (rows == len(pension) - 1)
    return of_section | of_all | of_others
