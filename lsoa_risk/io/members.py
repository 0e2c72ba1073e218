"""Read a member file, keeping every cell as it was. No message quotes a cell, or a heading that might be one."""

import datetime
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.dates import in_years, parse_dates
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.data.labels import FEMALE, MALE, parse_sex, tidy
from lsoa_risk.data.members import UNKNOWN, Members
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.headings import MissingColumn, code_columns, find, plain
from lsoa_risk.io.source import Source, only_sheet
from lsoa_risk.io.tables.delimited import Delimited
from lsoa_risk.io.tables.numbers import decimal_mark, try_numbers
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings, encode
from lsoa_risk.io.tables.workbook import Worksheet
from lsoa_risk.io.write import as_it_was

ALIASES = {
    "postcode": r"(member|home|address|current)?(post(al)?code|pcode|zip(code)?)|pcds?|pc",
    "area": r"lsoa(20)?(11|21)?(cd|code)?(20[12]1)?|areacode",
    "sex": r"(member)?(sex|gender)(code|mf)?",
    "birth_date": r"(member)?(dob|dateofbirth|birthdate|born)(ddmmyyyy)?",
    "age": r"(exact|current)?age(years|exact)?",
    "pension": r"(annual|yearly|current|total|gross)?pension(amount|pa|peryear|perannum|inpayment)?(gbp)?|amount",
    "entry_date": r"entry|dateofentry|startdate|datejoined",
    "exit_date": r"exit|dateofexit|enddate|dateleft",
    "death_date": r"dod|dateofdeath|datedied",
    "died": r"dead|death|deceased|isdead|deathflag",
}
_ANY = re.compile("|".join(f"(?:{plain(name)}|{pattern})" for name, pattern in ALIASES.items()))
_DIED = ("1", "y", "yes", "true", "t", "d", "died", "dead")
_ALIVE = ("", "0", "n", "no", "false", "f", "a", "alive")
_SEX_CODES: dict[str | None, int] = {MALE: 0, FEMALE: 1}
_STANDS_IN_FOR = {"birth_date": "age", "postcode": "area"}  # and so gives way if the user names that column
OLDEST = 120
_OLDEST_READ = OLDEST + 30  # beyond this, an age is taken to be unreadable
_CELLS_TO_JUDGE_BY = 2000  # for a column's decimal mark


def parse_outcome(text: str) -> float:
    """Return 1 for died, 0 for alive, and NaN if it is neither."""
    word = tidy(text)
    if word in _DIED:
        return 1.0
    if word in _ALIVE:
        return 0.0
    return np.nan


class _Body(NamedTuple):
    rows: Ints  # numbered as a spreadsheet shows them
    table: pa.Table


