"""A reader's account of how it read one file. It holds headings and counts, and never a member's cell."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from lsoa_risk.errors import listed, plural

_MOST_COLUMNS = 20  # that are printed
_MOST_PHRASES = 8


@dataclass(frozen=True, kw_only=True)
class Account:
    """How one file was read. Printing it gives a few lines.

    Attributes:
        file: Its name, without its folder.
        table: What it was read as, such as "members" or "deaths".
        rows: How many were used.
        sheets: Those that were used, of a workbook or an archive.
        heading_rows: Numbered as a spreadsheet shows them; none for Parquet or a DataFrame.
        columns: Each role's heading.
        units: By role, such as "a year" for the pension.
        decimal: The decimal mark; None unless one was needed to read text.
        dates: Their order, such as "day first".
        left_out: Rows, columns and sheets, each as a phrase with its reason.
    """

    file: str
    table: str
    rows: int
    sheets: tuple[str, ...] = ()
    heading_rows: tuple[int, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    dates: str | None = None
    left_out: tuple[str, ...] = ()

    def __str__(self) -> str:
        lines = [f"Read {self.file} as {self.table}: {'; '.join(self._layout())}."]
        if self.columns:
            lines.append(f"  Columns: {_first_few(list(map(self._column, self.columns)), _MOST_COLUMNS)}.")
        if self.left_out:
            lines.append(f"  Left out: {_first_few(self.left_out, _MOST_PHRASES)}.")
        return "\n".join(lines)

    def _layout(self) -> list[str]:
        parts = [plural(self.rows, "row")]
        if self.sheets:
            noun = "sheet" if len(self.sheets) == 1 else "sheets"
            parts.append(f"{noun} {listed(f'{name!r}' for name in self.sheets)}")
        if self.heading_rows:
            noun = "row" if len(self.heading_rows) == 1 else "rows"
            parts.append(f"headings in {noun} {listed(self.heading_rows)}")
        if self.decimal:
            parts.append("decimal comma" if self.decimal == "," else "decimal point")
        if self.dates:
            parts.append(f"dates {self.dates}")
        return parts

    def _column(self, role: str) -> str:
        unit = f" ({self.units[role]})" if role in self.units else ""
        return f"{role} = '{self.columns[role]}'{unit}"

    def for_record(self) -> dict[str, Any]:
        """Return it as a folder's record holds it."""
        return asdict(self)

    @classmethod
    def from_record(cls, stored: Mapping[str, Any]) -> "Account":
        """Undo `for_record`. JSON has turned each tuple into a list."""
        fields: dict[str, Any] = {}
        for name, value in stored.items():
            fields[name] = tuple(value) if isinstance(value, list) else value
        return cls(**fields)


def _first_few(phrases: Sequence[str], most: int) -> str:
    more = [f"and {len(phrases) - most:,} more"] if len(phrases) > most else []
    return "; ".join([*phrases[:most], *more])
