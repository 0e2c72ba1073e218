"""Tables stacked in one sheet, as Nomis gives one for each sex or year. Each block is read as a sheet of its own."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.data.labels import PERSONS, parse_sex, parse_year, tidy
from lsoa_risk.data.spans import ALL
from lsoa_risk.errors import InputError
from lsoa_risk.io.counts import clues
from lsoa_risk.io.counts.keys import is_count_heading
from lsoa_risk.io.tables.cells import filled
from lsoa_risk.io.tables.margins import read_top
from lsoa_risk.io.tables.sheet import SAMPLE, Batch, Sheet, as_strings

T = TypeVar("T")
Files = list[list[Sheet]]  # each file's sheets

MOST_BLOCKS = 2000  # in one sheet
_MOST_CELLS_IN_TITLE = 2  # as in "Date :", "2019"
_FIELD = r":\s*$|^\s*(date|year|time|period|sex|gender|age)\s*$"
_CODE = ONS_CODE.pattern.lower()
_VALUE = rf"{_CODE}|^[^a-z]+$|^\[?[a-z]\]?$"  # a number, or a sign in its place
_ONE_CODE = re.compile(r"[\w.-]*[0-9][\w.-]*")
_ROWS_TO_JUDGE = 10  # of values, which show where headings end


class Block(Sheet):
    """Some of a sheet's rows, under their own title and headings."""

    def __init__(self, parent: Sheet, body: Batch, title: str | None, headings: Sequence[str]) -> None:
        self.parent = parent
        self.body = body
        self.name = parent.name
        self.label = parent.label
        self.given_decimal = parent.given_decimal
        self.custom = parent.custom
        self.clues = parent.clues if title is None else [title, *parent.clues]
        self._set_headings(headings)
        self.sample = _texts(body, 0, SAMPLE)

    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        self.expect_numbers(numbers)
        yield Batch(self.body.rows, {column: self.body.columns[column] for column in (*texts, *numbers)}, share=1.0)

    def _typed(self, batch: Batch, column: int) -> Floats | None:
        return self.parent._typed(batch, column)


def whole_sheet(sheet: Sheet) -> Sheet:
    """Return the sheet that a block is part of, or any other as it is."""
    return sheet.parent if isinstance(sheet, Block) else sheet


def whole_or_in_blocks(files: Files, read: Callable[[Files], T]) -> T:
    """Return what `read` makes of the sheets; or, if it refuses them and some are stacked tables, of their blocks.

    Read as one table, blocks repeat each other's cells or meet `refuse_titles`. So a regular file is never searched.
    """
    try:
        return read(files)
    except InputError:
        split = [[block for sheet in sheets for block in in_blocks(sheet)] for sheets in files]
        if split == files:
            raise
    return read(split)


def refuse_titles(sheet: Sheet, strays: Iterable[str]) -> None:
    """Refuse a sheet whose codes that the study lacks include the titles or headings of further blocks."""
    titles = [text for text in strays if parse_year(text) or not _ONE_CODE.fullmatch(text)]
    if titles and not isinstance(sheet, Block) and len(in_blocks(sheet)) > 1:
        raise InputError(f"{sheet.label}: '{titles[0]}' seems to start another table. Give each a sheet of its own.")


def in_blocks(sheet: Sheet) -> list[Sheet]:
    """Return the sheet's blocks, or else the sheet alone."""
    with suppress(InputError), log.captured():  # the first refusal is the one to show
        if _may_have_titles(sheet):
            return _split(sheet, sheet.all_rows(range(len(sheet.headings))))
    return [sheet]


def _may_have_titles(sheet: Sheet) -> bool:
    """Look through the rows without keeping them, since the file may be large, and at fault in some other way."""
    batches = sheet.batches(range(len(sheet.headings)))
    return any(np.any(_title_rows(sheet, batch)) for batch in batches if len(batch.rows))


