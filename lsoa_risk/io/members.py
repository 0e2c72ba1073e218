"""Read a member file, keeping every cell as it was. No message quotes a cell, or a heading that might be one."""

import datetime
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.dates import in_years, parse_dates
from lsoa_risk.data.labels import FEMALE, MALE, parse_sex, tidy
from lsoa_risk.data.members import UNKNOWN, Members
from lsoa_risk.errors import InputError, Log, plural
from lsoa_risk.io.headings import MissingColumn, code_columns, find, plain
from lsoa_risk.io.source import Source, only_sheet
from lsoa_risk.io.tables.delimited import Delimited
from lsoa_risk.io.tables.numbers import decimal_mark, try_numbers
from lsoa_risk.io.tables.sheet import Sheet, as_strings, encode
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
    "died": r"dead|death|deceased|isdead|deathflag",
}
_ANY = re.compile("|".join(f"(?:{plain(name)}|{pattern})" for name, pattern in ALIASES.items()))
_YES, _NO = ("1", "y", "yes", "true", "t", "d", "died", "dead"), ("", "0", "n", "no", "false", "f", "a", "alive")
OLDEST = 120


def parse_outcome(text: str) -> float:
    """1 for died, 0 for alive, and NaN if it is neither."""
    return 1.0 if tidy(text) in _YES else 0.0 if tidy(text) in _NO else np.nan


class MemberFile:
    """`scored` says that the package wrote the file, so the apostrophes that guard formulas come off."""

    def __init__(self, source: Source, log: Log, scored: bool = False) -> None:
        source.check_names(ALIASES)
        self.source, self.log, self.scored = source, log, scored
        sheets = source.open(source.paths[0], log, lambda heading: bool(_ANY.fullmatch(plain(heading))))
        sheet = only_sheet(sheets, self._has_places)
        if sheet is None:
            raise InputError(
                f"{source.label}: no column of postcodes or LSOA codes was found. "
                "Head one 'postcode', or name it with --column postcode=HEADING."
            )
        self.sheet = sheet
        sheet.keep_every_row = True

    def _has_places(self, sheet: Sheet) -> bool:
        return self._find(sheet, "postcode") is not None or self._area_column(sheet) is not None

    def _find(self, sheet: Sheet, name: str) -> int | None:
        try:
            return find(sheet, name, self.source.columns, ALIASES)
        except MissingColumn:
            if sheet is getattr(self, "sheet", None):
                raise InputError(f"{sheet.label}: there is no column '{self.source.columns[name]}'.") from None
            return None

    def _area_column(self, sheet: Sheet) -> int | None:
        named = self._find(sheet, "area")
        return named if named is not None else next(iter(code_columns(sheet, "01")), None)

    @cached_property
    def _body(self) -> tuple[np.ndarray, pa.Table]:
        sheet = self.sheet
        last = max(c for c, heading in enumerate(sheet.headings) if heading or sheet.sampled(c))
        columns = range(len(sheet.headings))
        batches = [batch for batch in sheet.batches(columns) if len(batch.rows)]
        if not batches:
            raise InputError(f"{sheet.label}: the table has no rows.")
        cells = [pa.chunked_array([chunk for batch in batches for chunk in batch.columns[c].chunks]) for c in columns]
        while len(cells) > last + 1 and not pc.any(pc.not_equal(as_strings(cells[-1]), "")).as_py():
            cells.pop()
        headings = pa.chunked_array([sheet.headings[: len(cells)]])
        if self.scored and isinstance(sheet, Delimited):
            cells, headings = [as_it_was(column) for column in cells], as_it_was(headings)
        return np.concatenate([batch.rows for batch in batches]), pa.Table.from_arrays(cells, headings.to_pylist())

    @property
    def table(self) -> pa.Table:
        return self._body[1]

    @property
    def typed_cells(self) -> list[list[object]] | None:
        """A workbook's rows, whose dates and numbers should stay dates and numbers in another workbook."""
        return self.sheet.body()[1] if isinstance(self.sheet, Worksheet) else None

    def column(self, name: str) -> pa.ChunkedArray | None:
        found = self._area_column(self.sheet) if name == "area" else self._find(self.sheet, name)
        return None if found is None else self.table.column(found)

    def members(self, date: datetime.date, born_by: int | None = None) -> Members:
        now, unreadable = in_years(date), np.isin(self._body[0], self.sheet.ragged)
        if unreadable.any():
            self.log.warn(
                f"{self.sheet.label}: {plural(int(unreadable.sum()), 'row')} (the first is row "
                f"{self.sheet.ragged[0]}) had more cells than headings, and could not be used. "
                "The extra cells are kept in the last column."
            )
        born, age = self._dates("birth_date", born_by, np.nan), self.numbers("age")
        if born is not None:
            age = now - born if age is None else np.where(np.isnan(born), age, now - born)
        elif age is not None:
            self.log.note(f"{self.sheet.label}: ages were taken as exact ages on {date}.")
        pension = self.numbers("pension")
        postcode, area = self.column("postcode"), self.column("area")
        sex = self._labels("sex", lambda text: {MALE: 0, FEMALE: 1}.get(parse_sex(text) or "", UNKNOWN))
        return Members(
            source=self.sheet.label,
            date=now,
            postcode=None if postcode is None else as_strings(postcode),
            area=None if area is None else as_strings(area),
            sex=sex,
            age=None if age is None else np.where((age >= 0) & (age <= OLDEST + 30), age, np.nan),
            pension=None if pension is None else np.where(pension >= 0, pension, np.nan),
            entry=self._dates("entry_date", date.year, np.nan),
            exit=self._dates("exit_date", date.year + 1, np.inf),
            died=self._labels("died", parse_outcome),
            unreadable=unreadable,
        )

    def _labels(self, name: str, parse: Callable[[str], float]) -> np.ndarray | None:
        if (column := self.column(name)) is None:
            return None
        index, texts = encode(column)
        return np.array([parse(text) for text in texts.to_pylist()])[index]

    def _dates(self, name: str, latest_year: int | None, blank: float) -> Floats | None:
        if (column := self.column(name)) is None:
            return None
        index, found = encode(column)
        texts = pc.utf8_trim_whitespace(found).to_pylist()
        years = parse_dates(texts, f"{self.sheet.label}, {name}", self.log, latest_year)
        return np.where([text == "" for text in texts], blank, years)[index]

    def numbers(self, name: str) -> Floats | None:
        """The decimal mark is judged column by column, since a scored file mixes the user's with the package's."""
        if (column := self.column(name)) is None:
            return None
        decimal = self.source.decimal
        if decimal is None and column.type in (pa.string(), pa.large_string()):
            marked = column.filter(pc.or_(pc.match_substring(column, "."), pc.match_substring(column, ",")))
            texts = marked[:2000].to_pylist()
            decimal = decimal_mark(texts)
            may_be_thousands = texts and all(re.search(r"[0-9]\.[0-9]{3}\b", text) for text in texts)
            doubt = may_be_thousands or (texts and self.sheet.decimal is None)
            if decimal is None and doubt and name == "pension" and not isinstance(self.sheet, Worksheet):
                raise InputError(
                    f"{self.sheet.label}: the pensions' decimal mark is not clear. Give it with --decimal."
                )
        return try_numbers(column, decimal or self.sheet.decimal or ".")[0].astype(float)


def refuse_overwriting(out: Path, *inputs: object) -> None:
    for path in inputs:
        if isinstance(path, Path) and out.exists() and path.exists() and out.samefile(path):
            raise InputError(f"{out} is one of the inputs, and would be lost. Choose another name.")
