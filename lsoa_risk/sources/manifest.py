"""The list of sources in data_manifest.toml."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from lsoa_risk.errors import InputError
from lsoa_risk.io.tables.unpack import reading


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    gives: list[str]
    needed: bool
    publisher: str
    licence: str
    credit: str
    page: str
    verified: bool
    file: str | None = None
    address: str | None = None
    mirror: str | None = None
    sha256: str | None = None


def read_manifest(path: Path | None = None) -> list[Entry]:
    if path is None:
        package = Path(__file__).parents[1]
        # A wheel has it inside the package, and a checkout at the top level.
        path = next(file for folder in (package, package.parent) if (file := folder / "data_manifest.toml").exists())
    with reading(str(path)):
        text = path.read_text(encoding="utf-8-sig")
    try:
        entries = [Entry(name, **fields) for name, fields in tomllib.loads(text).items()]
    except (tomllib.TOMLDecodeError, TypeError) as error:
        raise InputError(
            f"{path}: this is not a data manifest ({error}). Compare it with data_manifest.toml."
        ) from None
    for entry in entries:
        if (entry.address or entry.mirror) and (not entry.file or Path(entry.file).name != entry.file):
            raise InputError(f"{path}: [{entry.name}] needs a `file` that is a plain name, with no folder.")
    return entries
