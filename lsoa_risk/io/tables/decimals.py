"""Judge the decimal mark from the cells that are read as numbers, and from no others.

2,341 and 2.341 can each be read two ways. Such cells follow the ones in their column that can be read only one way, or
else those in the other columns of numbers, or else the custom of the kind of file. A stray cell settles nothing.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import remedy
from lsoa_risk.errors import plural
from lsoa_risk.io.tables.numbers import NumberError, fits
from lsoa_risk.io.tables.text import surely_lacks

# A file's custom: the characters that it is taken to use in the British way, where its cells do not show how.
BRITISH = ".,"  # separated by commas or spaces
THOUSANDS_COMMAS = ","  # 2,341 is two thousand, but 2.341 may be too
NO_CUSTOM = ""  # separated by semicolons, as is common where the mark is a comma

_CELLS_TO_JUDGE_BY = 2000
_FIRST_LOOK = 20_000  # rows, which nearly always hold enough such cells
_FEW = 3  # so many cells are stray among this many times as many that are doubtful
_RARE = 20  # any number are stray among this many times as many


@dataclass
class Evidence:
    """What some cells say of their decimal mark."""

    shown: dict[str, int] = field(default_factory=dict)  # how many cells can be read only with each mark
    doubtful: dict[str, int] = field(default_factory=dict)  # how many can be read both ways, by the character in them
    first: dict[str, int] = field(default_factory=dict)  # the position of the first to show each mark
    first_doubtful: int = 0

    @property
    def leader(self) -> str | None:
        """The mark that most cells show."""
        points = self.shown.get(".", 0)
        commas = self.shown.get(",", 0)
        if points == commas:
            return None
        return "." if points > commas else ","

    @property
    def mark(self) -> str | None:
        """The leader, if more than stray cells show it."""
        if self.leader is None:
            return None
        lead = abs(self.shown.get(".", 0) - self.shown.get(",", 0))
        doubtful = sum(self.doubtful.values())
        is_stray = doubtful > _RARE * lead or (lead <= _FEW and doubtful >= _FEW * lead)
        return None if is_stray else self.leader

    @property
    def undisputed(self) -> str | None:
        """The mark, if no cell shows the other."""
        return self.mark if len(self.shown) == 1 else None


def evidence_in(text: pa.ChunkedArray) -> Evidence:
    positions = _with_marks(text.slice(0, _FIRST_LOOK))
    if len(positions) < _CELLS_TO_JUDGE_BY and len(text) > _FIRST_LOOK:
        positions = _with_marks(text)
    found = Evidence()
    if not len(positions):
        return found
    cells = text.take(positions)
    point, comma = fits(cells)
    for mark, only in ((".", point & ~comma), (",", comma & ~point)):
        if only.any():
            found.shown[mark] = int(only.sum())
            found.first[mark] = int(positions[only.argmax()])
    for character in ".,":
        both = point & comma & pc.match_substring(cells, character).to_numpy()
        if both.any():
            found.doubtful[character] = int(both.sum())
            found.first_doubtful = int(positions[both.argmax()])
    return found


def _with_marks(text: pa.ChunkedArray) -> np.ndarray:
    """Return the positions of the first cells that have a point or a comma before a digit."""
    if surely_lacks(text, b".,"):
        return np.array([], int)
    marked = pc.match_substring_regex(text, "[.,][0-9]").fill_null(False)
    return np.flatnonzero(marked.to_numpy())[:_CELLS_TO_JUDGE_BY]


def pooled(columns: Iterable[pa.ChunkedArray]) -> Evidence:
    """Return the counts of several columns together."""
    total = Evidence()
    for found in map(evidence_in, columns):
        for counts, more in ((total.shown, found.shown), (total.doubtful, found.doubtful)):
            for key, count in more.items():
                counts[key] = counts.get(key, 0) + count
    return total


def judge(text: pa.ChunkedArray, custom: str, others: Callable[[], Evidence]) -> str | None:
    """Return a column's mark, or None if no cell needs one. Raise NumberError if it cannot be told.

    Args:
        others: Gives the evidence of all the columns that are read as numbers.
    """
    if custom == BRITISH and surely_lacks(text, b","):
        return None if surely_lacks(text, b".") else _unless_points_are_thousands(text, others)
    own = evidence_in(text)
    if not own.shown and not own.doubtful:
        return None
    is_customary = all(character in custom for character in own.doubtful)
    one_against_custom = is_customary and own.doubtful and own.shown == {",": 1}
    if own.mark and not one_against_custom:
        return own.mark
    all_columns = others()
    if all_columns.shown != own.shown and (mark := all_columns.undisputed):
        return mark
    if is_customary and own.leader != ",":
        return "."
    if own.leader:
        raise NumberError(own.first[own.leader], _cause_of_stray(own))
    raise NumberError(own.first_doubtful, f"depends on the decimal mark, which this file does not show. {_remedy()}")


def _unless_points_are_thousands(text: pa.ChunkedArray, others: Callable[[], Evidence]) -> str:
    return evidence_in(text.slice(0, _CELLS_TO_JUDGE_BY)).mark or others().undisputed or "."


def _cause_of_stray(found: Evidence) -> str:
    name = "point" if found.leader == "." else "comma"
    doubtful = sum(found.doubtful.values())
    return (
        f"has a decimal {name}, but {plural(doubtful, 'other')} in the column could be read either way, and so few "
        f"cells cannot settle the decimal mark. If this one is mistyped, correct it. {_remedy()}"
    )


def _remedy() -> str:
    if remedy.offers("decimal"):
        return f"Give the mark with {remedy.option('decimal', '.')} or {remedy.option('decimal', ',')}."
    return "Write the numbers with a decimal point, and nothing between the thousands."
