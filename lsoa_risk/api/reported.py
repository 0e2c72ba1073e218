"""What every result has: the messages from its making."""

from lsoa_risk.account import Account
from lsoa_risk.log import Messages


class Reported:
    """A result that keeps what was said while it was made."""

    _messages: Messages

    @property
    def warnings(self) -> tuple[str, ...]:
        """What should be known about this result. Each was also raised as an `LsoaRiskWarning`."""
        return self._messages.warnings

    @property
    def notes(self) -> tuple[str, ...]:
        """The routine decisions that were taken about the input, such as rows left out."""
        return self._messages.notes

    @property
    def accounts(self) -> tuple[Account, ...]:
        """How each file was read: its sheet, heading row, columns, units, and what was left out. Print one."""
        return self._messages.accounts
