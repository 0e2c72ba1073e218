"""What every format gives: headings, then batches of rows."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.tables.cells import Row, filled
from lsoa_risk.io.tables.decimals import BRITISH, NO_CUSTOM, Evidence, judge, pooled
from lsoa_risk.io.tables.footnotes import without_footnotes
from lsoa_risk.io.tables.margins import Top, count_notes, count_totals
from lsoa_risk.io.tables.numbers import NumberError, cause_of_fault, is_suppressed, is_typed, percent_signs, try_numbers
from lsoa_risk.io.tables.percent import lacking_sign

SAMPLE = 200  # rows that are looked at to recognise a table
_NAME_OF_NOTES = re.compile(
    r"\W*(notes?|contents?|cover|read ?me|metadata|information|info|about|key|glossary|definitions|instructions|terms|"
    r"guidance|methodology|related|enquiries|(data )?dictionary|index)(?![a-z])",
    re.I,
)


@dataclass
class Batch:
    """Some rows of some of a sheet's columns."""

    rows: Ints  # numbered as a spreadsheet shows them
    columns: dict[int, pa.ChunkedArray]  # by position
    share: float  # of the whole sheet, roughly
    evidence: Evidence | None = None  # of the decimal mark in all its columns of numbers, once that has been needed

    def keep(self, wanted: Bools) -> "Batch":
        """Return these rows alone."""
        if wanted.all():
            return self
        mask = pa.array(wanted)
        columns = {position: cells.filter(mask) for position, cells in self.columns.items()}
        return Batch(self.rows[wanted], columns, self.share)


