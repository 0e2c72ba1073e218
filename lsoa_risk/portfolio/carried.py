"""The date and options that a scored file carries in its last column, so that a valuation need not repeat them."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlencode

from lsoa_risk import defaults
from lsoa_risk.errors import InputError

COLUMN = "scored_with"

_ROLE = "column."  # starts the key of a role that the user named


@dataclass(frozen=True, kw_only=True)
class Carried:
    """None where nothing was chosen. A file from an earlier release carries nothing."""

    date: datetime.date | None = None
    case: str | None = None
    converge_at: float | None = None
    born_by: int | None = None
    pension_per: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def as_text(self) -> str:
        """Return such as `date=2025-01-01&born_by=2005`, without defaults. No spreadsheet takes it for a date."""
        options = {
            "date": self.date,
            "case": None if self.case == defaults.CASE else self.case,
            "converge_at": None if self.converge_at == defaults.CONVERGE_AT else self.converge_at,
            "born_by": self.born_by,
            "pension_per": self.pension_per,
            "decimal": self.decimal,
            **{_ROLE + role: heading for role, heading in self.columns.items()},
        }
        return urlencode({name: value for name, value in options.items() if value is not None})

    @classmethod
    def from_text(cls, text: str, place: str) -> "Carried":
        """Undo `as_text`."""
        options = dict(parse_qsl(text))
        try:
            return cls(
                date=datetime.date.fromisoformat(options["date"]),
                case=options.get("case", defaults.CASE),
                converge_at=float(options.get("converge_at", defaults.CONVERGE_AT)),
                born_by=int(options["born_by"]) if "born_by" in options else None,
                pension_per=options.get("pension_per"),
                decimal=options.get("decimal"),
                columns={key.removeprefix(_ROLE): value for key, value in options.items() if key.startswith(_ROLE)},
            )
        except (KeyError, ValueError):
            raise InputError(
                f"{place}: the column '{COLUMN}' is not as scoring wrote it. Remove it, or score the members again."
            ) from None
