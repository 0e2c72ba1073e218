"""What the package tells its user: errors, warnings and notes, and the phrases they share."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


class LsoaRiskError(Exception):
    """The base of every error that the package raises on purpose."""


class InputError(LsoaRiskError, ValueError):
    """The input is at fault. The message names the file, the place, the cause and the remedy."""


class LsoaRiskWarning(UserWarning):
    """The result stands, but something about it should be known."""


@dataclass
class Log:
    """What a job did with its input. Notes record routine decisions; warnings need a look."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[str, dict[str, int]] = field(default_factory=dict)
    progress: Callable[[str, float], None] = lambda task, share: None  # a further share of a named task is done

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def leave_out(self, table: str, rows: int, codes: Iterable[object]) -> None:
        """Count the rows of a table that are for areas outside the study."""
        if rows:
            areas = sorted(set(map(str, codes)))
            self.left_out[table] = {"rows": rows, "areas": len(areas)}
            self.note(
                f"{table}: left out {plural(rows, 'row')} for {plural(len(areas), 'area')} "
                f"outside the study ({listed(areas, 2)})."
            )


_JOB: ContextVar[Log | None] = ContextVar("job", default=None)


@contextmanager
def logged(log: Log | None = None) -> Iterator[Log]:
    """The log for a public function's work.

    The command line passes its own, and the functions that it calls then share it. Called from Python, a function
    gets a new one, whose warnings are raised as Python's at the end.
    """
    current = log or _JOB.get()
    token = _JOB.set(mine := current or Log())
    try:
        yield mine
    finally:
        _JOB.reset(token)
    for message in [] if current else mine.warnings:
        warnings.warn(message, LsoaRiskWarning, stacklevel=4)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(name: str, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    choices = {str(choice).lower(): str(choice) for choice in known}
    nearest = difflib.get_close_matches(name.lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{choices[nearest[0]]}'?"
    return f"The choices are: {listed(choices.values(), 14)}."
