"""The period of an experience study."""

import datetime
from dataclasses import dataclass

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.dates import in_years


@dataclass(frozen=True, kw_only=True)
class Window:
    """Nobody is at risk, and no death counts, outside it."""

    first_day: datetime.date | None  # None if each member's own entry date is all that there is
    last_day: datetime.date
    excluded_years: tuple[int, ...] = ()
    deferreds: bool = False  # whether deferred members are studied too

    @property
    def start(self) -> float:
        return -np.inf if self.first_day is None else in_years(self.first_day)

    @property
    def end(self) -> float:
        """A stated window that ends on 31 December takes in the whole of that year."""
        ends_a_year = self.first_day is not None and (self.last_day.month, self.last_day.day) == (12, 31)
        return self.last_day.year + 1 if ends_a_year else in_years(self.last_day)

    def spans(self) -> list[tuple[float, float]]:
        """Return the start and end of each stretch that the excluded years leave."""
        starts = [self.start, *(year + 1 for year in sorted(self.excluded_years))]
        ends = [*sorted(self.excluded_years), self.end]
        clipped = [(max(start, self.start), min(end, self.end)) for start, end in zip(starts, ends, strict=True)]
        return [(start, end) for start, end in clipped if start < end]

    def holds(self, moment: Floats) -> Bools:
        """Return whether each date, given in years, is one of the window's days."""
        is_within = (moment >= self.start) & (moment <= in_years(self.last_day))
        return is_within & ~np.isin(np.floor(moment), self.excluded_years)

    def whole_years(self) -> list[int]:
        """Return the calendar years that a stated window takes in from first day to last."""
        return [year for start, end in self.spans() for year in range(int(np.ceil(start)), int(end))]
