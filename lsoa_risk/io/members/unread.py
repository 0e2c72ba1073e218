"""Look at the columns that were not read, and warn of any that seems to bear on the answer."""

import re

import numpy as np
import pyarrow as pa

from lsoa_risk import log, remedy
from lsoa_risk.data.member_words import member_status
from lsoa_risk.data.members import DEFERRED, Members
from lsoa_risk.io.members import roles
from lsoa_risk.io.members.body import has_text
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.members.pensions import Pensions
from lsoa_risk.io.members.unread_deaths import warn_of_deaths
from lsoa_risk.io.members.unread_units import warn_of_units
from lsoa_risk.io.tables.numbers import try_numbers

# Patterns for a heading's words.
_SERVICE = {
    "entry_date": r"join|\bdj[sc]\b|\bdoj\b|\b(service|employment|membership) (start|commence)|\bhired?\b|scheme entry",
    "exit_date": r"left|leaving|\bleave date|\bdol\b|\bdls\b|\b(service|employment|membership) end|termination|ceased",
}
_MAY_BE_PENSION = r"pension(?!er|able)|benefit|income|annual|amount|payment|entitlement|\b(gross|pip|pa)\b"
_SURELY_NO_PENSION = r"\b(date|age|ref|no|number|id|spouse|lump|salary)\b"
_SEX = r"\b(sex|gender|(fe)?male)\b"
_SEX_CELL = re.compile("[mf]|(fe)?male", re.I)
_AGE = r"\bage\b|birth|\bborn\b|\bdob\b"
_ANOTHERS = r"spouse|partner|wife|husband|child"
_COUNT_OF_LIVES = r"^((number|no|num|count) (of )?(lives|members|pensioners)|lives|(member|life|head) ?count)$"
_PART_OF_PENSION = r"\b(gmp|avcs?|excess|xs|tranche|bridg\w+|supplement\w*|top ?up|(pre|post) ?(19|20)?[0-9]{2})\b"
_SOMETHING_ELSE = r"\b(service|date|salary|pay|increase|rate|lump|cash|spouse|widow|age)"
_OPTIONAL_CLUES = {
    "retirement_age": r"\bnrd\b|normal (retirement|pension) date",
    "spouse_pension": r"(spouse|widow|depend[ae]nt|partner).*(pension|fraction|percent|pct|proportion)",
    "spouse_birth_date": r"(spouse|partner|wife|husband).*\b(age|birth|dob)\b",
}
_PENNY = 0.01


def warn_of_unread(cells: Cells, members: Members, pensions: Pensions) -> None:
    columns = cells.columns
    unread = [column for column in columns.unused() if column not in pensions.columns and _is_filled(cells, column)]
    for role in roles.OPTIONAL:
        if role in columns.doubts:
            log.warn(f"{columns.doubt(role)} Until then, none is used.")
    _warn_of_rivals(cells, unread)
    warn_of_deaths(cells, unread, members)
    _warn_of_service(cells, unread)
    _warn_of_statuses(cells, unread)
    _warn_of_other_pensions(cells, unread, pensions)
    if pensions.columns:
        warn_of_units(cells, unread, pensions)
    _warn_of_sexes_and_ages(cells, unread)
    if counts := cells.headed_like(unread, _COUNT_OF_LIVES):
        cells.warn_unread(counts, "Each row was taken to be one member. Give a row for each.")
    for role, pattern in _OPTIONAL_CLUES.items():
        if columns.lacks(role) and (found := cells.headed_like(unread, pattern)):
            cells.warn_unread(found, f"It may bear on '{role}', which needs a column of its own.")


def _is_filled(cells: Cells, column: int) -> bool:
    table = cells.body.table
    if column >= table.num_columns:
        return False
    kind = table.column(column).type
    if pa.types.is_nested(kind) or pa.types.is_binary(kind):
        return False
    return bool(cells.body.sheet.sampled(column)) or has_text(table.column(column))


