"""Read deaths, populations or expected deaths for a study's areas."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.areas import area_code
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.counts import Cell, Counts, Slab
from lsoa_risk.data.geography import ONS_CODE, is_2021_code, vintage
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError, listed, plural
from lsoa_risk.io.counts.account import account_for
from lsoa_risk.io.counts.blocks import Files, whole_or_in_blocks
from lsoa_risk.io.counts.collect import Collector
from lsoa_risk.io.counts.keys import area_column, find_role, is_count_heading
from lsoa_risk.io.counts.layout import Layout, find_layout, prefer_named
from lsoa_risk.io.counts.store import ABSENT
from lsoa_risk.io.counts.tidy import Cells, LeaveOut, with_open_tops, without_overlaps
from lsoa_risk.io.counts.wide import parse_heading
from lsoa_risk.io.counts.withheld import warn_of_stated_suppression
from lsoa_risk.io.headings import MissingColumn, find, missing
from lsoa_risk.io.source import Source, understood
from lsoa_risk.io.tables.sheet import Sheet

NAMES = ("area", "group", "sex", "year", "age", "deaths", "population", "expected", "smr")
_NEARLY_A_CODE = re.compile(r"\W?[A-Z]?[0-9OIL ]{7,10}\W?", re.I)
_SYNONYMS = {"exposure": "population", "ages": "age"}
_ONE_CENSUS = "Use files on the codes of one census throughout."


def with_our_names(source: Source) -> Source:
    """`columns` may say exposure for population, and ages for age, as the package's own files do."""
    columns = {_SYNONYMS.get(name, name): heading for name, heading in source.columns.items()}
    source = replace(source, columns=columns)
    source.check_names(NAMES)
    return source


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
        self.files = [self.source.open(path, is_count_heading) for path in source.paths]
        self.vintage = vintage(codes.tolist())

    def has(self, measure: str) -> bool:
        """Return whether some column is headed, or named by the user, as this measure."""
        sheets = [sheet for sheets in self.files for sheet in sheets]
        if measure in self.source.columns or any(find_role(sheet, measure, {}) is not None for sheet in sheets):
            return True
        headings = (parse_heading(heading) for sheet in sheets for heading in sheet.headings)
        return any(heading and heading.measure == measure and heading.labels for heading in headings)

    def read(self, measure: str, years: Span = ALL) -> Counts:
        """Return the cells that overlap `years`. An absent deaths row is 0; any other absent count is an error."""
        label = self.source.label
        collector, layouts = whole_or_in_blocks(self.files, partial(self._collect, measure, years))
        totals: list[str] = []
        cells = settled(stored(collector, label), measure, label, totals.append)
        self._account(collector, layouts, totals)
        present = _present(cells)
        self._check_vintage(collector.outside, present)
        if measure == "deaths" and any(values.min() <= 0 for values in cells.values()):
            for layout in layouts:
                warn_of_stated_suppression(layout)
        for cell, values in cells.items():
            if values.min() != ABSENT:
                continue
            if measure != "deaths":
                absent = self.codes[values == ABSENT]
                raise InputError(
                    f"{label}: area {absent[0]} has no {measure} for {cell} ({plural(len(absent), 'area')} in "
                    "all). Add the rows, even where the true count is 0, or take those areas out of the areas table."
                )
            np.maximum(values, 0, out=values)
        return Counts(label, self.codes, cells, present)

    def read_with_gaps(self, measure: str, years: Span) -> dict[Cell, Floats]:
        """Return the cells that overlap `years`, with NaN where a row is absent, and totals beside their parts."""
        label = self.source.label
        collector, layouts = whole_or_in_blocks(self.files, partial(self._collect, measure, years))
        cells = stored(collector, label)
        self._account(collector, layouts, [])
        self._check_vintage(collector.outside, _present(cells))
        if measure != "smr":
            cells = with_open_tops(cells, measure, label)
        return {cell: np.where(values == ABSENT, np.nan, values) for cell, values in cells.items()}

    def _collect(self, measure: str, years: Span, files: Files) -> tuple[Collector, list[Layout]]:
        """Read each sheet that holds this measure. Every file must have one."""
        layouts = []
        for sheets in files:
            layouts += prefer_named(understood(sheets, partial(self._layout, measure)))
        suppressible = measure == "smr"  # publishers leave a ratio blank where its deaths are few
        collector = Collector(measure, self.codes, years, self.read_code, gaps_allowed=suppressible)
        for layout in layouts:
            collector.collect(layout, lambda share: log.progress(f"Reading {measure}", share / len(layouts)))
        if not collector.store.slots:
            stored(collector, self.source.label)  # refuses it, since the years that are wanted may be in a later block
        return collector, layouts

    def _account(self, collector: Collector, layouts: list[Layout], totals: list[str]) -> None:
        left_out = [*collector.left_out(), *totals]
        measure = collector.measure
        account_for({measure: layouts}, table=measure, key="area", rows=collector.rows, left_out=left_out)
        log.leave_out(self.source.label, collector.rows_outside, collector.outside)
        if ONS_CODE.fullmatch(self.codes[0]):
            _warn_of_mistyped(collector.outside, measure, self.source.label)

    def _layout(self, measure: str, sheet: Sheet) -> Layout:
        area = None
        if self.level and "area" not in self.source.columns:
            area = find(sheet, self.level, {})
        if area is None:
            area = area_column(sheet, self.source.columns, self.codes[0], self.vintage)
        if area is None and "Row Labels" in sheet.headings:
            raise MissingColumn(
                f"{sheet.label}: this pivot table has all its labels in one column. In Excel, show it in tabular form."
            )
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


def _warn_of_mistyped(outside: set[str], measure: str, label: str) -> None:
    """A row that is lost to a mistyped code would pass for a cell with no deaths."""
    mistyped = sorted(code for code in outside if not ONS_CODE.fullmatch(code) and _NEARLY_A_CODE.fullmatch(code))
    if mistyped:
        log.warn(
            f"{label}: left out the {measure} of {listed(map(repr, mistyped), 3)}, which may be mistyped. "
            "An ONS code is a letter and eight digits. Correct it, or remove its rows."
        )


def _present(cells: Cells) -> dict[Slab, Bools]:
    """Return, by sex and years, which areas have a row."""
    present: dict[Slab, Bools] = {}
    for cell, values in cells.items():
        present[cell.slab] = present.get(cell.slab, False) | (values != ABSENT)
    return present


def settled(cells: Cells, measure: str, label: str, leave_out: LeaveOut) -> Cells:
    """Return the cells with no overlaps, and with any bare top age open. ABSENT marks what the files did not give."""
    return with_open_tops(without_overlaps(cells, label, leave_out), measure, label)


def stored(collector: Collector, label: str) -> Cells:
    """Return the cells that hold any count, or say why there are none."""
    store = collector.store
    cells = {cell: store.table[slot] for cell, slot in store.slots.items() if store.table[slot].max() != ABSENT}
    if not cells and store.slots:
        raise InputError(f"{label}: every count is missing or suppressed. Give the full table.")
    if not cells and collector.years_seen:
        given = listed(sorted(collector.years_seen), 20)
        raise InputError(
            f"{label}: there are no rows for {collector.years}, only for {given}. Change `years` in [fit]."
        )
    if not cells and collector.outside:
        raise InputError(
            f"{label}: none of its areas ({listed(sorted(collector.outside), 2)}) is in "
            f"the study ({listed(collector.codes[:2])}, ...). Check the column of codes. "
            "For deaths given by larger areas, set `level`."
        )
    if not cells:
        raise InputError(f"{label}: the table has no rows.")
    return cells
