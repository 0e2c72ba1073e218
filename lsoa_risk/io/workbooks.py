"""Write workbooks, in which text is always text."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lsoa_risk.errors import InputError
from lsoa_risk.io.output import new_file
from lsoa_risk.io.write import write_csv

MOST_ROWS = 1_048_575
FORMATS = (".csv", ".parquet", ".xlsx")

Rows = Iterable[Sequence[Any]]


def write_workbook(
    path: Path, sheets: Mapping[str, tuple[Sequence[str], Rows]], formats: Mapping[str, str] | None = None
) -> None:
    """Each sheet has its headings and its rows. `formats` gives number formats by heading."""
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True, "remove_timezone": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        day, moment = (book.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"))
        for name, (headings, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            styles = [book.add_format({"num_format": (formats or {}).get(heading, "General")}) for heading in headings]
            widths = [max(len(heading), 11) for heading in headings]
            for c, heading in enumerate(headings):
                sheet.write_string(0, c, heading, bold)
            for r, row in enumerate(rows, 1):
                for c, cell in enumerate(row):
                    if cell is None or cell is pd.NA or cell != cell or cell == "":
                        continue
                    if isinstance(cell, bool):
                        sheet.write_boolean(r, c, cell)
                    elif isinstance(cell, int | float) and abs(cell) < 1e15:
                        sheet.write_number(r, c, cell, styles[c])
                    elif isinstance(cell, datetime.date) and cell.year >= 1900:
                        sheet.write_datetime(r, c, cell, moment if isinstance(cell, datetime.datetime) else day)
                    else:
                        sheet.write_string(r, c, str(cell))
                        widths[c] = max(widths[c], len(str(cell)))
            for c, width in enumerate(widths):
                sheet.set_column(c, c, min(width + 3, 110))


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the name must end in .csv, .parquet or .xlsx.")


def write_table(
    rows: pa.Table | pd.DataFrame, path: Path, typed_cells: list[list[object]] | None = None, typed: int = 0
) -> None:
    """In the format that the extension names. A workbook takes its first `typed` columns from `typed_cells`."""
    check_format(path)
    suffix = path.suffix.lower()
    table = pa.Table.from_pandas(rows, preserve_index=False) if isinstance(rows, pd.DataFrame) else rows
    if suffix == ".xlsx" and len(table) > MOST_ROWS:
        raise InputError(f"{path}: a workbook holds at most {MOST_ROWS:,} rows. Write .csv or .parquet.")
    with new_file(path) as partial:
        if suffix == ".csv":
            try:
                write_csv(table, partial)
            except pa.ArrowException:
                raise InputError(f"{path}: a column holds lists or bytes, which CSV cannot. Write .parquet.") from None
        elif suffix == ".parquet":
            names = table.column_names
            pq.write_table(
                table.rename_columns([f"{n}_{c + 1}" if n in names[:c] else n for c, n in enumerate(names)]), partial
            )
        else:
            lines: Rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
            if typed_cells:
                lines = ([*cells[:typed], *row[typed:]] for cells, row in zip(typed_cells, lines, strict=True))
            write_workbook(partial, {"Table": (table.column_names, lines)})
