"""Download the manifest's files into a folder, which is also the cache."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lsoa_risk import log
from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.io.output import new_file, sha256
from lsoa_risk.sources.manifest import Entry

RETRIES = 2
TIMEOUT = 60  # seconds of silence


@dataclass(frozen=True)
class Outcome:
    name: str
    status: str  # "fetched", "cached", "manual" or "failed"
    advice: str = ""


def choose(entries: list[Entry], names: Sequence[str]) -> list[Entry]:
    """Return the named sources, or else the needed ones."""
    if not names:
        return [entry for entry in entries if entry.needed]
    known = {entry.name: entry for entry in entries}
    for name in names:
        if name not in known:
            raise InputError(f"There is no source '{name}'. {suggestion(name, known)}")
    return [known[name] for name in names]


def fetch(entry: Entry, folder: Path) -> Outcome:
    """The pinned mirror first, since it has a checksum, and then the publisher.

    A file already there is never replaced.
    """
    by_hand = f"Visit {entry.page}, download '{entry.title}', and put it in {folder}."
    if entry.file and (folder / entry.file).is_file():
        differs = entry.sha256 and sha256(folder / entry.file) != entry.sha256
        return Outcome(
            entry.name, "cached", "It differs from the pinned copy; delete it to fetch that." if differs else ""
        )
    routes = [(url, checksum) for url, checksum in ((entry.mirror, entry.sha256), (entry.address, None)) if url]
    if not routes or not entry.file:
        return Outcome(entry.name, "manual", by_hand)
    for url, checksum in routes:
        try:
            _download(url, checksum, folder / entry.file, _Bar(f"Fetching {entry.name}"))
        except _Failed as error:
            cause = str(error)
        else:
            return Outcome(entry.name, "fetched")
    return Outcome(entry.name, "failed", f"{cause} {by_hand}")


class _Failed(Exception):
    pass


def _download(url: str, checksum: str | None, path: Path, bar: "_Bar") -> None:
    import pooch
    import requests

    pooch.get_logger().setLevel("ERROR")
    with new_file(path) as partial:
        name = partial.name
        store = pooch.Pooch(partial.parent, "", {name: checksum}, {name: url}, retry_if_failed=RETRIES)
        try:
            store.fetch(name, downloader=pooch.HTTPDownloader(progressbar=bar, chunk_size=1 << 16, timeout=TIMEOUT))
        except requests.HTTPError as error:
            raise _Failed(f"The server answered {getattr(error.response, 'status_code', 'with an error')}.") from None
        except requests.RequestException as error:
            raise _Failed(f"The download did not finish ({type(error).__name__}).") from None
        except ValueError:
            raise _Failed("The file did not match its checksum.") from None
        with partial.open("rb") as file:
            start = file.read(200).lstrip().lower()
        if not start or start.startswith((b"<!doctype", b"<html")):
            raise _Failed("The server sent a web page or nothing, in place of the file.")


@dataclass
class _Bar:
    """The part of tqdm's interface that pooch uses."""

    task: str
    total: Any = 0

    def update(self, size: int) -> None:
        log.progress(self.task, size / self.total if self.total else 0.0)

    def reset(self) -> None:
        pass

    def close(self) -> None:
        pass
