"""Decide what to do about rows whose cell has a count already."""

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Ints
from lsoa_risk.data.labels import tidy
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.counts.layout import Layout
from lsoa_risk.io.tables.sheet import Sheet


def justify_repeats(layout: Layout, rows: Ints, measure: str) -> None:
    """Warn that these rows were added to earlier ones, or else refuse them.

    Deaths in the same cell add up if other text tells their rows apart, as two districts do for one LSOA.
    """
    sheet = layout.sheet
    # The table's columns are named by their positions, since headings may be blank or repeated.
    keys = [str(column) for column in layout.key_columns]
    others = [str(column) for column in _other_text_columns(layout)]
    table = sheet.frame({name: int(name) for name in [*keys, *others]}, {})
    same_cell = table.duplicated(keys) if keys else pd.Series(np.arange(len(table)) > 0, table.index)
    explained = pd.Series(False, table.index)
    if measure == "deaths" and others:
        explained = same_cell & ~table.duplicated()
    unexplained = rows[~explained[rows].to_numpy()]
    if len(unexplained):
        row = unexplained[0]
        raise _repeated_row(sheet, table[keys], row, within_sheet=same_cell[row])

    sharing = table[table.duplicated(keys, keep=False)] if keys else table
    shared_cells = len(sharing) - same_cell.sum()
    differing = [name for name in others if len(sharing[[*keys, name]].drop_duplicates()) > shared_cells]
    for name in differing:
        _refuse_totals(sheet, int(name), sharing[name])
    log.warn(
        f"{sheet.label}: {plural(len(rows), 'row')} (the first is row {rows[0]}) repeated an area, sex, "
        f"year and age under another '{sheet.headings[int(differing[0])]}'. Their deaths were added."
    )


def _other_text_columns(layout: Layout) -> list[int]:
    """Return the columns that hold words, and are neither keys nor counts."""
    used = {*layout.key_columns, *layout.by_column}
    unused = [column for column in range(len(layout.sheet.headings)) if column not in used]
    return [column for column in unused if any(map(str.isalpha, "".join(layout.sheet.sampled(column))))]


def _repeated_row(sheet: Sheet, keys: pd.DataFrame, row: int, within_sheet: bool) -> InputError:
    cell = keys.loc[row]
    what = ", ".join(cell) or "its cell"
    if within_sheet:
        first = (keys == cell).all(axis=1).idxmax()
        return InputError(f"{sheet.label}, rows {first} and {row}: {what} is repeated. Keep one row for it.")
    return InputError(
        f"{sheet.label}, row {row}: {what} is repeated from an earlier file, sheet or row. "
        'List each file once, and choose among sheets with sheet = "...".'
    )


def _refuse_totals(sheet: Sheet, column: int, texts: pd.Series) -> None:
    for text in texts.unique():
        first_word = tidy(text).split(" ")[0]
        if first_word in ("all", "total"):
            raise InputError(
                f"{sheet.label}: column '{sheet.headings[column]}' has '{text}' beside its parts. "
                "Keep one or the other."
            )
