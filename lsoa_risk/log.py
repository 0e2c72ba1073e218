"""The one channel for messages: accounts of what was read, notes, warnings and progress.

Code anywhere calls `log.read`, `log.note`, `log.warn` or `log.progress`. A public function opens a `recording`, and its
result keeps a frozen copy of what was said. Threads and other processes do not inherit the recording, so only the
calling thread may speak: give a pool's jobs an explicit callback.
"""

import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from lsoa_risk.account import Account
from lsoa_risk.errors import LsoaRiskWarning, listed, plural

Progress = Callable[[str, float], None]  # a task's name, and a further share of it that is done

_LOGGER = logging.getLogger("lsoa_risk")
_INTERNAL = ("lsoa_risk", "contextlib", "functools")  # a warning points at the first caller outside these


@dataclass(frozen=True)
class Messages:
    """What was said while a result was made. Notes record routine decisions, and warnings need a look."""

    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    accounts: tuple[Account, ...] = ()

    def for_record(self) -> dict[str, list[Any]]:
        """Return them as a folder's record holds them."""
        accounts = [account.for_record() for account in self.accounts]
        return {"warnings": list(self.warnings), "notes": list(self.notes), "accounts": accounts}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Messages":
        """Undo `for_record`. An older record has no accounts."""
        return cls(
            warnings=tuple(record.get("warnings", ())),
            notes=tuple(record.get("notes", ())),
            accounts=tuple(map(Account.from_record, record.get("accounts", ()))),
        )


@dataclass
class Recording:
    """What has been said so far, each message once."""

    outer: "Recording | None" = None  # hears everything too
    progress: Progress | None = None
    accounts: list[Account] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    kinds: dict[str, type[LsoaRiskWarning]] = field(default_factory=dict)  # of each warning, in order
    left_out: dict[str, dict[str, int]] = field(default_factory=dict)  # by table: its "rows" and "areas"

    @property
    def warnings(self) -> list[str]:
        return list(self.kinds)

    def messages(self) -> Messages:
        """Return a frozen copy."""
        return Messages(warnings=tuple(self.kinds), notes=tuple(self.notes), accounts=tuple(self.accounts))


_CURRENT: ContextVar[Recording | None] = ContextVar("recording", default=None)


@contextmanager
def recording() -> Iterator[Recording]:
    """Record a public function's work.

    Inside another recording, such as the command line's, messages go on to that one. Otherwise they go to Python at
    the end, even if the work fails: warnings through `warnings`, and notes to the logger "lsoa_risk" at level INFO.
    """
    outer = _CURRENT.get()
    own = Recording(outer=outer)
    try:
        with _as_current(own):
            yield own
    except BaseException:
        if outer is None:
            with suppress(LsoaRiskWarning):  # a filter that raises warnings must not hide the error
                _tell_python(own)
        raise
    if outer is None:
        _tell_python(own)


@contextmanager
def captured(progress: Progress | None = None) -> Iterator[Recording]:
    """Keep messages from going any further: to show them in another way, or because they would mislead."""
    with _as_current(Recording(progress=progress)) as own:
        yield own


@contextmanager
def task(name: str) -> Iterator[None]:
    """Show all progress under this name."""
    outer = _CURRENT.get()

    def renamed(_: str, share: float) -> None:
        _advance(outer, name, share)

    with _as_current(Recording(outer=outer, progress=renamed)):
        yield


def read(account: Account) -> None:
    """Record how a file was read."""
    with recording():
        for listener in _listeners(_CURRENT.get()):
            if account not in listener.accounts:
                listener.accounts.append(account)


def note(message: str) -> None:
    """Record a routine decision."""
    with recording():  # in case none is open
        for listener in _listeners(_CURRENT.get()):
            if message not in listener.notes:
                listener.notes.append(message)


def warn(message: str, kind: type[LsoaRiskWarning] = LsoaRiskWarning) -> None:
    """Record something that the user should look at, though the result stands."""
    with recording():
        for listener in _listeners(_CURRENT.get()):
            listener.kinds.setdefault(message, kind)


def leave_out(table: str, rows: int, codes: Iterable[object]) -> None:
    """Count the rows of a table that are for areas outside the study."""
    if not rows:
        return
    areas = sorted(set(map(str, codes)))
    for listener in _listeners(_CURRENT.get()):
        listener.left_out[table] = {"rows": rows, "areas": len(areas)}
    note(
        f"{table}: left out {plural(rows, 'row')} for {plural(len(areas), 'area')} "
        f"outside the study ({listed(areas, 2)})."
    )


def progress(task: str, share: float) -> None:
    """Say that a further share of a named task is done."""
    _advance(_CURRENT.get(), task, share)


def _advance(innermost: Recording | None, task: str, share: float) -> None:
    for listener in _listeners(innermost):
        if listener.progress:
            listener.progress(task, share)
            return


def _listeners(innermost: Recording | None) -> Iterator[Recording]:
    listener = innermost
    while listener is not None:
        yield listener
        listener = listener.outer


@contextmanager
def _as_current(own: Recording) -> Iterator[Recording]:
    token = _CURRENT.set(own)
    try:
        yield own
    finally:
        _CURRENT.reset(token)


def _tell_python(said: Recording) -> None:
    for message in [*map(str, said.accounts), *said.notes]:
        _LOGGER.info(message)
    for message, kind in said.kinds.items():
        warnings.warn(message, kind, stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    """Return the `stacklevel` at which `_tell_python` finds the user's own code."""
    frame = sys._getframe(1)
    depth = 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _INTERNAL:
        frame = frame.f_back
        depth += 1
    return depth
