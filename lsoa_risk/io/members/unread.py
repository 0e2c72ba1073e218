"""Look at the columns that were not read, and warn of any that seems to bear on the answer."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Bools
from lsoa_risk.data.dates import WrittenDates
from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import (
    DEAD,
    member_status,
    parse_outcome,
    parse_period,
    period_named,
    words,
)
from lsoa_risk.data.members import DEFERRED, Members
from lsoa_risk.io.members import roles
from lsoa_risk.io.members.body import has_text
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.members.pensions import Pensions
from lsoa_risk.io.tables.numbers import try_numbers

# Patterns for a heading's words.
_DEATH = r"death|dead\b|\bdied|deceas|\bdod\b|\bdth\b|\brip\b|mortality (date|status|flag)"
_LIFE = r"\balive\b|\bliving\b"
_REASON = r"reason|status|type|cause|outcome|event|exit|mode"
_ONLY_ABOUT_DEATH = r"benefit|lump|grant|nomin|cover|\bcause\b|spouse|partner"
_SERVICE = {
    "entry_date": r"join|\bdj[sc]\b|\bdoj\b|\b(service|employment|membership) (start|commence)|\bhired?\b|scheme entry",
    "exit_date": r"left|leaving|\bleave date|\bdol\b|\bdls\b|\b(service|employment|membership) end|termination|ceased",
}
_MAY_BE_PENSION = r"pension(?!er|able)|benefit|income|annual|amount|entitlement"
_FREQUENCY = (
    r"freq|payments|\bperiod|\bpaid\b|\bpayable\b|\bbasis\b|\bper$|\binterval|\bcycle|instal|\bpay(ment)? (mode|type)"
)
_PART_OF_PENSION = r"\b(gmp|avcs?|excess|xs|tranche|bridg\w+|(pre|post) ?(19|20)?[0-9]{2})\b"
_SOMETHING_ELSE = r"\b(service|date|salary|pay|increase|rate|lump|cash|spouse|widow|age)"
_OPTIONAL_CLUES = {
    "retirement_age": r"\bnrd\b|normal (retirement|pension) date",
    "spouse_pension": r"(spouse|widow|depend[ae]nt|partner).*(pension|fraction|percent|pct|proportion)",
    "spouse_birth_date": r"(spouse|partner|wife|husband).*\b(age|birth|dob)\b",
}
_POUNDS = {"", "£", "gbp", "stg", "sterling", "pounds"}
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
    for column in _headed(cells, unread, r"\b(currency|ccy)\b"):
        if pensions.columns and {tidy(text) for text in cells.distinct(column)[1]} - _POUNDS:
            _warn(cells, [column], "Every pension was taken to be in pounds. Convert any that is not.")
    for role, pattern in _OPTIONAL_CLUES.items():
        if columns.lacks(role) and (found := _headed(cells, unread, pattern)):
            _warn(cells, found, f"It may bear on '{role}', which needs a column of its own.")


def _is_filled(cells: Cells, column: int) -> bool:
    table = cells.body.table
    if column >= table.num_columns:
        return False
    kind = table.column(column).type
    if pa.types.is_nested(kind) or pa.types.is_binary(kind):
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
    headed = _headed(cells, unread, f"{_DEATH}|{_LIFE}", unless=_ONLY_ABOUT_DEATH)
    if headed and members.died is None:
        advice = f"choose with {remedy.column('death_date')} for dates, or {remedy.column('died')} for a flag."
        _warn(cells, headed, f"Everybody was taken to be alive. If it shows who has died, {advice}")
        return
    for column in _headed(cells, unread, "", unless="spouse|partner|name"):
        said_dead = _marked_dead(cells, column) if column in headed else _called_dead(cells, column)
        doubtful = said_dead & (members.deaths == 0) & ~cells.set_aside
        if doubtful.any():
            why = f"It speaks of a death in {cells.body.count(doubtful)}, whose member was taken to be alive."
            _warn(cells, [column], f"{why} {remedy.choose_column('died', cells.columns.headings[column])}")


def _marked_dead(cells: Cells, column: int) -> Bools:
    """Return the rows that a column whose heading speaks of life or death does not show to be alive."""
    index, texts = cells.distinct(column)
    is_filled = ~WrittenDates.of(texts).blank
    return (is_filled & np.array([parse_outcome(text) != 0 for text in texts]))[index]


def _called_dead(cells: Cells, column: int) -> Bools:
    """Return the rows that hold a word for death: alone, or within a phrase if the column gives reasons."""
    values = cells.body.table.column(column)
    if _headed(cells, [column], _REASON):
        return cells.labels(column, member_status)[0] == DEAD
    if values.type not in (pa.string(), pa.large_string()) or _starts_with_numbers(cells, column):
        return np.zeros(len(values), bool)
    return pc.is_in(values, _DEAD_CELLS.cast(values.type)).to_numpy()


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
    if pensions.total is None:
        parts += _headed(cells, unread, _MAY_BE_PENSION, unless=r"\b(date|age|ref|no|number|id|spouse|lump|salary)\b")
    others = [column for column in sorted({*named, *parts}) if columns.holds_amounts(column)]
    is_chosen = "pension" in columns.named and not pensions.tranches
    if pensions.tranches:
        others += [column for column in columns.claiming("pension") if column not in pensions.columns]
    if not others or is_chosen or ("pension" in columns.doubts and not pensions.tranches):
        return
    if pensions.total is None:
        _warn(cells, others, f"No pension was read. {remedy.choose_column('pension')}")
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
    return period_named(text) if re.fullmatch(r"(4|four)?\W?[a-z]+ly|per [a-z]+", text.lower()) else None
