"""Read the `weight` columns that say how much each cell counts in the fit of a mortality model."""

from collections.abc import Mapping

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.selection import Weights
from lsoa_risk.data.spans import ALL
from lsoa_risk.io.counts.layout import find_layout
from lsoa_risk.io.counts.read import with_our_names
from lsoa_risk.io.headings import MissingColumn, find, plain
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.sheet import Sheet


def read_weights(source: Source) -> list[Weights]:
    """Return the weights of each chosen sheet that has any, in every file."""
    source = with_our_names(source)
    found = []
    for path in source.paths:
        for sheet in source.open(path):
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
    group_column = find(sheet, "group", renames)
    layout = find_layout(sheet, "weight", renames, group_column)

    key_columns = dict(layout.by_row)
    if group_column is not None:
        key_columns["group"] = group_column
    rows = sheet.frame(key_columns, {"weight": weight_column})

    # Counts that name no sex are for persons, but weights on their own that name none are for every sex.
    unrestricted = [ALL] if _holds_counts(sheet, renames) else [ALL, PERSONS]
    for name, label in layout.whole.items():
        if label not in unrestricted:
            rows[name] = str(label)

    parts = []
    for labels in layout.by_column.values():
        parts.append(rows.assign(**{name: str(label) for name, label in labels.items()}))
    return pd.concat(parts)


def _holds_counts(sheet: Sheet, renames: Mapping[str, str]) -> bool:
    for measure in ("deaths", "population"):
        try:
            find_layout(sheet, measure, renames, area=None)
        except MissingColumn:
            continue
        return True
    return False
