"""Score a member file against a results folder."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa

from lsoa_risk import log
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.members import FEWEST
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.members import MemberFile, refuse_overwriting
from lsoa_risk.io.postcodes import read_code_changes, read_lookup
from lsoa_risk.io.source import FileName, Source, Tabular
from lsoa_risk.io.workbooks import write_table
from lsoa_risk.log import Messages
from lsoa_risk.portfolio.curves import RiskCurves
from lsoa_risk.portfolio.score import by_status, score

Day = datetime.date | str | None

EDITION_COLUMN = "index_edition"


def as_date(date: Day) -> datetime.date:
    try:
        return datetime.date.fromisoformat(date) if isinstance(date, str) else date or datetime.date.today()
    except ValueError:
        raise InputError(f"'{date}' is not a date. Write it as YYYY-MM-DD.") from None


def as_input(given: Tabular) -> Path | pd.DataFrame:
    return given if isinstance(given, pd.DataFrame) else Path(given)


@dataclass(frozen=True)
class Extended:
    """A member file's own columns, and ours after them. One of its own that has a name of ours gains `_input`."""

    file: MemberFile
    added: pa.Table

    def _names(self) -> list[str]:
        ours = self.added.column_names
        return [f"{name}_input" if name in ours else name for name in self.file.table.column_names]

    def frame(self) -> pd.DataFrame:
        given = self.file.source.paths[0]
        added = self.added.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
        if isinstance(given, pd.DataFrame):
            own = given.rename(columns={name: f"{name}_input" for name in added})
            return pd.concat([own, added.set_axis(given.index)], axis=1)
        return pd.concat([self.file.table.rename_columns(self._names()).to_pandas(), added], axis=1)

    def write(self, out: Path) -> None:
        refuse_overwriting(out, *self.file.source.paths)
        table = pa.Table.from_arrays(
            [*self.file.table.columns, *self.added.columns], [*self._names(), *self.added.column_names]
        )
        write_table(
            table, out, self.file.typed_cells if out.suffix.lower() == ".xlsx" else None, self.file.table.num_columns
        )


class Scores(Reported):
    """What `Results.score` returns.

    Attributes:
        by_status: Each status's lives and pension.
        date: When the members' ages were taken.
    """

    def __init__(self, rows: Extended, statuses: pd.DataFrame, date: datetime.date, messages: Messages) -> None:
        self._messages = messages
        self._rows, self.by_status, self.date = rows, statuses, date

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every input row and cell, then `postcode_clean, area, status, f1, f2, risk, decile`.

        The built-in index adds `index_edition`.
        """
        return self._rows.frame()

    def save(self, out: FileName) -> None:
        """Write `table` as .csv, .parquet or .xlsx."""
        self._rows.write(Path(out))

    def __repr__(self) -> str:
        formats = {"lives": "{:,}", "pension": "{:,.0f}", "share_of_lives": "{:.1%}", "share_of_pension": "{:.1%}"}
        rows = self.by_status[self.by_status["lives"] > 0]
        if "pension" in rows:
            rows = rows.assign(pension=rows["pension"].mask(rows["lives"] < FEWEST))
        text = rows.to_string(index=False, na_rep="-", formatters={name: form.format for name, form in formats.items()})
        heading = f"{rows['lives'].sum():,} members, with ages on {self.date}"
        if EDITION_COLUMN in self._rows.added.column_names:
            heading += f", by edition {self._rows.added[EDITION_COLUMN][0]} of the built-in index"
        return f"{heading}\n{text}"


def score_members(
    curves: RiskCurves,
    source: Source,
    postcodes: Tabular | None,
    changes: Tabular | None,
    date: Day,
    born_by: int | None,
    edition: str | None,
    said: log.Recording,
) -> Scores:
    day, file = as_date(date), MemberFile(source)
    members = file.members(day, born_by)
    lookup = None if postcodes is None else read_lookup(as_input(postcodes))
    added = score(members, curves, lookup, None if changes is None else read_code_changes(as_input(changes)))
    if edition:
        added = added.append_column(EDITION_COLUMN, pa.repeat(edition, added.num_rows))
    if clashes := [name for name in added.column_names if name in file.table.column_names]:
        log.note(f"{members.source}: its own {listed(clashes, 7)} gained '_input' at the end of the heading.")
    return Scores(Extended(file, added), by_status(added["status"], members), day, said.messages())
