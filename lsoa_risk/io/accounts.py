"""Give the account of a table that has been read, and look at the sheets that were not."""

import re
from collections.abc import Iterable, Mapping, Sequence

from lsoa_risk import log, remedy
from lsoa_risk.account import Account
from lsoa_risk.data.labels import tidy
from lsoa_risk.errors import listed
from lsoa_risk.io.headings import plain
from lsoa_risk.io.tables.cells import filled
from lsoa_risk.io.tables.sheet import Sheet

_MEASURES = ("death", r"\bpops?\b|population|exposure", "expected")  # each may have a sheet with the same headings
_SUM_OF_OTHERS = re.compile(r"\b(persons|totals?|summary|both sexes)\b")


def give_account(
    sheets: Sequence[Sheet],
    table: str,
    *,
    rows: int,
    columns: Mapping[str, str],
    units: Mapping[str, str] | None = None,
    dates: str | None = None,
    left_out: Iterable[str] = (),
) -> None:
    """Record how these sheets were read. Call it once their rows have been read, and their numbers.

    An unused sheet that seems to hold more of the table gets a warning, unless the user chose the sheets, or a phrase
    in `left_out` names it in single quotes, or the reader has set its `reason_unused`.

    Args:
        sheets: Those that were used, of one file or several.
        table: What they were read as, such as "members".
        rows: How many were used.
        columns: Each role's heading.
        units: By role, such as "a year".
        dates: Their order, such as "day first".
        left_out: What the reader itself left out, each as a phrase with its reason.
    """
    by_reader = list(left_out)
    unused = [sheet for sheet in _unused(sheets) if not any(f"'{sheet.name}'" in phrase for phrase in by_reader)]
    by_layer = [phrase for sheet in sheets for phrase in sheet.left_out]
    marks = {mark for sheet in sheets for mark in sheet.marks_used}
    account = Account(
        file=listed(dict.fromkeys(sheet.file for sheet in sheets)),
        table=table,
        rows=int(rows),
        sheets=tuple(dict.fromkeys(sheet.name for sheet in sheets if sheet.name != sheet.file)),
        heading_rows=tuple(sorted({row for sheet in sheets for row in sheet.heading_rows})),
        columns=dict(columns),
        units=dict(units or {}),
        decimal=max(marks, default=None, key=",".__eq__),  # where they differ, the comma is the one to know of
        dates=dates,
        left_out=tuple(dict.fromkeys([*by_layer, *by_reader, *_phrases_for(unused)])),
    )
    log.read(account)
    _warn_of_more(sheets, unused, table)


def _unused(used: Sequence[Sheet]) -> list[Sheet]:
    """Return the other sheets of the same files."""
    labels = {sheet.label for sheet in used}
    one_of_each_file = {sheet.file: sheet for sheet in used}.values()
    others = {other.label: other for sheet in one_of_each_file for other in sheet.in_same_file}
    return [other for label, other in others.items() if label not in labels]


def _reason(sheet: Sheet) -> str | None:
    """Return why an unused sheet needs no second look, if it needs none."""
    if sheet.hidden:
        return "hidden"
    if sheet.is_notes:
        return "no table"
    return sheet.reason_unused


def _phrases_for(unused: Sequence[Sheet]) -> list[str]:
    names: dict[str, list[str]] = {}
    for sheet in unused:
        names.setdefault(_reason(sheet) or "not used", []).append(repr(sheet.name))
    return [f"{_sheets(found)} ({reason})" for reason, found in names.items()]


def _sheets(names: Sequence[str]) -> str:
    return f"{'sheet' if len(names) == 1 else 'sheets'} {listed(names)}"


def _warn_of_more(used: Sequence[Sheet], unused: Sequence[Sheet], table: str) -> None:
    kinds = {tuple(sheet.headings): sheet for sheet in used}.values()
    doubtful = [other for other in unused if _reason(other) is None and any(_is_like(other, sheet) for sheet in kinds)]
    for file in dict.fromkeys(sheet.file for sheet in doubtful):
        names = [repr(sheet.name) for sheet in doubtful if sheet.file == file]
        advice = "If so, give it the same headings as the rest."
        if remedy.offers("sheet"):
            advice += f" If not, choose with {remedy.option('sheet', used[0].name)}."
        log.warn(f"{file}: left out {_sheets(names)}, which may hold more {table}. {advice}")


def _is_like(other: Sheet, used: Sheet) -> bool:
    """Return whether a sheet shares half of its headings with one that was used, and its name marks no difference."""
    if _SUM_OF_OTHERS.search(tidy(other.name)):
        return False
    if _measures(other) and _measures(used) and _measures(other) != _measures(used):
        return False
    theirs = set(map(plain, filled(other.headings)))
    ours = set(map(plain, filled(used.headings)))
    return 2 * len(theirs & ours) >= min(len(theirs), len(ours))


def _measures(sheet: Sheet) -> set[str]:
    """Return the measures that the headings name, or else the nearest clue that names any."""
    for clue in [" ".join(sheet.headings), *sheet.clues]:
        if found := {measure for measure in _MEASURES if re.search(measure, tidy(clue).replace("_", " "))}:
            return found
    return set()
