"""Each member's pension, in pounds a year."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.member_words import PERIODS, parse_period
from lsoa_risk.errors import InputError
from lsoa_risk.io.members import roles
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.members.units import Unit, unit_in, without_periods

_ALL_NINES = [10**digits - 1 for digits in range(5, 11)]
_WRITE_AN_AMOUNT = "Write an amount, or 0."


@dataclass(frozen=True)
class Pensions:
    """Amounts are NaN where they are blank, negative or unreadable."""

    columns: list[int] = field(default_factory=list)  # that `total` is the sum of
    total: Floats | None = None
    tranches: dict[str, Floats] = field(default_factory=dict)
    spouse: Floats | None = None
    period_is_stated: bool = False


class _Amounts(NamedTuple):
    yearly: Floats  # in pounds
    blank: Bools
    by_cell: bool  # whether some cells state a period of their own


def read_pensions(cells: Cells, per: str | None, tranches: Sequence[str], needed: bool) -> Pensions:
    """Return the pensions: the sum of the columns headed `tranches`, or else the one column that has the role.

    Args:
        per: The period that the user says the amounts cover, as a key of PERIODS.
        needed: Whether a doubt about which column it is must stop the reading.
    """
    columns = [_tranche(cells, heading) for heading in tranches] or _whole_pension(cells, needed)
    if len(set(columns)) < len(columns):
        raise InputError(f"{cells.label}: the basis names one column of pensions twice. Name each once.")
    units = [_unit(cells, column, per) for column in columns]
    amounts = [_yearly(cells, column, unit) for column, unit in zip(columns, units, strict=True)]
    spouse = _spouse_pensions(cells, units[0].period if units else per)
    if not columns:
        return Pensions(spouse=spouse)

    by_row = cells.position("pension_per") is not None and not all(unit.period for unit in units)
    by_row = by_row or any(part.by_cell for part in amounts)
    cells.units["pension"] = "for each row's own period" if by_row else ", ".join(dict.fromkeys(map(str, units)))
    all_blank = np.all([part.blank for part in amounts], axis=0)
    parts = [np.where(part.blank & ~all_blank, 0.0, part.yearly) for part in amounts]
    for column, part in zip(columns, parts, strict=True):
        unread = np.isnan(part) & (~all_blank | (column == columns[0]))
        cells.fault(column, unread, "the pension is blank, negative or unreadable", _WRITE_AN_AMOUNT)
    return Pensions(
        columns=columns,
        total=np.sum(parts, axis=0),
        tranches=dict(zip(tranches, parts, strict=False)),
        spouse=spouse,
        period_is_stated=by_row or all(unit.period for unit in units),
    )


def _tranche(cells: Cells, heading: str) -> int:
    found = cells.columns.headed(heading)
    if len(found) > 1:
        raise InputError(f"{cells.label}: two columns are headed '{heading}'. Remove or rename one.")
    if not found:
        raise InputError(f"{cells.label}: there is no column '{heading}', which the basis names as a pension.")
    return found[0]


def _whole_pension(cells: Cells, needed: bool) -> list[int]:
    columns = cells.columns
    if "pension" in columns.doubts:
        message = f"{columns.doubt('pension')} If they are parts of one pension, name each in a basis file."
        if needed:
            raise InputError(message)
        log.warn(message)
    column = cells.position("pension")
    if column is None:
        return []
    if "pension" not in columns.named and roles.rank("pension", columns.headings[column]) == roles.PART_OF_PENSION:
        log.warn(f"{cells.where(column)}: it was taken for the whole pension. {remedy.choose_column('pension')}")
    return [column]


def _unit(cells: Cells, column: int, per: str | None) -> Unit:
    """The user's word outranks the heading's."""
    stated = unit_in(cells.columns.headings[column])
    if per and stated.period not in (None, per):
        log.warn(
            f"{cells.where(column)}: the heading says {Unit(stated.period)}, but the amounts were taken as "
            f"{Unit(per)}, as {remedy.option('pension_per', per)} asks."
        )
    return stated._replace(period=per or stated.period)


def _yearly(cells: Cells, column: int, unit: Unit) -> _Amounts:
    """A cell's own period, as in `100 pm`, outranks its column's."""
    bare, own_times = without_periods(cells.body.table.column(column))
    amounts, unread = cells.with_column(column, bare).numbers(column, is_money=unit.pounds == 1)
    is_nines = np.isin(np.floor(amounts), _ALL_NINES)
    cells.fault(column, is_nines, "the pension is all nines", "It was counted. If it means unknown, leave it blank.")
    unstated = np.isnan(own_times)
    usual_times = _times_a_year(cells, unit, needed=unstated)
    times = np.where(unstated, usual_times, own_times)
    by_cell = bool((~unstated & (own_times != usual_times)).any())
    if by_cell and unit.period is None and cells.position("pension_per") is None:
        problem = "the amount gives no period, though others do,"
        cells.fault(column, unstated & (amounts > 0), problem, "It was taken as yearly. Add its period.")
    return _Amounts(
        yearly=np.where(amounts >= 0, amounts, np.nan) * unit.pounds * times,
        blank=np.isnan(amounts) & ~unread,
        by_cell=by_cell,
    )


def _times_a_year(cells: Cells, unit: Unit, needed: Bools) -> Floats | int:
    """Return how many amounts make a year's pension, for the whole column or for each row."""
    column = cells.position("pension_per")
    if column is None or unit.period:
        return PERIODS[unit.period or "year"]
    [times] = cells.labels(column, lambda text: PERIODS.get(parse_period(text) or "", np.nan))
    cells.fault(column, np.isnan(times) & needed, "the period cannot be read", "Write year, quarter, month or week.")
    return times


def _spouse_pensions(cells: Cells, members_period: str | None) -> Floats | None:
    """They cover the same period as the member's, unless their own heading says otherwise."""
    column = cells.position("spouse_pension")
    if column is None:
        return None
    unit = unit_in(cells.columns.headings[column])
    unit = unit._replace(period=unit.period or members_period)
    try:
        pension, blank, by_cell = _yearly(cells, column, unit)
    except InputError as error:
        log.warn(f"{error} The column was not used.")
        return None
    if 0 < np.nanmax(pension, initial=0) <= unit.to_yearly_pounds and unit.pounds == 1:
        log.warn(f"{cells.where(column)}: it seems to hold fractions, and was not used. Write amounts in pounds.")
        return None
    if not by_cell and (unit.period or cells.position("pension_per") is None):
        cells.units["spouse_pension"] = str(unit)
    cells.fault(column, np.isnan(pension) & ~blank, "the pension is negative or unreadable", _WRITE_AN_AMOUNT)
    return pension
