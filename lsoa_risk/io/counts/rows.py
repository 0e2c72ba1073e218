"""A sheet's rows of counts, with the labels that a pivot table leaves blank filled in, and without rows of totals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk.data.arrays import Bools
from lsoa_risk.data.labels import names_total
from lsoa_risk.errors import plural
from lsoa_risk.io.counts.layout import Layout
from lsoa_risk.io.headings import plain
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings

_FEWEST_BLANKS = 2  # in a pivot table's column; one alone is a slip
_LEAST_SHARE_BLANK = 1 / 3  # in its outermost column


def count_rows(layout: Layout, texts: Sequence[int] = (), numbers: Sequence[int] = ()) -> Iterator[Batch]:
    """Yield the key columns and these others, in the rows that hold counts."""
    sheet = layout.sheet
    keys = sorted(layout.key_columns)
    captions = _caption_columns(layout)
    outer = _pivot_columns(sheet, keys)
    above = dict.fromkeys(outer, "")  # each one's label in the last row of the batch before
    totals = 0
    for batch in sheet.batches(list(dict.fromkeys([*keys, *captions, *texts])), numbers):
        if len(batch.rows) and any(_has_blanks(batch.columns[key]) for key in keys):
            if outer:
                batch = _filled_down(batch, keys, above)
            is_total = _totals(sheet, batch, keys, captions)
            totals += int(is_total.sum())
            batch = batch.keep(~is_total)
        elif len(batch.rows):
            above.update({column: str(batch.columns[column][-1]) for column in outer})
        yield batch
    if totals:
        sheet.leave_out(f"{plural(totals, 'row')} of totals")


def _caption_columns(layout: Layout) -> list[int]:
    """Return the other columns in which a row with no code may be called a total: the first, and the nearest name."""
    used = {*layout.key_columns, *layout.by_column}
    names = [at for at, heading in enumerate(layout.sheet.headings) if plain(heading).endswith(("name", "nm"))]
    nearest = sorted(names, key=lambda column: abs(column - (layout.area or 0) - 0.5))[:1]
    return [column for column in dict.fromkeys([0, *nearest]) if column not in used]


def _pivot_columns(sheet: Sheet, keys: list[int]) -> list[int]:
    """Return the key columns that give each label once, on the first of its rows. The last key never does."""
    found = []
    shares_blank = [0.0]
    for place, column in enumerate(keys[:-1]):
        cells = [row[column].strip() for row in sheet.sample]
        blanks = cells.count("")
        if blanks >= _FEWEST_BLANKS and cells[0] and not _repeats_a_label(sheet, column, keys[:place]):
            found.append(column)
            shares_blank.append(blanks / len(cells))
    return found if max(shares_blank) >= _LEAST_SHARE_BLANK else []


def _repeats_a_label(sheet: Sheet, column: int, outer: list[int]) -> bool:
    """Return whether two rows running spell out the same label, though no outer one has changed."""
    for first, second in pairwise(sheet.sample):
        is_same_group = all(second[key].strip() in ("", first[key].strip()) for key in outer)
        if is_same_group and first[column].strip() and first[column] == second[column]:
            return True
    return False


def _has_blanks(cells: pa.ChunkedArray) -> bool:
    """This is quick, so that a regular table pays next to nothing."""
    if cells.null_count:
        return True
    if pa.types.is_dictionary(cells.type):
        return any(_has_blanks(pa.chunked_array([chunk.dictionary])) for chunk in cells.chunks)
    is_text = pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)
    return bool(is_text and pc.min(pc.binary_length(cells)).as_py() == 0)


def _blank(cells: pa.ChunkedArray) -> Bools:
    return pc.equal(pc.utf8_trim_whitespace(as_strings(cells)), "").to_numpy()


def _filled_down(batch: Batch, keys: list[int], above: dict[int, str]) -> Batch:
    """Fill each blank that is left of a row's first new label, and bring `above` up to date."""
    blank = {key: _blank(batch.columns[key]) for key in keys}
    columns = dict(batch.columns)
    is_same_group = np.ones(len(batch.rows), bool)
    for column, last_label in above.items():
        is_same_group &= blank[column]
        has_inner_label = ~np.all([blank[key] for key in keys if key > column], axis=0)
        labels = pc.if_else(is_same_group & has_inner_label, None, as_strings(columns[column]))
        carried = pa.chunked_array([pa.array([last_label], labels.type), *labels.chunks])
        columns[column] = pa.chunked_array([pc.fill_null_forward(carried.combine_chunks())[1:]])
        above[column] = columns[column][-1].as_py()
    return replace(batch, columns=columns)


def _totals(sheet: Sheet, batch: Batch, keys: list[int], captions: list[int]) -> Bools:
    """Return which rows are called a total, and lack a label after that word, or lack all the others."""
    blank = {key: _blank(batch.columns[key]) for key in keys}
    is_total = np.zeros(len(batch.rows), bool)
    for column in (*keys, *captions):
        index, texts = sheet.distinct(batch, column)
        says_so = np.array([names_total(text) for text in texts])[index]
        others = [key for key in keys if key != column]
        later = [key for key in others if key > column or column in captions]
        lacks_later = np.any([blank[key] for key in later], axis=0)
        lacks_all = bool(others) and np.all([blank[key] for key in others], axis=0)
        is_total |= says_so & (lacks_later | lacks_all)
    return is_total
