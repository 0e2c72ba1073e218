"""Read deaths, populations or expected deaths for a study's areas."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.areas import area_code
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.counts import Cell, Counts, Slab
from lsoa_risk.data.geography import is_2021_code, vintage
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError, listed, plural
from lsoa_risk.io.counts.collect import Collector
from lsoa_risk.io.counts.layout import Layout, find_layout, runs_july_to_june
from lsoa_risk.io.counts.store import ABSENT
from lsoa_risk.io.counts.tidy import Cells, with_open_tops, without_overlaps
from lsoa_risk.io.headings import find, find_area, missing
from lsoa_risk.io.source import Source, understood
from lsoa_risk.io.tables.sheet import Sheet

NAMES = ("area", "group", "sex", "year", "age", "deaths", "population", "expected", "smr")
_SYNONYMS = {"exposure": "population", "ages": "age"}
_ONE_CENSUS = "Use files on the codes of one census throughout."


def with_our_names(source: Source) -> Source:
    """`columns` may say exposure for population, and ages for age, as the package's own files do."""
    columns = {_SYNONYMS.get(name, name): heading for name, heading in source.columns.items()}
    source = replace(source, columns=columns)
    source.check_names(NAMES)
    return source


def prefer_named(layouts: list[Layout]) -> list[Layout]:
    """Where some of a file's sheets say what they hold, one that does not is a chart or a note."""
    best = max((layout.named for layout in layouts), default=None)
    return [layout for layout in layouts if layout.named == best]


class CountFiles:
    """The files for one table of a study. `level` is the name that the areas table gives to `codes`."""

    def __init__(
        self,
        source: Source,
        codes: pd.Index,
        level: str | None = None,
        read_code: Callable[[object], str] = area_code,
    ) -> None:
        self.source = with_our_names(source)
        self.codes = codes
        self.level = level
        self.read_code = read_code
        self.files = [self.source.open(path) for path in source.paths]
        self.vintage = vintage(codes.tolist())

    def has(self, measure: str) -> bool:
        """Return whether some column is headed, or named by the user, as this measure."""
        sheets = (sheet for sheets in self.files for sheet in sheets)
        return measure in self.source.columns or any(find(sheet, measure, {}) is not None for sheet in sheets)

    def read(self, measure: str, years: Span = ALL) -> Counts:
        """Return the cells that overlap `years`. An absent deaths row is 0; any other absent count is an error."""
        label = self.source.label
        collector = self._collect(measure, years)
        cells = collected(collector, label)
        present = _present(cells)
        self._check_vintage(collector.outside, present)
        for cell, values in cells.items():
            if values.min() != ABSENT:
                continue
            if measure != "deaths":
                absent = self.codes[values == ABSENT]
                raise InputError(
                    f"{label}: area {absent[0]} has no {measure} for {cell} ({plural(len(absent), 'area')} in "
                    "all). Add the rows, with 0 where there are none, or take those areas out of the areas table."
                )
            np.maximum(values, 0, out=values)
        return Counts(label, self.codes, cells, present)

    def read_with_gaps(self, measure: str, years: Span) -> dict[Cell, Floats]:
        """Return the cells that overlap `years`, with NaN where a row is absent, and totals beside their parts."""
        label = self.source.label
        collector = self._collect(measure, years)
        cells = _stored(collector, label)
        self._check_vintage(collector.outside, _present(cells))
        if measure != "smr":
            cells = with_open_tops(cells, measure, label)
        return {cell: np.where(values == ABSENT, np.nan, values) for cell, values in cells.items()}

    def _collect(self, measure: str, years: Span) -> Collector:
        layouts = self._layouts(measure)
        suppressible = measure == "smr"  # publishers leave a ratio blank where its deaths are few
        collector = Collector(measure, self.codes, years, self.read_code, gaps_allowed=suppressible)
        for layout in layouts:
            describe(layout, measure)
            collector.collect(layout, lambda share: log.progress(f"Reading {measure}", share / len(layouts)))
        log.leave_out(self.source.label, collector.rows_outside, collector.outside)
        return collector

    def _layouts(self, measure: str) -> list[Layout]:
        """Return the layout of each sheet that holds this measure. Every file must have one."""
        layouts = []
        for sheets in self.files:
            found = prefer_named(understood(sheets, partial(self._layout, measure)))
            used = [layout.sheet for layout in found]
            if skipped := [repr(sheet.name) for sheet in sheets if sheet not in used]:
                log.note(f"{self.source.label}: found no {measure} in {listed(skipped)}.")
            layouts += found
        return layouts

    def _layout(self, measure: str, sheet: Sheet) -> Layout:
        area = None
        if self.level and "area" not in self.source.columns:
            area = find(sheet, self.level, {})
        if area is None:
            area = find_area(sheet, self.source.columns, self.codes[0], self.vintage)
        if area is None:
            raise missing(sheet, "area")
        return find_layout(sheet, measure, self.source.columns, area)

    def _check_vintage(self, outside: set[str], present: dict[Slab, Bools]) -> None:
        """A change of codes shows as areas that have no rows, while codes of the other census have some."""
        by_year: dict[Span, Bools] = {}
        for (_, years), areas in present.items():
            by_year[years] = by_year.get(years, False) | areas
        prefix = self.codes[0][:3]  # the nation and the kind of area
        strays = sorted(code for code in outside if code[:3] == prefix)
        if self.vintage == 2011:
            self._refuse_2021_codes(strays, by_year)
        else:
            self._refuse_2011_codes(strays, by_year)

    def _refuse_2021_codes(self, strays: list[str], by_year: dict[Span, Bools]) -> None:
        newer = [code for code in strays if is_2021_code(code)]
        if newer and not all(areas.all() for areas in by_year.values()):
            raise InputError(
                f"{self.source.label}: {newer[0]} is a 2021 code, "
                f"but the study's areas are those of 2011. {_ONE_CENSUS}"
            )

    def _refuse_2011_codes(self, strays: list[str], by_year: dict[Span, Bools]) -> None:
        if all(map(is_2021_code, strays)):
            return
        new = np.array([is_2021_code(code) for code in self.codes.tolist()])
        for years in sorted(by_year):
            if not by_year[years][new].any():
                when = "" if years == ALL else f" for {years}"
                raise InputError(
                    f"{self.source.label}: {self.codes[new][0]} is a 2021 code, and no such area has a row{when}, "
                    f"so the file seems to be on 2011 codes. {_ONE_CENSUS}"
                )


