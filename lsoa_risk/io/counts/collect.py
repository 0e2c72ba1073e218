"""Pour sheets of known layout into a store, checking every row on the way."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.data.areas import area_code, locate
from lsoa_risk.data.arrays import Bools, Ints
from lsoa_risk.data.counts import Cell
from lsoa_risk.data.labels import parse_age, tidy
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.counts.layout import PARSERS, Layout
from lsoa_risk.io.counts.store import Store
from lsoa_risk.io.tables.sheet import Batch, encode


class Collector:
    def __init__(
        self,
        measure: str,
        codes: pd.Index,
        years: Span,
        read_code: Callable[[object], str] = area_code,
        gaps_allowed: bool = False,
    ) -> None:
        self.measure, self.codes, self.years = measure, codes, years
        self.read_code, self.gaps_allowed = read_code, gaps_allowed
        self.store = Store(len(codes))
        self.outside: set[str] = set()
        self.rows_outside = self.rows_of_other_years = 0
        self.years_seen: set[Span] = set()
        self._known = pa.array(codes.tolist(), pa.string())

    def collect(self, layout: Layout, advance: Callable[[float], None]) -> None:
        texts = [*([] if layout.area is None else [layout.area]), *layout.by_row.values()]
        repeats: list[Ints] = []
        for batch in layout.sheet.batches(texts, list(layout.by_column)):
            if len(batch.rows):
                repeats += self._collect(layout, batch)
            advance(batch.share)
        if repeats:
            self._justify_repeats(layout, np.unique(np.concatenate(repeats)))

    def _collect(self, layout: Layout, batch: Batch) -> list[Ints]:
        """Returns the numbers of any rows whose cell had a count already."""
        area = self._areas(layout, batch)
        if area.min() < 0:
            batch, area = batch.keep(area >= 0), area[area >= 0]
        if layout.area is None:
            batch = _above_summary(layout, batch)
            area = area[: len(batch.rows)]
        if not len(area):
            return []
        kind, kinds = kinds_of_row(layout, batch)
        wanted = np.array([self._wanted(labels) for labels in kinds])
        if not wanted.all():
            keep = wanted[kind]
            self.rows_of_other_years += int((~keep).sum())
            batch, area, kind = batch.keep(keep), area[keep], (np.cumsum(wanted) - 1)[kind[keep]]
            kinds = [labels for labels, kept in zip(kinds, wanted, strict=True) if kept]
        if not len(area):
            return []
        repeated = _repeated(kind * len(self.codes) + area)
        runs = _runs(kind, area) if repeated is None else None

        repeats = []
        for column, heading in layout.by_column.items():
            if not self._wanted(heading):
                continue
            values, given = self._counts(layout, batch, column)
            cells = [labels | heading for labels in kinds]
            starts = self.store.starts([Cell(cell["sex"], cell["year"], cell["age"]) for cell in cells])
            parts: list[tuple[Any, Any]]
            if runs and given is None:  # files in order of area need no scattering
                parts = [
                    (run, slice(at := starts[kind[run.start]] + area[run.start], at + run.stop - run.start))
                    for run in runs
                ]
            else:
                rows = slice(None) if given is None else given
                parts = [(rows, (starts[kind] + area)[rows])]
            for rows, places in parts:
                taken = self.store.add(places, values[rows], None if repeated is None else repeated[rows])
                repeats += [] if taken is None or not taken.any() else [batch.rows[rows][taken]]
        return repeats

    def _wanted(self, labels: dict[str, Any]) -> bool:
        if "year" not in labels:
            return True
        self.years_seen.add(labels["year"])
        return self.years.overlaps(labels["year"])

    def _areas(self, layout: Layout, batch: Batch) -> Ints:
        """Each row's position among the study's codes, or -1."""
        if layout.area is None:
            return np.zeros(len(batch.rows), np.intp)
        index, found = encode(batch.columns[layout.area])
        position = pc.index_in(found, self._known).fill_null(-1).to_numpy().astype(np.intp)
        if len(unknown := np.flatnonzero(position < 0)):
            codes = [self.read_code(code) for code in found.take(unknown).to_pylist()]
            if "" in codes:
                row = batch.rows[np.argmax(index == unknown[codes.index("")])]
                raise layout.sheet.error(row, layout.area, "the code is missing. Fill it in, or remove the row.")
            position[unknown] = locate(self.codes, codes)
            self.outside.update(code for code, at in zip(codes, position[unknown], strict=True) if at < 0)
            self.rows_outside += int((position[index] < 0).sum())
        return position[index]

    def _counts(self, layout: Layout, batch: Batch, column: int) -> tuple[np.ndarray, Bools | None]:
        """A column's counts, and which are given if not all are."""
        values = layout.sheet.numbers(batch, column)
        if values.min() >= 0:  # false for NaN too
            return values, None
        missing = np.isnan(values)
        bad = (values < 0) | (missing & (not self.gaps_allowed))
        if not bad.any():
            return values, ~missing
        i = int(bad.argmax())
        whose = "" if layout.area is None else f" for {batch.columns[layout.area][i]}"
        cause = "missing. Fill it in, with 0 for none" if missing[i] else f"negative ({values[i]:g}). Correct it"
        raise layout.sheet.error(batch.rows[i], column, f"the count{whose} is {cause}.")

    def _justify_repeats(self, layout: Layout, rows: Ints) -> None:
        """Deaths in the same cell add up if other text tells their rows apart, as two districts do for one LSOA."""
        sheet = layout.sheet
        keys = [*([] if layout.area is None else [layout.area]), *layout.by_row.values()]
        others = [
            column
            for column in range(len(sheet.headings))
            if column not in (*keys, *layout.by_column) and any(c.isalpha() for c in "".join(sheet.sampled(column)))
        ]
        table = sheet.frame({str(column): column for column in [*keys, *others]}, {})
        names = [str(column) for column in keys]
        again = table.duplicated(names) if names else pd.Series(np.arange(len(table)) > 0, table.index)
        unexplained = table.duplicated() if self.measure == "deaths" and others else again
        if len(bad := rows[unexplained[rows].to_numpy() | ~again[rows].to_numpy()]):
            row, cell = bad[0], table.loc[bad[0], names]
            what = ", ".join(cell) or "its cell"
            if again[row]:
                first = (table[names] == cell).all(axis=1).idxmax()
                raise InputError(f"{sheet.label}, rows {first} and {row}: {what} is repeated. Keep one row for it.")
            raise InputError(
                f"{sheet.label}, row {row}: {what} is repeated from an earlier file, sheet or row. "
                'List each file once, and choose among sheets with sheet = "...".'
            )
        sharing = table[table.duplicated(names, keep=False)] if names else table
        differing = [c for c in others if len(sharing[[*names, str(c)]].drop_duplicates()) > len(sharing) - again.sum()]
        for column in differing:
            if totals := [
                text for text in sharing[str(column)].unique() if tidy(text).split(" ")[0] in ("all", "total")
            ]:
                raise InputError(
                    f"{sheet.label}: column '{sheet.headings[column]}' has '{totals[0]}' beside its parts. "
                    "Keep one or the other."
                )
        log.warn(
            f"{sheet.label}: {plural(len(rows), 'row')} (the first is row {rows[0]}) repeated an area, sex, "
            f"year and age under another '{sheet.headings[differing[0]]}'. Their deaths were added."
        )


