"""What a table's groups are. A valuation can follow only the deciles of F1."""

import re
from collections.abc import Mapping
from typing import Any

GROUPED_BY = "grouped_by"  # the key in a DataFrame's `attrs`, and in a projection's record
F1 = "f1"  # deciles of F1, where 1 has the highest risk
AFFLUENCE = "affluence"
DEPRIVATION = "deprivation"

_NAMES_OF_F1 = re.compile(r"f1(_no_care)?([ _-]deciles?)?")
_IN_HEADINGS = {DEPRIVATION: re.compile(r"imd|depriv"), AFFLUENCE: re.compile(r"affluen")}


def as_stated(text: str) -> str | None:
    """Return F1 for any of its names, None for a blank, and other words as they are."""
    words = text.strip()
    return F1 if _NAMES_OF_F1.fullmatch(words.lower()) else words or None


def in_heading(heading: str) -> str | None:
    """Return what the heading of a column of groups shows them to be, if anything."""
    return next((kind for kind, pattern in _IN_HEADINGS.items() if pattern.search(heading.lower())), None)


def in_study(record: Mapping[str, Any]) -> str | None:
    """Return what the groups in a study's deciles.csv are, from its folder's record."""
    asked = record.get("settings", {}).get("deciles")
    if asked is None:
        return None
    if asked["by"] == "f1_no_care" and not asked["ascending"]:
        return F1
    return f"the column {asked['by']}, {'lowest' if asked['ascending'] else 'highest'} first"
