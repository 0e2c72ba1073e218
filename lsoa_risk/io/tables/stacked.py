"""Headings that take several rows: wrapped over two, under a cell that spans them, or above a row of units.

The parts of a column's heading are joined with a space, upper first: "Males qx", "Pension Total", "2017 65-69".
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from lsoa_risk.data.labels import PERSONS, parse_sex, parse_sex_and_age, parse_year, tidy
from lsoa_risk.io.tables.cells import Recognise, Row, filled, is_date, is_place, is_value, padded
from lsoa_risk.io.tables.numbers import MISSING

_MOST_ROWS = 2  # that are joined on each side of the main row
_ROWS_TO_COMPARE = 12  # of the table's values
_LONGEST_PART = 5  # words; more is a title

# Patterns for text that has been through `tidy`.
_CHANGES_MEANING = (
    r"month|week|quarter|fortnight|annual|yearly|spouse|widow|depend[ae]nt|partner|contingent|lump|previous|retire|"
    r"thousand|million|000|%|per ?cent|per mille"
)
_MATTERS = re.compile(rf"{_CHANGES_MEANING}|\bp[./ ]?c?[amw]\b|\bper\b|\bpence\b|(dd|mm).?(dd|mm)|\b(q|m|mu)_?x?\b$")
_PLAIN_UNIT = re.compile(
    r"[£$€#°x]|gbp|pounds|(whole )?(years?|yrs)|(person|life)[- ]years|number|no\.?|n|counts?|persons|people|lives|"
    r"code|text|date|id|name|yyyy|m ?(/|or) ?f|y ?/ ?n|(decimal )?deg(rees)?( [nsew])?|met(re|er)s|"
    r"rate|share|proportion|ratio|score|index|class|units?|probability|string|integer|numeric"
)
_RULE = re.compile(r"[-\u2013\u2014=_]+")  # underlines a heading, or says that it has no unit
_KEY = re.compile(r"(exact )?age.*|x|years?|sex|gender|group|area|.*code")  # says which row, whatever stands above it
_PART = re.compile(r"(pre|post)\b.*|(pre|post)[0-9]+|total|gmp|excess|basic|other")


@dataclass(frozen=True)
class Headings:
    first: int  # the rows that they take, from 0
    last: int
    names: list[str]


def join_rows(
    rows: Sequence[Row], main: int, recognise: Recognise, merged: Collection[tuple[int, int]] = ()
) -> Headings:
    """Return the headings in row `main`, joined to any parts of them in the rows next to it.

    Args:
        merged: The row and column of each cell that is merged with the one on its left.
    """
    first = last = main
    width = len(rows[main])
    names = _tidied(rows[main], width)

    def pair(upper: list[str], lower: list[str], upper_row: int, body_starts: int) -> _Pair:
        body = [_tidied(row, width) for row in rows[body_starts : body_starts + _ROWS_TO_COMPARE] if filled(row)]
        return _Pair(upper, lower, body, recognise, {column for row, column in merged if row == upper_row})

    while last - main < _MOST_ROWS and last + 1 < len(rows):
        width = max(width, len(rows[last + 1]))
        below = pair(padded(names, width), _tidied(rows[last + 1], width), last, last + 2)
        if not below.lower_is_heading():
            break
        names = below.joined(keep_known=False)
        last += 1
    width = len(names)
    while main - first < _MOST_ROWS and first > 0:
        above = pair(_tidied(rows[first - 1], width), names, first - 1, last + 1)
        is_wrapped = above.is_wrapped() and not _is_split_prose(rows[first - 1])
        joined = above.joined(keep_known=not is_wrapped)
        if joined == names or not (is_wrapped or above.upper_spans()):
            break
        names = joined
        first -= 1
    return Headings(first, last, names)


def _tidied(row: Row, width: int) -> list[str]:
    return [" ".join(cell.split()) for cell in padded(row, width)]


def _is_split_prose(row: Row) -> bool:
    """Return whether the separator has cut a sentence after its commas."""
    return not row[0].startswith(" ") and all(cell.startswith(" ") for cell in row[1:] if cell)


def _is_label(cell: str) -> bool:
    """Return whether it is a sex, an age or a year, as a wide table's headings are."""
    return parse_sex(cell) not in (None, PERSONS) or bool(parse_year(cell) or parse_sex_and_age(cell))


