"""Progress bars, notes, warnings and errors."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

import typer

from lsoa_risk import log, remedy
from lsoa_risk.account import Account
from lsoa_risk.errors import InputError, listed

BAD_INPUT = 2  # exit statuses
INTERRUPTED = 130
MOST_NOTES = 12
MOST_ACCOUNTS = 6


@contextmanager
def job(accounts_are_the_result: bool = False) -> Iterator[None]:
    """Show a command's progress as bars, and print its messages at the end.

    Before an error come its warnings, and the account of any file that the error names.
    `accounts_are_the_result` prints every account and note, since no record will hold them.
    """
    said = log.Recording()
    try:
        with remedy.typed_in(remedy.COMMAND), _bars() as advance, log.captured(advance) as said:
            yield
    except InputError as error:
        _print_accounts([account for account in said.accounts if account.file in str(error)])
        _print_warnings(said)
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        print("Stopped. Earlier results are as they were.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    except Exception:
        _print_warnings(said)
        raise
    if accounts_are_the_result:
        print(*said.accounts, *(f"Note: {note}" for note in said.notes), sep="\n")
    else:
        _print_accounts(said.accounts)
        _print_notes(said)
    _print_warnings(said)


@contextmanager
def _bars() -> Iterator[log.Progress]:
    """Yield what advances a bar for each task. Off a terminal, each task gets one line instead."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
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

    with nullcontext() if bars.disable else bars:
        yield advance


def _print_accounts(accounts: Sequence[Account]) -> None:
    """Print the first few, though always one of each kind of table."""
    first_of_kind = {account.table: account for account in reversed(accounts)}
    room = MOST_ACCOUNTS - len(first_of_kind)
    others = [account for account in accounts if account is not first_of_kind[account.table]]
    unshown = others[max(room, 0) :]
    for account in accounts:
        if account not in unshown:
            print(account)
    if unshown:
        files = listed((account.file for account in unshown), 3)
        print(f"Also read {files}. Their accounts are in the .json record beside the results.")


def _print_notes(said: log.Recording) -> None:
    for note in said.notes[:MOST_NOTES]:
        print(f"Note: {note}")
    if len(said.notes) > MOST_NOTES:
        print(f"Note: there are {len(said.notes) - MOST_NOTES} more notes in the .json record beside the results.")


def _print_warnings(said: log.Recording) -> None:
    sys.stdout.flush()
    for warning in said.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
