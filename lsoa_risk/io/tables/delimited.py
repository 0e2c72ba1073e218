"""CSV and its relatives, read a block at a time. Arrow reads regular blocks, and Python's csv module the others."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from lsoa_risk import log
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.tables import decode
from lsoa_risk.io.tables.margins import (
    HIGHEST_HEADER,
    MOST_NOTES,
    Recognise,
    count_notes,
    filled,
    find_header,
    join_spanning,
)
from lsoa_risk.io.tables.numbers import decimal_mark
from lsoa_risk.io.tables.sheet import SAMPLE, Batch, Sheet
from lsoa_risk.io.tables.unpack import Member, reading

SPACES = " "  # columns aligned with runs of spaces, as in the Human Mortality Database
_HEAD = 1 << 18


class Delimited(Sheet):
    def __init__(self, member: Member, recognise: Recognise, decimal: str | None) -> None:
        self.member, self.label, self.name = member, member.label, member.name
        with reading(self.label), member.open() as file:
            head = next(decode.blocks(file, self.label, _HEAD))[0]
        if re.match(rb"\s*<(!doctype|html|\?xml)", head, re.I):
            raise InputError(
                f"{self.label}: this is a web page or XML, not a table. Download the file again, or save it as CSV."
            )
        self.delimiter = self._find_delimiter(head)
        reader = self._reader(head)
        rows: list[list[str]] = []
        ends: list[int] = []
        for row in islice(self._rows(reader), HIGHEST_HEADER + SAMPLE):
            rows.append(row)
            ends.append(reader.line_num)
        header = find_header(rows, recognise)
        self.headings = [] if header is None else join_spanning(rows[header - 1] if header else [], rows[header])
        self.header, self.header_lines = (0, 0) if header is None else (header + 1, ends[header])
        width = len(self.headings)
        self.sample = [(row + [""] * width)[:width] for row in rows[self.header :] if filled(row)]
        self.clues = [" ".join(" ".join(row) for row in rows[: header or 0]), member.name]
        shown = decimal_mark(cell for row in rows[self.header :] if len(filled(row)) > 1 for cell in row)
        self.decimal = decimal or shown or (None if self.delimiter == ";" else ".")

    def _find_delimiter(self, head: bytes) -> str:
        """The one that splits most lines into the same number of cells.

        A comma loses ties: it may be a decimal mark.
        """
        if declared := re.match(rb'"?sep=([,;\t|])', head):
            return declared[1].decode()
        scores = {}
        for self.delimiter in ("\t", ";", "|", ",", SPACES):
            widths = Counter(
                len(row) for row in islice(self._rows(self._reader(head), lenient=True), SAMPLE) if filled(row)
            )
            scores[self.delimiter] = max((lines for width, lines in widths.items() if width > 1), default=0)
        best = max(list(scores)[:-1], key=lambda delimiter: scores[delimiter] * (0.9 if delimiter == "," else 1))
        aligned = re.search(rb"\S  +\S", head) and scores[SPACES] > 2 * scores[best]
        return SPACES if aligned else best if scores[best] else ","

    def _reader(self, block: bytes) -> "csv._reader":  # type: ignore[name-defined]
        lines = io.StringIO(block.decode(), newline="\n")
        spaced = self.delimiter == SPACES
        return csv.reader(
            (" ".join(line.split()) for line in lines) if spaced else lines,
            delimiter=self.delimiter,
            skipinitialspace=self._padded(block),
        )

    def _padded(self, block: bytes) -> bool:
        """Whether a space stands between a delimiter and a quote, which would otherwise be part of the text."""
        return b'"' in block and self.delimiter.encode() + b' "' in block and not re.search(rb', ""', block)

    def _rows(self, reader: Iterator[list[str]], lenient: bool = False) -> Iterator[list[str]]:
        try:
            yield from reader
        except csv.Error as error:
            if not lenient:
                raise InputError(
                    f"{self.label}: the rows cannot be told apart ({error}). Look for an unclosed quote."
                ) from None

    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        row, skip = self.header + 1, self.header_lines
        # Whole numbers read the same under any decimal mark. Arrow moves on to the next type when one fails.
        kinds = (
            [pa.int32(), *([pa.float64()] if self.decimal == "." else []), pa.string()] if numbers else [pa.string()]
        )
        with reading(self.label), self.member.open() as file:
            for block, last in decode.blocks(file, self.label, decode.BLOCK):
                share = len(block) / max(self.member.size, 1)
                while skip and block:
                    block, skip = block[block.find(b"\n") + 1 or len(block) :], skip - 1
                if last:
                    block = self._without_notes(block)
                batch, count = self._by_arrow(block, row, share, texts, numbers, kinds) or self._by_python(
                    block, row, share, [*texts, *numbers]
                )
                row += count
                yield batch

    def _without_notes(self, block: bytes) -> bytes:
        lines = block[-_HEAD:].split(b"\n")[-MOST_NOTES:]
        lines = lines[1:] if len(block) > _HEAD else lines
        rows = [next(self._rows(self._reader(line), lenient=True), []) for line in lines]
        if notes := count_notes(rows, len(self.headings), self.keep_every_row):
            cut = len(b"\n".join(lines[-notes:]))
            if block.count(b'"', len(block) - cut) % 2 == 0:  # or else these lines are the end of a quoted cell
                log.note(
                    f"{self.label}: skipped {plural(sum(bool(filled(row)) for row in rows[-notes:]), 'line')} "
                    "of notes below the table."
                )
                return block[: len(block) - cut]
        return block

    def _by_arrow(
        self,
        block: bytes,
        row: int,
        share: float,
        texts: Sequence[int],
        numbers: Sequence[int],
        kinds: list[pa.DataType],
    ) -> tuple[Batch, int] | None:
        quoted = b'"' in block
        if self.delimiter == SPACES or (quoted and (self._padded(block) or block.count(b'"') % 2)):
            return None
        names = [str(column) for column in range(len(self.headings))]
        while True:
            types = {str(c): pa.string() for c in texts} | {str(c): kinds[0] for c in numbers}
            try:
                table = pyarrow.csv.read_csv(
                    pa.py_buffer(block),
                    pyarrow.csv.ReadOptions(column_names=names, block_size=2 << 20),
                    pyarrow.csv.ParseOptions(
                        delimiter=self.delimiter, newlines_in_values=quoted, ignore_empty_lines=False
                    ),
                    pyarrow.csv.ConvertOptions(
                        column_types=types, include_columns=list(types), null_values=[""], check_utf8=False
                    ),
                )
                break
            except pa.ArrowInvalid as error:
                if "conversion error" not in str(error) or len(kinds) == 1:
                    return None
                del kinds[0]
        batch = Batch(np.arange(row, row + len(table)), {int(name): table[name] for name in types}, share)
        # Whether a row is wholly empty depends on the columns that were not asked for, which Arrow did not keep.
        return None if _has_blank_row(table) else (batch, len(table))

    def _by_python(self, block: bytes, first: int, share: float, columns: Sequence[int]) -> tuple[Batch, int]:
        width, numbers, rows, count = len(self.headings), [], [], 0
        named = max(c for c, heading in enumerate(self.headings) if heading) + 1
        for count, row in enumerate(self._rows(self._reader(block)), 1):
            if not any(map(str.strip, row)):
                continue
            if self.keep_every_row and filled(row[width:]):
                self.ragged = [*self.ragged, first + count - 1]
                row[width - 1 :] = [self.delimiter.join(row[width - 1 :])]
            if len(row) != width:
                cut_short = (
                    not block.endswith(b"\n") and len(row) < named and block.rstrip().endswith(row[-1].strip().encode())
                )
                if filled(row[width:]) or (len(row) < named and (cut_short or self.delimiter == SPACES)):
                    raise InputError(
                        f"{self.label}, row {first + count - 1}: "
                        f"it has {plural(len(row), 'cell')} under {plural(width, 'heading')}. "
                        + (
                            "Put quotes round text that holds the separator."
                            if len(row) > width
                            else "The file may be cut short."
                        )
                    )
                row += [""] * (width - len(row))
            numbers.append(first + count - 1)
            rows.append(row)
        if rows and block.count(b'"') % 2 and "\n" in rows[-1][len(filled(rows[-1])) - 1]:
            raise InputError(
                f"{self.label}, row {numbers[-1]}: a quote is opened and never closed. Close it, or remove it."
            )
        found = {c: pa.chunked_array([[row[c] for row in rows]], pa.string()) for c in columns}
        return Batch(np.array(numbers, int), found, share), count


def _has_blank_row(table: pa.Table) -> bool:
    blank = None
    for column in sorted(table.columns, key=lambda column: column.type == pa.string()):
        if column.type != pa.string() and not column.null_count:
            return False
        empty = pc.equal(pc.utf8_trim_whitespace(column), "") if column.type == pa.string() else column.is_null()
        blank = empty if blank is None else pc.and_(blank, empty)
        if not pc.any(blank).as_py():
            return False
    return True
