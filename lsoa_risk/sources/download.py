"""Download a file as publishers ask programs to, and keep it only if it is whole and is not an error page."""

import codecs
import time
import zipfile
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from lsoa_risk import log
from lsoa_risk._version import __version__
from lsoa_risk.io.output import new_file, sha256

if TYPE_CHECKING:
    from requests import Response

USER_AGENT = f"lsoa-risk/{__version__}"
ATTEMPTS = 3
TIMEOUT = 60  # seconds of silence
PAUSE = 2  # seconds before a second attempt, where the server names no time; it doubles for each later one
LONGEST_WAIT = 120  # seconds; a server that asks for more is left alone for the rest of the run

_CHUNK = 1 << 16  # bytes
_ZIP = b"PK"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_UTF16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


class DownloadError(Exception):
    """A download failed. The message is a sentence that says why."""


class _PassingError(DownloadError):
    """Another attempt may succeed."""


class Downloader:
    """Downloads files in turn. A server's `Retry-After` holds for every later request to it, whatever the file."""

    def __init__(self) -> None:
        self._not_before: dict[str, float] = {}  # by server, on the monotonic clock

    def download(self, url: str, path: Path, *, task: str, checksum: str | None = None) -> None:
        """Save the file as `path`, whole or not at all, or raise DownloadError."""
        bar = _Bar(task)
        for attempt in range(1, ATTEMPTS + 1):
            self._wait_for(url)
            try:
                with new_file(path) as partial:  # hidden, so that nothing reads what a killed process leaves
                    self._save(url, partial, bar)
                    _check(partial, checksum)
                return
            except _PassingError:
                if attempt == ATTEMPTS:
                    raise
                self._not_before.setdefault(_server(url), time.monotonic() + PAUSE * 2 ** (attempt - 1))

    def _wait_for(self, url: str) -> None:
        server = _server(url)
        if server not in self._not_before:
            return
        wait = self._not_before[server] - time.monotonic()
        if wait > LONGEST_WAIT:
            raise DownloadError(f"{server} asks for no requests in the next {wait / 60:.0f} minutes.")
        time.sleep(max(wait, 0))
        del self._not_before[server]

    def _save(self, url: str, path: Path, bar: "_Bar") -> None:
        import requests

        try:
            with requests.get(url, headers={"User-Agent": USER_AGENT}, stream=True, timeout=TIMEOUT) as response:
                self._check_status(url, response)
                _write_body(response, path, bar)
        except requests.RequestException as error:
            raise _PassingError(f"The download did not finish ({type(error).__name__}).") from None

    def _check_status(self, url: str, response: "Response") -> None:
        status = response.status_code
        if status == HTTPStatus.OK:
            return
        wait = _seconds_to_wait(response.headers.get("Retry-After", ""))
        if wait is not None:
            self._not_before[_server(url)] = time.monotonic() + wait
        is_busy = status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
        may_pass = is_busy or status >= HTTPStatus.INTERNAL_SERVER_ERROR
        kind = _PassingError if may_pass else DownloadError
        raise kind(f"The server answered {status}.")


class _Bar:
    """One download's progress. A second attempt moves it on only after passing the first."""

    def __init__(self, task: str) -> None:
        self._task = task
        self._shown = 0.0

    def reach(self, share: float) -> None:
        log.progress(self._task, max(share - self._shown, 0.0))
        self._shown = max(share, self._shown)


def _server(url: str) -> str:
    return urlsplit(url).netloc


def _seconds_to_wait(retry_after: str) -> float | None:
    """Read a `Retry-After` header, which gives either seconds or a date. Return None if it gives neither."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        moment = parsedate_to_datetime(retry_after)
    except ValueError:
        return None
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


def _write_body(response: "Response", path: Path, bar: _Bar) -> None:
    declared = response.headers.get("Content-Length", "")
    length = int(declared) if declared.isdecimal() else 0
    chunk = b""
    bar.reach(0.0)
    with path.open("wb") as file:
        for chunk in response.iter_content(_CHUNK):
            file.write(chunk)
            if length:
                bar.reach(response.raw.tell() / length)  # both count the bytes as sent, before any decompression

    if length:
        is_cut = response.raw.tell() < length
    elif "chunked" in response.headers.get("Transfer-Encoding", "").lower():
        is_cut = False  # or else there would have been an exception
    else:  # the server marks the end only by hanging up
        is_cut = path.suffix.lower() == ".csv" and not chunk.endswith((b"\n", b"\r"))
    if is_cut:
        raise _PassingError("The download was cut short.")


def _check(path: Path, checksum: str | None) -> None:
    if fault := fault_in(path):
        raise DownloadError(f"What the server sent {fault}.")
    if checksum and sha256(path) != checksum:
        raise DownloadError("The file did not match its checksum.")


def fault_in(path: Path) -> str | None:
    """Return why the file cannot be what its name says, as the end of a sentence; or None if it may be."""
    with path.open("rb") as file:
        start = file.read(_CHUNK)
    if start.startswith(_ZIP):
        return None if zipfile.is_zipfile(path) else "is a zip that has been cut short"
    if start.startswith(_OLD_EXCEL):
        return None
    text = start.decode("utf-16" if start.startswith(_UTF16) else "utf-8-sig", "replace").strip()
    if not text:
        return "is empty"
    suffix = path.suffix.lower()
    is_markup = text.startswith("<") or (text.startswith("{") and not suffix.endswith("json"))
    is_table = "\n" in text and any(separator in text for separator in ",;\t")
    if is_markup or suffix in (".zip", ".xlsx", ".xls") or (suffix == ".csv" and not is_table):
        return "is a web page or an error message, and not the data"
    return None
