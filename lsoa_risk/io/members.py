"""Read a member file, keeping every cell as it was. No message quotes a cell, or a heading that might be one."""

import datetime
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.dates import in_years, parse_dates
from lsoa_risk.data.labels import FEMALE, MALE, parse_sex, tidy
from lsoa_risk.data.members import UNKNOWN, Members
from lsoa_risk.data.vintage import ONS_CODE
from lsoa_risk.errors import InputError, plural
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
    "death_date": r"dod|dateofdeath|datedied",
    "died": r"dead|death|deceased|isdead|deathflag",
}
_ANY = re.compile("|".join(f"(?:{plain(name)}|{pattern})" for name, pattern in ALIASES.items()))
_YES, _NO = ("1", "y", "yes", "true", "t", "d", "died", "dead"), ("", "0", "n", "no", "false", "f", "a", "alive")
_STANDS_IN_FOR = {"birth_date": "age", "postcode": "area"}  # and so gives way if the user names that column
OLDEST = 120


def parse_outcome(text: str) -> float:
    """1 for died, 0 for alive, and NaN if it is neither."""
    return 1.0 if tidy(text) in _YES else 0.0 if tidy(text) in _NO else np.nan


class MemberFile:
    """`scored` says that the package wrote the file, so the apostrophes that guard formulas come off."""

    def __init__(self, source: Source, scored: bool = False) -> None:
        source.check_names(ALIASES)
        self.source, self.scored = source, scored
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
        return self._find(sheet, "postcode") is not None or self._area_column(sheet) is not None

    def _find(self, sheet: Sheet, name: str) -> int | None:
        try:
            return find(sheet, name, self.source.columns, ALIASES)
        except MissingColumn:
            if sheet is getattr(self, "sheet", None):
                raise InputError(f"{sheet.label}: there is no column '{self.source.columns[name]}'.") from None
            return None

    def _area_column(self, sheet: Sheet) -> int | None:
        """By its heading, unless that is some other kind of area and another column holds LSOA codes."""
        named, coded = self._find(sheet, "area"), code_columns(sheet, "01")
        return named if named in coded or not coded or "area" in self.source.columns else coded[0]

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

    def _place(self, name: str) -> int | None:
        if _STANDS_IN_FOR.get(name) in self.source.columns and name not in self.source.columns:
            return None
        return self._area_column(self.sheet) if name == "area" else self._find(self.sheet, name)

    def column(self, name: str) -> pa.ChunkedArray | None:
        return None if (found := self._place(name)) is None else self.table.column(found)

    def headings_used(self, *names: str) -> dict[str, str]:
        return {name: self.sheet.headings[found] for name in names if (found := self._place(name)) is not None}

    def members(self, date: datetime.date, born_by: int | None = None) -> Members:
        now, unreadable = in_years(date), np.isin(self._body[0], self.sheet.ragged)
        if unreadable.any():
            log.warn(
                f"{self.sheet.label}: {plural(int(unreadable.sum()), 'row')} (the first is row "
                f"{self.sheet.ragged[0]}) had more cells than headings, and could not be used. "
                "The extra cells are kept in the last column."
            )
        born, age = self._dates("birth_date", born_by, np.nan), self.numbers("age")
        if born is not None:
            age = now - born if age is None else np.where(np.isnan(born), age, now - born)
        elif age is not None:
            log.note(f"{self.sheet.label}: ages were taken as exact ages on {date}.")
        self._warn_of_merged_rows()
        exit_, died = self._outcomes(date)
        postcode, area = self.column("postcode"), self.column("area")

        return Members(
            source=self.sheet.label,
            date=now,
            postcode=None if postcode is None else as_strings(postcode),
            area=None if area is None else as_strings(area),
            sex=self._sexes(),
            age=None if age is None else np.where((age >= 0) & (age <= OLDEST + 30), age, np.nan),
            pension=self._pensions(),
            entry=self._dates("entry_date", date.year, np.nan),
            exit=exit_,
            died=died,
            unreadable=unreadable,
        )

    def _warn_of_merged_rows(self) -> None:
        if not isinstance(self.sheet, Delimited):
            return
        for column in self.table.columns:
            broken = column.filter(pc.match_substring(column, "\n")).to_pylist()
            if any(text.count(self.sheet.delimiter) >= max(self.table.num_columns - 1, 1) for text in broken):
                log.warn(
                    f"{self.sheet.label}: a quoted cell runs over several lines and seems to hold other members. "
                    "Look for stray quotes."
                )

    def _sexes(self) -> np.ndarray | None:
        if (column := self.column("sex")) is None:
            return None
        if {"0", "1"} <= (codes := set(map(tidy, encode(column)[1].to_pylist()))) and "2" not in codes:
            raise InputError(f"{self.sheet.label}: sexes coded 0 and 1 could be either way round. Write M and F.")
        return self._labels("sex", lambda text: {MALE: 0, FEMALE: 1}.get(parse_sex(text) or "", UNKNOWN))

    def _outcomes(self, date: datetime.date) -> tuple[Floats | None, Floats | None]:
        """When each member left, and whether by death. A date of death gives both."""
        exit_, died = self._dates("exit_date", date.year + 1, np.inf), self._labels("died", parse_outcome)
        if (death := self._dates("death_date", date.year + 1, np.inf)) is None:
            return exit_, died
        living = np.isinf(death)
        left = np.where(living, np.inf if exit_ is None else exit_, death)
        dead = np.where(np.isnan(death), np.nan, 1.0)
        return left, np.where(living, 0.0 if died is None else died, dead)

    def _pensions(self) -> Floats | None:
        if (pension := self.numbers("pension")) is None:
            return None
        label, used = self.sheet.label, self.headings_used("pension")["pension"]
        if (
            "pension" not in self.source.columns
            and sum(bool(re.search(r"pension(?!er)", plain(h))) for h in self.sheet.headings) > 1
        ):
            log.warn(
                f"{label}: several headings name a pension, and '{used}' was used. "
                "Choose with --column pension=HEADING."
            )
        pension = np.where(pension >= 0, pension, np.nan)
        sex = self.column("sex")
        nobody = sex is None or not str(sex[-1].as_py() or "").strip()
        if nobody and len(pension) > 3 and pension[-1] > 0 and abs(2 * pension[-1] - np.nansum(pension)) < 1:
            log.warn(f"{label}: the last row's pension is the total of the others, so it was not counted.")
            pension[-1] = 0
        if unread := int(np.isnan(pension).sum()):
            log.warn(f"{label}: the pension is blank, negative or unreadable in {plural(unread, 'row')}.")
        return pension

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
        years = parse_dates(texts, f"{self.sheet.label}, {name}", latest_year)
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
