"""Deaths or exposures by area, sex, year and age, grouped as their source grouped them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.spans import ALL, Span, coarsen, gaps
from lsoa_risk.errors import InputError, listed

K = TypeVar("K", bound=Hashable)
Slab = tuple[str, Span]  # one sex in one period, at all of its ages


class Cell(NamedTuple):
    """`years` or `ages` is ALL where the source does not give it."""

    sex: str
    years: Span
    ages: Span

    def __str__(self) -> str:
        parts = [self.sex]
        if self.years != ALL:
            parts.append(str(self.years))
        if self.ages != ALL:
            parts.append(f"age {self.ages}")
        return ", ".join(parts)

    @property
    def slab(self) -> Slab:
        return self.sex, self.years

    def is_for(self, sex: str) -> bool:
        """Return whether it counts towards this sex. Every cell counts towards persons."""
        return sex in (self.sex, PERSONS)


@dataclass(frozen=True)
class Counts:
    """`values[cell][i]` is the count for `codes[i]`. No two cells overlap."""

    source: str
    codes: pd.Index
    values: Mapping[Cell, np.ndarray]
    present: Mapping[Slab, Bools]  # [area]: which had a row

    @property
    def by_sex(self) -> bool:
        return all(cell.sex != PERSONS for cell in self.values)

    @property
    def ages(self) -> list[Span]:
        return sorted({cell.ages for cell in self.values})

    @property
    def years(self) -> list[Span]:
        return sorted({cell.years for cell in self.values})

    def totals(self) -> dict[Cell, float]:
        """Return each cell's sum over the areas."""
        return {cell: float(values.sum(dtype=float)) for cell, values in self.values.items()}

    def sum_by(self, key: Callable[[Cell], K | None]) -> dict[K, Floats]:
        """Return the sum, as [area], of the cells that share each key. A key of None leaves the cell out."""
        sums: dict[K, Floats] = defaultdict(lambda: np.zeros(len(self.codes)))
        for cell in sorted(self.values):  # a fixed order, so that the order of a file's rows changes no digit
            if (found := key(cell)) is not None:
                sums[found] += self.values[cell]
        return dict(sums)

    def within(self, years: Span) -> "Counts":
        """Return these years alone. Counts that give no years are taken to cover them."""
        if self.years == [ALL]:
            values = {cell._replace(years=years): row for cell, row in self.values.items()}
            present = {(sex, years): row for (sex, _), row in self.present.items()}
            return replace(self, values=values, present=present)
        for span in self.years:
            if years.overlaps(span) and not years.holds(span):
                raise InputError(
                    f"{self.source}: {span} is given as one period, so {years} cannot be cut from it. Change `years`."
                )
        return replace(
            self,
            values={cell: row for cell, row in self.values.items() if years.holds(cell.years)},
            present={(sex, period): row for (sex, period), row in self.present.items() if years.holds(period)},
        )

    def require(self, sexes: Iterable[str], years: Span, remedy: str) -> None:
        """Refuse a sex or a year that has no rows at all."""
        found = sorted({cell.sex for cell in self.values})
        for sex in sexes:
            if found and sex != PERSONS and sex not in found:
                raise InputError(
                    f"{self.source}: there are no rows for {sex}s, only for {listed(found)}. "
                    "Add them, or change `sexes`."
                )
            parts = (MALE, FEMALE) if sex == PERSONS else (sex,)
            for part in parts:
                given = {cell.years for cell in self.values if cell.sex in (part, sex)}
                if missing := gaps(years, given):
                    whom = f"{part}s in " if found and self.by_sex else ""
                    raise InputError(f"{self.source}: there are no rows for {whom}{listed(missing)}. {remedy}")

    def interpolated(self, years: Span) -> "Counts":
        """Return the counts with each missing year on a line between the nearest given. Nothing is extrapolated."""
        values = dict(self.values)
        for sex in {cell.sex for cell in self.values}:
            given = {cell.years for cell in self.values if cell.sex == sex}
            known = sorted(span.low for span in given if span.width == 1)
            for gap in gaps(years, given):
                before = [year for year in known if year < gap.low]
                after = [year for year in known if year > gap.high]
                if before and after:
                    values |= self._between(sex, before[-1], after[0], gap)
        return replace(self, values=values)

    def _between(self, sex: str, first: int, last: int, gap: Span) -> dict[Cell, Floats]:
        """Return the cells of the years in `gap`, at the ages that the years `first` and `last` share."""
        ends = [cell for cell in self.values if cell.sex == sex and cell.years.low in (first, last)]
        ages = coarsen(cell.ages for cell in ends)
        sums = self.sum_by(lambda cell: (cell.years.low, ages[cell.ages]) if cell in ends else None)
        at_both_ends = [age for age in set(ages.values()) if (first, age) in sums and (last, age) in sums]
        between: dict[Cell, Floats] = {}
        for year in range(gap.low, gap.high + 1):
            for age in at_both_ends:
                weighted = (last - year) * sums[first, age] + (year - first) * sums[last, age]
                between[Cell(sex, Span(year, year), age)] = weighted / (last - first)
        return between


def shared_cells(*tables: Iterable[Cell], pool_sexes: bool = False, same_ages: bool = False) -> dict[Cell, Cell]:
    """Map every table's cells to the finest ones that all of the tables can be summed to.

    Age groups are reconciled within each sex and period, or with `same_ages` once for all.
    """
    cells = {cell for table in tables for cell in table}
    pooled = pool_sexes or any(cell.sex == PERSONS for cell in cells)
    periods = coarsen(cell.years for cell in cells)
    slabs = {cell: (PERSONS if pooled else cell.sex, periods[cell.years]) for cell in cells}

    def scope(cell: Cell) -> Slab | None:
        return None if same_ages else slabs[cell]

    ages = defaultdict(list)
    for cell in cells:
        ages[scope(cell)].append(cell.ages)
    groups = {key: coarsen(spans) for key, spans in ages.items()}
    return {cell: Cell(*slabs[cell], groups[scope(cell)][cell.ages]) for cell in cells}
