"""What every format gives: headings, then batches of rows."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk.data.arrays import Ints
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.tables.batch import Batch, as_strings, encode
from lsoa_risk.io.tables.cells import Row, filled
from lsoa_risk.io.tables.footnotes import without_footnotes
from lsoa_risk.io.tables.margins import Top, count_notes, count_totals
from lsoa_risk.io.tables.numeric import NumberReader

__all__ = ["SAMPLE", "Batch", "Sheet", "as_strings", "encode"]

SAMPLE = 200  # rows that are looked at to recognise a table
_NAME_OF_NOTES = re.compile(
    r"(notes?|(table of )?contents|read ?me|metadata|glossary|definitions|instructions|guidance|methodology|about|"
    r"related|enquiries|(data )?dictionary|terms (and|of))(?![a-z]).*|"
    r"(cover|info|information|key|index)( ?(sheet|page))?",
    re.I,
)


class Sheet(NumberReader, ABC):
    """One table: a text or Parquet file, or a workbook's sheet."""

    name: str  # what the `sheet` option matches
    clues: list[str]  # text that may say what it holds, nearest first: the sheet's name, its title, the file's name
    written_headings: list[str]  # with their footnote marks
    notes_below = ""  # the text under the table, once its rows have been read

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

    @property
    def is_notes(self) -> bool:
        """Whether it holds notes, contents or nothing, to judge by its shape and its name."""
        if not self.sample or sum(map(bool, self.headings)) < 2:
            return True
        is_short = len(self.sample) < SAMPLE
        return is_short and len(self.in_same_file) > 1 and bool(_NAME_OF_NOTES.fullmatch(self.name.strip(" _")))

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
        note_rows = last_rows[len(last_rows) - notes :]
        self._leave_out_lines(note_rows, "notes")
        self.notes_below = " ".join(cell for row in note_rows for cell in filled(row))

    @abstractmethod
    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        """Yield these columns, without empty rows or notes. `numbers` may come as text: pass them to `self.numbers`."""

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
