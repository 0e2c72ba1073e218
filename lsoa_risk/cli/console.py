"""Progress bars, notes, warnings and errors."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import typer

from lsoa_risk.errors import InputError, Log, logged

BAD_INPUT, INTERRUPTED = 2, 130
MOST_NOTES = 12


@contextmanager
def job() -> Iterator[Log]:
    """A log whose progress shows as bars, and whose notes and warnings are printed at the end."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bars = Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=sys.stdout.isatty()
    )
    tasks: dict[str, TaskID] = {}

    def advance(task: str, share: float) -> None:
        if task not in tasks:
            for earlier in tasks.values():
                bars.update(earlier, completed=1)
            tasks[task] = bars.add_task(task, total=1)
            if bars.disable:
                print(f"{task}...", file=sys.stderr, flush=True)
        bars.advance(tasks[task], share)

    log = Log(progress=advance)
    try:
        with nullcontext() if bars.disable else bars, logged(log):
            yield log
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        print("Stopped. Earlier results are as they were.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    for note in log.notes[:MOST_NOTES]:
        print(f"Note: {note}")
    if len(log.notes) > MOST_NOTES:
        print(f"Note: there are {len(log.notes) - MOST_NOTES} more notes in the .json record beside the results.")
    sys.stdout.flush()
    for warning in log.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
