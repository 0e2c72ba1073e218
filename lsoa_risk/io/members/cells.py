"""Read a role's column as labels or numbers, and report what cannot be read by column, count and first row."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import words
from lsoa_risk.errors import InputError
from lsoa_risk.io.members.body import Body
from lsoa_risk.io.members.columns import Columns
from lsoa_risk.io.members.roles import legend
from lsoa_risk.io.tables.decimals import evidence_in
from lsoa_risk.io.tables.delimited import Delimited
from lsoa_risk.io.tables.sheet import as_strings, encode

_NUMBER_ROLES = ("age", "pension", "retirement_age", "spouse_pension")


class Cells:
    """One reading of a file's values.

    Attributes:
        units: By role, for the account.
        set_aside: Rows that are no member's, or are reported already, so that their cells need no report.
    """

    def __init__(self, columns: Columns, body: Body) -> None:
        self.columns = columns
        self.body = body
        self.label = body.sheet.label
        self.units: dict[str, str] = {}
        self.set_aside = body.ragged()
        self._faults: list[tuple[int, Bools, str, str]] = []

    def position(self, role: str) -> int | None:
        return self.columns.chosen.get(role)

    def where(self, column: int) -> str:
        """Return the start of a message about a column."""
        return f"{self.label}, column '{self.columns.headings[column]}'"

    def texts(self, role: str) -> pa.ChunkedArray | None:
        column = self.position(role)
        return None if column is None else as_strings(self.body.table.column(column))

    def distinct(self, column: int) -> tuple[np.ndarray, list[str]]:
        """Row i holds `texts[index[i]]`. A code that the heading explains is given as its meaning."""
        index, found = encode(self.body.table.column(column))
        texts = pc.utf8_trim_whitespace(found).to_pylist()
        if meanings := legend(self.columns.headings[column]):
            texts = [meanings.get(tidy(text), text) for text in texts]
        return index, texts

    def labels(self, column: int, *parsers: Callable[[str], object]) -> list[np.ndarray]:
        """Return what each parser makes of every row."""
        index, texts = self.distinct(column)
        return [np.array([parse(text) for text in texts])[index] for parse in parsers]

    def numbers(self, column: int, is_money: bool = False) -> tuple[Floats, Bools]:
        """Return the values, with NaN where a cell is blank or unreadable; and which are unreadable."""
        alongside = [self.columns.chosen[role] for role in _NUMBER_ROLES if role in self.columns.chosen]
        numbers = self.body.numbers(column, alongside)
        if is_money and self._may_be_thousands(column):
            raise InputError(
                f"{self.where(column)}: every point has three digits after it, so the decimal mark is not clear. "
                f"Give it with {remedy.option('decimal', '.')} or {remedy.option('decimal', ',')}."
            )
        return numbers

    def with_column(self, column: int, cells: pa.ChunkedArray) -> "Cells":
        """Return the same reading, but with these cells in place of a column's."""
        table = self.body.table.set_column(column, self.body.table.column_names[column], cells)
        return Cells(self.columns, replace(self.body, table=table))

    def _may_be_thousands(self, column: int) -> bool:
        """Money has two decimal places, so 1.950 is in doubt even in a file that is British in other ways."""
        sheet = self.body.sheets[0]
        if not isinstance(sheet, Delimited) or sheet.given_decimal or sheet.marks_used != {"."}:
            return False
        found = evidence_in(self.body.table.column(column))
        return not found.shown and set(found.doubtful) == {"."}

    def headed_like(self, columns: Iterable[int], pattern: str, unless: str = "^$") -> list[int]:
        """Return those whose heading's words match one pattern and not the other."""
        said = {column: words(self.columns.headings[column]) for column in columns}
        return [column for column in said if re.search(pattern, said[column]) and not re.search(unless, said[column])]

    def warn_unread(self, columns: list[int], why: str) -> None:
        noun = "column" if len(columns) == 1 else "columns"
        log.warn(f"{self.label}: left unread the {noun} {self.columns.quoted(columns)}. {why}")

    def fault(self, column: int, rows: Bools, problem: str, advice: str) -> None:
        """Keep a problem with some rows, to be reported once it is known which rows are members."""
        if rows.any():
            self._faults.append((column, rows, problem, advice))

    def report_faults(self) -> None:
        for column, rows, problem, advice in self._faults:
            if (of_members := rows & ~self.set_aside).any():
                log.warn(f"{self.where(column)}: {problem} in {self.body.count(of_members)}. {advice}")
