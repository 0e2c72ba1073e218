"""Progress on the standard error stream: bars on a terminal, and otherwise a line for each task."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lsoa_risk import log

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

UNNAMED = "Working"  # until the first task begins
_ALMOST = 0.99  # a full bar's clock would stop


@contextmanager
def progress_shown() -> Iterator[log.Progress]:
    """Yield what hears of progress, and shows it."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        yield Lines().advance
        return
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as display:
        yield Bar(display).advance


class Lines:
    """Names each task when it begins."""

    def __init__(self) -> None:
        self._task = ""

    def advance(self, task: str, _share: float) -> None:
        if task != self._task:
            self._task = task
            print(f"{task}...", file=sys.stderr, flush=True)


class Bar:
    """One bar, for the task in hand. Its clock runs until the next task begins, so the display is never still.

    It sweeps to and fro until some share of the task is known to be done.
    """

    def __init__(self, display: "Progress") -> None:
        self._display = display
        self._task = UNNAMED
        self._done = 0.0
        self._bar: TaskID = display.add_task(UNNAMED, total=None)

    def advance(self, task: str, share: float) -> None:
        if task != self._task:
            self._task = task
            self._done = 0.0
            self._display.remove_task(self._bar)
            self._bar = self._display.add_task(task, total=None)
        self._done += share
        if self._done > 0:
            self._display.update(self._bar, total=1, completed=min(self._done, _ALMOST))
