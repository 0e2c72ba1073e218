"""Read a file's columns of dates, with one order of day and month for them all."""

import re
from itertools import takewhile

import numpy as np

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.dates import DAY_FIRST, MONTH_FIRST, WrittenDates, with_century
from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import is_blank, words
from lsoa_risk.errors import InputError
from lsoa_risk.io.headings import plain
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.members.roles import DATE_ROLES, OPTIONAL

WRITE_IN_FULL = "Write dates as YYYY-MM-DD."


class Dates:
    """A column follows its own dates if any can be read only one way, and otherwise the rest of the file."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self._columns = {role: column for role in DATE_ROLES if (column := cells.position(role)) is not None}
        self._distinct = {role: cells.distinct(column) for role, column in self._columns.items()}
        if cells.columns.birth_parts:
            self._distinct["birth_date"] = _joined(cells, cells.columns.birth_parts)
        self._written = {role: WrittenDates.of(texts) for role, (_, texts) in self._distinct.items()}
        self._shown = {role: written.orders_shown for role, written in self._written.items()}
        self._orders = {role: self._order(role) for role, written in self._written.items() if written.needs_order}
        self._warn_of_month_first()

    @property
    def order(self) -> str | None:
        """For the account; None if no date needed one."""
        return " and ".join(sorted(set(filter(None, self._orders.values())))) or None

    def _order(self, role: str) -> str | None:
        """Return None where there is no telling, and the file can do without the column."""
        own = self._shown[role]
        heading = self.cells.columns.headings[self._columns[role]]
        needed = [shown for other, shown in self._shown.items() if other not in OPTIONAL]
        orders = own or _stated_in(heading) or set().union(*needed) or self._shown_elsewhere() or {DAY_FIRST}
        if len(orders) == 1:
            return next(iter(orders))
        whose = "some dates" if own else "its order is not clear, since some of the file's dates"
        message = f"{self.cells.where(self._columns[role])}: {whose} have the day first and others the month."
        if role not in OPTIONAL:
            raise InputError(f"{message} {WRITE_IN_FULL}")
        log.warn(f"{message} It was not used. {WRITE_IN_FULL}")
        return None

    def _shown_elsewhere(self) -> set[str]:
        """Return the order that the file's other columns of dates show or state, if they agree."""
        columns = self.cells.columns
        shown: set[str] = set().union(*self._shown.values())
        for column, heading in enumerate(columns.headings):
            shown |= _stated_in(heading)
            if re.search(r"\b(date|dt|dob)\b", words(heading)):
                shown |= WrittenDates.of(columns.values(column)).orders_shown
        return shown if len(shown) == 1 else set()

    def _warn_of_month_first(self) -> None:
        headings = self.cells.columns.headings
        by_order: dict[str | None, list[int]] = {DAY_FIRST: [], MONTH_FIRST: [], None: []}
        for role, order in self._orders.items():
            by_order[order].append(self._columns[role])
        unexpected = [column for column in by_order[MONTH_FIRST] if MONTH_FIRST not in _stated_in(headings[column])]
        if not unexpected:
            return
        quoted = self.cells.columns.quoted
        others = f", but those of {quoted(by_order[DAY_FIRST])} day first" if by_order[DAY_FIRST] else ""
        log.warn(
            f"{self.cells.label}: some dates can only be month first, so those of {quoted(unexpected)} were read "
            f"that way{others}."
        )

    def read(self, role: str, latest_year: int | Floats | None, blank: float = np.nan) -> Floats | None:
        """Return dates `in_years`: `blank` for none, and NaN for one that cannot be read. The caller reports those.

        Args:
            latest_year: For all rows or each. A two-digit year is the last such year up to it.
        """
        order = self._orders.get(role, DAY_FIRST)
        if role not in self._columns or order is None:
            return None
        written = self._written[role]
        index, _ = self._distinct[role]
        self._say_how(role)
        distinct = written.in_years(order)
        years = distinct[index]
        if (distinct < 100).any():
            if latest_year is None:
                raise InputError(
                    f"{self.cells.where(self._columns[role])}: some years have two digits, so their century is not "
                    f"known. Write them in full, or give the latest possible year of birth with "
                    f"{remedy.option('born_by')}."
                )
            years = with_century(years, latest_year)
        return np.where(written.blank[index], blank, years)

    def read_and_report(self, role: str, latest_year: int | Floats | None, blank: float = np.nan) -> Floats | None:
        years = self.read(role, latest_year, blank)
        if years is not None:
            unread = np.isnan(years) & ~self.blank(role)
            self.cells.fault(self._columns[role], unread, "the date cannot be read", WRITE_IN_FULL)
        return years

    def blank(self, role: str) -> Bools:
        index, _ = self._distinct[role]
        return self._written[role].blank[index]

    def undated_texts(self, role: str) -> tuple[np.ndarray, list[str]]:
        """Row i holds `texts[index[i]]`, which is blank if the row has a date."""
        index, texts = self._distinct[role]
        return index, ["" if date else text for text, date in zip(texts, self._written[role].dates, strict=True)]

    def _say_how(self, role: str) -> None:
        written = self._written[role]
        where = self.cells.where(self._columns[role])
        if written.counts_days:
            log.warn(
                f"{where}: bare numbers were read as a spreadsheet's count of days. If they are not, write YYYY-MM-DD."
            )
        if written.lacks_days:
            self.cells.units[role] = "a month or a year alone is taken at its middle"


def _joined(cells: Cells, parts: list[int]) -> tuple[np.ndarray, list[str]]:
    """Return columns of years, months and days as one of dates. Row i holds `texts[index[i]]`."""
    indexes, texts = zip(*map(cells.distinct, parts), strict=True)
    sizes = list(map(len, texts))
    found, index = np.unique(np.ravel_multi_index(indexes, sizes), return_inverse=True)
    dates = []
    for positions in zip(*np.unravel_index(found, sizes), strict=True):
        written = (tidy(column[at]) for column, at in zip(texts, positions, strict=True))
        given = list(takewhile(lambda text: not is_blank(text), written))
        has_century = not given or len(given[0]) == 4  # without it, 50-3-15 would be read day first
        dates.append("-".join(given) if has_century else "unreadable")
    return index, dates


def _stated_in(heading: str) -> set[str]:
    """Return the order in a heading such as `DOB (mm/dd/yyyy)`."""
    return {order for order, form in ((DAY_FIRST, "ddmmyy"), (MONTH_FIRST, "mmddyy")) if form in plain(heading)}