def _present(cells: Cells) -> dict[Slab, Bools]:
    """Return, by sex and years, which areas have a row."""
    present: dict[Slab, Bools] = {}
    for cell, values in cells.items():
        present[cell.slab] = present.get(cell.slab, False) | (values != ABSENT)
    return present


def describe(layout: Layout, measure: str) -> None:
    """Say what was taken from a sheet's name or title, since no column shows it."""
    taken = [str(value) for value in layout.whole.values() if value not in (ALL, PERSONS)]
    if taken:
        log.note(f"{layout.sheet.label}: by its name or title, this is for {', '.join(taken)}.")
    if measure == "deaths" and runs_july_to_june(layout):
        log.warn(
            "The deaths are by mid-year, July to June, "
            "so each year ends six months before the calendar year of that name."
        )


def collected(collector: Collector, label: str) -> Cells:
    """Return the collector's cells, with no overlaps. ABSENT marks what the files did not give."""
    cells = without_overlaps(_stored(collector, label), label)
    return with_open_tops(cells, collector.measure, label)


def _stored(collector: Collector, label: str) -> Cells:
    """Return the cells that hold any count, or say why there are none."""
    store = collector.store
    cells = {cell: store.table[slot] for cell, slot in store.slots.items() if store.table[slot].max() != ABSENT}
    if not cells and collector.years_seen:
        given = listed(sorted(collector.years_seen), 20)
        raise InputError(f"{label}: there are no rows for {collector.years}, only for {given}. Change `years`.")
    if not cells and collector.outside:
        raise InputError(
            f"{label}: none of its areas ({listed(sorted(collector.outside), 2)}) is in "
            f"the study ({listed(collector.codes[:2])}, ...). Check the column of codes. "
            "For deaths given by larger areas, set `level`."
        )
    if not cells:
        raise InputError(f"{label}: the table has no rows.")
    if collector.rows_of_other_years:
        log.note(
            f"{label}: left out {plural(collector.rows_of_other_years, 'row')} for years outside {collector.years}."
        )
    return cells