def _above_summary(layout: Layout, batch: Batch) -> Batch:
    """A table by age may have workings below its open top age. They start with a word, and hold no more ages."""
    if list(layout.by_row) != ["age"]:
        return batch
    index, texts = layout.sheet.distinct(batch, layout.by_row["age"])
    ages = [parse_age(texts[i]) for i in index]
    last = max((i for i, age in enumerate(ages) if age and age != ALL), default=0)
    if not ((top := ages[last]) and top.is_open and None in ages[last:]):
        return batch
    log.note(f"{layout.sheet.label}: skipped the rows below age {top}.")
    return batch.keep(np.arange(len(ages)) <= last)


def kinds_of_row(layout: Layout, batch: Batch) -> tuple[Ints, list[dict[str, Any]]]:
    """Row i has the sex, year and age of `kinds[kind[i]]`, so far as its row and sheet give them."""
    kind, kinds = np.zeros(len(batch.rows), np.intp), [layout.whole]
    for name, column in layout.by_row.items():
        index, texts = layout.sheet.distinct(batch, column)
        parse, example = PARSERS[name]
        labels = [parse(text) for text in texts]
        if None in labels:
            text = texts[unread := labels.index(None)]
            cause = f"'{text}' is not {example}. Correct it." if text else "the value is missing. Fill it in."
            raise layout.sheet.error(batch.rows[np.argmax(index == unread)], column, cause)
        distinct = list(dict.fromkeys(labels))
        if len(distinct) < len(labels):
            index = np.array([distinct.index(label) for label in labels])[index]
        if len(kinds) == 1:
            kind, pairs = index.astype(np.intp), np.arange(len(distinct))
        elif len(distinct) == 1:
            pairs = np.arange(len(kinds))
        else:
            kind, pairs = pd.factorize(kind * len(distinct) + index)
        kinds = [kinds[pair // len(distinct)] | {name: distinct[pair % len(distinct)]} for pair in pairs]
    return kind, kinds


def _repeated(keys: Ints) -> Bools | None:
    """Which keys occur earlier too, or None if none does."""
    seen = np.zeros(keys.max() + 1, bool)
    seen[keys] = True
    return None if np.count_nonzero(seen) == len(keys) else pd.Index(keys).duplicated()


def _runs(kind: Ints, area: Ints) -> list[slice] | None:
    """Stretches of rows of one kind with consecutive areas, if they are long enough to be worth copying whole."""
    breaks = np.flatnonzero((np.diff(area) != 1) | (np.diff(kind) != 0)) + 1
    if 2000 * len(breaks) > len(area):
        return None
    return [slice(start, stop) for start, stop in zip([0, *breaks], [*breaks, len(area)], strict=True)]
