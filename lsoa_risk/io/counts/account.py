"""Say how sheets of counts were read, and look at what was not."""

import re
from collections.abc import Mapping, Sequence

from lsoa_risk import log
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, names_total, parse_sex, tidy
from lsoa_risk.data.spans import ALL
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.counts import clues
from lsoa_risk.io.counts.blocks import Block, whole_sheet
from lsoa_risk.io.counts.keys import is_count_heading
from lsoa_risk.io.counts.layout import Layout, runs_july_to_june
from lsoa_risk.io.counts.units import check_units
from lsoa_risk.io.counts.wide import parse_heading
from lsoa_risk.io.counts.withheld import warn_of_flagged_rows
from lsoa_risk.io.tables.numbers import all_numbers
from lsoa_risk.io.tables.sheet import Sheet

_UNITS = {"exposure": "person-years", "smr": "the nation is 100", clues.RATES: "per person-year"}
_NOT_A_COUNT = re.compile(
    r"rate|ratio|per ?cent|%|\bper\b|share|mean|median|average|lower|upper|change|code|rank|score|\bid\b|(?:soa|lad)"
)
_ONE_IS_FEMALE = re.compile(r"(?<![\w.])(1 ?[=:] ?(f|females?|women)|(f|females?|women) ?= ?1)\b")
_LIKE_A_LABEL = re.compile(r"[0-9]|male|\b(?:wo)?men\b|\bage|unknown|not stated|^$")


def account_for(
    layouts: Mapping[str, Sequence[Layout]], *, table: str, key: str, rows: int, left_out: Sequence[str]
) -> None:
    """Give the account of one table's sheets, and warn of any doubt about them.

    Args:
        layouts: By the measure that was read from them, as users know it.
        table: What they were read as.
        key: What their column of codes holds: "area" or "group".
        rows: How many were used.
        left_out: Phrases for the rows and cells that were not.
    """
    every = [layout for found in layouts.values() for layout in found]
    columns, units = _key_roles(every, key)
    for measure, found in layouts.items():
        columns[measure] = listed(dict.fromkeys(map(_span_of_headings, found)), 2)
        across = sorted({name for layout in found for name in layout.across})
        notes = [_UNITS.get(measure), f"a column for each {' and '.join(across)}" if across else None]
        if any(notes):
            units[measure] = ", ".join(filter(None, notes))

    parts = list(dict.fromkeys(layout.sheet for layout in every))
    phrases = [*left_out, *(phrase for sheet in parts if isinstance(sheet, Block) for phrase in sheet.left_out)]
    unread = [heading for sheet in parts for heading in _look_at_unread(sheet, every)]
    if unread:
        phrases.append(f"the numbers under {listed(dict.fromkeys(unread), 4)}")
    sheets = list(dict.fromkeys(map(whole_sheet, parts)))
    if len(parts) > len(sheets):
        table = f"{table}, in {len(parts)} blocks"
    give_account(sheets, table, rows=rows, columns=columns, units=units, left_out=phrases)

    for measure, found in layouts.items():
        for layout in found:
            _check_sex(layout)
            check_units(measure, layout)
            warn_of_flagged_rows(layout)
    if any(map(runs_july_to_june, layouts.get("deaths", ()))):
        log.warn(
            "The deaths are by mid-year, July to June, "
            "so each year ends six months before the calendar year of that name."
        )


def _key_roles(layouts: Sequence[Layout], key: str) -> tuple[dict[str, str], dict[str, str]]:
    """Return the heading of each key. One that no column gives has its values instead, and a unit that says so."""
    columns = {}
    units = {}
    for role in (key, "sex", "year", "age"):
        headings = []
        named = []
        for layout in layouts:
            column = layout.area if role == key else layout.by_row.get(role)
            value = layout.group if role == key else layout.whole.get(role)
            if column is not None:
                headings.append(layout.sheet.headings[column])
            elif value not in (None, ALL, PERSONS):
                named.append(str(value))
        if headings or named:
            columns[role] = listed(dict.fromkeys([*headings, *named]), 3)
        if named:
            units[role] = "by name or title"
    return columns, units


