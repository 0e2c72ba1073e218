"""Choose the sheets that hold members."""

import re
from collections.abc import Sequence

import pyarrow as pa

from lsoa_risk import log, remedy
from lsoa_risk.data.dates import WrittenDates
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.data.postcodes import read_typed_postcodes
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.members import roles
from lsoa_risk.io.members.columns import Columns
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.sheet import Sheet

_PERSONAL = ("sex", "birth_date", "age")


def choose_sheets(source: Source, scored: bool) -> list[Columns]:
    """Return the columns of each sheet of members. There are several only if the user's choice covers them."""
    found = [Columns(sheet, source.columns, scored) for sheet in source.open(source.paths[0], roles.is_heading)]
    suitable = [columns for columns in found if _has_any(columns, ("postcode", "area"))]
    if not suitable:
        raise InputError(
            f"{source.label}: no column of postcodes or LSOA codes was found. "
            f"Head one 'postcode', or name it with {remedy.column('postcode')}."
        )
    for is_better in (_holds_places, _is_of_people, _is_shown):
        suitable = list(filter(is_better, suitable)) or suitable
    if len(suitable) > 1 and not source.sheets:
        names = [columns.sheet.name for columns in suitable]
        raise InputError(
            f"{source.label}: there are members on the sheets {listed(map(repr, names))}. "
            f"Take them all with {remedy.option('sheet', '*')}, or one with {remedy.option('sheet', names[0])}."
        )
    for columns in suitable:
        _refuse_without_headings(columns.sheet)
        columns.sheet.keep_every_row = True
    for columns in found:
        if columns not in suitable:
            _pass_over(columns)
    return suitable


def _has_any(columns: Columns, wanted: Sequence[str]) -> bool:
    return any(map(columns.claiming, wanted))


def _holds_places(columns: Columns) -> bool:
    """A sheet of notes may list the headings, but it has no postcodes or codes under them."""
    is_code = re.compile(r"\w*[0-9]\w*").fullmatch
    has_postcodes = any(columns.share_of_postcodes(column) for column in columns.claiming("postcode"))
    return has_postcodes or any(columns.share(column, is_code) for column in columns.claiming("area"))


def _is_of_people(columns: Columns) -> bool:
    return _has_any(columns, _PERSONAL) and not columns.sheet.is_notes


def _is_shown(columns: Columns) -> bool:
    return not columns.sheet.hidden


def _pass_over(columns: Columns) -> None:
    sheet = columns.sheet
    has_deaths = _has_any(columns, ("death_date", "died")) and not sheet.is_notes
    if _is_shown(columns) and not _holds_places(columns) and (_is_of_people(columns) or has_deaths):
        sheet.reason_unused = "no postcodes or LSOA codes"
        log.warn(
            f"{sheet.label}: it seems to list members, but has no postcodes or LSOA codes, and was left out. "
            "If they belong in the result, give it a column headed 'postcode'."
        )


def _refuse_without_headings(sheet: Sheet) -> None:
    headings = sheet.headings
    has_place = read_typed_postcodes(pa.chunked_array([headings], pa.string())).whole.any()
    has_date = any(date and date.day and not date.counted for date in WrittenDates.of(headings).dates)
    looks_like_a_member = (has_place or has_date) and not any(map(roles.is_heading, headings))
    if looks_like_a_member or any(ONS_CODE.fullmatch(heading) for heading in headings):
        raise InputError(f"{sheet.label}: the first row is a member's. Add a row of headings.")
