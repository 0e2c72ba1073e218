"""Open a file, or each file inside a zip or gzip, and tell what kind it is from its first bytes."""

import gzip
import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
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

_GZIP_MAGIC = b"\x1f\x8b"
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_KIND_BY_MAGIC = {b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "workbook"}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}  # xlsx, xlsb and ods files are zips
_ENTRY_HEADER = struct.Struct("<26xHH")  # before each file in a zip; it ends with the lengths of two more fields
_ENCRYPTED = 1  # among a zip entry's flags
_USUAL_GZIP_RATIO = 5  # gzip declares no size, so progress is shown against this guess

_DOCUMENTS = {".pdf", ".doc", ".docx", ".odt", ".rtf", ".htm", ".html", ".xml", ".md", ".json", ".png", ".jpg"}
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, pa.ArrowException)


@dataclass(frozen=True)
class Member:
    """A file, on disk or inside an archive."""

    label: str  # for messages: "deaths.zip, 2013.csv"
    name: str
    size: int  # in bytes, unpacked
    open: Callable[[], IO[bytes]]
    kind: str = "text"  # or "parquet" or "workbook"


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
    """Return the file itself, or else whatever in the archive might be a table."""
    with reading(str(path)):
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        size = path.stat().st_size
        check_size(path.name, size, size)
        whole = Member(label=path.name, name=path.name, size=size, open=lambda: path.open("rb"))
        found = list(islice(_unwrap(whole, packed=size, depth=0), MOST_MEMBERS + 1))
    if len(found) > MOST_MEMBERS:
        raise _too_many_files(path.name)
    check_size(path.name, sum(member.size for member in found), size)  # archives within archives, together
    return found


def _too_many_files(label: str) -> InputError:
    return InputError(
        f"{label}: it holds more than the limit of {MOST_MEMBERS:,} files. Unpack the ones that you need."
    )


def check_size(label: str, unpacked: int, packed: int, largest: int = LARGEST) -> None:
    """Refuse what would unpack to more than a real table does. Sizes are in bytes."""
    if unpacked > largest:
        raise InputError(f"{label}: it holds more than the limit of {largest / GB:g} GB. Split it into smaller files.")
    if unpacked > max(SMALL, LARGEST_RATIO * packed):
        raise InputError(
            f"{label}: it unpacks to over {LARGEST_RATIO} times its size, which is past the limit. "
            "If you trust it, unpack it first."
        )


def _unwrap(member: Member, packed: int, depth: int) -> Iterator[Member]:
    """Yield the files within, each with its kind. `packed` is the size of the outermost file."""
    with member.open() as file:
        magic = file.read(4)
    if depth > DEEPEST:
        raise InputError(f"{member.label}: archives are nested more than the limit of {DEEPEST} deep. Unpack it first.")
    if magic.startswith(_GZIP_MAGIC):
        inner = Member(
            label=member.label,
            name=member.name.removesuffix(".gz"),
            size=_USUAL_GZIP_RATIO * member.size,
            open=partial(_open_gzip, member),
        )
        yield from _unwrap(inner, packed, depth + 1)
    elif magic in _ZIP_MAGIC:
        yield from _unzip(member, packed, depth)
    else:
        yield replace(member, kind=_KIND_BY_MAGIC.get(magic, "text"))


def _unzip(archive: Member, packed: int, depth: int) -> Iterator[Member]:
    if depth:
        archive = _in_memory_if_small(archive)
    entries = _checked_entries(archive, packed)
    if any(entry.filename in _WORKBOOK_PARTS for entry in entries):
        yield replace(archive, kind="workbook")
        return
    for entry in entries:
        path = PurePosixPath(entry.filename)
        is_hidden = path.name.startswith((".", "~$"))
        if entry.is_dir() or is_hidden or path.suffix.lower() in _DOCUMENTS:
            continue
        inner = Member(
            label=f"{archive.label}, {path}",
            name=entry.filename,
            size=entry.file_size,
            open=partial(_open_entry, archive, entry),
        )
        yield from _unwrap(inner, packed, depth + 1)


def _in_memory_if_small(archive: Member) -> Member:
    """To reach each file of an archive within an archive would mean unpacking all that comes before it."""
    with archive.open() as file:
        data = file.read(SMALL)
    return replace(archive, open=partial(io.BytesIO, data)) if len(data) < SMALL else archive


def _checked_entries(archive: Member, packed: int) -> list[zipfile.ZipInfo]:
    with archive.open() as file, zipfile.ZipFile(file) as opened:
        entries = opened.infolist()
    if len(entries) > MOST_MEMBERS:
        raise _too_many_files(archive.label)
    # zipfile never reads past an entry's declared size, so the declared sizes can be trusted.
    check_size(archive.label, sum(entry.file_size for entry in entries), packed)
    if any(entry.header_offset < 0 for entry in entries):
        raise zipfile.BadZipFile("its directory points outside it")
    if any(entry.flag_bits & _ENCRYPTED for entry in entries):
        raise InputError(f"{archive.label}: it is protected by a password. Unpack it first.")
    return entries


def _open_entry(archive: Member, entry: zipfile.ZipInfo) -> IO[bytes]:
    outer = archive.open()
    return _Unpacking(archive.label, outer, partial(_entry_in, outer, entry)).buffered()


def _entry_in(archive: IO[bytes], entry: zipfile.ZipInfo) -> IO[bytes]:
    """Go straight to one file. `ZipFile.open` would read the whole directory again for each."""
    archive.seek(entry.header_offset)
    header = archive.read(_ENTRY_HEADER.size)
    if len(header) < _ENTRY_HEADER.size or not header.startswith(_ZIP_MAGIC[0]):
        raise zipfile.BadZipFile("a file is not where the directory puts it")
    name_length, extra_length = _ENTRY_HEADER.unpack(header)
    archive.seek(name_length + extra_length, io.SEEK_CUR)
    return cast(IO[bytes], zipfile.ZipExtFile(archive, "r", entry))


def _open_gzip(archive: Member) -> IO[bytes]:
    outer = archive.open()
    stream = _Unpacking(archive.label, outer, lambda: cast(IO[bytes], gzip.GzipFile(fileobj=outer)), watch=True)
    return stream.buffered()


class _Unpacking(io.RawIOBase):
    """A stream that closes the file it comes from. With `watch` it applies the limits, as gzip declares no size."""

    def __init__(self, label: str, outer: IO[bytes], open_: Callable[[], IO[bytes]], watch: bool = False) -> None:
        self.label = label
        self.outer = outer
        self.watch = watch
        try:
            self.inner = open_()
        except BaseException:
            outer.close()
            raise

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
