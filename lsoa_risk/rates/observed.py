"""Set a table's deaths beside the expected deaths of the cells that they add up."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.counts import Cell
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.observed import GivenTable, ObservedTable, Sums
from lsoa_risk.data.spans import ALL, Span, coarsen, gaps, hull
from lsoa_risk.data.strata import Stratum, in_order
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.counts.tidy import by_difference, without_overlaps
from lsoa_risk.rates.cells import Cells, single_sexes
from lsoa_risk.rates.coverage import MANY_FOR_AN_AREA

Rows = dict[Cell, Floats]  # each is [unit], with NaN where the table is silent

NATIONAL_SMR = 100.0
LOW_RISK = 0.5  # an absent row is believed to be a zero if a risk as low as this could explain it
SPARE_DEVIATIONS = 3  # standard deviations in the number of such rows
SPARE_ZEROS = 5  # absent rows that are believed beyond those
FEW_DEATHS = 10  # expected over all units; an age that has no row at all may then have had none
ROUNDING = 0.5  # deaths; ratios are rounded, so a difference of 0 can come out just below it
EXPOSURE_TOLERANCE = 0.2  # the share by which a table's person-years may differ from the study's, without a warning
NEARLY_ALL = 0.99  # of the units; a table that covers fewer, and has codes that match none, may have the wrong codes


def observe(given: GivenTable, cells: Cells) -> ObservedTable:
    """Return the table as sums of cells, each totalled over the table's years."""
    given = _dated(given, hull(cells.periods))
    given = _peopled(given, cells)
    cells.require_years({cell.years for cell in given.values}, given.name)
    matcher = _Matcher(given, cells)
    counts = matcher.from_ratios() if given.measure == "smr" else matcher.with_zeros()
    deaths = matcher.pooled(matcher.distinct(counts))
    exposure = None
    if given.exposure is not None:
        exposure = matcher.pooled(matcher.distinct(matcher.exposure_for(counts)))

    rows_of = defaultdict(list)
    for cell in sorted(deaths):
        rows_of[Stratum(cell.sex, cell.ages)].append(cell)
    sums = [matcher.sums(stratum, rows_of[stratum], deaths, exposure) for stratum in in_order(rows_of)]
    table = ObservedTable(given.name, given.level, given.units, given.unit, sums)
    if exposure is not None:
        matcher.compare_exposure(exposure)
    _say_what_is_covered(table, given.strays)
    return table


def _dated(given: GivenTable, years: Span) -> GivenTable:
    """Return the table with years on every row. One that gives none is taken to cover the study's."""
    periods = {cell.years for cell in given.values}
    if ALL in periods and len(periods) > 1:
        raise InputError(f"{given.name}: some counts have no year and others do. Give each file a `year` column.")
    if ALL not in periods:
        if cut := [period for period in periods if not years.holds(period)]:
            raise InputError(
                f"{given.name}: {cut[0]} is given as one period, so {years} cannot be cut from it. Change `years`."
            )
        return given
    log.warn(f"{given.name}: no column, title or name gives its years, so it was taken to cover {years}.")

    def dated(rows: Mapping[Cell, Floats]) -> Rows:
        return {cell._replace(years=years): values for cell, values in rows.items()}

    return replace(given, values=dated(given.values), exposure=given.exposure and dated(given.exposure))


def _peopled(given: GivenTable, cells: Cells) -> GivenTable:
    """Return the table without the sexes and ages that the population lacks altogether."""

    def peopled(rows: Mapping[Cell, Floats]) -> Rows:
        return {cell: row for cell, row in rows.items() if cells.groups_touching(cell.sex, cell.ages)}

    values = peopled(given.values)
    if not values:
        raise InputError(f"{given.name}: the study has no population in any of its rows. Check its sexes and ages.")
    if aside := in_order({Stratum(cell.sex, cell.ages) for cell in given.values if cell not in values}):
        names = listed((f"({stratum})" for stratum in aside), 3)
        log.note(f"{given.name}: its rows for {names} were left aside, as the population has none.")
    return replace(given, values=values, exposure=given.exposure and peopled(given.exposure))


