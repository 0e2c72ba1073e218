"""Notes, warnings and errors."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import typer

from lsoa_risk import log, remedy
from lsoa_risk.account import Account
from lsoa_risk.cli.progress import progress_shown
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
        with remedy.typed_in(remedy.COMMAND), progress_shown() as advance, log.captured(advance) as said:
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
