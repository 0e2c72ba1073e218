"""Open a file, or each file inside a zip or gzip, and tell what kind it is from its first bytes."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, cast

import pyarrow as pa

from lsoa_risk.errors import InputError

GB = 10**9
LARGEST = 16 * GB  # a file, or all that an archive unpacks to
LARGEST_RATIO = 500  # of unpacked to packed size, once past SMALL; real tables reach about 30
SMALL = 50 * 10**6
MOST_MEMBERS = 5000
DEEPEST = 3  # archives within archives

_DOCUMENTS = {".pdf", ".doc", ".docx", ".odt", ".rtf", ".htm", ".html", ".xml", ".md", ".json", ".png", ".jpg"}
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, pa.ArrowException)


@dataclass(frozen=True)
class Member:
    label: str  # for messages: "deaths.zip, 2013.csv"
    name: str
    kind: str  # "text", "parquet" or "workbook"
    size: int
    open: Callable[[], IO[bytes]]


@contextmanager
def reading(label: str) -> Iterator[None]:
    """Turn what the system and the decoders raise into a message about the file."""
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{label}: there is no such file. Check the path.") from None
    except PermissionError:
        raise InputError(
            f"{label}: the file cannot be opened. Close it in other programs, and check its permissions."
        ) from None
    except (*_DAMAGE, OSError, UnicodeError) as error:
        raise InputError(f"{label}: the file is damaged or cut short ({error}). Download or save it again.") from None


def members(path: Path) -> list[Member]:
    with reading(str(path)):
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        size = path.stat().st_size
        check_size(path.name, size, size)
        return list(_unwrap(path.name, path.name, size, lambda: path.open("rb"), size, 0))


def check_size(label: str, unpacked: int, packed: int, largest: int = LARGEST) -> None:
    if unpacked > largest:
        raise InputError(f"{label}: it holds more than the limit of {largest / GB:g} GB. Split it into smaller files.")
    if unpacked > max(SMALL, LARGEST_RATIO * packed):
        raise InputError(
            f"{label}: it unpacks to over {LARGEST_RATIO} times its size, which is past the limit. "
            "If you trust it, unpack it first."
        )


def _unwrap(
    label: str, name: str, size: int, open_: Callable[[], IO[bytes]], packed: int, depth: int
) -> Iterator[Member]:
    with open_() as file:
        magic = file.read(4)
    if depth > DEEPEST:
        raise InputError(f"{label}: archives are nested more than {DEEPEST} deep. Unpack it first.")
    if magic[:2] == b"\x1f\x8b":
        inner = name.removesuffix(".gz")
        yield from _unwrap(label, inner, 5 * size, lambda: _gunzip(label, open_()), packed, depth + 1)
    elif magic in (b"PK\x03\x04", b"PK\x05\x06"):
        yield from _unzip(label, name, size, open_, packed, depth)
    else:
        kind = {b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "workbook"}.get(magic, "text")
        yield Member(label, name, kind, size, open_)


def _unzip(
    label: str, name: str, size: int, open_: Callable[[], IO[bytes]], packed: int, depth: int
) -> Iterator[Member]:
    with open_() as file, zipfile.ZipFile(file) as archive:
        entries = archive.infolist()
    if len(entries) > MOST_MEMBERS:
        raise InputError(
            f"{label}: it holds more than the limit of {MOST_MEMBERS:,} files. Unpack the ones that you need."
        )
    # zipfile never reads past an entry's declared size, so the declared sizes can be trusted.
    check_size(label, sum(entry.file_size for entry in entries), packed)
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{label}: it is protected by a password. Unpack it first.")
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & {entry.filename for entry in entries}:
        yield Member(label, name, "workbook", size, open_)
        return
    for entry in entries:
        inner = PurePosixPath(entry.filename)
        if entry.is_dir() or inner.suffix.lower() in _DOCUMENTS or inner.name.startswith((".", "~$")):
            continue

        def open_entry(entry: zipfile.ZipInfo = entry) -> IO[bytes]:
            outer = open_()
            return _Unpacking(label, outer, lambda: zipfile.ZipFile(outer).open(entry)).buffered()

        yield from _unwrap(f"{label}, {inner}", entry.filename, entry.file_size, open_entry, packed, depth + 1)


def _gunzip(label: str, outer: IO[bytes]) -> IO[bytes]:
    return _Unpacking(label, outer, lambda: cast(IO[bytes], gzip.GzipFile(fileobj=outer)), watch=True).buffered()


class _Unpacking(io.RawIOBase):
    """A stream that closes the file it comes from. With `watch` it applies the limits, as gzip declares no size."""

    def __init__(self, label: str, outer: IO[bytes], open_: Callable[[], IO[bytes]], watch: bool = False) -> None:
        self.label, self.outer, self.watch = label, outer, watch
        self.inner = open_()

    def buffered(self) -> IO[bytes]:
        return io.BufferedReader(cast(io.RawIOBase, self))

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        if self.watch and whence == io.SEEK_END:
            while self.read(1 << 20):  # count the way there
                pass
        return self.inner.seek(offset, whence)

    def readinto(self, buffer: bytearray) -> int:  # type: ignore[override]
        data = self.inner.read(len(buffer))
        buffer[: len(data)] = data
        if self.watch:
            check_size(self.label, self.inner.tell(), self.outer.tell())
        return len(data)

    def close(self) -> None:
        self.outer.close()
        super().close()
