"""Counts that a publisher has withheld without marking their cells: written as 0, or left out with their rows."""

import re

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.labels import tidy
from lsoa_risk.errors import plural
from lsoa_risk.io.counts.layout import Layout
from lsoa_risk.io.tables.numbers import is_suppressed

_SUPPRESSION = re.compile(r"\b(suppress|withh[eo]ld|redact)")
_DENIED = re.compile(r"\b(no|not|without|never)\b( \w+){0,4} (suppress|withh[eo]ld|redact)")
_FLAG_HEADING = re.compile(r"suppress|obs.?status|\bflags?\b|_flag")
_YES = ("y", "yes", "true", "1")
_ADVICE = "Small counts are the ones withheld, so the results are too low. Get the table without suppression."


def warn_of_flagged_rows(layout: Layout) -> None:
    """Warn of rows that have counts, though another column marks them as suppressed."""
    sheet = layout.sheet
    counted = min(layout.by_column)
    for column, heading in enumerate(map(tidy, sheet.headings)):
        if column in layout.by_column or not _FLAG_HEADING.search(heading):
            continue
        flagged: list[int] = []
        for batch in sheet.batches([column], [counted]):
            index, texts = sheet.distinct(batch, column)
            is_flagged = np.array([_flags(heading, text) for text in texts], bool)[index]
            flagged += batch.rows[is_flagged & (sheet.try_numbers(batch, counted)[0] == 0)].tolist()
        if flagged:
            log.warn(
                f"{sheet.label}, column '{sheet.headings[column]}': it marks {plural(len(flagged), 'count')} of 0 as "
                f"suppressed, the first being in row {flagged[0]}. {_ADVICE}"
            )


def _flags(heading: str, cell: str) -> bool:
    return is_suppressed(cell) or _says_so(cell) or (_says_so(heading) and tidy(cell) in _YES)


def _says_so(text: str) -> bool:
    return bool(_SUPPRESSION.search(tidy(text))) and not _DENIED.search(tidy(text))


def warn_of_stated_suppression(layout: Layout) -> None:
    """Call this for a table of deaths in which some cells are 0, or have no row."""
    sheet = layout.sheet
    if any(map(_says_so, [*sheet.clues[:-1], sheet.notes_below])):
        log.warn(
            f"{sheet.label}: a title or a note speaks of suppression, and some cells were taken to have no deaths. "
            "If those are the ones withheld, the results are too low. Get the table without suppression."
        )
