"""Write files and folders so that they appear whole or not at all, and harm nothing that the package did not write."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lsoa_risk._version import __version__
from lsoa_risk.errors import InputError, listed

# Each command's record lists the files that it wrote, so several commands can share a folder.
RECORDS = ("run.json", "demo.json", "build.json", "valuation.json", "models.json", "projection.json", "validation.json")
PROGRAM = "lsoa_risk"
TEMPLATES = ("*.toml", "simulated_members.csv")  # users edit these in place, so an edited one is never replaced
_PARTIAL = ".lsoa-risk-partial-"
_UNDO = ".lsoa-risk-undo"
_INCOMING = "incoming.json"


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be written ({error.strerror or error}). "
            "Close it in other programs, or choose another place."
        ) from None


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` if all goes well."""
    partial = path.with_name(f"{_PARTIAL}{uuid.uuid4().hex[:8]}{path.suffix}")
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_record(folder: Path, name: str) -> dict[str, Any] | None:
    """One of the package's own records, or None if the folder has no such thing."""
    try:
        record = json.loads((folder / name).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and record.get("program") == PROGRAM else None


def check_folder(folder: Path) -> None:
    """Refuse a place that cannot take results, before any work is done."""
    with _writing(folder):
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, not a folder. Choose another place.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"{nearest}: it cannot be written. Choose another place.")
        if not folder.exists():
            return
        recover(folder)
        others = [path.name for path in folder.iterdir() if not path.name.startswith((_PARTIAL, ".DS_Store"))]
    if others and not any(read_record(folder, name) for name in RECORDS):
        raise InputError(
            f"{folder} holds files that lsoa-risk did not write ({listed(sorted(others), 3)}). "
            "Choose a new or empty folder."
        )


@contextmanager
def new_folder(folder: Path, name: str, record: dict[str, Any]) -> Iterator[Path]:
    """A folder to write into. Its files, and `record`, then replace those that the last record of this name listed."""
    check_folder(folder)
    with _writing(folder):
        home = folder if folder.exists() else folder.parent
        home.mkdir(parents=True, exist_ok=True)
        partial = home / f"{_PARTIAL}{uuid.uuid4().hex[:8]}"
        partial.mkdir()
        try:
            yield partial
            files = sorted(path.name for path in partial.iterdir())
            whole = {"program": PROGRAM, "package_version": __version__, **record, "files": files}
            if templates := {path.name: sha256(path) for pattern in TEMPLATES for path in partial.glob(pattern)}:
                whole["templates"] = templates
            (partial / name).write_text(json.dumps(whole, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
            if folder.exists():
                _swap(partial, folder, name, files)
            else:
                partial.rename(folder)
        finally:
            shutil.rmtree(partial, ignore_errors=True)


def _swap(partial: Path, folder: Path, name: str, files: list[str]) -> None:
    """Move the old files aside and the new ones in, leaving enough behind for `recover` to undo any part of it."""
    earlier = read_record(folder, name)
    listed_before = {*earlier.get("files", []), name} if earlier else set()
    old = [path.name for path in folder.iterdir() if path.name in listed_before]
    if foreign := [file for file in [*files, name] if (folder / file).exists() and file not in old]:
        raise InputError(
            f"{folder / foreign[0]} was not written by this command, and would be lost. "
            "Move it, or choose another folder."
        )
    for file, checksum in (earlier or {}).get("templates", {}).items():
        if file in old and sha256(folder / file) != checksum:
            raise InputError(
                f"{folder / file} has been edited, and the edits would be lost. Rename it, or choose another folder."
            )
    undo = folder / _UNDO
    try:
        undo.mkdir()
        # The record goes first and comes last, so a folder that has one is never a mixture.
        for file in sorted(old, key=lambda file: file != name):
            (folder / file).rename(undo / file)
        with new_file(undo / _INCOMING) as path:
            path.write_text(json.dumps([name, *files]), encoding="utf-8")
        for file in [*files, name]:
            (partial / file).rename(folder / file)
        undo.rename(partial / _UNDO)
    finally:
        recover(folder)
    for stale in folder.glob(f"{_PARTIAL}*"):  # what killed runs left
        shutil.rmtree(stale, ignore_errors=True)


def recover(folder: Path) -> None:
    """Put back the earlier files, if a run was stopped while it was replacing them."""
    undo = folder / _UNDO
    if not undo.is_dir():
        return
    if (undo / _INCOMING).exists():
        incoming = json.loads((undo / _INCOMING).read_text(encoding="utf-8"))
        for path in folder.iterdir():
            if path.name in incoming:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        (undo / _INCOMING).unlink()
    for path in sorted(undo.iterdir(), key=lambda path: path.name in RECORDS):
        path.unlink() if path.name.startswith(_PARTIAL) else path.rename(folder / path.name)
    undo.rmdir()
