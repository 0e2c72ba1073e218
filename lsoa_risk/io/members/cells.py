"""Read a role's column as labels or numbers, and report what cannot be read by column, count and first row."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.labels import tidy
from lsoa_risk.errors import InputError
from lsoa_risk.io.members.body import Body
from lsoa_risk.io.members.columns import Columns
from lsoa_risk.io.members.roles import legend
from lsoa_risk.io.tables.numbers import decimal_mark, try_numbers
from lsoa_risk.io.tables.sheet import as_strings, encode
from lsoa_risk.io.tables.workbook import Worksheet

_CELLS_TO_JUDGE_BY = 2000  # for a column's decimal mark


class Cells:
    """One reading of a file's values.

    Attributes:
        units: By role, for the account.
        set_aside: Rows that are no member's, or are reported already, so that their cells need no report.
    """

    def __init__(self, columns: Columns, body: Body, decimal: str | None) -> None:
        self.columns = columns
        self.body = body
        self.label = body.sheet.label
        self.units: dict[str, str] = {}
        self.set_aside = body.ragged()
        self._decimal = decimal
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
        cells = self.body.table.column(column)
        decimal = self._decimal or self._own_decimal_mark(column, is_money) or self.body.sheet.decimal or "."
        values, faults = try_numbers(cells, decimal)
        return np.where(faults, np.nan, values).astype(float), faults

    def _own_decimal_mark(self, column: int, is_money: bool) -> str | None:
        """Return the mark that this column shows, since a scored file mixes the user's with the package's."""
        cells = self.body.table.column(column)
        if cells.type not in (pa.string(), pa.large_string()):
            return None
        has_mark = pc.or_(pc.match_substring(cells, "."), pc.match_substring(cells, ","))
        texts = cells.filter(has_mark)[:_CELLS_TO_JUDGE_BY].to_pylist()
        decimal = decimal_mark(texts)
        if decimal is None and texts and is_money and not isinstance(self.body.sheets[0], Worksheet):
            may_be_thousands = all(re.search(r"[0-9]\.[0-9]{3}\b", text) for text in texts)
            if may_be_thousands or self.body.sheet.decimal is None:
                raise InputError(
                    f"{self.where(column)}: the decimal mark is not clear. Give it with {remedy.option('decimal')}."
                )
        return decimal

    def fault(self, column: int, rows: Bools, problem: str, advice: str) -> None:
        """Keep a problem with some rows, to be reported once it is known which rows are members."""
        if rows.any():
            self._faults.append((column, rows, problem, advice))

    def report_faults(self) -> None:
        for column, rows, problem, advice in self._faults:
            if (of_members := rows & ~self.set_aside).any():
                log.warn(f"{self.where(column)}: {problem} in {self.body.count(of_members)}. {advice}")