def _is_unit(cell: str) -> bool:
    text = tidy(cell)
    if re.search("[2-9]", text):  # an amount, such as 1,200 a month
        return False
    in_brackets = text.startswith(("(", "[")) and text.endswith((")", "]"))
    return in_brackets or _is_plain_unit(cell) or bool(_MATTERS.search(text))


def _is_plain_unit(cell: str) -> bool:
    """Return whether it is a unit that leaves a heading's meaning and scale as they were."""
    return bool(_PLAIN_UNIT.fullmatch(tidy(cell).strip("()[] ")))


@dataclass(frozen=True)
class _Pair:
    """Two rows of equal width, one of which holds headings."""

    upper: list[str]
    lower: list[str]
    body: list[list[str]]  # the rows below both
    recognise: Recognise
    merged: set[int]  # the upper cells that are merged with the one on their left

    def lower_is_heading(self) -> bool:
        """Return whether the lower row goes on with the upper's headings. Values taken for them would be lost."""
        cells = filled(self.lower)
        if not cells or not self.body or any(is_place(cell) or is_date(cell) for cell in cells):
            return False
        if all(_RULE.fullmatch(cell) or cell in ("£", "$", "€", "%") for cell in cells):
            return True
        unheaded = [at for at, name in enumerate(self.upper) if not name and any(row[at] for row in self.body)]
        fills_gaps = bool(unheaded or self.repeated_above) and all(self.lower[at] for at in unheaded)
        if fills_gaps and self._is_row_of_labels():
            return True
        words = self._words_above_values()
        if not words:
            return False
        are_units = 2 * sum(map(_is_unit, words)) > len(words) and self._lower_is_units
        return fills_gaps or are_units or self._known(self._whole()) > self._known(self.upper)

    def _is_row_of_labels(self) -> bool:
        """Return whether it holds only ages or years, and nothing under the first column, which every row fills."""
        key = next((at for at, name in enumerate(self.upper) if name), 0)
        key_is_blank = not self.lower[key] and all(row[key] for row in self.body)
        return key_is_blank and all(map(_is_label, filled(self.lower)))

    def _words_above_values(self) -> list[str]:
        """Return the lower cells that head columns of values; none if any cell is a value, or is repeated below."""
        words = []
        for at, cell in enumerate(self.lower):
            below = filled([row[at] for row in self.body])
            if not cell or cell.lower() in MISSING:
                continue
            if cell in below or (is_value(cell) and not _is_unit(cell)):
                return []
            if below and 2 * sum(map(is_value, below)) > len(below):
                words.append(cell)
        return words

    def is_wrapped(self) -> bool:
        """Return whether the upper row is the first line of most of the lower's headings, as in Date of / Birth."""
        cells = filled(self.upper)
        if any(is_value(cell) or ":" in cell or len(cell.split()) > _LONGEST_PART for cell in cells):
            return False
        if self.repeated_below or len(cells) < 2:
            return False
        before = self._known(self.lower)
        after = self._known(self._whole())
        is_full = len(cells) >= 3 and 2 * len(cells) > len(filled(self.lower))
        return after > before or (is_full and 2 * after >= before)

    def upper_spans(self) -> bool:
        """Return whether the upper row tells the lower's headings apart, completes them, or changes their meaning."""
        cells = filled(self.upper)
        if any(cell.endswith(":") or is_place(cell) for cell in cells):
            return False
        if self.repeated_below and len(cells) >= 2:
            return True
        if any(len(cell.split()) > _LONGEST_PART for cell in cells):
            return False
        for at, (above, below) in enumerate(zip(self.upper, self.lower, strict=True)):
            if above and not below and len(cells) >= 2 and any(row[at] for row in self.body):
                return True
        if self.upper[0]:  # where a title starts
            return False
        pairs = zip(self.upper, self.lower, strict=True)
        return any(self._qualifies(above, below) or self._completes(above, below) for above, below in pairs)

    def _qualifies(self, above: str, below: str) -> bool:
        return bool(below and re.search(_CHANGES_MEANING, tidy(above))) and not _is_label(below)

    def _completes(self, above: str, below: str) -> bool:
        return bool(above and below) and self.recognise(f"{above} {below}") and not _is_label(below)

    def _whole(self) -> list[str]:
        return [f"{above} {below}".strip() for above, below in zip(self.upper, self.lower, strict=True)]

    def _known(self, names: Sequence[str]) -> int:
        return sum(self.recognise(name) or _is_label(name) for name in filled(names))

    @cached_property
    def _lower_is_units(self) -> bool:
        cells = filled(self.lower)
        return 2 * sum(map(_is_unit, cells)) >= len(cells)

    @cached_property
    def repeated_above(self) -> set[str]:
        return _repeated(self.upper)

    @cached_property
    def repeated_below(self) -> set[str]:
        return _repeated(self.lower)

    def joined(self, keep_known: bool) -> list[str]:
        """Return each column's heading. `keep_known` leaves alone a lower heading that is enough by itself."""
        names = []
        for above, below in zip(self._spread(), self.lower, strict=True):
            whole = f"{above} {below}".strip()
            if _RULE.fullmatch(below):
                names.append(above)
            elif not above or not below or self.recognise(whole):
                names.append(whole)
            elif above == below or (keep_known and self._stands_alone(above, below)):
                names.append(below)
            elif self._adds_nothing(above, below):
                names.append(above)
            else:
                names.append(whole)
        return names

    def _stands_alone(self, above: str, below: str) -> bool:
        if below in self.repeated_below or self._qualifies(above, below):
            return False
        if _is_label(above):
            return bool(_KEY.fullmatch(tidy(below)))
        return self.recognise(below) or _is_label(below)

    def _adds_nothing(self, above: str, below: str) -> bool:
        """Return whether the lower cell is a plain unit, and the upper one has this column to itself."""
        if not (self._lower_is_units or self.recognise(above)):
            return False
        is_blank_sign = below.lower() in MISSING
        return (is_blank_sign or _is_plain_unit(below)) and self._spans[above] == 1

    @cached_property
    def _spans(self) -> Counter[str]:
        return Counter(self._spread())

    def _spread(self) -> list[str]:
        """Return the upper row, with each cell repeated over the columns that it spans."""
        return self._by_blocks or self._rightwards

    @cached_property
    def _rightwards(self) -> list[str]:
        """A merged cell's text is in its first column alone."""
        merged_down = any(above and not below for above, below in zip(self.upper, self.lower, strict=True))
        spread = []
        spanning = ""
        for at, (above, below) in enumerate(zip(self.upper, self.lower, strict=True)):
            is_part = below in self.repeated_below or _is_label(below) or _PART.fullmatch(tidy(below))
            is_of_label = _is_label(spanning) and (self.recognise(below) or not self.repeated_below)
            goes_on = below and (at in self.merged or merged_down or is_part or is_of_label)
            if above or not goes_on:
                spanning = above
            spread.append(spanning)
            if not below:
                spanning = ""
        return spread

    @cached_property
    def _by_blocks(self) -> list[str] | None:
        """Where the lower headings repeat in blocks with one cell above each, that cell may stand over any column."""
        blocks: list[list[int]] = []
        for at, below in enumerate(self.lower):
            if below not in self.repeated_below:
                continue
            if not blocks or below == self.lower[blocks[0][0]]:
                blocks.append([])
            blocks[-1].append(at)
        above = [filled([self.upper[at] for at in block]) for block in blocks]
        if not blocks or any(len(cells) != 1 for cells in above) or all(self.upper[block[0]] for block in blocks):
            return None
        spread = list(self.upper)
        for block, cells in zip(blocks, above, strict=True):
            for at in block:
                spread[at] = cells[0]
        return spread


def _repeated(row: Row) -> set[str]:
    return {name for name, times in Counter(filled(row)).items() if times > 1}