class Sheet(ABC):
    """One table: a text or Parquet file, or a workbook's sheet."""

    label: str  # for messages
    name: str  # what the `sheet` option matches
    clues: list[str]  # text that may say what it holds, nearest first: the sheet's name, its title, the file's name
    headings: list[str]  # without footnote marks
    written_headings: list[str]  # with them
    sample: list[list[str]]  # its first rows
    given_decimal: str | None = None  # by the user
    custom = BRITISH  # for a column whose cells do not show their decimal mark

    # For a list of people, where no row may be lost: a row with too many cells is kept and listed in `ragged`, and
    # a last row counts as a note only if it is marked as one or stands apart.
    keep_every_row = False
    ragged: Sequence[int] = ()

    keep_totals = False  # whether a last row of totals stays, as it does with `keep_every_row`

    hidden = False
    starts_too_low = False  # whether it has no headings because they are below the rows that are searched
    date_epoch = 1900  # or 1904: the system in which a bare number is a date

    # For the account of what was read.
    file = ""  # the name of the outermost file
    heading_rows: Sequence[int] = ()
    in_same_file: Sequence["Sheet"] = ()  # every sheet that holds anything, with this one
    reason_unused: str | None = None  # why a reader passed over it knowingly, such as "other years"
    left_out: Sequence[str] = ()  # phrases, such as "2 lines of notes"

    _number_columns: frozenset[int] = frozenset()
    _marks: Mapping[int, str] = MappingProxyType({})  # the decimal mark of each column of text that has needed one

    @property
    def marks_used(self) -> set[str]:
        """The decimal marks with which numbers were read from text."""
        return set(self._marks.values())

    @cached_property
    def decimal(self) -> str | None:
        """A likely mark, for a first look at the sample. `numbers` and `try_numbers` judge each column's own."""
        if self.given_decimal or self.custom != NO_CUSTOM:
            return self.given_decimal or "."
        return self._evidence_in_sample(range(len(self.headings))).mark

    def _evidence_in_sample(self, columns: Iterable[int]) -> Evidence:
        return pooled(pa.chunked_array([self.sampled(column)], pa.string()) for column in columns)

    @property
    def is_notes(self) -> bool:
        """Whether it holds notes, contents or nothing, to judge by its shape and its name."""
        if not self.sample or sum(map(bool, self.headings)) < 2:
            return True
        return len(self.in_same_file) > 1 and bool(_NAME_OF_NOTES.match(self.name))

    def leave_out(self, phrase: str) -> None:
        """Keep a phrase for the account."""
        if phrase not in self.left_out:
            self.left_out = [*self.left_out, phrase]

    def _leave_out_lines(self, rows: Sequence[Row], kind: str) -> None:
        if lines := sum(bool(filled(row)) for row in rows):
            self.leave_out(f"{plural(lines, 'line')} of {kind}")

    def _set_headings(self, written: Sequence[str]) -> None:
        self.written_headings = list(written)
        self.headings = without_footnotes(written)

    def _set_top(self, top: Top, first_rows: Sequence[Row]) -> None:
        self._set_headings(top.headings)
        self.starts_too_low = top.is_too_low
        self.heading_rows = list(range(top.title_rows + 1, top.rows + 1))
        self._leave_out_lines(first_rows[: top.title_rows], "titles")

    def _count_foot(self, last_rows: Sequence[Row], width: int) -> tuple[int, int]:
        """Return how many of the last rows are notes, and how many above those are totals."""
        notes = count_notes(last_rows, width, self.keep_every_row)
        if self.keep_every_row or self.keep_totals:
            return notes, 0
        return notes, count_totals(last_rows[: len(last_rows) - notes], self.sample)

    def _leave_out_foot(self, last_rows: Sequence[Row], notes: int, totals: int) -> None:
        if totals:
            self.leave_out("the last row (totals)")
        self._leave_out_lines(last_rows[len(last_rows) - notes :], "notes")

    def is_percent(self, column: int) -> bool:
        """Return whether the column's cells were percentages, and so come already divided by 100."""
        return any(text.endswith("%") for text in self.sampled(column))

    @abstractmethod
    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        """Yield these columns, without empty rows or notes. `numbers` may come as text: pass them to `self.numbers`."""

    def expect_numbers(self, columns: Iterable[int]) -> None:
        """Let these columns bear on each other's decimal mark."""
        self._number_columns |= set(columns)

    def sampled(self, column: int) -> list[str]:
        """Return the first few values of a column that are not blank."""
        return [text for row in self.sample if (text := row[column].strip())]

    def error(self, row: int, column: int, cause: str) -> InputError:
        return InputError(f"{self.label}, row {row}, column '{self.headings[column]}': {cause}")

    def numbers(self, batch: Batch, column: int) -> np.ndarray:
        """Return integers or floats, with NaN where the value is missing or suppressed. Refuse any other cell."""
        try:
            values, faults = self._read(batch, column)
            if faults.any():
                position = int(faults.argmax())
                cell = str(batch.columns[column][position].as_py())
                raise NumberError(position, cause_of_fault(cell, self._marks.get(column, ".")))
        except NumberError as error:
            cell = str(batch.columns[column][error.position].as_py()).strip()
            raise self.error(batch.rows[error.position], column, f"'{cell[:60]}' {error.cause}") from None
        return values

    def try_numbers(self, batch: Batch, column: int) -> tuple[np.ndarray, Bools]:
        """Return the values, with NaN where missing or unreadable; and which are unreadable. For a list of people.

        It refuses only a column whose decimal mark cannot be told, and quotes no cell.
        """
        try:
            return self._read(batch, column)
        except NumberError as error:
            raise self.error(batch.rows[error.position], column, f"the number {error.cause}") from None

    def is_suppressed(self, batch: Batch, column: int, position: int) -> bool:
        """Return whether a missing number is one that its publisher withholds, and so is not zero."""
        return is_suppressed(batch.columns[column][position].as_py())

    def _read(self, batch: Batch, column: int) -> tuple[np.ndarray, Bools]:
        if is_typed(batch.columns[column]) or pa.types.is_boolean(batch.columns[column].type):
            values, faults = try_numbers(batch.columns[column], None)
            return self._with_one_scale(values, self._shown_as_percent(batch, column), batch, column), faults
        text = self.written(batch, column)
        values, faults = try_numbers(text, self._mark(text, batch, column))
        if (typed := self._typed(batch, column)) is not None:
            values = np.where(np.isnan(typed), values, typed)
        is_percent = percent_signs(text)
        if (shown := self._shown_as_percent(batch, column)) is not None:
            is_percent |= shown
        return self._with_one_scale(values, is_percent, batch, column), faults

    def _typed(self, batch: Batch, column: int) -> Floats | None:
        """Return the cells of a column of text that the file holds as numbers, with NaN for the others."""
        return None

    def _shown_as_percent(self, batch: Batch, column: int) -> Bools | None:
        """Return which cells a workbook holds as fractions and shows as percentages."""
        return None

    def written(self, batch: Batch, column: int) -> pa.ChunkedArray:
        """Return the cells that the file holds as text, with the others blank."""
        text = as_strings(batch.columns[column])
        typed = self._typed(batch, column)
        return text if typed is None else pc.if_else(pa.array(np.isnan(typed)), text, "")

    def _mark(self, text: pa.ChunkedArray, batch: Batch, column: int) -> str:
        """Return the column's decimal mark. The first batch that needs one settles it."""

        def others() -> Evidence:
            columns = [at for at in batch.columns if at in self._number_columns and not is_typed(batch.columns[at])]
            if batch.evidence is None:
                batch.evidence = pooled(self.written(batch, at) for at in columns)
            return batch.evidence

        mark = self._marks.get(column) or self.given_decimal or judge(text, self.custom, others)
        if mark:
            self._marks = {**self._marks, column: mark}
        return mark or "."

    def _with_one_scale(self, values: np.ndarray, is_percent: Bools | None, batch: Batch, column: int) -> np.ndarray:
        """Warn of cells that lack the per cent sign which others have, and read them as their size suggests."""
        if is_percent is None or not is_percent.any():
            return values
        bare, are_percentages = lacking_sign(values, is_percent)
        differ_only_in_format = is_typed(batch.columns[column]) and not are_percentages
        if not bare.any() or differ_only_in_format:
            return values
        log.warn(
            f"{self.label}, column '{self.headings[column]}': the per cent sign is missing from "
            f"{plural(int(bare.sum()), 'cell')}, the first being in row {batch.rows[bare.argmax()]}. By their size, "
            f"they were read as {'percentages' if are_percentages else 'fractions'}. Write them all in one way."
        )
        return np.where(bare, values / 100, values) if are_percentages else values

    def distinct(self, batch: Batch, column: int) -> tuple[Ints, list[str]]:
        """Row i holds `found[index[i]]`, as trimmed text; blank where it is missing."""
        index, found = encode(batch.columns[column])
        return index, pc.utf8_trim_whitespace(found).to_pylist()

    def all_rows(self, columns: Sequence[int]) -> Batch:
        """Return whole columns as one batch, as the file has them."""
        batches = list(self.batches(columns))
        if not batches:
            return Batch(np.array([], int), {column: pa.chunked_array([], pa.string()) for column in columns}, share=1)
        joined = {}
        for column in columns:
            chunks = [chunk for batch in batches for chunk in batch.columns[column].chunks]
            joined[column] = pa.chunked_array(chunks, batches[0].columns[column].type)
        return Batch(np.concatenate([batch.rows for batch in batches]), joined, share=1)

    def frame(self, texts: dict[str, int], numbers: dict[str, int]) -> pd.DataFrame:
        """Return whole columns under the given names, indexed by row number."""
        self.expect_numbers(numbers.values())
        as_numbers = [column for column in numbers.values() if column not in texts.values()]
        parts = []
        for batch in self.batches(sorted(set(texts.values())), sorted(set(as_numbers))):
            part = {}
            for name, column in texts.items():
                part[name] = pc.utf8_trim_whitespace(as_strings(batch.columns[column])).to_pandas().array
            for name, column in numbers.items():
                part[name] = self.numbers(batch, column).astype(float)
            parts.append(pd.DataFrame(part, index=batch.rows))
        if not sum(map(len, parts)):
            raise InputError(f"{self.label}: the table has no rows.")
        return pd.concat(parts)


def as_strings(column: pa.ChunkedArray | pa.Array) -> pa.ChunkedArray | pa.Array:
    """Return any column as text, blank where it is missing."""
    return pc.cast(column, pa.string()).fill_null("")


def encode(column: pa.ChunkedArray) -> tuple[Ints, pa.Array]:
    """Row i holds `found[index[i]]`. Every value in `found` is held by some row."""
    if pa.types.is_dictionary(column.type):
        column = pc.cast(column, column.type.value_type)
    if pa.types.is_null(column.type):
        column = as_strings(column)
    encoded = pc.dictionary_encode(column, null_encoding="encode").combine_chunks()
    return encoded.indices.to_numpy(), as_strings(encoded.dictionary)