class MemberFile:
    """`scored` says that the package wrote the file, so the apostrophes that guard formulas come off."""

    def __init__(self, source: Source, scored: bool = False) -> None:
        source.check_names(ALIASES)
        self.source = source
        self.scored = scored
        sheets = source.open(source.paths[0], lambda heading: bool(_ANY.fullmatch(plain(heading))))
        sheet = only_sheet(sheets, self._has_places)
        if sheet is None:
            raise InputError(
                f"{source.label}: no column of postcodes or LSOA codes was found. "
                "Head one 'postcode', or name it with --column postcode=HEADING."
            )
        if any(ONS_CODE.fullmatch(heading) for heading in sheet.headings):
            raise InputError(f"{sheet.label}: the first row is a member's. Add a row of headings.")
        self.sheet = sheet
        sheet.keep_every_row = True

    def _has_places(self, sheet: Sheet) -> bool:
        if self._find(sheet, "postcode") is not None:
            return True
        return self._area_column(sheet, headed=self._find(sheet, "area")) is not None

    def _find(self, sheet: Sheet, name: str) -> int | None:
        """Return the column with this heading; None if there is none, even where the user named it."""
        try:
            return find(sheet, name, self.source.columns, ALIASES)
        except MissingColumn:  # its message lists the headings, which might be a member's cells
            return None

    def _area_column(self, sheet: Sheet, headed: int | None) -> int | None:
        """Go by the heading, unless that is some other kind of area and another column holds LSOA codes."""
        coded = code_columns(sheet, "01")
        if coded and headed not in coded and "area" not in self.source.columns:
            return coded[0]
        return headed

    def _position(self, name: str) -> int | None:
        """Return the column that is used for one of our names, if any."""
        renames = self.source.columns
        if _STANDS_IN_FOR.get(name) in renames and name not in renames:
            return None
        headed = self._find(self.sheet, name)
        if headed is None and name in renames:
            raise InputError(f"{self.sheet.label}: there is no column '{renames[name]}'.")
        return self._area_column(self.sheet, headed) if name == "area" else headed

    @cached_property
    def _body(self) -> _Body:
        sheet = self.sheet
        columns = range(len(sheet.headings))
        last_used = max(column for column in columns if sheet.headings[column] or sheet.sampled(column))
        batches = [batch for batch in sheet.batches(columns) if len(batch.rows)]
        if not batches:
            raise InputError(f"{sheet.label}: the table has no rows.")
        cells = [_joined(batches, column) for column in columns]
        while len(cells) > last_used + 1 and _is_blank(cells[-1]):
            cells.pop()
        headings = pa.chunked_array([sheet.headings[: len(cells)]])
        if self.scored and isinstance(sheet, Delimited):
            cells = [as_it_was(column) for column in cells]
            headings = as_it_was(headings)
        rows = np.concatenate([batch.rows for batch in batches])
        return _Body(rows, pa.Table.from_arrays(cells, headings.to_pylist()))

    @property
    def table(self) -> pa.Table:
        """Every column, as the file has it."""
        return self._body.table

    @property
    def typed_cells(self) -> list[list[object]] | None:
        """A workbook's rows, whose dates and numbers should stay dates and numbers in another workbook."""
        return self.sheet.body()[1] if isinstance(self.sheet, Worksheet) else None

    def column(self, name: str) -> pa.ChunkedArray | None:
        """Return the cells for one of our names, or None if the file has no such column."""
        position = self._position(name)
        return None if position is None else self.table.column(position)

    def headings_used(self, *names: str) -> dict[str, str]:
        """Return the file's heading for each of these names that it has."""
        positions = {name: self._position(name) for name in names}
        return {name: self.sheet.headings[at] for name, at in positions.items() if at is not None}

    def members(self, date: datetime.date, born_by: int | None = None) -> Members:
        """Return every row's values, with ages as at `date`. `born_by` settles two-digit years of birth."""
        unreadable = np.isin(self._body.rows, self.sheet.ragged)
        if unreadable.any():
            log.warn(
                f"{self.sheet.label}: {plural(int(unreadable.sum()), 'row')} (the first is row "
                f"{self.sheet.ragged[0]}) had more cells than headings, and could not be used. "
                "The extra cells are kept in the last column."
            )
        age = self._ages(date, born_by)
        self._warn_of_merged_rows()
        exit_, died = self._outcomes(date)
        return Members(
            source=self.sheet.label,
            date=in_years(date),
            postcode=self._texts("postcode"),
            area=self._texts("area"),
            sex=self._sexes(),
            age=age,
            pension=self._pensions(),
            entry=self._dates("entry_date", date.year, blank=np.nan),
            exit=exit_,
            died=died,
            unreadable=unreadable,
        )

    def _ages(self, date: datetime.date, born_by: int | None) -> Floats | None:
        """Return exact ages in years, from the date of birth or else from the age; NaN where neither will do."""
        born = self._dates("birth_date", born_by, blank=np.nan)
        age = self.numbers("age")
        if born is not None:
            from_birth = in_years(date) - born
            age = from_birth if age is None else np.where(np.isnan(born), age, from_birth)
        elif age is not None:
            log.note(f"{self.sheet.label}: ages were taken as exact ages on {date}.")
        else:
            return None
        return np.where((age >= 0) & (age <= _OLDEST_READ), age, np.nan)

    def _warn_of_merged_rows(self) -> None:
        if not isinstance(self.sheet, Delimited):
            return
        delimiters_in_row = max(self.table.num_columns - 1, 1)
        for column in self.table.columns:
            several_lines = column.filter(pc.match_substring(column, "\n")).to_pylist()
            if any(text.count(self.sheet.delimiter) >= delimiters_in_row for text in several_lines):
                log.warn(
                    f"{self.sheet.label}: a quoted cell runs over several lines and seems to hold other members. "
                    "Look for stray quotes."
                )

    def _sexes(self) -> np.ndarray | None:
        """Return 0 for male, 1 for female, and otherwise UNKNOWN."""
        column = self.column("sex")
        if column is None:
            return None
        _, distinct = encode(column)
        codes = set(map(tidy, distinct.to_pylist()))
        if {"0", "1"} <= codes and "2" not in codes:
            raise InputError(f"{self.sheet.label}: sexes coded 0 and 1 could be either way round. Write M and F.")
        return self._labels("sex", lambda text: _SEX_CODES.get(parse_sex(text), UNKNOWN))

    def _outcomes(self, date: datetime.date) -> tuple[Floats | None, Floats | None]:
        """Return when each member left, and whether by death. A date of death gives both."""
        exit_ = self._dates("exit_date", date.year + 1, blank=np.inf)
        died = self._labels("died", parse_outcome)
        death = self._dates("death_date", date.year + 1, blank=np.inf)
        if death is None:
            return exit_, died
        undated = np.isinf(death)
        left = np.where(undated, np.inf if exit_ is None else exit_, death)
        died_by_date = np.where(np.isnan(death), np.nan, 1.0)
        return left, np.where(undated, 0.0 if died is None else died, died_by_date)

    def _pensions(self) -> Floats | None:
        """Return each pension, with NaN where it is blank, negative or unreadable."""
        pension = self.numbers("pension")
        if pension is None:
            return None
        label = self.sheet.label
        candidates = [heading for heading in self.sheet.headings if re.search("pension(?!er)", plain(heading))]
        if len(candidates) > 1 and "pension" not in self.source.columns:
            used = self.headings_used("pension")["pension"]
            log.warn(
                f"{label}: several headings name a pension, and '{used}' was used. "
                "Choose with --column pension=HEADING."
            )
        pension = np.where(pension >= 0, pension, np.nan)
        if self._ends_with_total(pension):
            log.warn(f"{label}: the last row's pension is the total of the others, so it was not counted.")
            pension[-1] = 0
        if unread := int(np.isnan(pension).sum()):
            log.warn(f"{label}: the pension is blank, negative or unreadable in {plural(unread, 'row')}.")
        return pension

    def _ends_with_total(self, pension: Floats) -> bool:
        """Return whether the last row has no sex, and is within a pound of the sum of at least three others."""
        sex = self.column("sex")
        if sex is not None and str(sex[-1].as_py() or "").strip():
            return False
        return bool(len(pension) > 3 and pension[-1] > 0 and abs(2 * pension[-1] - np.nansum(pension)) < 1)

    def _texts(self, name: str) -> pa.ChunkedArray | None:
        column = self.column(name)
        return None if column is None else as_strings(column)

    def _labels(self, name: str, parse: Callable[[str], float]) -> np.ndarray | None:
        column = self.column(name)
        if column is None:
            return None
        index, texts = encode(column)
        return np.array([parse(text) for text in texts.to_pylist()])[index]

    def _dates(self, name: str, latest_year: int | None, blank: float) -> Floats | None:
        """Return dates `in_years`, with `blank` for an empty cell and NaN for an unreadable one."""
        column = self.column(name)
        if column is None:
            return None
        index, found = encode(column)
        texts = pc.utf8_trim_whitespace(found).to_pylist()
        years = parse_dates(texts, f"{self.sheet.label}, {name}", latest_year)
        return np.where([text == "" for text in texts], blank, years)[index]

    def numbers(self, name: str) -> Floats | None:
        """Return a column as floats, with NaN where a cell is blank or unreadable."""
        column = self.column(name)
        if column is None:
            return None
        decimal = self.source.decimal or self._own_decimal_mark(name, column) or self.sheet.decimal or "."
        values, _ = try_numbers(column, decimal)
        return values.astype(float)

    def _own_decimal_mark(self, name: str, column: pa.ChunkedArray) -> str | None:
        """Return the mark that this column shows, since a scored file mixes the user's with the package's."""
        if column.type not in (pa.string(), pa.large_string()):
            return None
        has_mark = pc.or_(pc.match_substring(column, "."), pc.match_substring(column, ","))
        texts = column.filter(has_mark)[:_CELLS_TO_JUDGE_BY].to_pylist()
        decimal = decimal_mark(texts)
        if decimal is None and texts and name == "pension" and not isinstance(self.sheet, Worksheet):
            may_be_thousands = all(re.search(r"[0-9]\.[0-9]{3}\b", text) for text in texts)
            if may_be_thousands or self.sheet.decimal is None:
                raise InputError(
                    f"{self.sheet.label}: the pensions' decimal mark is not clear. Give it with --decimal."
                )
        return decimal


def _joined(batches: list[Batch], column: int) -> pa.ChunkedArray:
    return pa.chunked_array([chunk for batch in batches for chunk in batch.columns[column].chunks])


def _is_blank(column: pa.ChunkedArray) -> bool:
    return not pc.any(pc.not_equal(as_strings(column), "")).as_py()


def refuse_overwriting(out: Path, *inputs: object) -> None:
    """Refuse to write over any of the inputs that is a file."""
    for path in inputs:
        if isinstance(path, Path) and out.exists() and path.exists() and out.samefile(path):
            raise InputError(f"{out} is one of the inputs, and would be lost. Choose another name.")
