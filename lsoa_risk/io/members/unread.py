"""Look at the columns that were not read, and warn of any that seems to bear on the answer."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log, remedy
from lsoa_risk.data.member_words import member_status, parse_period, period_named, words
from lsoa_risk.data.members import DEFERRED, Members
from lsoa_risk.io.members import roles
from lsoa_risk.io.members.body import has_text
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.members.pensions import Pensions
from lsoa_risk.io.tables.numbers import try_numbers

# Patterns for a heading's words.
_DEATH = r"death|dead\b|\bdied|deceas|\bdod\b|\bdth\b|\balive|\bliving\b"
_ONLY_ABOUT_DEATH = r"benefit|lump|grant|nomin|cover|\bcause\b|spouse|partner"
_SERVICE = {
    "entry_date": r"join|\bdj[sc]\b|\bdoj\b|\b(service|employment|membership) (start|commence)|\bhired?\b|scheme entry",
    "exit_date": r"left|leaving|\bleave date|\bdol\b|\bdls\b|\b(service|employment|membership) end|termination|ceased",
}
_FREQUENCY = r"freq|\bperiod|\bpaid\b|\bpayable\b|\bbasis\b|\bper$|\binterval|\bcycle|instal|\bpay(ment)? (mode|type)"
_PART_OF_PENSION = r"\b(gmp|avcs?|excess|xs|tranche|bridg\w+|(pre|post) ?(19|20)?[0-9]{2})\b"
_SOMETHING_ELSE = r"\b(service|date|salary|pay|increase|rate|lump|cash|spouse|widow|age)"
_OPTIONAL_CLUES = {
    "retirement_age": r"\bnrd\b|normal (retirement|pension) date",
    "spouse_pension": r"(spouse|widow|depend[ae]nt|partner).*(pension|fraction|percent|pct|proportion)",
    "spouse_birth_date": r"(spouse|partner|wife|husband).*\b(age|birth|dob)\b",
}
_PENNY = 0.01
_DEAD_CELLS = pa.array(
    [case(word) for word in ("deceased", "dead", "died", "death") for case in (str, str.title, str.upper)]
)


def warn_of_unread(cells: Cells, members: Members, pensions: Pensions) -> None:
    columns = cells.columns
    unread = [column for column in columns.unused() if column not in pensions.columns and _is_filled(cells, column)]
    for role in roles.OPTIONAL:
        if role in columns.doubts:
            log.warn(f"{columns.doubt(role)} Until then, none is used.")
    _warn_of_rivals(cells, unread)
    _warn_of_deaths(cells, unread, members)
    _warn_of_service(cells, unread)
    _warn_of_statuses(cells, unread)
    _warn_of_other_pensions(cells, unread, pensions)
    if pensions.columns and not pensions.period_is_stated:
        _warn_of_frequency(cells, unread, pensions.columns[0])
    for role, pattern in _OPTIONAL_CLUES.items():
        if columns.lacks(role) and (found := _headed(cells, unread, pattern)):
            _warn(cells, found, f"It may bear on '{role}', which needs a column of its own.")


def _is_filled(cells: Cells, column: int) -> bool:
    table = cells.body.table
    if column >= table.num_columns or pa.types.is_nested(table.column(column).type):
        return False
    return bool(cells.body.sheet.sampled(column)) or has_text(table.column(column))


def _headed(cells: Cells, columns: Iterable[int], pattern: str, unless: str = "^$") -> list[int]:
    said = {column: words(cells.columns.headings[column]) for column in columns}
    return [column for column in said if re.search(pattern, said[column]) and not re.search(unless, said[column])]


def _warn(cells: Cells, columns: list[int], why: str) -> None:
    noun = "column" if len(columns) == 1 else "columns"
    log.warn(f"{cells.label}: left unread the {noun} {cells.columns.quoted(columns)}. {why}")


def _warn_of_rivals(cells: Cells, unread: list[int]) -> None:
    """Name a second column for a role, unless it only repeats the first, or is a part of it such as the year."""
    table = cells.body.table
    for role in ("postcode", "sex", "birth_date", "entry_date", "exit_date", "death_date", "died"):
        used = cells.position(role)
        if used is None:
            continue
        rivals = [column for column in cells.columns.rivals.get(role, []) if column in unread]
        rivals = [column for column in rivals if not table.column(column).equals(table.column(used))]
        if rivals := _headed(cells, rivals, "", unless=r"\b(year|yob|yod)\b"):
            advice = remedy.choose_column(role, cells.columns.headings[rivals[0]])
            _warn(cells, rivals, f"For '{role}', {cells.columns.quoted([used])} was used. {advice}")


def _warn_of_deaths(cells: Cells, unread: list[int], members: Members) -> None:
    advice = f"choose with {remedy.column('death_date')} for dates, or {remedy.column('died')} for a flag."
    headed = _headed(cells, unread, _DEATH, unless=_ONLY_ABOUT_DEATH)
    if headed and members.died is None:
        _warn(cells, headed, f"Everybody was taken to be alive. If it shows who has died, {advice}")
        return
    for column in _headed(cells, unread, "", unless="spouse|partner|name"):
        values = cells.body.table.column(column)
        if values.type not in (pa.string(), pa.large_string()) or _starts_with_numbers(cells, column):
            continue
        said_dead = pc.is_in(values, _DEAD_CELLS.cast(values.type)).to_numpy() & (members.deaths == 0)
        if said_dead.any():
            why = f"It speaks of a death in {cells.body.count(said_dead)}, whose member was taken to be alive."
            _warn(cells, [column], f"{why} {remedy.choose_column('died', cells.columns.headings[column])}")


def _starts_with_numbers(cells: Cells, column: int) -> bool:
    return cells.columns.share(column, re.compile("[-0-9.,/]+").fullmatch) == 1


def _warn_of_service(cells: Cells, unread: list[int]) -> None:
    for role, pattern in _SERVICE.items():
        found = _headed(cells, unread, pattern, unless=r"reason|pension|salary|\bage\b|joint")
        if found and cells.columns.lacks(role):
            bound = "start" if role == "entry_date" else "end"
            _warn(
                cells,
                found,
                f"Such a date is usually one of service, and not the {bound} of the time in which deaths were "
                f"recorded. If it is that, choose with {remedy.column(role, cells.columns.headings[found[0]])}.",
            )


def _warn_of_statuses(cells: Cells, unread: list[int]) -> None:
    columns = cells.columns
    if not columns.lacks("member_status"):
        return
    for column in _headed(cells, unread, "", unless="marital|occupation|relation"):
        kinds = {member_status(text) for text in set(columns.values(column))}
        is_varied = DEFERRED in kinds or sum(kind >= 0 for kind in kinds) > 1
        if is_varied and columns.share(column, lambda text: member_status(text) >= 0) > 0.5:
            advice = remedy.choose_column("member_status", columns.headings[column])
            _warn(cells, [column], f"It seems to give each member's status. {advice}")


def _warn_of_other_pensions(cells: Cells, unread: list[int], pensions: Pensions) -> None:
    columns = cells.columns
    named = [column for column in unread if roles.rank("pension", columns.headings[column]) is not None]
    parts = _headed(cells, unread, _PART_OF_PENSION, unless=_SOMETHING_ELSE)
    others = [column for column in sorted({*named, *parts}) if columns.holds_amounts(column)]
    is_chosen = "pension" in columns.named and not pensions.tranches
    if pensions.tranches:
        others += [column for column in columns.claiming("pension") if column not in pensions.columns]
    if not others or is_chosen or ("pension" in columns.doubts and not pensions.tranches):
        return
    if pensions.total is None:
        _warn(cells, others, f"No pension was read. Name each part in a basis file, or {remedy.column('pension')}.")
    elif not _add_up_to(cells, others, pensions.total):
        advice = "Name each part in a basis file." if pensions.tranches else remedy.choose_column("pension")
        _warn(cells, others, f"For the pension, only {columns.quoted(pensions.columns)} was used. {advice}")


def _add_up_to(cells: Cells, columns: list[int], total: np.ndarray) -> bool:
    """Return whether these columns are the parts of the pension, or its total, to within their rounding."""
    decimal = max(cells.body.sheets[0].marks_used, default=".")
    amounts = [try_numbers(cells.body.table.column(column), decimal)[0] for column in columns]
    return not (np.abs(np.nansum(amounts, axis=0) - total) > _PENNY * len(columns)).any()


def _warn_of_frequency(cells: Cells, unread: list[int], pension: int) -> None:
    """A yearly pension may be paid monthly, so only the user can say what the amounts cover."""
    columns = cells.columns
    taken = f"The amounts in {columns.quoted([pension])} were taken as yearly."
    for column in unread:
        parse = parse_period if _headed(cells, [column], _FREQUENCY) else _period_alone
        periods = {parse(text) for text in set(columns.values(column))}
        if shorter := sorted(period for period in periods if period and period != "year"):
            by_row = remedy.column("pension_per", columns.headings[column])
            advice = (
                f"If each is one payment, give {by_row} or {remedy.option('pension_per', shorter[0])}; "
                f"if not, {remedy.option('pension_per', 'year')}."
            )
            _warn(cells, [column], f"It says how often pensions are paid. {taken} {advice}")
    clues = [columns.headings[pension], *cells.body.sheet.clues]
    for clue in clues:
        found = re.search(r"\b(monthly|weekly|quarterly|per (month|week|quarter))\b", words(clue))
        if found and (clue == clues[0] or re.search("pension(?!er)|amount", words(clue)) or words(clue) == found[0]):
            advice = f"If they are not, give {remedy.option('pension_per', period_named(found[0]))}."
            log.warn(f"{cells.label}: a title or a heading says '{found[0]}'. {taken} {advice}")


def _period_alone(text: str) -> str | None:
    return period_named(text) if re.fullmatch(r"(4|four)?\W?[a-z]+ly", text.lower()) else None
