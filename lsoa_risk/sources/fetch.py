"""Download the manifest's files into a folder. A file that is already there is never replaced."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from lsoa_risk import log
from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.io.output import sha256
from lsoa_risk.io.postcodes import CacheError
from lsoa_risk.io.tables.unpack import reading
from lsoa_risk.sources.download import Downloader, DownloadError, fault_in
from lsoa_risk.sources.manifest import Entry
from lsoa_risk.sources.postcodes import directories_in, fetched_lookup, index_directory


@dataclass(frozen=True)
class Outcome:
    name: str
    status: Literal["fetched", "cached", "manual", "failed"]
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


def fetch(entries: Sequence[Entry], folder: Path) -> list[Outcome]:
    """Return what became of each source. One that fails does not stop the others."""
    downloader = Downloader()
    outcomes = []
    for entry in entries:
        get = _fetch_postcodes if "postcodes" in entry.gives else _fetch_file
        outcomes.append(get(entry, folder, downloader))
    return outcomes


def _fetch_file(entry: Entry, folder: Path, downloader: Downloader) -> Outcome:
    """Try the pinned mirror first, since it has a checksum, and then the publisher."""
    if entry.file and (folder / entry.file).is_file():
        return _already_there(entry, folder / entry.file)
    urls = [url for url in (entry.mirror, entry.address) if url]
    if not urls or not entry.file:
        return Outcome(entry.name, "manual", _by_hand(entry, folder))

    path = folder / entry.file
    for url in urls:
        checksum = entry.sha256 if url == entry.mirror else None
        try:
            downloader.download(url, path, task=f"Fetching {entry.name}", checksum=checksum)
        except DownloadError as error:
            cause = str(error)
            continue
        if entry.sha256 and not entry.mirror and sha256(path) != entry.sha256:
            log.warn(f"{path.name} has another checksum than the one on record. Its publisher may have corrected it.")
        return Outcome(entry.name, "fetched")
    return Outcome(entry.name, "failed", f"{cause} {_by_hand(entry, folder)}")


def _already_there(entry: Entry, path: Path) -> Outcome:
    with reading(str(path)):
        if fault := fault_in(path):
            return Outcome(entry.name, "failed", f"{path} {fault}. Delete it, and run this again.")
        if entry.mirror and entry.sha256 and sha256(path) != entry.sha256:
            return Outcome(entry.name, "cached", "It differs from the pinned copy; delete it to fetch that.")
    return Outcome(entry.name, "cached")


def _by_hand(entry: Entry, folder: Path) -> str:
    return f"Visit {entry.page}, download '{entry.title}', and put it in {folder}."


def _fetch_postcodes(entry: Entry, folder: Path, downloader: Downloader) -> Outcome:
    """Index the newest directory in the folder. Download one only if there is none there, and none in the cache."""
    then_index = "Keep its name (ONSPD... or NSPL...), zipped or not, and run this again to index it."
    in_folder = directories_in(folder)
    if entry.file and (folder / entry.file).is_file():
        in_folder.append(folder / entry.file)
    if in_folder:
        newest = max(in_folder, key=lambda path: path.stat().st_mtime)
        return _index(entry, newest, remedy=f"Take it out of {folder}, and run this again.")
    if lookup := fetched_lookup():
        advice = f"{lookup.source} is indexed. To use another edition, put it in {folder} and run this again."
        return Outcome(entry.name, "cached", advice)

    outcome = _fetch_file(entry, folder, downloader)
    if outcome.status != "fetched" or not entry.file:
        return Outcome(entry.name, outcome.status, f"{outcome.advice} {then_index}")
    outcome = _index(entry, folder / entry.file, remedy=f"{_by_hand(entry, folder)} {then_index}")
    if outcome.status == "failed":
        (folder / entry.file).unlink()
    return outcome


def _index(entry: Entry, path: Path, remedy: str) -> Outcome:
    try:
        is_new = index_directory(path)
    except CacheError:
        raise
    except InputError as error:
        return Outcome(entry.name, "failed", f"{error} {remedy}")
    advice = f"{path.name} is indexed, so `score` and `lookup` now take postcodes."
    return Outcome(entry.name, "fetched" if is_new else "cached", advice)
