"""Show how a file would be read."""

from collections.abc import Mapping, Sequence

from lsoa_risk import log
from lsoa_risk.api.reported import Reported
from lsoa_risk.io.source import FileName, Source, Tabular
from lsoa_risk.io.trial import Options, try_reading
from lsoa_risk.log import Messages


class Check(Reported):
    """How a file would be read. Printing it gives the accounts, notes and warnings.

    Attributes:
        kind: The kind of table that it was read as, such as "members".

    Example:
        >>> checked = lsoa_risk.check("demo/national.csv")
        >>> checked.kind, checked.warnings
        ('groups', ())
    """

    def __init__(self, kind: str, messages: Messages) -> None:
        self.kind = kind
        self._messages = messages

    def __repr__(self) -> str:
        notes = [f"Note: {note}" for note in self.notes]
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([*map(str, self.accounts), *notes, *warnings])


def check(
    file: Tabular | Sequence[FileName],
    *,
    kind: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    born_by: int | None = None,
    pension_per: str | None = None,
    table_year: float | None = None,
) -> Check:
    """Read a table with the reader that would use it, and return the account of that alone.

    Args:
        file: A file or a DataFrame; or several files that hold one table's counts between them.
        kind: What it holds, where that cannot be told: "members", a "base" table, "improvements", a yield "curve", a
            lookup of "postcodes", "deaths" or "populations" by area, deaths and exposures of "groups", or "areas".
        columns: The file's heading for any role that is not recognised. A base table's one role is "rates".
        sheet: The sheets, or an archive's files, to read. `*` matches anything.
        decimal: The decimal mark, "." or ",", where the file does not show it.
        born_by: Of members: the latest year of birth, if years have two digits.
        pension_per: Of members: the period that each pension covers, such as "month".
        table_year: Of a base table: its year, if the file has several.

    Returns:
        The file's `accounts`, `warnings` and `notes`. None of them quotes a member.

    Raises:
        InputError: If the file would be refused.

    Example:
        >>> with open("members.csv", "w") as file:
        ...     print("Post code;Gender;Age;Pension pa", file=file)
        ...     print("LS1 4AP;F;71;4.512,30", file=file)
        >>> print(lsoa_risk.check("members.csv").accounts[0])
        Read members.csv as members: 1 row; headings in row 1; decimal comma.
          Columns: postcode = 'Post code'; sex = 'Gender'; age = 'Age'...; pension = 'Pension pa' (a year).
    """
    options = Options(born_by=born_by, pension_per=pension_per, table_year=table_year)
    with log.recording() as said:
        found = try_reading(Source.of(file, columns, sheet, decimal), kind, options)
    return Check(found, said.messages())
