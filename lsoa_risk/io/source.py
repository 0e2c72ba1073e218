"""Files with the options for reading them, and the sheets that they hold."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeVar

import pandas as pd

from lsoa_risk import log, remedy
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.io.headings import MissingColumn, is_known, plain
from lsoa_risk.io.tables.cells import Recognise
from lsoa_risk.io.tables.delimited import Delimited
from lsoa_risk.io.tables.footnotes import without_footnote
from lsoa_risk.io.tables.frame import Frame
from lsoa_risk.io.tables.margins import HIGHEST_HEADER
from lsoa_risk.io.tables.parquet import Parquet
from lsoa_risk.io.tables.sheet import Sheet
from lsoa_risk.io.tables.unpack import members
from lsoa_risk.io.tables.workbook import worksheets

T = TypeVar("T")
FileName = str | PathLike[str]
Tabular: TypeAlias = FileName | pd.DataFrame

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", "")  # of the files in an archive that are worth reading


@dataclass(frozen=True)
class Source:
    """One table's files, or a DataFrame in their place, and how to read them."""

    paths: Sequence[Path | pd.DataFrame]
    columns: Mapping[str, str] = field(default_factory=dict)  # our names to the file's
    sheets: Sequence[str] = ()  # names or patterns, of a workbook's sheets or an archive's files
    decimal: str | None = None

    @classmethod
    def of(
        cls,
        file: Tabular | Sequence[FileName],
        columns: Mapping[str, str] | None = None,
        sheet: str | Sequence[str] | None = None,
        decimal: str | None = None,
    ) -> "Source":
        """Return the source that a public function's arguments describe."""
        if decimal not in (None, ".", ","):
            raise InputError(f"""{remedy.option("decimal")} must be "." or ",", not {decimal!r}.""")
        given = [file] if isinstance(file, str | PathLike | pd.DataFrame) else file
        paths = [path if isinstance(path, pd.DataFrame) else Path(path) for path in given]
        sheets = [sheet] if isinstance(sheet, str) else sheet
        return cls(paths=paths, columns=columns or {}, sheets=sheets or (), decimal=decimal)

    @property
    def label(self) -> str:
        return listed((path.name if isinstance(path, Path) else Frame.label for path in self.paths), 3)

    def check_names(self, known: Iterable[str]) -> None:
        """Refuse `columns` if it maps a name that the reader has no use for."""
        for name in self.columns:
            if name not in known:
                raise InputError(
                    f"{self.label}: {remedy.columns_option()} maps '{name}', which is not a name in use. "
                    f"{suggestion(name, known)}"
                )

    def open(self, path: Path | pd.DataFrame, expect: Recognise = is_known) -> list[Sheet]:
        """Return one file's chosen sheets that hold anything. `expect` knows headings, and helps to find their row."""
        if isinstance(path, pd.DataFrame):
            return [Frame(path, self.decimal)]
        named = {plain(without_footnote(heading)) for heading in self.columns.values()}

        def recognise(heading: str) -> bool:
            bare = without_footnote(heading)
            return plain(bare) in named or expect(bare)

        found = _with_headings(path.name, self._sheets_in(path, recognise), self._is_chosen)
        for sheet in found:
            sheet.file = path.name
            sheet.in_same_file = found
        chosen = [sheet for sheet in found if self._is_chosen(sheet)]
        if not chosen:
            wanted = self.sheets[0]
            names = [sheet.name for sheet in found]
            raise InputError(f"{path.name}: there is no sheet '{wanted}'. {suggestion(wanted, names)}")
        for sheet in set(found).difference(chosen):
            sheet.reason_unused = "not chosen"
        return chosen

    def _is_chosen(self, sheet: Sheet) -> bool:
        return not self.sheets or any(_matches(sheet.name, pattern) for pattern in self.sheets)

    def _sheets_in(self, path: Path, recognise: Recognise) -> list[Sheet]:
        found: list[Sheet] = []
        inside = members(path)
        for member in inside:
            if member.kind == "workbook":
                found += worksheets(member, recognise, self.decimal)
            elif member.kind == "parquet":
                found.append(Parquet(member, self.decimal))
            elif len(inside) == 1 or Path(member.name).suffix.lower() in _TEXT_SUFFIXES:
                found.append(Delimited(member, recognise, self.decimal))
        return found


def _with_headings(file: str, sheets: list[Sheet], is_chosen: Callable[[Sheet], bool]) -> list[Sheet]:
    found = [sheet for sheet in sheets if sheet.headings]
    limit = (
        f"no headings were found in the first {HIGHEST_HEADER} rows, which is the limit. Delete the rows above them."
    )
    for sheet in sheets:
        if sheet.starts_too_low and not found:
            raise InputError(f"{sheet.label}: {limit}")
        if sheet.starts_too_low and not sheet.hidden and is_chosen(sheet):
            log.warn(f"{sheet.label} was left out: {limit}")
    if not found:
        raise InputError(f"{file}: the file holds no table.")
    return found


def _matches(name: str, pattern: str) -> bool:
    name = name.strip().lower()
    pattern = pattern.strip().lower()
    return pattern in (name, Path(name).name) or fnmatch(name, pattern)


def understood(sheets: list[Sheet], understand: Callable[[Sheet], T]) -> list[T]:
    """Return what `understand` makes of each sheet that has the columns for it, or raise the largest one's error."""
    found = []
    errors = {}
    for sheet in sheets:
        try:
            found.append(understand(sheet))
        except MissingColumn as error:
            errors[sheet] = error
    if not found:
        largest = max(errors, key=lambda sheet: (not sheet.is_notes, len(sheet.headings) * len(sheet.sample)))
        raise errors[largest]
    return found


def only_sheet(sheets: list[Sheet], suits: Callable[[Sheet], bool]) -> Sheet | None:
    """Return the one sheet that suits, or None. Several are an error, but notes and hidden sheets are no rivals."""
    found = likeliest([sheet for sheet in sheets if suits(sheet)])
    if len(found) > 1:
        raise too_many_sheets(found)
    return found[0] if found else None


def likeliest(sheets: list[Sheet]) -> list[Sheet]:
    """Return the sheets that are neither notes nor hidden, if there are any."""
    tables = [sheet for sheet in sheets if not sheet.is_notes] or sheets
    return [sheet for sheet in tables if not sheet.hidden] or tables


def too_many_sheets(sheets: Sequence[Sheet]) -> InputError:
    return InputError(
        f"{sheets[0].label}: this could be the table, but so could {listed(repr(sheet.name) for sheet in sheets[1:])}. "
        f"{remedy.choose_sheet(sheets[0].name)}"
    )
