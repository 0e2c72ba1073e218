"""Who each member is: their postcode, sex, age and id, and their spouse's age."""

import datetime
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import remedy
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.dates import in_years
from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import is_blank, member_sex
from lsoa_risk.data.members import UNKNOWN
from lsoa_risk.data.postcodes import read_typed_postcodes
from lsoa_risk.errors import InputError
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.members.dated import WRITE_IN_FULL, Dates
from lsoa_risk.io.tables.sheet import as_strings, encode

OLDEST = 120
_OLDEST_READ = OLDEST + 30  # beyond this, an age is taken to be unreadable
_RETIREMENT_AGES = (30, 90)
_HALF_CENTURY = 50  # a two-digit year of birth is the one nearest to what an age, or a spouse's birth, suggests
_NO_ID = r"(?i)^([-0?. ]*|null|none|n/?a|#n/a|nan|unknown|tbc)$"


def postcodes(cells: Cells) -> pa.ChunkedArray | None:
    """Return the postcodes as text. Of an address's several lines, each row gives the last that ends with one."""
    lines = [as_strings(cells.body.table.column(column)) for column in cells.columns.address]
    if not lines:
        return cells.texts("postcode")
    text = lines[0]
    for line in lines[1:]:
        text = pc.if_else(read_typed_postcodes(line).whole, line, text)
    return text


def sexes(cells: Cells) -> Ints | None:
    """Return 0 for male, 1 for female, and otherwise UNKNOWN."""
    column = cells.position("sex")
    if column is None:
        return None
    index, texts = cells.distinct(column)
    codes = {int(text) for text in map(tidy, texts) if text.isdecimal() and len(text) < 4}
    if {0, 1} <= codes and 2 not in codes:
        raise InputError(
            f"{cells.where(column)}: sexes coded 0 and 1 could be either way round. "
            "Write M and F, or head the column like 'Sex (0=F, 1=M)'."
        )
    sex = np.array([member_sex(text) for text in texts])
    unread = (sex == UNKNOWN) & ~np.array([is_blank(text) for text in texts])
    cells.fault(column, unread[index], "the sex cannot be read", "Write M or F.")
    return sex[index]


def ages(cells: Cells, dates: Dates, date: datetime.date, born_by: int | None) -> Floats | None:
    """Return exact ages in years, from the date of birth or else from the age; NaN where neither will do."""
    column = cells.position("age")
    if column is None:
        return _ages_from_birth(cells, dates, date, born_by, born_by)
    stated, unread = cells.numbers(column)
    impossible = (stated < 0) | (stated > _OLDEST_READ)
    stated[impossible] = np.nan
    latest_year = born_by if born_by or np.isnan(stated).any() else date.year - stated + _HALF_CENTURY
    from_birth = _ages_from_birth(cells, dates, date, born_by, latest_year)
    is_needed = np.ones(len(stated), bool) if from_birth is None else np.isnan(from_birth)
    cells.fault(column, (unread | impossible) & is_needed, "the age cannot be read", "Write it in years.")
    if from_birth is None:
        cells.units["age"] = f"exact, on {date}"
        return stated
    cells.units["age"] = "where there is no date of birth"
    return np.where(is_needed, stated, from_birth)


def _ages_from_birth(
    cells: Cells, dates: Dates, date: datetime.date, born_by: int | None, latest_year: int | Floats | None
) -> Floats | None:
    born = dates.read_and_report("birth_date", latest_year)
    column = cells.position("birth_date")
    if born is None or column is None:
        return None
    age = in_years(date) - born
    cause = f"the date of birth is after {date}"
    if born_by is None:
        advice = (
            "If a spreadsheet put two-digit years in the wrong century, give the latest possible year of birth with "
            f"{remedy.option('born_by')}."
        )
        cells.fault(column, age < 0, cause, advice)
    else:
        wrong_century = (age < 0) & (born >= born_by + 1) & (born < born_by + 101)
        cells.fault(column, wrong_century, cause, "It was taken to be 100 years earlier.")
        age = np.where(wrong_century, age + 100, age)
        cells.fault(column, age < 0, cause, "Correct it.")
    cells.fault(column, age > _OLDEST_READ, f"the date of birth is over {_OLDEST_READ} years ago", WRITE_IN_FULL)
    return np.where((age >= 0) & (age <= _OLDEST_READ), age, np.nan)


def years_of_birth(age: Floats | None, date: datetime.date, otherwise: int) -> Floats | int:
    return otherwise if age is None else np.nan_to_num(in_years(date) - age, nan=otherwise)


def spouse_ages(cells: Cells, dates: Dates, date: datetime.date, age: Floats | None) -> Floats | None:
    """Return exact ages, with NaN where there is none."""
    latest = np.minimum(years_of_birth(age, date, date.year) + _HALF_CENTURY, date.year)
    born = dates.read_and_report("spouse_birth_date", latest)
    column = cells.position("spouse_birth_date")
    if born is None or column is None:
        return None
    spouse_age = in_years(date) - born
    impossible = (spouse_age < 0) | (spouse_age > _OLDEST_READ)
    cells.fault(column, impossible, "the date of birth is impossible", WRITE_IN_FULL)
    return np.where(impossible, np.nan, spouse_age)


def retirement_ages(cells: Cells) -> Floats | None:
    """Return each in years, with NaN where there is none. A database's 0 is none."""
    column = cells.position("retirement_age")
    if column is None:
        return None
    age, unread = cells.numbers(column)
    lowest, highest = _RETIREMENT_AGES
    is_possible = (age >= lowest) & (age <= highest)
    unread = unread | (~is_possible & (np.nan_to_num(age) != 0))
    cells.fault(column, unread, "the retirement age cannot be read", f"Write it in years, from {lowest} to {highest}.")
    return np.where(is_possible, age, np.nan)


def persons(cells: Cells) -> Ints | None:
    """Return a number that rows share if they share an id. A row without an id has its own."""
    ids = cells.texts("member_id")
    if ids is None:
        return None
    own = np.arange(len(ids))
    with suppress(pa.ArrowInvalid):  # numbers are much quicker to compare than text
        if np.diff(np.sort(pc.cast(ids, pa.int64()).to_numpy())).all():
            return own
    index, distinct = encode(pc.ascii_upper(pc.utf8_trim_whitespace(ids)))
    if len(distinct) == len(ids):
        return own
    is_none = pc.match_substring_regex(distinct, _NO_ID).to_numpy(zero_copy_only=False)
    if (zero := distinct.index("0").as_py()) >= 0:  # a first id, unless it is as common as only a placeholder is
        rows = np.bincount(index)
        is_none[zero] = rows[zero] > rows[~is_none].max(initial=0)
    _, person = np.unique(np.where(is_none[index], len(distinct) + own, index), return_inverse=True)
    return person
