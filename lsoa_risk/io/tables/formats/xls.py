"""An xls workbook's formats, from its records. Microsoft's [MS-CFB] describes the file, and [MS-XLS] the records."""

import struct
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from lsoa_risk.io.tables.formats.common import Extent, Formats, is_percent_format

_END = 0x000A
_DATE_1904 = 0x0022
_SHEET = 0x0085
_STYLE = 0x00E0
_FORMAT = 0x041E
_RUN_OF_NUMBERS = 0x00BD
_NUMBERS = (0x0203, 0x027E, 0x0006)  # a float, a packed one, a formula
_OTHER_VALUES = (0x00FD, 0x0204, 0x0205)  # shared text, text, true or false

_STREAM_NAMES = ("Workbook", "Book")
_SMALLEST_STREAM = 4096  # bytes; a smaller one is kept in pieces of 64, within the root's own stream


class XlsFormats(Formats):
    """A damaged file shows no more formats past the damage. The reader of its values then refuses it."""

    def __init__(self, data: bytes) -> None:
        self._extents: dict[str, Extent] = {}
        self._percent_rows: dict[str, dict[int, list[int]]] = {}
        with suppress(struct.error, IndexError, ValueError):
            stream = _workbook_stream(data)
            starts, is_percent = self._read_globals(stream)
            for start, name in starts.items():
                self._read_sheet(name, _records(stream, start), is_percent)

    def _read_globals(self, stream: bytes) -> tuple[dict[int, str], list[bool]]:
        """Return the sheet that starts at each position, and whether each style shows a percentage."""
        starts = {}
        custom = {}
        numbers = []
        for kind, record in _records(stream, 0):
            if kind == _DATE_1904 and record[0]:
                self.date_epoch = 1904
            elif kind == _SHEET:
                starts[struct.unpack_from("<I", record)[0]] = _text(record[7:])
            elif kind == _FORMAT:
                custom[struct.unpack_from("<H", record)[0]] = _text(record[4:])
            elif kind == _STYLE:
                numbers.append(struct.unpack_from("<H", record, 2)[0])
        return starts, [is_percent_format(number, custom) for number in numbers]

    def _read_sheet(self, name: str, records: Iterator[tuple[int, bytes]], is_percent: list[bool]) -> None:
        extent = self._extents[name] = Extent()
        percent_rows = self._percent_rows[name] = {}
        for kind, record in records:
            if kind not in (_RUN_OF_NUMBERS, *_NUMBERS, *_OTHER_VALUES):
                continue
            row, first, style = struct.unpack_from("<HHH", record)
            styles = [style]
            if kind == _RUN_OF_NUMBERS:
                styles = [style for style, _ in struct.iter_unpack("<HI", record[4:-2])]
            extent.add(row + 1, first + len(styles), values=len(styles))
            for column, style in enumerate(styles, first):
                if kind not in _OTHER_VALUES and is_percent[style]:
                    percent_rows.setdefault(column, []).append(row + 1)

    def extents(self) -> dict[str, Extent]:
        return self._extents

    def percent_rows(self, sheet: str) -> dict[int, list[int]]:
        return self._percent_rows.get(sheet, {})


def _text(flagged: bytes) -> str:
    """Return text whose first byte says whether its characters take two bytes."""
    return flagged[1:].decode("utf-16-le" if flagged[0] & 1 else "latin-1", "replace")


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Yield each record's kind and contents, to the end of the globals or of a sheet."""
    while True:
        kind, length = struct.unpack_from("<HH", stream, position)
        if kind == _END:
            return
        yield kind, stream[position + 4 : position + 4 + length]
        position += 4 + length


def _workbook_stream(data: bytes) -> bytes:
    """Return the workbook's records. The file is a small file system, whose tables link each sector to the next."""
    (shift,) = struct.unpack_from("<H", data, 30)
    if shift not in (9, 12):
        raise ValueError("Sectors take 512 or 4,096 bytes.")
    size = 1 << shift
    sectors = _cut(data[size:], size)
    links = _links(data, sectors)
    (first_of_directory,) = struct.unpack_from("<I", data, 48)
    entries = _cut(_chain(sectors, links, first_of_directory), 128)
    for entry in entries:
        name = entry[:64].decode("utf-16-le", "replace").partition("\0")[0]
        start, length = struct.unpack_from("<II", entry, 116)
        if name in _STREAM_NAMES and length >= _SMALLEST_STREAM:
            return _chain(sectors, links, start)
        if name in _STREAM_NAMES:
            root = _chain(sectors, links, struct.unpack_from("<I", entries[0], 116)[0])
            small_links = _integers(_chain(sectors, links, struct.unpack_from("<I", data, 60)[0]))
            return _chain(_cut(root, 64), small_links, start)
    raise ValueError("There is no workbook in the file.")


def _links(data: bytes, sectors: list[bytes]) -> list[int]:
    """Return the sector that follows each. The header lists this table's first sectors, and a chain the rest."""
    holders = _integers(data[76:512])
    (more,) = struct.unpack_from("<I", data, 68)
    while more < len(sectors) and len(holders) < len(sectors):
        *listed, more = _integers(sectors[more])
        holders += listed
    return _integers(b"".join(sectors[holder] for holder in holders if holder < len(sectors)))


def _chain(sectors: list[bytes], links: list[int], at: int) -> bytes:
    parts: list[bytes] = []
    while at < len(sectors) and len(parts) < len(sectors):  # the last link is a very large number
        parts.append(sectors[at])
        at = links[at]
    return b"".join(parts)


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _integers(data: bytes) -> list[int]:
    return np.frombuffer(data, "<u4").tolist()
