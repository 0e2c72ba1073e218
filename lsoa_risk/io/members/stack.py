"""Set several sheets of members end to end, and make a column of what a sheet's name says about them."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from lsoa_risk import log
from lsoa_risk.data.member_words import DEAD, member_sex, member_status, words
from lsoa_risk.data.members import PENSIONER, SEX_NAMES, STATUS_NAMES, UNKNOWN
from lsoa_risk.errors import InputError
from lsoa_risk.io.headings import plain
from lsoa_risk.io.members import roles
from lsoa_risk.io.members.columns import Columns
from lsoa_risk.io.members.units import unit_in
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings
from lsoa_risk.io.tables.workbook import Worksheet

_IDLE_WORDS = r"\b(members?|data|list|extract|sheet|current|all|scheme|in|payment|[0-9]+)\b"  # in a sheet's name
_WANTED_OF_ALL = (("sex",), ("birth_date", "age"), ("pension",), ("death_date", "died"))

Origin = int | str  # of a stack's column in one sheet: its position there, or the text of every row


class _Key(NamedTuple):
    """What a column shares with the same column of another sheet: a role, or else a heading."""

    role: str = ""
    heading: str = ""
    repeat: int = 0  # how often the heading has come before in its sheet


def as_one_sheet(parts: list[Columns]) -> Sheet:
    """Return the members as one table."""
    implied = [_implied_by_name(columns, alone=len(parts) == 1) for columns in parts]
    if len(parts) == 1 and not implied[0]:
        return parts[0].sheet
    return Stack(parts, implied)


def _implied_by_name(columns: Columns, alone: bool) -> dict[str, str]:
    """Return the sex and the status in a name such as `Male deferreds`, by role, if no column gives them."""
    if columns.scored or not isinstance(columns.sheet, Worksheet):
        return {}
    said = re.sub(_IDLE_WORDS, "", words(columns.sheet.name)).split()
    sexes = {member_sex(word) for word in said if len(word) > 2} - {UNKNOWN}
    statuses = {member_status(word) for word in said if member_sex(word) == UNKNOWN}
    if re.search("(deferred|deceased|dependant) pensioner", words(columns.sheet.name)):
        statuses.discard(PENSIONER)

    implied = {}
    if len(sexes) == 1 and columns.lacks("sex"):
        implied["sex"] = SEX_NAMES[sexes.pop()]
    is_usual = alone and statuses == {PENSIONER}  # as members are taken to be
    if len(statuses) == 1 and UNKNOWN not in statuses and columns.lacks("member_status") and not is_usual:
        status = statuses.pop()
        implied["member_status"] = "deceased" if status == DEAD else STATUS_NAMES[status]
    return implied


class Stack(Sheet):
    """Sheets end to end. Columns that share a role, or else a heading, become one, under the first one's heading.

    Attributes:
        origins: For each sheet, and each column of the stack.
    """

    def __init__(self, parts: list[Columns], implied: list[dict[str, str]]) -> None:
        self.sheets = [columns.sheet for columns in parts]
        first = self.sheets[0]
        self.label = first.label if len(parts) == 1 else first.file
        self.name = first.name
        self.clues = [clue for sheet in self.sheets for clue in sheet.clues]
        self.date_epoch = first.date_epoch

        keyed = _keyed(parts)
        headings = _shared_headings(parts, keyed)
        for role in (role for constants in implied for role in constants):
            headings.setdefault(_Key(role), role)
        self._set_headings(list(headings.values()))
        self.origins: list[list[Origin]] = [
            [positions.get(key, constants.get(key.role, "")) for key in headings]
            for positions, constants in zip(keyed, implied, strict=True)
        ]
        self.sample = self._aligned([sheet.sample for sheet in self.sheets])
        _warn_of_gaps(
            self.sheets, [{key.role for key in keys} | set(more) for keys, more in zip(keyed, implied, strict=True)]
        )

    def _aligned(self, tables: Sequence[Sequence[Sequence]]) -> list[list]:
        return [
            [row[origin] if isinstance(origin, int) else origin for origin in origins]
            for table, origins in zip(tables, self.origins, strict=True)
            for row in table
        ]

    def typed_cells(self) -> list[list[object]] | None:
        tables = [sheet.body()[1] for sheet in self.sheets if isinstance(sheet, Worksheet)]
        return self._aligned(tables) if len(tables) == len(self.sheets) else None

    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        """Yield a batch for each sheet, all as text."""
        for sheet, origins in zip(self.sheets, self.origins, strict=True):
            batch = sheet.all_rows(range(len(sheet.headings)))
            columns = {column: _cells(batch, origins[column]) for column in (*texts, *numbers)}
            yield Batch(batch.rows, columns, share=1 / len(self.sheets))


def _cells(batch: Batch, origin: Origin) -> pa.ChunkedArray:
    if isinstance(origin, int):
        return as_strings(batch.columns[origin])
    return pa.chunked_array([pa.repeat(origin, len(batch.rows))])


def _keyed(parts: list[Columns]) -> list[dict[_Key, int]]:
    """Return the position of each sheet's columns. A heading that has a role in one sheet has it in the others."""
    own_roles = [_roles_by_position(columns) for columns in parts]
    names = [[plain(heading) for heading in columns.sheet.headings] for columns in parts]
    role_of_name = {
        its_names[column]: role for its_names, own in zip(names, own_roles, strict=True) for column, role in own.items()
    }
    keyed = []
    for its_names, own in zip(names, own_roles, strict=True):
        positions = {}
        for column, name in enumerate(its_names):
            repeat = its_names[:column].count(name)
            borrowed = "" if repeat or role_of_name.get(name) in own.values() else role_of_name.get(name, "")
            role = own.get(column, borrowed)
            is_free = role and _Key(role) not in positions
            positions[_Key(role) if is_free else _Key(heading=name, repeat=repeat)] = column
        keyed.append(positions)
    return keyed


