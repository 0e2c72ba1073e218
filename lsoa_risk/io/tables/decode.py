"""Bytes of any common encoding, as blocks of whole rows in UTF-8."""

import codecs
from collections.abc import Iterator
from typing import IO

from lsoa_risk import log
from lsoa_risk.errors import InputError

BLOCK = 16 << 20
LONGEST_ROW = 32 << 20
_MOST_LINES_IN_CELL = 1000
_DOS_END_OF_FILE = b"\x1a"

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _wide_encoding(start: bytes) -> str | None:
    """Return the file's kind of UTF-16 or UTF-32, or None if it is neither."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even = start[0:400:2]
    odd = start[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 4:
        return "utf-16-be"
    return None


def _windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("lsoa_risk.cp1252", _windows_1252)


def blocks(file: IO[bytes], label: str, size: int) -> Iterator[tuple[bytes, bool]]:
    """Yield each block, and whether it is the last. Lines end in LF or CRLF."""
    rest = b""  # the start of a row that the last piece cut through
    old_mac = None
    for data, last in _pieces(file, size):
        if b"\0" in data:
            raise InputError(
                f"{label}: this is not a table in a known format (CSV, TSV, Parquet, xlsx, xls, zip or gzip). "
                "If it is text, it holds a zero byte: save it again as CSV."
            )
        if old_mac is None:
            old_mac = _ends_lines_with_cr(data)
        if old_mac:
            data = data.replace(b"\r", b"\n")
        if rest:
            data = rest + data
        if last:
            yield _as_utf8(data.rstrip(_DOS_END_OF_FILE), label), True
            return
        end = _end_of_rows(data)
        rest = data[end:]
        if len(rest) > LONGEST_ROW:
            raise InputError(
                f"{label}: a row is longer than the limit of {LONGEST_ROW >> 20} MB. Look for an unclosed quote."
            )
        if end:
            yield _as_utf8(data[:end], label), False


def _pieces(file: IO[bytes], size: int) -> Iterator[tuple[bytes, bool]]:
    """Yield about `size` bytes at a time, with wide encodings turned to UTF-8, and whether they are the last.

    A short end is joined to the piece before it, so that any notes below the table are all in the last one.
    """
    data = file.read(size)
    decoder = None
    if encoding := _wide_encoding(data):
        decoder = codecs.getincrementaldecoder(encoding)()
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
    last = False
    while not last:
        ahead = file.read(size)
        last = len(ahead) < size
        if last:
            data += ahead
        if decoder:
            data = decoder.decode(data, final=last).encode()
        yield data, last
        data = ahead


def _ends_lines_with_cr(data: bytes) -> bool:
    start = data[: 1 << 16]
    return b"\r" in start and b"\n" not in start


def _end_of_rows(data: bytes) -> int:
    """Return the position just past the last line break that is outside quotes."""
    last_break = data.rfind(b"\n") + 1
    if b'"' not in data:
        return last_break
    end = last_break
    quotes = data.count(b'"', 0, end)
    for _ in range(_MOST_LINES_IN_CELL):
        if quotes % 2 == 0:
            return end
        previous = data.rfind(b"\n", 0, end - 1) + 1
        quotes -= data.count(b'"', previous, end)
        end = previous
    return last_break  # no cell has so many lines: the odd quote is part of some text, such as 5' 10"


def _as_utf8(block: bytes, label: str) -> bytes:
    if block.isascii():
        return block
    try:
        block.decode()
    except UnicodeDecodeError:
        log.note(f"{label}: the text is not UTF-8, and was read as Windows-1252.")
        return block.decode(errors="lsoa_risk.cp1252").encode()
    return block
