"""Decide what to do about rows whose cell has a count already."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Ints
from lsoa_risk.data.labels import PERSONS, tidy
from lsoa_risk.data.spans import ALL
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.counts.keys import PARSERS, holds_labels, is_count_heading
from lsoa_risk.io.counts.layout import Layout
from lsoa_risk.io.counts.rows import count_rows
from lsoa_risk.io.tables.sheet import Sheet, as_strings

_OTHER_MEASURE = re.compile(r"\b(population|exposure|expected|rates?|ratio|per ?cent(age)?)\b|%")
_MOST_GROUPS = 1000


def justify_repeats(layout: Layout, rows: Ints, measure: str, has_groups: bool) -> None:
    """Warn that these rows were added to earlier ones, or else refuse them.

    Deaths in the same cell add up if other text tells their rows apart, as two districts do for one LSOA. In a table
    by group, such text is more likely the group.
    """
    sheet = layout.sheet
    # The table's columns are named by their positions, since headings may be blank or repeated.
    keys = [str(column) for column in layout.key_columns]
    others = [str(column) for column in _other_text_columns(layout)]
    table = _texts(layout, [int(name) for name in others])
    same_cell = table.duplicated(keys) if keys else pd.Series(np.arange(len(table)) > 0, table.index)
    explained = pd.Series(False, table.index)
    if measure == "deaths" and others and not has_groups:
        explained = same_cell & ~table.duplicated()
    unexplained = rows[~explained[rows].to_numpy()]
    if len(unexplained):
        row = unexplained[0]
        raise (
            _repeated_row(layout, row, has_groups)
            if same_cell[row]
            else _repeated_elsewhere(sheet, table[keys], row, has_groups)
        )

    sharing = table[table.duplicated(keys, keep=False)] if keys else table
    shared_cells = len(sharing) - same_cell.sum()
    differing = [name for name in others if len(sharing[[*keys, name]].drop_duplicates()) > shared_cells]
    for name in differing:
        _refuse_totals(sheet, int(name), sharing[name])
    column = int(differing[0])
    role = _role_of(layout, column)
    advice = f" If that is the {role}, {_give_role(role, sheet.headings[column])}." if role else ""
    log.warn(
        f"{sheet.label}: {plural(len(rows), 'row')} (the first is row {rows[0]}) repeated an area, sex, "
        f"year and age under another '{sheet.headings[column]}'. Their deaths were added.{advice}"
    )


def _other_text_columns(layout: Layout) -> list[int]:
    """Return the columns that hold words, and are neither keys nor counts."""
    used = {*layout.key_columns, *layout.by_column}
    unused = [column for column in range(len(layout.sheet.headings)) if column not in used]
    return [column for column in unused if any(map(str.isalpha, "".join(layout.sheet.sampled(column))))]


def _texts(layout: Layout, others: list[int]) -> pd.DataFrame:
    """Return the keys and these columns, each named by its position, and indexed by row number."""
    parts = []
    for batch in count_rows(layout, others):
        cells = {
            str(at): pc.utf8_trim_whitespace(as_strings(batch.columns[at])) for at in (*layout.key_columns, *others)
        }
        parts.append(pd.DataFrame({name: text.to_pandas().array for name, text in cells.items()}, index=batch.rows))
    return pd.concat(parts)


def _role_of(layout: Layout, column: int) -> str | None:
    """Return the label that no column gives yet, and that this one seems to hold."""
    return next((name for name in PARSERS if name in layout.whole and holds_labels(layout.sheet, column, name)), None)


def _give_role(role: str, heading: str) -> str:
    return f"give {remedy.column(role, heading)}" if remedy.offers("columns") else f"head it '{role}'"


def _repeated_row(layout: Layout, row: int, has_groups: bool) -> InputError:
    """Name any unused column that tells the rows apart, since to delete one of them would then lose data."""
    sheet = layout.sheet
    used = {*layout.key_columns, *layout.by_column}
    unused = [column for column in range(len(sheet.headings)) if column not in used and sheet.headings[column]]
    table = _texts(layout, unused)
    keys = [str(column) for column in layout.key_columns]
    cell = table.loc[row, keys]
    first = (table[keys] == cell).all(axis=1).idxmax()
    found = f"{sheet.label}, rows {first} and {row}: {', '.join(cell) or 'its cell'} is repeated"

    differing = [column for column in unused if table[str(column)][first] != table[str(column)][row]]
    most = min(_MOST_GROUPS, len(table) / 2)  # a column with more values than this holds measurements
    labelling = [
        column
        for column in differing
        if table[str(column)].nunique() <= most and not is_count_heading(sheet.headings[column])
    ]
    if not labelling:
        lacking = [name for name in PARSERS if layout.whole.get(name) in (PERSONS, ALL)]
        unless = f", or if the rows differ in {' or '.join(lacking)}, add a column that says so" if lacking else ""
        return InputError(f"{found}. Keep one row for it{unless}.")
    column = min(labelling, key=lambda at: table.duplicated([*keys, str(at)]).sum())
    heading = sheet.headings[column]
    role = _role_of(layout, column)
    if has_groups and layout.area is None and (role is None or not re.search(role, heading, re.I)):
        role = "group"
    advice = (
        f"If that is the {role}, {_give_role(role, heading)}." if role else "Keep the rows for one, or add them up."
    )
    return InputError(f"{found}, under another '{heading}'. {advice}")


def _repeated_elsewhere(sheet: Sheet, keys: pd.DataFrame, row: int, has_groups: bool) -> InputError:
    advice = "List each file once"
    if remedy.offers("sheet"):
        advice += f", and choose among sheets with {remedy.option('sheet', 'NAME')}"
    if has_groups:
        advice += ". If each is a group, name it like 'Group North', or give it a `group` column"
    what = ", ".join(keys.loc[row]) or "its cell"
    return InputError(f"{sheet.label}, row {row}: {what} is repeated from an earlier file, sheet or row. {advice}.")


def _refuse_totals(sheet: Sheet, column: int, texts: pd.Series) -> None:
    for text in texts.unique():
        if _OTHER_MEASURE.search(tidy(text)):
            raise InputError(
                f"{sheet.label}: column '{sheet.headings[column]}' has '{text}' beside the deaths. "
                "Keep the rows of deaths alone, or give each measure a column of its own."
            )
        first_word = tidy(text).split(" ")[0]
        if first_word in ("all", "total"):
            raise InputError(
                f"{sheet.label}: column '{sheet.headings[column]}' has '{text}' beside its parts. "
                "Keep one or the other."
            )
