"""Read the `weight` columns that say how much each cell counts in the fit of a mortality model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.selection import Weights
from lsoa_risk.data.spans import ALL
from lsoa_risk.io.counts.clues import group_named
from lsoa_risk.io.counts.keys import find_role, is_count_heading
from lsoa_risk.io.counts.layout import Layout, find_layout
from lsoa_risk.io.counts.read import with_our_names
from lsoa_risk.io.counts.rows import count_rows
from lsoa_risk.io.headings import MissingColumn, find, plain
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.sheet import Sheet


def read_weights(source: Source) -> list[Weights]:
    """Return the weights of each chosen sheet that has any, in every file."""
    source = with_our_names(source)
    found = []
    for path in source.paths:
        for sheet in source.open(path, is_count_heading):
            column = find(sheet, "weight", {})
            if column is not None:
                log.note(f"{sheet.label}: its `weight` column weights the cells.")
                found.append(Weights(source=sheet.label, rows=_weighted_cells(sheet, column, source.columns)))
    return found


def _weighted_cells(sheet: Sheet, weight_column: int, renames: Mapping[str, str]) -> pd.DataFrame:
    """Return `weight`, and whichever of `sex, group, year, age` the sheet gives in its rows, headings or name.

    So a weight on the sheet "Males" is for males only, and one in a wide table is for each count in its row.
    """
    headings = {plain(heading) for heading in sheet.headings}
    renames = {name: heading for name, heading in renames.items() if plain(heading) in headings}
    group_column = find_role(sheet, "group", renames)
    layout = find_layout(sheet, "weight", renames, group_column)

    key_columns = dict(layout.by_row)
    if group_column is not None:
        key_columns["group"] = group_column
    rows = _rows(layout, key_columns, weight_column)
    if group_column is None and (group := group_named(sheet.clues[:-1])) and len(sheet.in_same_file) > 1:
        rows["group"] = group

    # Counts that name no sex are for persons, but weights on their own that name none are for every sex.
    unrestricted = [ALL] if _holds_counts(sheet, renames) else [ALL, PERSONS]
    for name, label in layout.whole.items():
        if label not in unrestricted:
            rows[name] = str(label)

    parts = []
    for labels in layout.by_column.values():
        parts.append(rows.assign(**{name: str(label) for name, label in labels.items()}))
    return pd.concat(parts)


def _rows(layout: Layout, key_columns: Mapping[str, int], weight_column: int) -> pd.DataFrame:
    """Return the keys and `weight`, indexed by row number."""
    sheet = layout.sheet
    parts = []
    for batch in count_rows(layout, numbers=[weight_column]):
        part = pd.DataFrame({"weight": sheet.numbers(batch, weight_column).astype(float)}, index=batch.rows)
        for name, column in key_columns.items():
            index, texts = sheet.distinct(batch, column)
            part[name] = np.array(texts, object)[index]
        parts.append(part)
    return pd.concat(parts)


def _holds_counts(sheet: Sheet, renames: Mapping[str, str]) -> bool:
    for measure in ("deaths", "population"):
        try:
            find_layout(sheet, measure, renames, area=None)
        except MissingColumn:
            continue
        return True
    return False
