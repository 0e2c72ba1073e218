"""Set a table's deaths beside the expected deaths of the cells that they add up."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.counts import Cell
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.observed import GivenTable, ObservedTable, Sums
from lsoa_risk.data.spans import ALL, Span, coarsen, hull
from lsoa_risk.data.strata import Stratum, in_order
from lsoa_risk.errors import InputError, Log, listed
from lsoa_risk.io.counts.tidy import by_difference, without_overlaps
from lsoa_risk.rates.cells import Cells
from lsoa_risk.rates.coverage import MANY_FOR_AN_AREA

Rows = dict[Cell, Floats]  # each is [unit], with NaN where the table is silent

NATIONAL_SMR = 100.0
LOW_RISK = 0.5  # an absent row is believed to be a zero if a risk as low as this could explain it
SPARE_ZEROS = 5  # absent rows that are believed beyond those
EXPOSURE_TOLERANCE = 0.2


def observe(given: GivenTable, cells: Cells, log: Log) -> ObservedTable:
    """Return the table as sums of cells, each totalled over the table's years."""
    given = _dated(given, hull(cells.periods), log)
    for years in {cell.years for cell in given.values}:
        cells.require_years(years, given.name)
    matcher = _Matcher(given, cells, log)
    counts = matcher.from_ratios() if given.measure == "smr" else matcher.with_zeros()
    deaths = matcher.pooled(matcher.distinct(counts))
    exposure = None if given.exposure is None else matcher.pooled(matcher.distinct(dict(given.exposure)))

    rows_of = defaultdict(list)
    for cell in sorted(deaths):
        rows_of[Stratum(cell.sex, cell.ages)].append(cell)
    sums = [matcher.sums(stratum, rows_of[stratum], deaths, exposure) for stratum in in_order(rows_of)]
    table = ObservedTable(given.name, given.level, given.units, given.unit, sums)
    if exposure is not None:
        matcher.compare_exposure(exposure)
    _say_what_is_covered(table, log)
    return table


def _dated(given: GivenTable, years: Span, log: Log) -> GivenTable:
    """A table that gives no years is taken to cover the study's."""
    periods = {cell.years for cell in given.values}
    if periods != {ALL}:
        if cut := [period for period in periods if period != ALL and not years.holds(period)]:
            raise InputError(
                f"{given.name}: {cut[0]} is given as one period, so {years} cannot be cut from it. Change `years`."
            )
        return given
    log.warn(f"{given.name}: no column, title or name gives its years, so it was taken to cover {years}.")

    def dated(rows: Mapping[Cell, Floats]) -> Rows:
        return {cell._replace(years=years): values for cell, values in rows.items()}

    return replace(given, values=dated(given.values), exposure=given.exposure and dated(given.exposure))


def _say_what_is_covered(table: ObservedTable, log: Log) -> None:
    covered = table.covered()
    if not covered.any():
        raise InputError(f"{table.name}: the study has no population in any of its rows. Check its ages and codes.")
    if not covered.all():
        say = log.warn if table.name in log.left_out and covered.mean() < 0.99 else log.note
        say(
            f"{table.name} covers {covered.sum():,} of the {len(covered):,} units of '{table.level}'. "
            f"It has nothing for {listed(table.units[~covered], 3)}."
        )


