"""CSV and its relatives, read a block at a time. Arrow reads regular blocks, and Python's csv module the others."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.tables import decode
from lsoa_risk.io.tables.cells import Recognise, filled, padded
from lsoa_risk.io.tables.decimals import BRITISH, NO_CUSTOM, THOUSANDS_COMMAS
from lsoa_risk.io.tables.margins import HIGHEST_HEADER, MOST_NOTES, read_top
from lsoa_risk.io.tables.sheet import SAMPLE, Batch, Sheet
from lsoa_risk.io.tables.unpack import Member, reading

SPACES = " "  # columns aligned with runs of spaces, as in the Human Mortality Database
_DELIMITERS = ("\t", ";", "|", ",")
_CUSTOMS = {",": BRITISH, SPACES: BRITISH, ";": NO_CUSTOM}
_COMMA_HANDICAP = 0.9  # a comma loses ties, since it may be a decimal mark
_HEAD = 1 << 18  # bytes in which titles, or notes, are looked for
_ARROW_BLOCK = 2 << 20  # bytes for each of Arrow's threads


class Delimited(Sheet):
    """A text file. Its table may have titles above it and notes below."""

    def __init__(self, member: Member, recognise: Recognise, decimal: str | None) -> None:
        self.member = member
        self.label = member.label
        self.name = member.name
        head = self._head()
        self.delimiter = _find_delimiter(head)
        rows, line_ends = self._first_rows(head)
        top = read_top(rows, recognise)
        body = rows[top.rows :]

        self._set_top(top, rows)
        self.top_rows = top.rows
        self.top_lines = line_ends[top.rows - 1] if top.rows else 0  # a quoted cell may span lines
        self.sample = [padded(row, len(self.headings)) for row in body if filled(row)]
        self.clues = [top.title, member.name]
        self.given_decimal = decimal
        self._known_columns = [column for column, heading in enumerate(self.headings) if recognise(heading)]
        self.custom = _CUSTOMS.get(self.delimiter, THOUSANDS_COMMAS)

    def _head(self) -> bytes:
        with reading(self.label), self.member.open() as file:
            head, _ = next(decode.blocks(file, self.label, _HEAD))
        if re.match(rb"\s*<(!doctype|html|\?xml)", head, re.I):
            raise InputError(
                f"{self.label}: this is a web page or XML, not a table. Download the file again, or save it as CSV."
            )
        return head

    def _first_rows(self, head: bytes) -> tuple[list[list[str]], list[int]]:
        """Return enough rows to recognise the table, and the line on which each ends."""
        reader = _reader(head, self.delimiter)
        rows = []
        line_ends = []
        for row in islice(self._rows(reader), HIGHEST_HEADER + SAMPLE):
            rows.append(row)
            line_ends.append(reader.line_num)
        return rows, line_ends

    def _rows(self, reader: Iterator[list[str]]) -> Iterator[list[str]]:
        try:
            yield from reader
        except csv.Error as error:
            raise InputError(
                f"{self.label}: the rows cannot be told apart ({error}). Look for an unclosed quote."
            ) from None

    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        first_row = self.top_rows + 1
        lines_to_skip = self.top_lines
        self.expect_numbers(numbers)
        number_types = self._number_types(numbers) if numbers else [pa.string()]
        with reading(self.label), self.member.open() as file:
            for block, last in decode.blocks(file, self.label, decode.BLOCK):
                share = len(block) / max(self.member.size, 1)
                while lines_to_skip and block:
                    _, _, block = block.partition(b"\n")
                    lines_to_skip -= 1
                if last:
                    block = self._without_foot(block)
                table = self._by_arrow(block, texts, numbers, number_types)
                if table is None:
                    batch, row_count = self._by_python(block, first_row, share, [*texts, *numbers])
                else:
                    row_count = len(table)
                    columns = {int(name): table[name] for name in table.column_names}
                    if number_types[0] == pa.float64():
                        self._marks = {**self._marks, **dict.fromkeys(numbers, ".")}
                    batch = Batch(np.arange(first_row, first_row + row_count), columns, share)
                first_row += row_count
                yield batch

    def _number_types(self, numbers: Sequence[int]) -> list[pa.DataType]:
        """Return the types to try, fastest first. Whole numbers read the same under any decimal mark."""
        mark = self.given_decimal or ("." if self.custom == BRITISH else self._evidence_in_sample(numbers).mark)
        if mark == "." and "," not in self.marks_used:
            return [pa.int32(), pa.float64(), pa.string()]
        return [pa.int32(), pa.string()]

    def _without_foot(self, block: bytes) -> bytes:
        lines = block[-_HEAD:].split(b"\n")[-MOST_NOTES:]
        if len(block) > _HEAD:
            lines = lines[1:]  # it may be the end of a line
        rows = [next(_readable_rows(line, self.delimiter), []) for line in lines]
        notes, totals = self._count_foot(rows, len(self.headings))
        if not notes + totals:
            return block
        end = len(block) - len(b"\n".join(lines[-(notes + totals) :]))
        if block.count(b'"', end) % 2:  # these lines are the end of a quoted cell
            return block
        self._leave_out_foot(rows, notes, totals)
        return block[:end]

    def _by_arrow(
        self, block: bytes, texts: Sequence[int], numbers: Sequence[int], number_types: list[pa.DataType]
    ) -> pa.Table | None:
        """Return the columns, named by position; or None if the block is irregular.

        A type that fails is removed from `number_types`, so that later blocks do not try it.
        """
        if self.delimiter == SPACES:
            return None
        quoted = b'"' in block
        if quoted and (_has_space_before_quote(block, self.delimiter) or block.count(b'"') % 2):
            return None
        names = [str(column) for column in range(len(self.headings))]
        read = pyarrow.csv.ReadOptions(column_names=names, block_size=_ARROW_BLOCK)
        parse = pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=quoted, ignore_empty_lines=False)
        while True:
            types = {str(column): pa.string() for column in texts}
            types |= {str(column): number_types[0] for column in numbers}
            convert = pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=[""], check_utf8=False
            )
            try:
                table = pyarrow.csv.read_csv(pa.py_buffer(block), read, parse, convert)
            except pa.ArrowInvalid as error:
                if "conversion error" not in str(error) or len(number_types) == 1:
                    return None
                del number_types[0]
            else:
                # Whether a row is wholly empty depends on the columns that were not asked for, which Arrow dropped.
                return None if _has_blank_row(table) else table

    def _by_python(self, block: bytes, first_row: int, share: float, columns: Sequence[int]) -> tuple[Batch, int]:
        """Return the batch, and how many rows the block has, counting the empty ones."""
        width = len(self.headings)
        last_headed = max(column for column, heading in enumerate(self.headings) if heading)
        row_numbers = []
        rows = []
        number = first_row - 1
        for number, row in enumerate(self._rows(_reader(block, self.delimiter)), first_row):
            if not any(map(str.strip, row)):
                continue
            if len(row) > width:
                self._settle_extra_cells(row, number)
            elif len(row) < width:
                if len(row) <= last_headed and (self.delimiter == SPACES or _is_cut_short(row, block)):
                    raise self._wrong_width(row, number, "The file may be cut short.")
                row += [""] * (width - len(row))
            row_numbers.append(number)
            rows.append(row)
        if rows and block.count(b'"') % 2 and "\n" in rows[-1][len(filled(rows[-1])) - 1]:
            raise InputError(
                f"{self.label}, row {row_numbers[-1]}: a quote is opened and never closed. Close it, or remove it."
            )
        cells = {column: pa.chunked_array([[row[column] for row in rows]], pa.string()) for column in columns}
        return Batch(np.array(row_numbers, int), cells, share), number - first_row + 1

    def _settle_extra_cells(self, row: list[str], number: int) -> None:
        """Refuse text beyond the last heading; or, where no row may be lost, join it to the last cell in place."""
        width = len(self.headings)
        if not filled(row[width:]):
            return
        if not self.keep_every_row:
            raise self._wrong_width(row, number, "Put quotes round text that holds the separator.")
        self.ragged = [*self.ragged, number]
        row[width - 1 :] = [self.delimiter.join(row[width - 1 :])]

    def _wrong_width(self, row: list[str], number: int, remedy: str) -> InputError:
        cells = plural(len(row), "cell")
        headings = plural(len(self.headings), "heading")
        return InputError(f"{self.label}, row {number}: it has {cells} under {headings}. {remedy}")


def _find_delimiter(head: bytes) -> str:
    """Return the one that the file declares, or else that splits most lines into the same number of cells."""
    if declared := re.match(rb'"?sep=([,;\t|])', head):
        return declared[1].decode()
    regular = {delimiter: _regular_lines(head, delimiter) for delimiter in _DELIMITERS}
    scores = regular | {",": regular[","] * _COMMA_HANDICAP}
    best = max(scores, key=lambda delimiter: scores[delimiter])
    if re.search(rb"\S  +\S", head) and _regular_lines(head, SPACES) > 2 * regular[best]:
        return SPACES
    return best if regular[best] else ","


def _regular_lines(head: bytes, delimiter: str) -> int:
    """Return how many of the first lines have the commonest number of cells, if that is more than one."""
    widths = Counter(len(row) for row in islice(_readable_rows(head, delimiter), SAMPLE) if filled(row))
    return max((lines for width, lines in widths.items() if width > 1), default=0)


def _reader(block: bytes, delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    lines: Iterator[str] = io.StringIO(block.decode(), newline="\n")
    if delimiter == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=_has_space_before_quote(block, delimiter))


def _readable_rows(block: bytes, delimiter: str) -> Iterator[list[str]]:
    """Yield the rows as far as the first that cannot be read."""
    with suppress(csv.Error):
        yield from _reader(block, delimiter)


def _has_space_before_quote(block: bytes, delimiter: str) -> bool:
    """Return whether a space stands between a delimiter and a quote, which would otherwise be part of the text."""
    return b'"' in block and delimiter.encode() + b' "' in block and b', ""' not in block


def _is_cut_short(row: list[str], block: bytes) -> bool:
    """Return whether the file stops at this row's last cell, without a line break."""
    return not block.endswith(b"\n") and block.rstrip().endswith(row[-1].strip().encode())


def _has_blank_row(table: pa.Table) -> bool:
    blank = None
    numbers_first = sorted(table.columns, key=lambda column: column.type == pa.string())  # they are quick to rule out
    for column in numbers_first:
        if column.type == pa.string():
            empty = pc.equal(pc.utf8_trim_whitespace(column), "")
        elif column.null_count:
            empty = column.is_null()
        else:
            return False
        blank = empty if blank is None else pc.and_(blank, empty)
        if not pc.any(blank).as_py():
            return False
    return True
