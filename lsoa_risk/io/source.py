"""Files with the options for reading them, and the sheets that they hold."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeVar

import pandas as pd

from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.io.headings import MissingColumn, is_known, plain
from lsoa_risk.io.tables.delimited import Delimited
from lsoa_risk.io.tables.frame import Frame
from lsoa_risk.io.tables.parquet import Parquet
from lsoa_risk.io.tables.sheet import Sheet
from lsoa_risk.io.tables.unpack import members
from lsoa_risk.io.tables.workbook import worksheets

T = TypeVar("T")
FileName = str | PathLike[str]
Tabular: TypeAlias = FileName | pd.DataFrame


@dataclass(frozen=True)
class Source:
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
        if decimal not in (None, ".", ","):
            raise InputError(f"""decimal must be "." or ",", not {decimal!r}.""")
        given = [file] if isinstance(file, str | PathLike | pd.DataFrame) else file
        paths = [path if isinstance(path, pd.DataFrame) else Path(path) for path in given]
        return cls(paths, columns or {}, [sheet] if isinstance(sheet, str) else sheet or (), decimal)

    @property
    def label(self) -> str:
        return listed((path.name if isinstance(path, Path) else Frame.label for path in self.paths), 3)

    def check_names(self, known: Iterable[str]) -> None:
        for name in self.columns:
            if name not in known:
                raise InputError(
                    f"{self.label}: `columns` maps '{name}', which is not a name in use. {suggestion(name, known)}"
                )

    def open(self, path: Path | pd.DataFrame, expect: Callable[[str], bool] = is_known) -> list[Sheet]:
        """The chosen sheets of one file that hold anything. `expect` knows headings, which helps to find their row."""
        if isinstance(path, pd.DataFrame):
            return [Frame(path, self.decimal)]
        named = {plain(heading) for heading in self.columns.values()}

        def recognise(heading: str) -> bool:
            return plain(heading) in named or expect(heading)

        found: list[Sheet] = []
        inside = members(path)
        for member in inside:
            if member.kind == "workbook":
                found += worksheets(member, recognise, self.decimal)
            elif member.kind == "parquet":
                found.append(Parquet(member, self.decimal))
            elif len(inside) == 1 or Path(member.name).suffix.lower() in (".csv", ".tsv", ".txt", ".tab", ".dat", ""):
                found.append(Delimited(member, recognise, self.decimal))
        found = [sheet for sheet in found if sheet.headings]
        if not found:
            raise InputError(f"{path.name}: the file holds no table.")
        chosen = [
            sheet for sheet in found if not self.sheets or any(_matches(sheet.name, name) for name in self.sheets)
        ]
        if not chosen:
            raise InputError(
                f"{path.name}: there is no sheet '{self.sheets[0]}'. "
                f"{suggestion(self.sheets[0], (s.name for s in found))}"
            )
        return chosen


def _matches(name: str, pattern: str) -> bool:
    name, pattern = name.strip().lower(), pattern.strip().lower()
    return pattern in (name, Path(name).name) or fnmatch(name, pattern)


def understood(sheets: list[Sheet], understand: Callable[[Sheet], T]) -> list[T]:
    """What `understand` makes of each sheet that has the columns for it. If none has, the largest one's error."""
    found, errors = [], []
    for sheet in sheets:
        try:
            found.append(understand(sheet))
        except MissingColumn as error:
            errors.append((len(sheet.headings) * len(sheet.sample), error))
    if not found:
        raise max(errors, key=lambda item: item[0])[1]
    return found


def only_sheet(sheets: list[Sheet], suits: Callable[[Sheet], bool]) -> Sheet | None:
    """The one sheet that suits, or None. Several are an error."""
    found = [sheet for sheet in sheets if suits(sheet)]
    if len(found) > 1:
        raise too_many_sheets(found)
    return found[0] if found else None


def too_many_sheets(sheets: Sequence[Sheet]) -> InputError:
    return InputError(
        f"{sheets[0].label}: this could be the table, but so could {listed(repr(sheet.name) for sheet in sheets[1:])}. "
        f'Choose with sheet = "{sheets[0].name}".'
    )