def _span_of_headings(layout: Layout) -> str:
    headings = [layout.sheet.headings[column] for column in layout.by_column]
    return headings[0] if len(headings) == 1 else f"{headings[0]} ... {headings[-1]}"


def _look_at_unread(sheet: Sheet, layouts: Sequence[Layout]) -> list[str]:
    """Return the headings of the unused columns of numbers, and warn of any that may hold more counts."""
    own = [layout for layout in layouts if layout.sheet is sheet]
    used = {column for layout in own for column in (*layout.key_columns, *layout.by_column)}
    unused = [column for column in range(len(sheet.headings)) if column not in used]
    unread = [column for column in unused if _holds_numbers(sheet, column) and sheet.headings[column] != "weight"]
    doubtful = [column for column in unread if any(_may_be_count(layout, column) for layout in own)]
    if doubtful:
        log.warn(
            f"{sheet.label}: the numbers under {listed(_heading(sheet, column) for column in doubtful)} were not "
            "used, as the heading is not understood. If they belong with the counts, head them alike or add them in."
        )
    return [_heading(sheet, column) for column in unread]


def _heading(sheet: Sheet, column: int) -> str:
    return repr(sheet.headings[column]) if sheet.headings[column] else f"column {column + 1}"


def _holds_numbers(sheet: Sheet, column: int) -> bool:
    texts = sheet.sampled(column)
    return any(text[0].isdigit() for text in texts) and all_numbers(texts, sheet.decimal or ",")


def _may_be_count(layout: Layout, column: int) -> bool:
    """Return whether a column is of more deaths, or stands with wide ones; and is no total, rate or other measure."""
    heading = layout.sheet.headings[column]
    text = tidy(heading)
    if is_count_heading(heading) or names_total(text) or _NOT_A_COUNT.search(text):
        return False
    if not layout.across:
        is_of_deaths = any("death" in tidy(layout.sheet.headings[at]) for at in layout.by_column)
        return is_of_deaths and "death" in text and "expected" not in text
    if said := parse_heading(heading):
        counted = parse_heading(layout.sheet.headings[min(layout.by_column)])
        is_other_measure = said.measure is not None and (counted is None or said.measure != counted.measure)
        is_total = set(said.labels) < set(layout.across) or said.labels.get("sex") == PERSONS
        if is_other_measure or is_total:
            return False
    if min(layout.by_column) < column < max(layout.by_column):
        return True
    return column > max(layout.key_columns, default=-1) and bool(_LIKE_A_LABEL.search(text))


def _check_sex(layout: Layout) -> None:
    """Warn of a sheet that is named for one sex, and starts with rows for the other alone."""
    sheet = layout.sheet
    if "sex" in layout.by_row:
        _refuse_reversed_codes(sheet, layout.by_row["sex"])
    named = clues.sex_named(sheet.clues[:-1])
    if named == PERSONS or "sex" not in layout.by_row:
        return
    other = FEMALE if named == MALE else MALE
    if {parse_sex(text) for text in set(sheet.sampled(layout.by_row["sex"]))} == {other}:
        log.warn(
            f"{sheet.label}: its name or title says {named}s, but its rows say {other}s, and were read so. "
            "Correct whichever is wrong."
        )


def _refuse_reversed_codes(sheet: Sheet, column: int) -> None:
    """Sexes 1 and 2 are read as ONS writes them, so a key that says otherwise must not pass."""
    is_coded = any(tidy(text).isdigit() for text in set(sheet.sampled(column)))
    keys = [sheet.headings[column], *sheet.clues[:-1], sheet.notes_below]
    if is_coded and any(_ONE_IS_FEMALE.search(tidy(text)) for text in keys):
        raise InputError(
            f"{sheet.label}, column '{sheet.headings[column]}': the file says that 1 is female, "
            "but 1 is read as male. Write M and F."
        )
