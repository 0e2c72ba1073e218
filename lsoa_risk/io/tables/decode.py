"""Bytes of any common encoding, as blocks of whole rows in UTF-8."""

import codecs
from collections.abc import Iterator
from typing import IO

from lsoa_risk import log
from lsoa_risk.errors import InputError

BLOCK = 16 << 20
LONGEST_ROW = 32 << 20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 4:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 4 else None


def _windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("lsoa_risk.cp1252", _windows_1252)


def blocks(file: IO[bytes], label: str, size: int) -> Iterator[tuple[bytes, bool]]:
    """Each block, and whether it is the last. Lines end in LF or CRLF, and the last block is never much the shorter."""
    data = file.read(size)
    encoding = _wide_encoding(data)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    data = data if decoder else data.removeprefix(codecs.BOM_UTF8)
    rest, old_mac = b"", None
    while True:
        ahead = file.read(size)
        if last := len(ahead) < size:
            data += ahead
        if decoder:
            data = decoder.decode(data, final=last).encode()
        if b"\0" in data:
            raise InputError(
                f"{label}: this is not a table in a known format (CSV, TSV, Parquet, xlsx, xls, zip or gzip)."
            )
        old_mac = b"\n" not in data[: 1 << 16] and b"\r" in data[: 1 << 16] if old_mac is None else old_mac
        data = data.replace(b"\r", b"\n") if old_mac else data
        data = rest + data if rest else data
        end = len(data) if last else _end_of_rows(data)
        block, rest = data[:end], data[end:]
        if len(rest) > LONGEST_ROW:
            raise InputError(
                f"{label}: a row is longer than the limit of {LONGEST_ROW >> 20} MB. Look for an unclosed quote."
            )
        if block or last:
            yield _as_utf8(block.rstrip(b"\x1a") if last else block, label), last
        if last:
            return
        data = ahead


def _end_of_rows(data: bytes) -> int:
    """Just past the last line break that is outside quotes."""
    last = end = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(1000):
        if quotes % 2 == 0:
            return end
        previous = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', previous, end), previous
    return last  # no cell has so many lines: the odd quote is part of some text, such as 5' 10"


def _as_utf8(block: bytes, label: str) -> bytes:
    if block.isascii():
        return block
    try:
        block.decode()
    except UnicodeDecodeError:
        log.note(f"{label}: the text is not UTF-8, and was read as Windows-1252.")
        return block.decode(errors="lsoa_risk.cp1252").encode()
    return block