def _title_rows(sheet: Sheet, batch: Batch) -> tuple[Bools, Bools]:
    """Return which rows repeat a heading in words, and which are as sparse as a title."""
    repeats = np.zeros(len(batch.rows), bool)
    has_value = np.zeros(len(batch.rows), bool)
    cells = np.zeros(len(batch.rows), int)
    for column, heading in enumerate(sheet.written_headings):
        texts = pc.utf8_lower(pc.utf8_trim_whitespace(as_strings(batch.columns[column])))
        cells += pc.not_equal(texts, "").to_numpy()
        has_value |= pc.match_substring_regex(texts, _VALUE if column else _CODE).to_numpy()
        if re.search("[a-z]{3}", tidy(heading)) and not parse_sex(heading):
            repeats |= pc.equal(texts, heading.lower()).to_numpy()
    is_field = pc.match_substring_regex(as_strings(batch.columns[0]), _FIELD, ignore_case=True).to_numpy()
    widest = min(_MOST_CELLS_IN_TITLE, len(filled(sheet.headings)) - 1)
    return repeats & (cells > 1), ((cells <= widest) & ~has_value) | (is_field & (cells <= _MOST_CELLS_IN_TITLE))


def _split(sheet: Sheet, rows: Batch) -> list[Sheet]:
    repeats, sparse = _title_rows(sheet, rows)
    edges = np.flatnonzero(np.diff(np.concatenate([[0], repeats | sparse, [0]])))
    blocks: list[Sheet] = []
    start = 0
    title = None
    headings = sheet.written_headings
    if len(edges) > 2 * MOST_BLOCKS:  # then these are no titles
        return [sheet]
    for first, stop in edges.reshape(-1, 2):
        if first < start:  # the second row of some headings
            continue
        lines = _texts(rows, first, stop)
        has_headings = repeats[first:stop].any()
        if not has_headings and not _is_label(lines):
            continue
        if first > start:
            blocks.append(Block(sheet, _part(rows, start, first), title, headings))
        start = stop
        title = " ".join(cell for line in lines for cell in filled(line))
        if has_headings:
            first += _notes_of_last_block(lines)
            top = read_top(_texts(rows, first, stop + _ROWS_TO_JUDGE), is_count_heading)
            start = max(first + top.rows, stop)
            title = top.title
            headings = top.headings or headings
    if start < len(rows.rows):
        blocks.append(Block(sheet, _part(rows, start, len(rows.rows)), title, headings))
    return blocks if len(blocks) > 1 else [sheet]


def _notes_of_last_block(lines: list[list[str]]) -> int:
    """Return how many of the lines between two blocks are plainly notes on the first, such as its source."""
    is_note = [re.match(r"(notes?|sources?)\b", tidy(line[0])) for line in lines]
    return max((place + 1 for place, found in enumerate(is_note) if found), default=0)


def _is_label(lines: list[list[str]]) -> bool:
    """Return whether sparse rows say what follows them, as "Females" does. Others are rows with values missing."""
    cells = filled(lines[-1])
    if len(cells) > 1 and not re.search(_FIELD, cells[0], re.I):
        return False
    said = [" ".join(cell for line in lines for cell in filled(line))]
    names_sex = clues.sex_named(said) != PERSONS or parse_sex(said[0]) == PERSONS
    names_span = clues.year_named(said) != ALL or clues.age_named(said) != ALL
    return names_sex or names_span or bool(clues.measures_named(said) or clues.group_named(said))


def _part(rows: Batch, start: int, stop: int) -> Batch:
    return Batch(rows.rows[start:stop], {at: cells[start:stop] for at, cells in rows.columns.items()}, share=1.0)


def _texts(rows: Batch, start: int, stop: int) -> list[list[str]]:
    columns = [as_strings(cells[start:stop]).to_pylist() for cells in rows.columns.values()]
    return [list(row) for row in zip(*columns, strict=True)]