def _warn_of_rivals(cells: Cells, unread: list[int]) -> None:
    """Name a second column for a role, unless it only repeats the first, or is a part of it such as the year."""
    table = cells.body.table
    for role in ("postcode", "sex", "birth_date", "entry_date", "exit_date", "death_date", "died"):
        used = cells.position(role)
        if used is None:
            continue
        rivals = [column for column in cells.columns.rivals.get(role, []) if column in unread]
        rivals = [column for column in rivals if not table.column(column).equals(table.column(used))]
        if rivals := cells.headed_like(rivals, "", unless=r"\b(year|yob|yod)\b"):
            advice = remedy.choose_column(role, cells.columns.headings[rivals[0]])
            cells.warn_unread(rivals, f"For '{role}', {cells.columns.quoted([used])} was used. {advice}")


def _warn_of_sexes_and_ages(cells: Cells, unread: list[int]) -> None:
    """Name the column that the file seems to have for a sex or an age, where none was taken."""
    columns = cells.columns
    if columns.lacks("sex"):
        worded = [column for column in unread if columns.share(column, _SEX_CELL.fullmatch) > 0.5]
        if found := sorted({*worded, *cells.headed_like(unread, _SEX, unless=_ANOTHERS)}):
            advice = remedy.choose_column("sex", columns.headings[found[0]])
            cells.warn_unread(found, f"It may give each member's sex, which must be written M or F. {advice}")
    if columns.lacks("age") and columns.lacks("birth_date") and (found := cells.headed_like(unread, _AGE, _ANOTHERS)):
        age = remedy.column("age", columns.headings[found[0]])
        birth = remedy.column("birth_date")
        cells.warn_unread(found, f"No age was read. Give {age} for exact ages, or {birth} for dates.")


def _warn_of_service(cells: Cells, unread: list[int]) -> None:
    for role, pattern in _SERVICE.items():
        found = cells.headed_like(unread, pattern, unless=r"reason|pension|salary|\bage\b|joint")
        if found and cells.columns.lacks(role):
            bound = "start" if role == "entry_date" else "end"
            cells.warn_unread(
                found,
                f"Such a date is usually one of service, and not the {bound} of the time in which deaths were "
                f"recorded. If it is that, choose with {remedy.column(role, cells.columns.headings[found[0]])}.",
            )


def _warn_of_statuses(cells: Cells, unread: list[int]) -> None:
    columns = cells.columns
    if not columns.lacks("member_status"):
        return
    for column in cells.headed_like(unread, "", unless="marital|occupation|relation"):
        kinds = {member_status(text) for text in set(columns.values(column))}
        is_varied = DEFERRED in kinds or sum(kind >= 0 for kind in kinds) > 1
        if is_varied and columns.share(column, lambda text: member_status(text) >= 0) > 0.5:
            advice = remedy.choose_column("member_status", columns.headings[column])
            cells.warn_unread([column], f"It seems to give each member's status. {advice}")


def _warn_of_other_pensions(cells: Cells, unread: list[int], pensions: Pensions) -> None:
    columns = cells.columns
    named = [column for column in unread if roles.rank("pension", columns.headings[column]) is not None]
    parts = cells.headed_like(unread, _PART_OF_PENSION, unless=_SOMETHING_ELSE)
    if pensions.total is None:
        parts += cells.headed_like(unread, _MAY_BE_PENSION, unless=_SURELY_NO_PENSION)
    others = [column for column in sorted({*named, *parts}) if columns.holds_amounts(column)]
    is_chosen = "pension" in columns.named and not pensions.tranches
    if pensions.tranches:
        others += [column for column in columns.claiming("pension") if column not in pensions.columns]
    if not others or is_chosen or ("pension" in columns.doubts and not pensions.tranches):
        return
    if pensions.total is None:
        cells.warn_unread(others, f"No pension was read. {remedy.choose_column('pension')}")
    elif not _add_up_to(cells, others, pensions.total):
        advice = "Name each part in a basis file." if pensions.tranches else remedy.choose_column("pension")
        cells.warn_unread(others, f"For the pension, only {columns.quoted(pensions.columns)} was used. {advice}")


def _add_up_to(cells: Cells, columns: list[int], total: np.ndarray) -> bool:
    """Return whether these columns are the parts of the pension, or its total, to within their rounding."""
    decimal = max(cells.body.sheets[0].marks_used, default=".")
    amounts = [try_numbers(cells.body.table.column(column), decimal)[0] for column in columns]
    return not (np.abs(np.nansum(amounts, axis=0) - total) > _PENNY * len(columns)).any()
