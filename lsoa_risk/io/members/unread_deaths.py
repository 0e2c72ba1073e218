"""Look for deaths in the columns that were not read, so that nobody is taken to be alive in silence."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import remedy
from lsoa_risk.data.arrays import Bools
from lsoa_risk.data.dates import WrittenDates
from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import DEAD, member_status, parse_outcome
from lsoa_risk.data.members import Members
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.tables.sheet import as_strings

# Patterns for a heading's words.
_DEATH = r"death|dead\b|\bdied|deceas|\b(dod|dth|rip|dec ?d|dec ?date)\b|\bmortality($| (date|status|flag))"
_LIFE = r"\b(alive|living|surviv(ed|al)|censored|(vital|life) status)\b|^event$"
_REASON = r"reason|status|type|cause|outcome|event|exit|mode"
_ONLY_ABOUT_DEATH = r"benefit|lump|grant|nomin|cover|spouse|partner"
_STOPPED = r"\b(pension|payments?) (ceased?|end(ed)?|stop(ped)?)\b|\b(cessation|cease|stop) date|date of cessation"
_IN_FORCE = r"^(is )?(in payment|in force|active)( flag)?$"
_ANOTHERS = r"spouse|partner|widow|original|\bkin\b"

# Patterns for a cell. Dead and Death are in addresses too, and Death is a surname.
_SPEAKS_OF_DEATH = r"(?i)\b(deceased|died|dec'?d|passed away|exors|executors|the late)\b"
_DEATH_ALONE = r"^\s*(dead|death|rip)\s*$"
_OF_ANOTHER = r"(?i)spouse|partner|widow|wife|husband|depend[ae]nt|child|\bnot\b"
_NO_LIABILITY = ("no liability", "no further liability", "nfl", "n", "no")
_CODES_FOR_DEATH = ("d", "dec", "mortality")  # as a reason for leaving


def warn_of_deaths(cells: Cells, unread: list[int], members: Members) -> None:
    headed = cells.headed_like(unread, f"{_DEATH}|{_LIFE}", unless=_ONLY_ABOUT_DEATH)
    if headed and members.died is None:
        advice = f"choose with {remedy.column('death_date')} for dates, or {remedy.column('died')} for a flag."
        cells.warn_unread(headed, f"Everybody was taken to be alive. If it shows who has died, {advice}")
        return
    alive = (members.deaths == 0) & ~cells.set_aside
    for column in cells.headed_like(unread, "", unless=_ANOTHERS):
        said_dead = _marked_dead(cells, column) if column in headed else _called_dead(cells, column)
        if (doubtful := said_dead & alive).any():
            why = f"It speaks of a death in {cells.body.count(doubtful)}, whose member was taken to be alive."
            cells.warn_unread([column], f"{why} {_how_to_use(cells, column, column in headed)}")
        elif (doubtful := _stopped(cells, column) & alive).any() and members.status is None:
            why = f"It says that no pension is paid in {cells.body.count(doubtful)}, whose member was counted."
            cells.warn_unread([column], f"{why} Mark any death in a column 'died', and remove any other such row.")


def _how_to_use(cells: Cells, column: int, is_headed: bool) -> str:
    """Free text cannot serve as a flag."""
    if is_headed or cells.columns.share(column, lambda text: not np.isnan(parse_outcome(text))) > 0.9:
        return remedy.choose_column("died", cells.columns.headings[column])
    return "Mark each death with Y in a column 'died'."


def _marked_dead(cells: Cells, column: int) -> Bools:
    """Return the rows that a column whose heading speaks of life or death does not show to be alive."""
    if cells.headed_like([column], "survival|vital|life status"):  # 1 may mean either
        return _called_dead(cells, column)
    index, texts = cells.distinct(column)
    is_filled = ~WrittenDates.of(texts).blank
    return (is_filled & np.array([parse_outcome(text) != 0 for text in texts]))[index]


def _called_dead(cells: Cells, column: int) -> Bools:
    """Return the rows that hold a word for death, or a code for it if the column gives reasons."""
    values = cells.body.table.column(column)
    if cells.headed_like([column], _REASON):
        codes = _CODES_FOR_DEATH if cells.headed_like([column], "reason|exit|outcome") else ()
        return cells.labels(column, lambda text: member_status(text) == DEAD or tidy(text) in codes)[0]
    is_text = values.type in (pa.string(), pa.large_string()) or pa.types.is_dictionary(values.type)
    if not is_text or _starts_with_numbers(cells, column):
        return np.zeros(len(values), bool)
    text = as_strings(values)
    pattern = _SPEAKS_OF_DEATH if cells.headed_like([column], "name") else f"{_SPEAKS_OF_DEATH}|{_DEATH_ALONE}"
    found = pc.match_substring_regex(text, pattern).to_numpy().copy()
    found[found] = ~pc.match_substring_regex(text.filter(found), _OF_ANOTHER).to_numpy()
    return found


def _starts_with_numbers(cells: Cells, column: int) -> bool:
    return cells.columns.share(column, re.compile(r"[A-Za-z]{0,3}[-0-9.,/]+[A-Za-z]?").fullmatch) == 1


def _stopped(cells: Cells, column: int) -> Bools:
    """Return the rows in which a column says that the pension has stopped."""
    if cells.headed_like([column], _IN_FORCE):
        return cells.labels(column, lambda text: tidy(text) in ("n", "no", "false", "0"))[0]
    if cells.headed_like([column], _STOPPED, unless="reason|temporary|bridg|child|guarantee"):
        index, texts = cells.distinct(column)
        return ~WrittenDates.of(texts).blank[index]
    if cells.headed_like([column], "liability"):
        return cells.labels(column, lambda text: tidy(text) in _NO_LIABILITY)[0]
    return np.zeros(len(cells.body.rows), bool)
