"""Pour sheets of known layout into a store, checking every row on the way."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk.data.areas import area_code, locate
from lsoa_risk.data.arrays import Bools, Ints
from lsoa_risk.data.counts import Cell
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.data.labels import PERSONS, names_total, parse_age
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.counts.blocks import refuse_titles
from lsoa_risk.io.counts.keys import PARSERS
from lsoa_risk.io.counts.layout import Layout
from lsoa_risk.io.counts.repeats import justify_repeats
from lsoa_risk.io.counts.rows import count_rows
from lsoa_risk.io.counts.store import Store
from lsoa_risk.io.counts.wide import Labels
from lsoa_risk.io.tables.sheet import Batch, Sheet, encode

_SHORTEST_RUN = 2000  # the mean number of rows from which copying runs beats scattering


@dataclass(frozen=True)
class _Rows:
    """Rows that are for the study's areas and years. A row's kind is its sex, year and age."""

    batch: Batch
    area: Ints  # [row]: its position among the study's codes
    kind: Ints  # [row]: its position in `kinds`
    kinds: list[Labels]


class Collector:
    """Gathers one measure from any number of sheets into `store`, and counts what it leaves out."""

    def __init__(
        self,
        measure: str,
        codes: pd.Index,
        years: Span,
        read_code: Callable[[object], str] = area_code,
        gaps_allowed: bool = False,
        has_groups: bool = False,
    ) -> None:
        self.measure = measure
        self.codes = codes
        self.years = years
        self.read_code = read_code
        self.gaps_allowed = gaps_allowed  # whether a count may be blank
        self.has_groups = has_groups  # whether the codes are groups, not areas
        self.store = Store(len(codes))
        self.outside: set[str] = set()  # codes that the study lacks
        self.rows = 0  # that were used
        self.rows_outside = 0
        self.rows_of_totals = 0
        self.gaps = 0  # counts that are blank or suppressed
        self.suppressed: list[tuple[str, int]] = []  # where some counts are withheld, and how many
        self.rows_of_other_years = 0
        self.years_seen: set[Span] = set()
        self._known = pa.array(codes.tolist(), pa.string())

    def collect(self, layout: Layout, advance: Callable[[float], None]) -> None:
        """Add a sheet's counts to the store. `advance` hears each further share of the sheet that is done."""
        repeats: list[Ints] = []
        for batch in count_rows(layout, numbers=list(layout.by_column)):
            repeats += self._add_batch(layout, batch)
            advance(batch.share)
        if repeats:
            justify_repeats(layout, np.unique(np.concatenate(repeats)), self.measure, self.has_groups)

    def left_out(self) -> list[str]:
        """Return phrases for the account. Rows for other areas have a note of their own."""
        phrases = []
        if self.rows_of_totals:
            phrases.append(f"{plural(self.rows_of_totals, 'row')} of totals")
        if self.rows_of_other_years:
            phrases.append(f"{plural(self.rows_of_other_years, 'row')} for years outside {self.years}")
        if self.gaps:
            phrases.append(f"{plural(self.gaps, 'value')} of {self.measure} (blank or suppressed)")
        return phrases

    def _wanted_rows(self, layout: Layout, batch: Batch) -> _Rows | None:
        """Return the rows for the study's areas and years, or None if there are none."""
        if not len(batch.rows):
            return None
        if layout.area is None:
            batch = _above_summary(layout, batch)
            position = self.codes.get_loc(self.read_code(layout.group)) if layout.group else 0
            area: Ints = np.full(len(batch.rows), position, np.intp)
        else:
            area = self._areas(layout.sheet, batch, layout.area)
        if area.min() < 0:
            inside = area >= 0
            batch = batch.keep(inside)
            area = area[inside]
        if not len(area):
            return None

        kind, kinds = kinds_of_row(layout, batch)
        is_total = np.array([is_total_of_years(layout, labels) for labels in kinds])
        wanted = np.array(
            [not total and self._is_wanted_year(labels) for labels, total in zip(kinds, is_total, strict=True)]
        )
        if wanted.all():
            return _Rows(batch, area, kind, kinds)
        keep = wanted[kind]
        totals = int(is_total[kind].sum()) if is_total.any() else 0
        self.rows_of_totals += totals
        self.rows_of_other_years += int((~keep).sum()) - totals
        if not keep.any():
            return None
        renumbered = np.cumsum(wanted) - 1
        wanted_kinds = [kinds[i] for i in np.flatnonzero(wanted)]
        return _Rows(batch.keep(keep), area[keep], renumbered[kind[keep]], wanted_kinds)

    def _add_batch(self, layout: Layout, batch: Batch) -> list[Ints]:
        """Store each column of counts. Return the numbers of any rows whose cell had a count already."""
        rows = self._wanted_rows(layout, batch)
        if rows is None:
            return []
        self.rows += len(rows.area)
        repeated = _repeated(rows.kind * len(self.codes) + rows.area)
        runs = _runs(rows) if repeated is None else None
        repeats = []
        for column, heading in layout.by_column.items():
            if not self._is_wanted_year(heading):
                continue
            values, given = self._counts(layout, rows.batch, column)
            starts = self.store.starts([_cell(labels | heading) for labels in rows.kinds])
            for part, places in _placements(rows, starts, runs, given):
                taken = self.store.add(places, values[part], None if repeated is None else repeated[part])
                if taken is not None and taken.any():
                    repeats.append(rows.batch.rows[part][taken])
        return repeats

    def _is_wanted_year(self, labels: Labels) -> bool:
        """Return whether the study covers their year, if they have one. The year is noted as seen."""
        if "year" not in labels:
            return True
        self.years_seen.add(labels["year"])
        return self.years.overlaps(labels["year"])

    def _areas(self, sheet: Sheet, batch: Batch, column: int) -> Ints:
        """Return each row's position among the study's codes, or -1."""
        index, found = encode(batch.columns[column])
        position = pc.index_in(found, self._known).fill_null(-1).to_numpy().astype(np.intp)
        unknown = np.flatnonzero(position < 0)
        if len(unknown):  # only these need tidying, which is slow
            codes = [self.read_code(code) for code in found.take(unknown).to_pylist()]
            if "" in codes:
                row = batch.rows[np.argmax(index == unknown[codes.index("")])]
                raise sheet.error(row, column, "the code is missing. Fill it in, or remove the row.")
            position[unknown] = locate(self.codes, codes)
            strays = {at: code for at, code in zip(unknown, codes, strict=True) if position[at] < 0}
            totals = [at for at, code in strays.items() if not ONS_CODE.fullmatch(code) and names_total(code)]
            outside = set(strays.values()) - {strays[at] for at in totals}
            refuse_titles(sheet, sorted(outside - self.outside))
            self.outside |= outside
            rows_of_totals = int(np.isin(index, totals).sum()) if totals else 0
            self.rows_of_totals += rows_of_totals
            self.rows_outside += int((position[index] < 0).sum()) - rows_of_totals
        return position[index]

    def _counts(self, layout: Layout, batch: Batch, column: int) -> tuple[np.ndarray, Bools | None]:
        """Return a column's counts, and which are given if not all are."""
        values = layout.sheet.numbers(batch, column)
        if values.min() >= 0:  # false for NaN too
            return values, None
        missing = np.isnan(values)
        bad = values < 0
        if not self.gaps_allowed:
            bad |= missing
        if bad.any():
            first = int(bad.argmax())
            raise _bad_count(layout, batch, column, first, values[first])
        sheet = layout.sheet
        self.gaps += int(missing.sum())
        if withheld := [i for i in np.flatnonzero(missing).tolist() if sheet.is_suppressed(batch, column, i)]:
            place = f"{sheet.label}, row {batch.rows[withheld[0]]}, column '{sheet.headings[column]}'"
            self.suppressed.append((place, len(withheld)))
        return values, ~missing