@dataclass(frozen=True)
class _Matcher:
    given: GivenTable
    cells: Cells
    log: Log

    def _by_unit(self, values: Floats, cell: Cell) -> Floats:
        """Total `cells.people` or `cells.expected` over the groups that a row touches, as [unit]."""
        groups = self.cells.touching(cell.sex, cell.ages)
        by_area = self.cells.over(values, cell.years, groups).sum(axis=1)
        return np.asarray(np.bincount(self.given.unit, by_area, len(self.given.units)), float)

    def _rough_expected(self, cell: Cell) -> Floats:
        """A row that is narrower than its group gets its share by width."""
        spans = [self.cells.groups[g].ages for g in self.cells.touching(cell.sex, cell.ages)]
        share = min(1.0, cell.ages.width / hull(spans).width) if spans else 0.0
        return share * self._by_unit(self.cells.expected, cell)

    def from_ratios(self) -> Rows:
        """Return the deaths that each `smr` stands for."""
        for cell in self.given.values:
            groups = [self.cells.groups[g] for g in self.cells.touching(cell.sex, cell.ages)]
            if not all(cell.ages.holds(group.ages) and cell.sex in (group.sex, PERSONS) for group in groups):
                raise self._unmatched(cell)
        ratios = self.given.values.items()
        return {cell: smr / NATIONAL_SMR * self._by_unit(self.cells.expected, cell) for cell, smr in ratios}

    def with_zeros(self) -> Rows:
        """Return the deaths, with 0 for each absent row that chance explains. Long tables leave out their zeros."""
        values = self.given.values
        if self.given.exposure is not None:  # a row that has people has its deaths too, so nothing was left out
            return dict(values)
        expected = {cell: self._rough_expected(cell) for cell in values}
        outside = _silent(list(values.values()), sum(expected.values()))  # type: ignore[arg-type]
        holes = {}
        for slab in {cell[:2] for cell in values}:
            members = [cell for cell in values if cell[:2] == slab]
            in_slab = sum(expected[cell] for cell in members) * ~outside
            silent_slab = _silent([values[cell] for cell in members], in_slab)  # type: ignore[arg-type]
            for cell in members:
                holes[cell] = silent_slab | _silent([values[cell]], expected[cell] * ~outside * ~silent_slab)
        if gappy := sorted(cell for cell, hole in holes.items() if hole.any()):
            self.log.warn(
                f"{self.given.name}: there is no row for {self.given.units[holes[gappy[0]]][0]} ({gappy[0]}), "
                "where deaths are expected. Such rows were taken as unknown, not as 0."
            )
        return {cell: np.where(outside | holes[cell], np.nan, np.nan_to_num(row)) for cell, row in values.items()}

    def distinct(self, rows: Rows) -> Rows:
        """Return rows of which no two count the same death."""
        rows = without_overlaps(by_difference(rows), self.given.name, self.log)
        for cell, values in rows.items():
            if (negative := values < 0).any():
                self.log.warn(
                    f"{self.given.name}: the total is less than its parts for {listed(self.given.units[negative], 3)}, "
                    f"so it says nothing there about {cell}."
                )
                rows[cell] = np.where(negative, np.nan, values)
        return rows

    def pooled(self, rows: Rows) -> Rows:
        """Add up rows that are finer than the cells."""
        groups = self.cells.groups
        by_sex = groups[0].sex != PERSONS
        ages_given = hull(cell.ages for cell in rows)
        single_top = any(cell.ages == Span(ages_given.high, ages_given.high) for cell in rows)
        pooled: Rows = {}
        for slab in sorted({cell[:2] for cell in rows}):
            members = sorted(cell for cell in rows if cell[:2] == slab)
            shared = coarsen([*(cell.ages for cell in members), *(group.ages for group in groups)])
            for cell in members:
                ages = shared[cell.ages]
                # By single ages, the oldest death in a long table is a matter of chance.
                covered = ages_given.holds(ages) or (ages.is_open and single_top and ages.low >= ages_given.low)
                both_sexes = len({other.sex for other in rows if other.years == cell.years}) > 1
                if not covered or not (by_sex or both_sexes or cell.sex == PERSONS):
                    raise self._unmatched(cell)
                key = Cell(cell.sex if by_sex else PERSONS, cell.years, ages)
                pooled[key] = pooled.get(key, 0) + rows[cell]
        return pooled

    def sums(self, stratum: Stratum, rows: list[Cell], deaths: Rows, exposure: Rows | None) -> Sums:
        """Total one sex and age range over its years, counting each unit only in the years that it has."""
        groups = self.cells.touching(*stratum)
        if not len(groups):
            raise self._unmatched(rows[0])
        total = np.zeros(len(self.given.units))
        expected = np.zeros((len(self.given.unit), len(groups)))
        for cell in rows:
            scale = self._scale(cell, exposure) * ~np.isnan(deaths[cell])
            expected += scale[self.given.unit, None] * self.cells.over(self.cells.expected, cell.years, groups)
            total += np.nan_to_num(deaths[cell])
        unexpected = np.bincount(self.given.unit, expected.sum(axis=1), len(total)) == 0
        if total[unexpected].any():
            self.log.note(f"{self.given.name}: deaths in rows that have no population were left out.")
        years = frozenset(year for cell in rows for year in range(cell.years.low, cell.years.high + 1))
        return Sums(stratum, groups, years, np.where(unexpected, 0, total), expected)

    def _scale(self, cell: Cell, exposure: Rows | None) -> Floats:
        """Each unit's own exposure over the study's population, which may be only an estimate."""
        if exposure is None:
            return np.ones(len(self.given.units))
        if cell not in exposure:
            raise InputError(f"{self.given.name}: there are deaths but no exposures for {cell}. Add them.")
        people = self._by_unit(self.cells.people, cell)
        return np.divide(np.nan_to_num(exposure[cell]), people, out=np.zeros_like(people), where=people > 0)

    def compare_exposure(self, exposure: Rows) -> None:
        own = sum(np.nansum(values) for values in exposure.values())
        study = sum(self._by_unit(self.cells.people, cell)[~np.isnan(row)].sum() for cell, row in exposure.items())
        if abs(own - study) > EXPOSURE_TOLERANCE * study:
            self.log.warn(
                f"{self.given.name} has {own:,.0f} person-years where the study's population has {study:,.0f}. "
                "Check that its units hold the study's areas and no others."
            )

    def _unmatched(self, cell: Cell) -> InputError:
        near = [self.cells.groups[g] for g in self.cells.touching(cell.sex, cell.ages)]
        has = listed((f"({group})" for group in [*near[:1], *near[1:][-1:]]), 2) or "nobody there"
        return InputError(
            f"{self.given.name}: its rows for {cell} cannot be matched to the population, which has {has}. "
            "Give the population by the same sexes and ages, or finer."
        )


def _silent(rows: list[Floats], expected: Floats) -> Bools:
    """Return the units that lack all of these rows, where that cannot mean that nobody died."""
    absent = np.isnan(rows).all(axis=0) & (expected > 0)
    by_chance = np.exp(-LOW_RISK * expected[expected > 0]).sum()
    if absent.sum() > by_chance + 3 * np.sqrt(by_chance) + SPARE_ZEROS:
        return absent
    return absent & (expected >= MANY_FOR_AN_AREA)
