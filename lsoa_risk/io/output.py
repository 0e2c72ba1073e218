"""Put files in place whole or not at all, and harm nothing that the package did not write.

Work is done under a hidden name beside its place, and then renamed. To save a folder, use `io.folders`.
"""

import hashlib
import json
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lsoa_risk.errors import InputError, listed

# Each command's record lists the files that it wrote, so several commands can share a folder.
RECORDS = ("run.json", "demo.json", "build.json", "valuation.json", "models.json", "projection.json", "validation.json")
PROGRAM = "lsoa_risk"

# Seconds between tries at a rename. On Windows, a virus scanner or an indexer holds a new file for a moment.
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)

_PARTIAL = ".lsoa-risk-partial-"  # starts the name of work that is not yet in place
_KEPT = ".lsoa-risk-kept"  # marks a partial folder as finished, so that no later run sweeps it away
_UNDO = ".lsoa-risk-undo"  # holds the earlier files during a swap
_INCOMING = "incoming.json"  # in the undo folder: which new files are being moved in, and from where
_SYSTEM_FILES = (".ds_store", "desktop.ini", "thumbs.db")  # file browsers leave these in any folder


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_record(folder: Path, name: str) -> dict[str, Any] | None:
    """Return one of the package's own records, or None if the folder has no such thing."""
    try:
        record = json.loads((folder / name).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if isinstance(record, dict) and record.get("program") == PROGRAM:
        return record
    return None


def check_folder(folder: Path) -> None:
    """Refuse a place that cannot take results, before any work is done."""
    with writing(folder):
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, not a folder. Choose another place.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"{nearest}: it cannot be written. Choose another place.")
        if not folder.exists():
            return
        recover(folder)
        names = [path.name for path in folder.iterdir()]
    others = [name for name in names if not name.lower().startswith((_PARTIAL, *_SYSTEM_FILES))]
    if others and not any(read_record(folder, name) for name in RECORDS):
        raise InputError(
            f"{folder} holds files that lsoa-risk did not write ({listed(sorted(others), 3)}). "
            "Choose a new or empty folder."
        )


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn what the system raises into a message about the place."""
    try:
        yield
    except OSError as error:
        raise InputError(_cannot_write(path, error)) from None


def _cannot_write(path: Path, error: OSError) -> str:
    cause = error.strerror or error
    return f"{path}: it cannot be written ({cause}). Close it in other programs, or choose another place."


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which then takes the place of `path`. If it cannot, the finished file is kept."""
    partial = path.with_name(_partial_name() + path.suffix)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        kept = False
        try:
            yield partial
            try:
                _patiently(partial.replace, path)
            except OSError as error:
                kept = partial.exists()
                if not kept:
                    raise
                raise InputError(f"{_cannot_write(path, error)} The finished file is kept as {partial}.") from None
        finally:
            if not kept:
                partial.unlink(missing_ok=True)


@contextmanager
def partial_folder(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder to fill for `put_in_place`. It is removed afterwards, unless that had to keep it."""
    with writing(folder):
        home = folder if folder.exists() else folder.parent
        home.mkdir(parents=True, exist_ok=True)
        partial = home / _partial_name()
        partial.mkdir()
        try:
            yield partial
        finally:
            _discard(partial)


def put_in_place(partial: Path, folder: Path, old: list[str], new: list[str]) -> None:
    """Replace the `old` files of `folder` by the `new` ones of `partial`. Each list ends with its record.

    If the system refuses, the old files stay, the new ones are kept in `partial`, and the error says so.
    """
    try:
        if not folder.exists():
            _patiently(partial.rename, folder)
            return
        _swap(partial, folder, old, new)
    except OSError as error:
        with suppress(OSError):
            (partial / _KEPT).touch()
        message = f"{_cannot_write(folder, error)} The finished results are kept in {partial}."
        if (folder / _UNDO).exists():
            message += f" Any that are still in {folder} will join them when lsoa-risk next opens it."
        raise InputError(message) from None
    for stale in folder.glob(f"{_PARTIAL}*"):  # what killed runs left
        _discard(stale)


def _swap(partial: Path, folder: Path, old: list[str], new: list[str]) -> None:
    """Move the old files aside and the new ones in, leaving enough behind for `recover` to undo any part of it."""
    undo = folder / _UNDO
    try:
        undo.mkdir()
        # The record goes first and comes last, so a folder that has one is never a mixture.
        for name in reversed(old):
            _move(name, folder, undo)
        draft = undo / _partial_name()
        draft.write_text(json.dumps({"from": partial.name, "files": new}), encoding="utf-8")
        _patiently(draft.replace, undo / _INCOMING)
        for name in new:
            _move(name, partial, folder)
        _move(_UNDO, folder, partial)  # the one step after which there is no going back
    finally:
        recover(folder)


def recover(folder: Path) -> None:
    """Put back the earlier files, if a run was stopped while it was replacing them."""
    undo = folder / _UNDO
    if not undo.is_dir():
        return
    journal = undo / _INCOMING
    if journal.exists():
        _withdraw(folder, json.loads(journal.read_text(encoding="utf-8")))
        _patiently(journal.unlink)
    for path in sorted(undo.iterdir(), key=lambda path: path.name in RECORDS):  # the record comes last
        if path.name.startswith(_PARTIAL):
            _patiently(path.unlink)
        else:
            _move(path.name, undo, folder)
    _patiently(undo.rmdir)


def _withdraw(folder: Path, incoming: dict[str, Any] | list[str]) -> None:
    """Take a swap's new files back to where they came from, or delete them if that has gone."""
    if isinstance(incoming, list):  # as earlier releases wrote it
        incoming = {"from": None, "files": incoming}
    present = {path.name: path for path in folder.iterdir()}
    partial = present.get(incoming["from"])
    arrived = [present[name] for name in incoming["files"] if name in present]
    for path in reversed(arrived):
        if partial is not None:
            _move(path.name, folder, partial)
        elif path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _partial_name() -> str:
    return f"{_PARTIAL}{uuid.uuid4().hex[:8]}"


def _discard(partial: Path) -> None:
    """Remove a partial folder, unless it holds finished results. A partial file is left alone."""
    if partial.is_dir() and not (partial / _KEPT).exists():
        shutil.rmtree(partial, ignore_errors=True)


def _move(name: str, source: Path, target: Path) -> None:
    _patiently((source / name).rename, target / name)


def _patiently(action: Callable[..., object], *arguments: Path) -> None:
    """Rename or delete, trying again for a few seconds if the system refuses."""
    for pause in PAUSES:
        try:
            action(*arguments)
            return
        except (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError):
            raise  # waiting will not help
        except OSError:
            time.sleep(pause)
    action(*arguments)