def _bad_count(layout: Layout, batch: Batch, column: int, position: int, value: float) -> InputError:
    sheet = layout.sheet
    if value < 0:
        cause = f"negative ({value:g}). Correct it. If that marks a suppressed count, get the table without suppression"
    elif sheet.is_suppressed(batch, column, position):
        cause = (
            f"suppressed ('{batch.columns[column][position]}'). Small counts are the ones withheld, so any guess would "
            "bias the results. Get the table without suppression, or for larger areas, wider ages or more years"
        )
    else:
        cause = "missing. Give the true count, or if it was suppressed, get the table without suppression"
    whose = "" if layout.area is None else f" for {batch.columns[layout.area][position]}"
    return sheet.error(batch.rows[position], column, f"the count{whose} is {cause}.")


def is_total_of_years(layout: Layout, labels: Labels) -> bool:
    return "year" in layout.by_row and labels["year"] == ALL


def _cell(labels: Labels) -> Cell:
    return Cell(labels["sex"], labels["year"], labels["age"])


def _above_summary(layout: Layout, batch: Batch) -> Batch:
    """Drop any workings below a table's open top age. They start with a word, and hold no more ages."""
    if list(layout.by_row) != ["age"]:
        return batch
    index, texts = layout.sheet.distinct(batch, layout.by_row["age"])
    ages = [parse_age(texts[i]) for i in index]
    last = max((i for i, age in enumerate(ages) if age and age != ALL), default=0)
    top = ages[last]
    if top is None or not top.is_open or None not in ages[last:]:
        return batch
    layout.sheet.leave_out(f"the rows below age {top}")
    return batch.keep(np.arange(len(ages)) <= last)


