"""Choose the sheets that hold members, and set several of them end to end."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from lsoa_risk import log, remedy
from lsoa_risk.data.dates import WrittenDates
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.data.member_words import DEAD, member_sex, member_status, words
from lsoa_risk.data.members import PENSIONER, SEX_NAMES, STATUS_NAMES, UNKNOWN
from lsoa_risk.data.postcodes import read_typed_postcodes
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.headings import plain
from lsoa_risk.io.members import roles
from lsoa_risk.io.members.columns import Columns
from lsoa_risk.io.members.units import unit_in
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings
from lsoa_risk.io.tables.workbook import Worksheet

_PERSONAL = ("sex", "birth_date", "age")
_IDLE_WORDS = r"\b(members?|data|list|extract|sheet|current|all|scheme|and|in|payment|[0-9]+)\b"  # in a sheet's name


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
    if _is_shown(columns) and (_is_of_people(columns) or has_deaths):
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


def as_one_sheet(parts: list[Columns]) -> Sheet:
    """Return the members as one table. What a sheet's name says of them becomes a column."""
    implied = [_implied_by_name(columns, alone=len(parts) == 1) for columns in parts]
    if len(parts) == 1 and not implied[0]:
        return parts[0].sheet
    return Stack(parts, implied)


def _implied_by_name(columns: Columns, alone: bool) -> dict[str, str]:
    """Return the status and the sex in a name such as `Male deferreds`, if no column gives them."""
    if columns.scored or not isinstance(columns.sheet, Worksheet):
        return {}
    said = re.sub(_IDLE_WORDS, "", words(columns.sheet.name).replace("deferred pensioner", "deferred")).split()
    sexes = {member_sex(word) for word in said if len(word) > 2} - {UNKNOWN}
    statuses = {member_status(word) for word in said if member_sex(word) == UNKNOWN}
    implied = {}
    if len(sexes) == 1 and columns.lacks("sex"):
        implied["sex"] = SEX_NAMES[sexes.pop()]
    if statuses in ({DEAD}, {DEAD, PENSIONER}) and "and" not in words(columns.sheet.name).split():
        statuses = {DEAD}
    is_usual = alone and statuses == {PENSIONER}  # as members are taken to be
    if len(statuses) == 1 and UNKNOWN not in statuses and columns.lacks("member_status") and not is_usual:
        status = statuses.pop()
        implied["member_status"] = "deceased" if status == DEAD else STATUS_NAMES[status]
    return implied


Key = tuple[str, int]  # a role and -1; or a heading, and how often it has come before in its sheet


class Stack(Sheet):
    """Sheets end to end. Columns that share a role, or else a heading, become one, under the first one's heading."""

    def __init__(self, parts: list[Columns], implied: list[dict[str, str]]) -> None:
        self.sheets = [columns.sheet for columns in parts]
        first = self.sheets[0]
        self.label = first.label if len(parts) == 1 else first.file
        self.name = first.name
        self.clues = [clue for sheet in self.sheets for clue in sheet.clues]
        self.decimal = first.decimal
        self.date_epoch = first.date_epoch

        keyed = [_keyed(columns) for columns in parts]
        headings = _shared_headings(parts, keyed)
        for role in (role for constants in implied for role in constants):
            headings.setdefault((role, -1), role)
        self.headings = list(headings.values())
        # For each sheet and column of the stack: the position in that sheet, or the text of every row.
        self._sources: list[list[int | str]] = [
            [positions.get(key, constants.get(key[0], "") if key[1] < 0 else "") for key in headings]
            for positions, constants in zip(keyed, implied, strict=True)
        ]
        self.sample = self._aligned([sheet.sample for sheet in self.sheets])
        self.lengths = [0] * len(parts)  # of each sheet, once it has been read

    def _aligned(self, tables: Sequence[Sequence[Sequence]]) -> list[list]:
        return [
            [row[source] if isinstance(source, int) else source for source in sources]
            for table, sources in zip(tables, self._sources, strict=True)
            for row in table
        ]

    def typed_cells(self) -> list[list[object]] | None:
        tables = [sheet.body()[1] for sheet in self.sheets if isinstance(sheet, Worksheet)]
        return self._aligned(tables) if len(tables) == len(self.sheets) else None

    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        for part, (sheet, sources) in enumerate(zip(self.sheets, self._sources, strict=True)):
            self.lengths[part] = 0
            for batch in sheet.batches(range(len(sheet.headings))):
                self.lengths[part] += len(batch.rows)
                columns = {column: _cells(batch, sources[column]) for column in (*texts, *numbers)}
                yield Batch(batch.rows, columns, batch.share / len(self.sheets))

    def part_of_each_row(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sheets)), self.lengths)


def _cells(batch: Batch, source: int | str) -> pa.ChunkedArray:
    if isinstance(source, int):
        return as_strings(batch.columns[source])
    return pa.chunked_array([pa.repeat(source, len(batch.rows))])


def _keyed(columns: Columns) -> dict[Key, int]:
    """Return each column's position, by what it shares with the same column of another sheet."""
    usual = Columns(columns.sheet, {role: name for role, name in columns.named.items() if columns.headed(name)})
    usual.check()
    role_of = {column: role for role, column in usual.chosen.items() if column not in usual.address}
    keyed = {}
    names = [plain(heading) for heading in columns.sheet.headings]
    for column, name in enumerate(names):
        key = (role_of[column], -1) if column in role_of else (name, names[:column].count(name))
        keyed[key] = column
    return keyed


def _shared_headings(parts: list[Columns], keyed: list[dict[Key, int]]) -> dict[Key, str]:
    headings: dict[Key, str] = {}
    for columns, positions in zip(parts, keyed, strict=True):
        for key, column in positions.items():
            heading = columns.sheet.headings[column]
            earlier = headings.setdefault(key, heading)
            if key[1] < 0 and _meaning(key[0], earlier) != _meaning(key[0], heading):
                raise InputError(
                    f"{columns.sheet.label}: its '{heading}' is not in the same terms as an earlier sheet's "
                    f"'{earlier}'. Make them alike, or take one sheet at a time."
                )
            if column == columns.chosen.get(key[0]) and key[0] in columns.named:
                headings[key] = heading
    return headings


def _meaning(role: str, heading: str) -> object:
    """Return what a heading says about how to read its cells."""
    if role in ("pension", "spouse_pension"):
        unit = unit_in(heading)
        return unit.period or "year", unit.pounds
    return roles.legend(heading)
