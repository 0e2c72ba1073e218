"""Read a table's columns as numbers, each with one decimal mark and on one scale."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.tables.batch import Batch, as_strings
from lsoa_risk.io.tables.decimals import BRITISH, NO_CUSTOM, Evidence, judge, pooled
from lsoa_risk.io.tables.numbers import NumberError, cause_of_fault, is_suppressed, is_typed, percent_signs, try_numbers
from lsoa_risk.io.tables.percent import lacking_sign


class NumberReader:
    """The part of a sheet that reads its numbers, whatever format they came from."""

    label: str  # for messages
    headings: list[str]  # without footnote marks
    sample: list[list[str]]  # its first rows
    given_decimal: str | None = None  # by the user
    custom = BRITISH  # for a column whose cells do not show their decimal mark

    _number_columns: frozenset[int] = frozenset()
    _known_columns: Sequence[int] = ()  # of a text file, whose headings the reader expects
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

    def is_percent(self, column: int) -> bool:
        """Return whether the column's cells were percentages, and so come already divided by 100."""
        return any(text.endswith("%") for text in self.sampled(column))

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

        mark = self._marks.get(column) or self.given_decimal or self._judged(text, others)
        if mark:
            self._marks = {**self._marks, column: mark}
        return mark or "."

    def _judged(self, text: pa.ChunkedArray, others: Callable[[], Evidence]) -> str | None:
        try:
            return judge(text, self.custom, others)
        except NumberError:  # a reader may take one column in each pass, as of deaths and then of exposures
            if mark := self._evidence_in_sample(self._known_columns).undisputed:
                return mark
            raise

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
