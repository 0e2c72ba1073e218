"""The kinds of folder that the package writes. Each has a JSON record, a format version, and its migrations."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lsoa_risk._version import __version__
from lsoa_risk.errors import InputError
from lsoa_risk.io.output import (
    PROGRAM,
    check_folder,
    partial_folder,
    put_in_place,
    read_record,
    recover,
    sha256,
    writing,
)

Record = dict[str, Any]

TEMPLATES = ("*.toml", "simulated_members.csv")  # users edit these in place, so an edited one is never replaced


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
        """Yield a place for the files. They and the record then appear in `folder`, whole or not at all.

        They replace the files that this kind's last record there listed, and no others.
        """
        check_folder(folder)
        with partial_folder(folder) as partial:
            yield partial
            files = sorted(path.name for path in partial.iterdir())
            self._write_record(partial, record, files)
            new = [*files, self.record]
            put_in_place(partial, folder, old=self._replaceable(folder, new), new=new)

    def _write_record(self, partial: Path, record: Mapping[str, Any], files: list[str]) -> None:
        whole = {
            "program": PROGRAM,
            "package_version": __version__,
            **record,
            "format_version": self.version,
            "files": files,
        }
        templates = {path.name: sha256(path) for pattern in TEMPLATES for path in partial.glob(pattern)}
        if templates:
            whole["templates"] = templates
        (partial / self.record).write_text(json.dumps(whole, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")

    def _replaceable(self, folder: Path, new: list[str]) -> list[str]:
        """Return the names of the last run's files, ending with its record. Refuse to lose anything of the user's."""
        earlier = read_record(folder, self.record) or {}
        old = []
        if earlier:
            files = set(earlier.get("files", [])) - {self.record}
            old = [path.name for path in folder.iterdir() if path.name in files]
            old.append(self.record)
        for name in new:
            if name not in old and (folder / name).exists():
                raise InputError(
                    f"{folder / name} was not written by this command, and would be lost. "
                    "Move it, or choose another folder."
                )
        for name, checksum in earlier.get("templates", {}).items():
            if name in old and sha256(folder / name) != checksum:
                raise InputError(
                    f"{folder / name} has been edited, and the edits would be lost. "
                    "Rename it, or choose another folder."
                )
        return old

    def open(self, folder: Path) -> Record:
        """Return the folder's record, migrated. Its `format_version` stays the stored one, and no file changes."""
        remedy = f"Name the one that `lsoa-risk {self.command}` wrote."
        if not folder.is_dir():
            raise InputError(f"{folder}: there is no such folder. {remedy}")
        with writing(folder):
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


def _with_sexes_apart(record: Record) -> Record:
    """Version 2 draws the sexes together, and records what the groups are and any age that was chosen.

    Its paths' files keep simulated indices apart from fitted ones, and `Paths.load` reads both layouts.
    """
    runs = sum(name.startswith("paths_") for name in record["files"])  # a model that joins the sexes had one
    return {**record, "sexes_joint": runs == 1, "grouped_by": None, "age": None}


RESULTS = FolderKind(noun="results", command="run", record="run.json", migrations={1: _without_surface})
PROJECTION = FolderKind(
    noun="projection", command="project", record="projection.json", migrations={1: _with_sexes_apart}
)
MODELS = FolderKind(noun="models", command="models", record="models.json")
VALIDATION = FolderKind(noun="validation", command="validate", record="validation.json")
VALUATION = FolderKind(noun="valuation", command="value", record="valuation.json")
DEMO = FolderKind(noun="demo", command="demo", record="demo.json")
BUILD = FolderKind(noun="study", command="data build", record="build.json")
