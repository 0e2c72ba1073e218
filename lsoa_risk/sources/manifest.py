"""The list of sources in data_manifest.toml."""

import tomllib
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from lsoa_risk.errors import InputError
from lsoa_risk.io.tables.unpack import reading

_FILE_NAME = "data_manifest.toml"


class Entry(BaseModel):
    """One source. The top of data_manifest.toml says what each key means."""

    model_config = ConfigDict(frozen=True, extra="forbid")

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
    on_2021_codes: bool = Field(default=False, exclude=True)  # the table of sources says so in its titles

    @property
    def ways_to_get(self) -> str:
        """How it can be had, in words."""
        ways = []
        if self.mirror:
            ways.append("pinned mirror")
        if self.address:
            ways.append("verified address" if self.verified else "unverified address")
        return ", ".join(ways) or "download by hand"


def read_manifest(path: Path | None = None) -> list[Entry]:
    """Return the sources in a manifest, in its order; by default, those in the package's own."""
    path = path or _own_manifest()
    with reading(str(path)):
        text = path.read_text(encoding="utf-8-sig")
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _not_a_manifest(path, str(error)) from None
    return [_entry(path, name, keys) for name, keys in tables.items()]


def _entry(path: Path, name: str, keys: object) -> Entry:
    if not isinstance(keys, dict):
        raise _not_a_manifest(path, f"'{name}' is not a table")
    try:
        entry = Entry.model_validate({**keys, "name": name})
    except ValidationError as error:
        fault = error.errors()[0]
        raise _not_a_manifest(path, f"'{fault['loc'][0]}' in [{name}]: {fault['msg'].lower()}") from None
    has_plain_name = entry.file and Path(entry.file).name == entry.file
    if (entry.address or entry.mirror) and not has_plain_name:
        raise InputError(f"{path}: [{name}] needs a `file` that is a plain name, with no folder.")
    return entry


def _not_a_manifest(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: this is not a data manifest ({cause}). Compare it with {_FILE_NAME}.")


def _own_manifest() -> Path:
    package = Path(__file__).parents[1]
    in_wheel = package / _FILE_NAME
    in_checkout = package.parent / _FILE_NAME
    return in_wheel if in_wheel.exists() else in_checkout
