"""Run the reader for a kind of table on its own, for the sake of what it says."""

import datetime
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk import log, remedy
from lsoa_risk.data.areas import area_code
from lsoa_risk.data.geography import ONS_CODE
from lsoa_risk.data.spans import ALL
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.io.areas import DESCRIPTIONS, read_areas
from lsoa_risk.io.base_tables import read_base_table, read_curve, read_improvements
from lsoa_risk.io.counts.keys import is_count_heading, named_code_columns
from lsoa_risk.io.counts.mortality import read_mortality
from lsoa_risk.io.counts.read import CountFiles
from lsoa_risk.io.headings import MissingColumn, code_columns, find, is_known, lacks_headings, missing
from lsoa_risk.io.kinds import kind_of
from lsoa_risk.io.members import MemberFile
from lsoa_risk.io.postcodes import read_lookup
from lsoa_risk.io.source import Source, likeliest, understood
from lsoa_risk.io.tables.numbers import fits
from lsoa_risk.io.tables.sheet import Sheet


@dataclass(frozen=True, kw_only=True)
class Options:
    """Those that only one kind of table has."""

    born_by: int | None
    pension_per: str | None
    table_year: float | None


@dataclass(frozen=True)
class _Reader:
    read: Callable[[Source, Options], object]
    takes: tuple[str, ...] = ("columns", "sheet", "decimal")  # the options that reach it
    several_files: bool = True


def try_reading(source: Source, kind: str | None, options: Options) -> str:
    """Read a table and discard it. Return its kind, which is worked out if it is not given."""
    if not source.paths:
        raise InputError("The list of files is empty. Name at least one.")
    kind = kind or _worked_out(source)
    if kind not in _READERS:
        raise InputError(f"{remedy.option('kind')}: '{kind}' is not a kind of table. {suggestion(kind, _READERS)}")
    reader = _READERS[kind]
    given = {"columns": source.columns, "sheet": source.sheets, "decimal": source.decimal} | asdict(options)
    for name, value in given.items():
        if value and name not in reader.takes:
            option = remedy.columns_option() if name == "columns" else remedy.option(name)
            raise InputError(f"{source.label}: {option} does not apply to a table of the kind '{kind}'. Leave it out.")
    if len(source.paths) > 1 and not reader.several_files:
        raise InputError(f"{source.label}: a table of the kind '{kind}' is one file. Check one at a time.")
    try:
        with remedy.without(*set(given).difference(reader.takes)):
            reader.read(source, options)
    except MissingColumn:
        _refuse_without_headings(source)
        raise
    return kind


def _refuse_without_headings(source: Source) -> None:
    """A reader of other tables lists the headings that it found, which may be a member's cells."""
    with log.captured():
        sheets = [sheet for path in source.paths for sheet in source.open(path)]
    for sheet in filter(lacks_headings, sheets):
        raise InputError(f"{sheet.label}: the first row seems to hold values. Add a row of headings.") from None


def _worked_out(source: Source) -> str:
    with log.captured():  # the reader says it all again
        kind = kind_of(source)
    if kind is None:
        raise InputError(
            f"{source.label}: its headings do not show what kind of table it is. If it has none, add them. "
            f"Otherwise say which with {remedy.option('kind')}. The choices are: {listed(_READERS, len(_READERS))}."
        )
    return kind


def _members(source: Source, options: Options) -> None:
    file = MemberFile(source)
    file.members(datetime.date.today(), options.born_by, pension_per=options.pension_per)


def _base_table(source: Source, options: Options) -> None:
    source.check_names(["rates"])
    sheet = next(iter(source.sheets), None)
    read_base_table(source.paths[0], sheet=sheet, column=source.columns.get("rates"), year=options.table_year)


def _improvements(source: Source, _: Options) -> None:
    read_improvements(source.paths[0], sheet=next(iter(source.sheets), None))


def _curve(source: Source, _: Options) -> None:
    path = source.paths[0]
    if not isinstance(path, Path):
        raise InputError(f"{source.label}: a yield curve is read from a file. Save it as CSV.")
    read_curve(path)


def _postcodes(source: Source, _: Options) -> None:
    first = source.paths[0]
    files = [path for path in source.paths if isinstance(path, Path)]
    read_lookup(first if isinstance(first, pd.DataFrame) else files).give_account()


def _deaths(source: Source, _: Options) -> None:
    files = CountFiles(source, _own_areas(source))
    if files.has("smr") and not files.has("deaths"):
        files.read_with_gaps("smr", ALL)
    else:
        files.read("deaths")
    for measure in filter(files.has, ("population", "expected")):
        files.read(measure)


def _populations(source: Source, _: Options) -> None:
    CountFiles(source, _own_areas(source)).read("population")


def _own_areas(source: Source) -> pd.Index:
    """Return the files' areas, in place of a study's. Of ONS codes it keeps the commonest kind, and so no subtotals."""

    def areas_in(sheet: Sheet) -> list[str]:
        return sheet.frame({"area": _area_column(sheet, source)}, {})["area"].unique().tolist()

    with log.captured():
        found = [texts for path in source.paths for texts in understood(source.open(path, is_count_heading), areas_in)]
    codes = {area_code(text) for texts in found for text in texts if text}
    kinds = Counter(code[1:3] for code in codes if ONS_CODE.fullmatch(code))
    if kinds:
        commonest = max(sorted(kinds), key=kinds.__getitem__)
        codes = {code for code in codes if code[1:3] == commonest and ONS_CODE.fullmatch(code)}
    if not codes:
        raise InputError(f"{source.label}: its column of areas is empty. Fill it in.")
    return pd.Index(sorted(codes))


def _area_column(sheet: Sheet, source: Source) -> int:
    if "area" not in source.columns:
        for kind in ("01", "02"):  # LSOAs, then MSOAs
            if coded := code_columns(sheet, kind) or named_code_columns(sheet, kind):
                return coded[0]
    column = find(sheet, "area", source.columns)
    if column is None:
        raise missing(sheet, "area")
    return column


def _areas(source: Source, _: Options) -> None:
    """Without a study file to name the predictors, every other column that is all numbers is read as one."""
    with log.captured():
        sheet = likeliest(source.open(source.paths[0]))[0]
        named = {*source.columns.values(), *DESCRIPTIONS}
        others = [at for at, heading in enumerate(sheet.headings) if heading not in named and not is_known(heading)]
        cells = sheet.all_rows(range(len(sheet.headings)))
        complete = [sheet.headings[at] for at in others if sheet.headings[at] and _all_given(cells.columns[at])]
    read_areas(source, list(dict.fromkeys(complete)), {})


def _all_given(cells: pa.ChunkedArray) -> bool:
    point, comma = fits(cells)
    return bool(np.all(point | comma))


_READERS = {
    "members": _Reader(_members, ("columns", "sheet", "decimal", "born_by", "pension_per"), several_files=False),
    "base": _Reader(_base_table, ("columns", "sheet", "table_year"), several_files=False),
    "improvements": _Reader(_improvements, ("sheet",), several_files=False),
    "curve": _Reader(_curve, (), several_files=False),
    "postcodes": _Reader(_postcodes, ()),
    "deaths": _Reader(_deaths),
    "populations": _Reader(_populations),
    "groups": _Reader(lambda source, _: read_mortality(source)),
    "areas": _Reader(_areas),
}