def kinds_of_row(layout: Layout, batch: Batch) -> tuple[Ints, list[Labels]]:
    """Row i has the sex, year and age of `kinds[kind[i]]`, so far as its row and sheet give them."""
    kind: Ints = np.zeros(len(batch.rows), np.intp)
    kinds = [layout.whole]
    for name, column in layout.by_row.items():
        index, labels = _parsed(layout.sheet, batch, column, name)
        # A pair is an earlier kind with one of these labels. With only one of either, no search is needed.
        if len(kinds) == 1:
            kind = index.astype(np.intp)
            pairs = np.arange(len(labels))
        elif len(labels) == 1:
            pairs = np.arange(len(kinds))
        else:
            kind, pairs = pd.factorize(kind * len(labels) + index)
        kinds = [kinds[pair // len(labels)] | {name: labels[pair % len(labels)]} for pair in pairs]
    return kind, kinds


def _parsed(sheet: Sheet, batch: Batch, column: int, name: str) -> tuple[Ints, list[Any]]:
    """Row i has the sex, year or age `labels[index[i]]`. No label is listed twice."""
    index, texts = sheet.distinct(batch, column)
    parse, example = PARSERS[name]
    labels = [parse(text) for text in texts]
    if None in labels:
        total = PERSONS if name == "sex" else ALL
        labels = [
            total if label is None and names_total(text) else label for label, text in zip(labels, texts, strict=True)
        ]
    if None in labels:
        unread = labels.index(None)
        text = texts[unread]
        cause = f"'{text}' is not {example}. Correct it." if text else "the value is missing. Fill it in."
        raise sheet.error(batch.rows[np.argmax(index == unread)], column, cause)
    distinct = list(dict.fromkeys(labels))
    if len(distinct) < len(labels):  # such as M and male
        index = np.array([distinct.index(label) for label in labels])[index]
    return index, distinct


def _repeated(keys: Ints) -> Bools | None:
    """Return which keys occur earlier too, or None if none does."""
    seen = np.zeros(keys.max() + 1, bool)
    seen[keys] = True
    return None if np.count_nonzero(seen) == len(keys) else pd.Index(keys).duplicated()


def _runs(rows: _Rows) -> list[slice] | None:
    """Return stretches of one kind with consecutive areas, if they are long enough to be worth copying whole."""
    breaks = np.flatnonzero((np.diff(rows.area) != 1) | (np.diff(rows.kind) != 0)) + 1
    if _SHORTEST_RUN * len(breaks) > len(rows.area):
        return None
    return [slice(start, stop) for start, stop in pairwise([0, *breaks, len(rows.area)])]


def _placements(
    rows: _Rows, starts: Ints, runs: list[slice] | None, given: Bools | None
) -> list[tuple[slice | Bools, slice | Ints]]:
    """Return parts of a column, each with its places in the flattened store. `starts` has one for each kind."""
    if not runs or given is not None:
        part = slice(None) if given is None else given
        return [(part, (starts[rows.kind] + rows.area)[part])]
    placements: list[tuple[slice | Bools, slice | Ints]] = []
    for run in runs:  # files in order of area need no scattering
        first = starts[rows.kind[run.start]] + rows.area[run.start]
        placements.append((run, slice(first, first + run.stop - run.start)))
    return placements
