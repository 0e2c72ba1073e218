"""A member file: its cells as they were, and the members that they describe."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.dates import in_years
from lsoa_risk.data.members import Members
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.members import people
from lsoa_risk.io.members.body import Body, read_body, warn_of_damage
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.members.columns import Columns
from lsoa_risk.io.members.dated import Dates
from lsoa_risk.io.members.outcomes import read_outcomes
from lsoa_risk.io.members.pensions import Pensions, read_pensions
from lsoa_risk.io.members.repeats import warn_of_repeats
from lsoa_risk.io.members.roles import ROLES
from lsoa_risk.io.members.sheets import choose_sheets
from lsoa_risk.io.members.stack import as_one_sheet
from lsoa_risk.io.members.totals import total_rows
from lsoa_risk.io.members.units import checked_period
from lsoa_risk.io.members.unread import warn_of_unread
from lsoa_risk.io.source import Source

_CENTURY = 99  # years after a birth, within which a two-digit year must lie


class MemberFile:
    """`scored` says that the package wrote the file, so that of the columns it added only `area` has a role."""

    def __init__(self, source: Source, scored: bool = False) -> None:
        source.check_names(ROLES)
        self.source = source
        self.scored = scored
        parts = choose_sheets(source, scored)
        self.sheet = as_one_sheet(parts)
        self._columns = parts[0] if self.sheet is parts[0].sheet else Columns(self.sheet, source.columns, scored)
        self._columns.check()
        self._used = {role: [column] for role, column in self._columns.chosen.items()}
        if self._columns.address:
            self._used["postcode"] = self._columns.address
        if self._columns.birth_parts:
            self._used["birth_date"] = self._columns.birth_parts

    @cached_property
    def _body(self) -> Body:
        return read_body(self._columns)

    @property
    def table(self) -> pa.Table:
        """Every column, as the file has it."""
        return self._body.table

    @property
    def typed_cells(self) -> list[list[object]] | None:
        """A workbook's rows, whose dates and numbers should stay dates and numbers in another workbook."""
        return self._body.typed_cells()

    def column(self, name: str) -> pa.ChunkedArray | None:
        """Return the cells for a role, or None if the file has no such column."""
        position = self._columns.chosen.get(name)
        return None if position is None else self.table.column(position)

    def numbers(self, name: str) -> Floats | None:
        """Return a role's column as floats, with NaN where a cell is blank or unreadable."""
        position = self._columns.chosen.get(name)
        return None if position is None else self._cells().numbers(position, is_money=name == "pension")[0]

    def headings_used(self, *names: str) -> dict[str, str]:
        """Return the file's heading for each of these roles that it has; with no names, for every role."""
        headings = self._columns.headings
        used = [role for role in names or ROLES if role in self._used]
        return {role: " + ".join(headings[column] for column in self._used[role]) for role in used}

    def count(self, rows: Bools) -> str:
        """Return `3 rows, the first being row 7`."""
        return self._body.count(rows)

    def _cells(self) -> Cells:
        return Cells(self._columns, self._body)

    def members(
        self,
        date: datetime.date,
        born_by: int | None = None,
        *,
        pension_per: str | None = None,
        tranches: Sequence[str] = (),
        needs_pension: bool = False,
    ) -> Members:
        """Return every row's values, and give an account of how they were read.

        Args:
            date: When the ages hold.
            born_by: The latest possible year of birth, which settles two-digit years.
            pension_per: The period that the file's amounts cover, such as "month". They come back yearly.
            tranches: The headings of several columns whose sum is the pension.
            needs_pension: Whether two candidates for the pension are an error. Otherwise they get a warning.
        """
        cells = self._cells()
        warn_of_damage(self._body, cells.set_aside)
        dates = Dates(cells)
        pensions = read_pensions(cells, checked_period(pension_per), tranches, needs_pension)
        members = _read_members(cells, dates, pensions, date, born_by)

        totals = total_rows(members, self.table)
        left_out = []
        if totals.any():
            members = _without_pensions(members, totals)
            cells.set_aside = cells.set_aside | totals
            left_out.append(f"{plural(int(totals.sum()), 'row')} of totals")
            log.warn(f"{self.sheet.label}: totals are not members, and were left out: {self._body.count(totals)}.")
        if pensions.columns:
            self._used["pension"] = pensions.columns
        for role, values in (("spouse_pension", members.spouse_pension), ("commencement_date", members.commencement)):
            if values is None:
                self._used.pop(role, None)

        give_account(
            self._body.sheets,
            "scored members" if self.scored else "members",
            rows=int((~totals).sum()),
            columns=self.headings_used(),
            units=cells.units,
            dates=dates.order,
            left_out=left_out,
        )
        cells.report_faults()
        warn_of_unread(cells, members, pensions)
        warn_of_repeats(cells, members)
        return members


def _read_members(cells: Cells, dates: Dates, pensions: Pensions, date: datetime.date, born_by: int | None) -> Members:
    age = people.ages(cells, dates, date, born_by)
    outcomes = read_outcomes(cells, dates, date)
    latest_start = people.years_of_birth(age, date, otherwise=date.year - _CENTURY) + _CENTURY
    return Members(
        source=cells.label,
        date=in_years(date),
        postcode=people.postcodes(cells),
        area=cells.texts("area"),
        sex=people.sexes(cells),
        age=age,
        pension=pensions.total,
        entry=dates.read_and_report("entry_date", date.year),
        exit=outcomes.exit,
        died=outcomes.died,
        unreadable=cells.set_aside,
        death=outcomes.death,
        left=outcomes.left,
        person=people.persons(cells),
        status=outcomes.status,
        retirement_age=people.retirement_ages(cells),
        commencement=dates.read_and_report("commencement_date", latest_start),
        spouse_pension=pensions.spouse,
        spouse_age=people.spouse_ages(cells, dates, date, age),
        tranches=pensions.tranches,
    )


def _without_pensions(members: Members, rows: Bools) -> Members:
    def emptied(amounts: Floats | None) -> Floats | None:
        return None if amounts is None else np.where(rows, 0.0, amounts)

    return replace(
        members,
        pension=emptied(members.pension),
        spouse_pension=emptied(members.spouse_pension),
        tranches={heading: np.where(rows, 0.0, amounts) for heading, amounts in members.tranches.items()},
    )


def refuse_overwriting(out: Path, *inputs: object) -> None:
    """Refuse to write over any of the inputs that is a file."""
    for path in inputs:
        if isinstance(path, Path) and out.exists() and path.exists() and out.samefile(path):
            raise InputError(f"{out} is one of the inputs, and would be lost. Choose another name.")