def _say_what_is_covered(table: ObservedTable, strays: bool) -> None:
    covered = table.covered()
    if not covered.any():
        raise InputError(f"{table.name}: the study has no population in any of its rows. Check its ages and codes.")
    if not covered.all():
        say = log.warn if strays and covered.mean() < NEARLY_ALL else log.note
        say(
            f"{table.name} covers {covered.sum():,} of the {len(covered):,} units of '{table.level}'. "
            f"It has nothing for {listed(table.units[~covered], 3)}."
        )


@dataclass(frozen=True)
class _Matcher:
    """The steps that take a table's rows to the study's cells. A slab is all the rows of one sex and period."""

    given: GivenTable
    cells: Cells

    def _by_unit(self, values: Floats, cell: Cell) -> Floats:
        """Total `cells.people` or `cells.expected` over the groups that a row touches, as [unit]."""
        groups = self.cells.touching(cell.sex, cell.ages)
        by_area = self.cells.over(values, cell.years, groups).sum(axis=1)
        return np.asarray(np.bincount(self.given.unit, by_area, len(self.given.units)), float)

    def _share_of_group(self, cell: Cell) -> float:
        """Return the share of its groups that a row holds, going by the widths of their ages."""
        spans = [group.ages for group in self.cells.groups_touching(cell.sex, cell.ages)]
        by_age = min(1.0, cell.ages.width / hull(spans).width)
        half_of_group = cell.sex != PERSONS and self.cells.groups[0].sex == PERSONS
        return by_age / 2 if half_of_group else by_age

    def _rough_expected(self, cell: Cell) -> Floats:
        """Return a row's expected deaths as [unit], near enough to judge whether it could have had none."""
        return self._share_of_group(cell) * self._by_unit(self.cells.expected, cell)

    def from_ratios(self) -> Rows:
        """Return the deaths that each `smr` stands for."""
        deaths = {}
        for cell, smr in self.given.values.items():
            for group in self.cells.groups_touching(cell.sex, cell.ages):
                holds_group = cell.ages.holds(group.ages) and cell.sex in (group.sex, PERSONS)
                if not holds_group:
                    raise self._unmatched(cell)
            deaths[cell] = smr / NATIONAL_SMR * self._by_unit(self.cells.expected, cell)
        return deaths

    def with_zeros(self) -> Rows:
        """Return the deaths, with 0 for each absent row that chance explains. Long tables leave out their zeros."""
        values = dict(self.given.values)
        if self.given.exposure is not None and any((row == 0).any() for row in values.values()):
            return values  # it gives its zeros, and says whom it covers
        expected = {cell: self._rough_expected(cell) for cell in values}
        outside = silent_units(list(values.values()), _added(expected.values()))
        holes = self._holes(expected, outside)
        self._warn_of_holes(holes)
        rows = {}
        for cell, row in values.items():
            rows[cell] = np.where(outside | holes[cell], np.nan, np.nan_to_num(row))
        return rows | self._rows_of_zeros(rows)

    def _holes(self, expected: Rows, outside: Bools) -> dict[Cell, Bools]:
        """Return the units that the table covers but that lack each row, or its whole slab, beyond chance."""
        values = self.given.values
        holes = {}
        for members in _by_slab(values).values():
            expected_in_slab = _added(expected[cell] for cell in members) * ~outside
            lacks_slab = silent_units([values[cell] for cell in members], expected_in_slab)
            for cell in members:
                lacks_row = silent_units([values[cell]], expected[cell] * ~outside * ~lacks_slab)
                holes[cell] = lacks_slab | lacks_row
        return holes

    def _warn_of_holes(self, holes: Mapping[Cell, Bools]) -> None:
        with_holes = [cell for cell, lacking in holes.items() if lacking.any()]
        if not with_holes:
            return
        cell = min(with_holes)
        unit = self.given.units[holes[cell]][0]
        log.warn(
            f"{self.given.name}: there is no row for {unit} ({cell}), "
            "where deaths are expected. Such rows were taken as unknown, not as 0."
        )

    def _rows_of_zeros(self, rows: Rows) -> Rows:
        """Return the rows that the table has for other years or the other sex, but in which nobody at all died."""
        all_ages = sorted({cell.ages for cell in rows})
        found = {}
        for (sex, years), members in _by_slab(rows).items():
            is_silent = np.isnan([rows[cell] for cell in members]).all(axis=0)
            zeros = np.where(is_silent, np.nan, 0.0)
            taken = [cell.ages for cell in members]
            for ages in all_ages:
                cell = Cell(sex, years, ages)
                if any(ages.overlaps(other) for other in taken) or self.cells.lacks(sex, ages):
                    continue
                if self._rough_expected(cell)[~is_silent].sum() < FEW_DEATHS:
                    found[cell] = zeros
                    taken.append(ages)
        return found

    def exposure_for(self, deaths: Rows) -> Rows:
        """Return the table's exposures. A row that was left out for having no deaths takes the study's population."""
        exposure = dict(self.given.exposure or {})
        for cell, row in deaths.items():
            given = self.given.values.get(cell, np.full_like(row, np.nan))
            left_out = np.isnan(given) & (row == 0)
            if left_out.any():
                people = self._by_unit(self.cells.people, cell) * self._share_of_group(cell)
                exposure[cell] = np.where(left_out, people, exposure.get(cell, np.nan))
        return exposure

    def distinct(self, rows: Rows) -> Rows:
        """Return rows of which no two count the same death."""
        rows = without_overlaps(by_difference(rows), self.given.name)
        for cell, values in rows.items():
            negative = values < -ROUNDING
            if negative.any():
                log.warn(
                    f"{self.given.name}: the total is less than its parts for {listed(self.given.units[negative], 3)}, "
                    f"so it says nothing there about {cell}."
                )
            rows[cell] = np.where(negative, np.nan, np.maximum(values, 0))
        return rows

    def pooled(self, rows: Rows) -> Rows:
        """Return the rows, with those that are finer than the cells added up."""
        by_sex = self.cells.groups[0].sex != PERSONS
        group_ages = [group.ages for group in self.cells.groups]
        shared_ages = {}
        for slab, members in _by_slab(rows).items():
            row_ages = [cell.ages for cell in members]
            shared_ages[slab] = coarsen([*row_ages, *group_ages])
        parts: dict[Cell, list[Cell]] = defaultdict(list)
        for cell in sorted(rows):
            sex = cell.sex if by_sex else PERSONS
            ages = shared_ages[cell.sex, cell.years][cell.ages]
            parts[Cell(sex, cell.years, ages)].append(cell)
        pooled = {}
        for whole, members in parts.items():
            if self.cells.lacks(whole.sex, whole.ages) or not self._make_up(whole, members):
                raise self._unmatched(members[0])
            pooled[whole] = np.sum([rows[cell] for cell in members], axis=0)
        return pooled

    def _make_up(self, whole: Cell, members: list[Cell]) -> bool:
        """Return whether these rows hold all of a cell's deaths. By single ages, some may have had none."""
        single_ages = all(cell.ages.width == 1 or cell.ages.is_open for cell in members)
        for sex in single_sexes(whole.sex):
            absent = gaps(whole.ages, (cell.ages for cell in members if cell.sex in (sex, PERSONS)))
            if absent and not (single_ages and self._could_be_empty(whole._replace(sex=sex), absent)):
                return False
        return True

    def _could_be_empty(self, whole: Cell, absent: list[Span]) -> bool:
        """Return whether chance can explain that these ages of a cell have no rows."""
        if absent == [whole.ages]:
            return False
        if whole.ages.is_open:  # the oldest death is a matter of chance
            return min(cell.ages.low for cell in self.given.values) <= whole.ages.low
        listed_units = ~np.isnan(list(self.given.values.values())).all(axis=0)
        expected = sum(self._rough_expected(whole._replace(ages=gap))[listed_units].sum() for gap in absent)
        return bool(expected < FEW_DEATHS)

    def sums(self, stratum: Stratum, rows: list[Cell], deaths: Rows, exposure: Rows | None) -> Sums:
        """Total one sex and age range over its years, counting each unit only in the years that it has."""
        groups = self.cells.touching(*stratum)
        total = np.zeros(len(self.given.units))
        expected = np.zeros((len(self.given.unit), len(groups)))
        for cell in rows:
            scale = self._scale(cell, exposure) * ~np.isnan(deaths[cell])
            expected += scale[self.given.unit, None] * self.cells.over(self.cells.expected, cell.years, groups)
            total += np.nan_to_num(deaths[cell])
        unexpected = np.bincount(self.given.unit, expected.sum(axis=1), len(total)) == 0
        if total[unexpected].any():
            log.note(f"{self.given.name}: deaths in rows that have no population were left out.")
        years = frozenset(year for cell in rows for year in range(cell.years.low, cell.years.high + 1))
        return Sums(stratum, groups, years, np.where(unexpected, 0, total), expected)

    def _scale(self, cell: Cell, exposure: Rows | None) -> Floats:
        """Return each unit's own exposure over the study's population, which may be only an estimate."""
        if exposure is None:
            return np.ones(len(self.given.units))
        if cell not in exposure:
            raise InputError(f"{self.given.name}: there are deaths but no exposures for {cell}. Add them.")
        people = self._by_unit(self.cells.people, cell)
        return np.divide(np.nan_to_num(exposure[cell]), people, out=np.zeros_like(people), where=people > 0)

    def compare_exposure(self, exposure: Rows) -> None:
        """Warn if the table's person-years are far from the study's, in the rows that it has."""
        own = 0.0
        study = 0.0
        for cell, row in exposure.items():
            own += float(np.nansum(row))
            study += self._by_unit(self.cells.people, cell)[~np.isnan(row)].sum()
        if abs(own - study) > EXPOSURE_TOLERANCE * study:
            log.warn(
                f"{self.given.name} has {own:,.0f} person-years where the study's population has {study:,.0f}. "
                "Check that its units hold the study's areas and no others."
            )

    def _unmatched(self, cell: Cell) -> InputError:
        near = self.cells.groups_touching(cell.sex, cell.ages)
        ends = [near[0], near[-1]] if len(near) > 1 else near
        has = " to ".join(f"({group})" for group in ends)
        return InputError(
            f"{self.given.name}: its rows for {cell} cannot be matched to the population, which has {has}. "
            "Give both for the same sexes and ages, or the population in finer groups."
        )


def _added(rows: Iterable[Floats]) -> Floats:
    return np.asarray(sum(rows))


def _by_slab(cells: Iterable[Cell]) -> dict[tuple[str, Span], list[Cell]]:
    """Return the cells of each sex and period, in the order given."""
    slabs = defaultdict(list)
    for cell in cells:
        slabs[cell.sex, cell.years].append(cell)
    return slabs


def silent_units(rows: list[Floats], expected: Floats) -> Bools:
    """Return the units that lack all of these rows, where that cannot mean that nobody died."""
    absent = np.isnan(rows).all(axis=0) & (expected > 0)
    by_chance = np.exp(-LOW_RISK * expected[expected > 0]).sum()
    most_believed = by_chance + SPARE_DEVIATIONS * np.sqrt(by_chance) + SPARE_ZEROS
    if absent.sum() > most_believed:
        return absent
    return absent & (expected >= MANY_FOR_AN_AREA)
