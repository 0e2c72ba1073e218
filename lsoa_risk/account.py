"""A reader's account of how it read one file. It holds headings and counts, and never a member's cell."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from lsoa_risk.errors import listed, plural


@dataclass(frozen=True, kw_only=True)
class Account:
    """How one file was read. Printing it gives a few lines."""

    file: str  # its name, without its folder
    table: str  # what it was read as, such as "members" or "deaths"
    rows: int  # that were used
    sheets: tuple[str, ...] = ()  # that were used, of a workbook or an archive
    heading_rows: tuple[int, ...] = ()  # numbered as a spreadsheet shows them; none for Parquet or a DataFrame
    columns: Mapping[str, str] = field(default_factory=dict)  # each role's heading
    units: Mapping[str, str] = field(default_factory=dict)  # by role, such as "a year" for the pension
    decimal: str | None = None  # None unless numbers were read from text
    dates: str | None = None  # their order, such as "day first"
    left_out: tuple[str, ...] = ()  # rows, columns and sheets, each as a phrase with its reason

    def __str__(self) -> str:
        lines = [f"Read {self.file} as {self.table}: {'; '.join(self._layout())}."]
        if self.columns:
            lines.append(f"  Columns: {'; '.join(map(self._column, self.columns))}.")
        if self.left_out:
            lines.append(f"  Left out: {'; '.join(self.left_out)}.")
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