def _roles_by_position(columns: Columns) -> dict[int, str]:
    """A sheet that lacks a heading which the user named may still have the role, under a usual heading."""
    usual = Columns(columns.sheet, {role: name for role, name in columns.named.items() if columns.headed(name)})
    usual.check()
    found = {column: role for role, column in usual.chosen.items() if column not in usual.address}
    for column in usual.claiming("pension"):
        is_part = roles.rank("pension", usual.headings[column]) == roles.PART_OF_PENSION
        if is_part and "pension" not in usual.named:  # a basis may name it by its heading
            found.pop(column, None)
    return found


def _shared_headings(parts: list[Columns], keyed: list[dict[_Key, int]]) -> dict[_Key, str]:
    headings: dict[_Key, str] = {}
    for columns, positions in zip(parts, keyed, strict=True):
        for key, column in positions.items():
            heading = columns.sheet.written_headings[column]
            earlier = headings.setdefault(key, heading)
            if key.role and _meaning(key.role, earlier) != _meaning(key.role, heading):
                raise InputError(
                    f"{columns.sheet.label}: its '{heading}' is not in the same terms as an earlier sheet's "
                    f"'{earlier}'. Make them alike, or take one sheet at a time."
                )
            is_named = key.role in columns.named and column in columns.claiming(key.role)
            replaces_titles = key.role == "sex" and "sex" not in columns.named and roles.is_title(earlier)
            if is_named or replaces_titles:
                headings[key] = heading
    return headings


def _meaning(role: str, heading: str) -> object:
    """Return what a heading says about how to read its cells."""
    if role in ("pension", "spouse_pension"):
        unit = unit_in(heading)
        return unit.period or "year", unit.pounds
    return roles.legend(heading), "mmddyy" in plain(heading)


def _warn_of_gaps(sheets: list[Sheet], their_roles: list[set[str]]) -> None:
    for alternatives in _WANTED_OF_ALL:
        has = [not found.isdisjoint(alternatives) for found in their_roles]
        for sheet, has_one in zip(sheets, has, strict=True):
            if any(has) and not has_one:
                log.warn(
                    f"{sheet.label}: it has no column for '{alternatives[0]}', though another sheet has. "
                    "Give the sheets the same headings."
                )
