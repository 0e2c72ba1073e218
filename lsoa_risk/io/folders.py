"""The kinds of folder that the package writes. Each has a JSON record, a format version, and its migrations."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lsoa_risk.errors import InputError
from lsoa_risk.io.output import new_folder, read_record, recover

Record = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class FolderKind:
    """To change a format, add a migration from the present version. That raises `version` by itself."""

    noun: str
    command: str  # that writes it
    record: str  # the record's file name
    migrations: Mapping[int, Callable[[Record], Record]] = field(default_factory=dict)  # from each version to the next

    @property
    def version(self) -> int:
        return len(self.migrations) + 1

    @contextmanager
    def write(self, folder: Path, record: Mapping[str, Any]) -> Iterator[Path]:
        """Yield a place for the files. They and the record then appear in `folder`, whole or not at all."""
        with new_folder(folder, self.record, {**record, "format_version": self.version}) as partial:
            yield partial

    def open(self, folder: Path) -> Record:
        """Return the folder's record, migrated. Its `format_version` stays the stored one, and no file changes."""
        remedy = f"Name the one that `lsoa-risk {self.command}` wrote."
        if not folder.is_dir():
            raise InputError(f"{folder}: there is no such folder. {remedy}")
        recover(folder)
        record = read_record(folder, self.record)
        stored = None if record is None else record.get("format_version", 1)
        if record is None or not isinstance(stored, int) or stored < 1:
            raise InputError(f"{folder}: it has no readable {self.record}, so it is not a {self.noun} folder. {remedy}")
        if stored > self.version:
            raise InputError(
                f"{folder}: it was written by a later lsoa_risk ({record.get('package_version')}). Upgrade to open it."
            )
        for version in range(stored, self.version):
            record = self.migrations[version](record)
        return record


def _without_surface(record: Record) -> Record:
    """Version 2 adds surface.npz. A record that does not list that file is already read as having none."""
    return record


RESULTS = FolderKind(noun="results", command="run", record="run.json", migrations={1: _without_surface})
PROJECTION = FolderKind(noun="projection", command="project", record="projection.json")
MODELS = FolderKind(noun="models", command="models", record="models.json")
VALIDATION = FolderKind(noun="validation", command="validate", record="validation.json")
VALUATION = FolderKind(noun="valuation", command="value", record="valuation.json")
DEMO = FolderKind(noun="demo", command="demo", record="demo.json")
BUILD = FolderKind(noun="study", command="data build", record="build.json")
