"""Write tables that are safe to open in a spreadsheet."""

import re
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from lsoa_risk.io.tables.text import surely_lacks

# Text that a spreadsheet would run as a formula gets an apostrophe before it, unless it is only a number.
_FORMULA = r"^'*[=+\-@\t\r]"
_FORMULA_STARTS = b"=+-@\t\r"
_NUMBER = r"^[-+]?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?$"
_NEEDS_QUOTES = '[",\r\n]'


def as_text_in_spreadsheets(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return the text with an apostrophe before anything that would run as a formula."""
    if surely_lacks(text, _FORMULA_STARTS):
        return text
    risky = pc.match_substring_regex(text, _FORMULA)
    if not pc.any(risky).as_py():
        return text
    risky = pc.and_not(risky, pc.match_substring_regex(text, _NUMBER))
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)


def as_it_was(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Undo `as_text_in_spreadsheets`."""
    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    return pc.replace_substring_regex(text, f"^'({_FORMULA[1:]})", r"\1")


def write_csv(table: pd.DataFrame | pa.Table, path: Path) -> None:
    """Write UTF-8, with every digit kept. Text is quoted only if some of it needs to be."""
    arrow = as_arrow(table)
    columns = [_guarded(column) for column in arrow.columns]
    names = as_text_in_spreadsheets(pa.chunked_array([arrow.column_names], pa.string())).to_pylist()
    header = ",".join(map(_quoted_if_needed, names))
    texts = [column for column in columns if column.type == pa.string()]
    needs_quotes = any(map(_needs_quotes, texts))
    is_ascii = header.isascii() and all(pc.all(pc.string_is_ascii(column), min_count=0).as_py() for column in texts)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if needs_quotes else "none")
    with path.open("wb") as file:
        # Excel takes a file without a byte-order mark to be in the local code page.
        file.write(f"{header}\n".encode("utf-8" if is_ascii else "utf-8-sig"))
        pyarrow.csv.write_csv(pa.Table.from_arrays(columns, names), file, options)


def as_arrow(table: pd.DataFrame | pa.Table) -> pa.Table:
    return pa.Table.from_pandas(table, preserve_index=False) if isinstance(table, pd.DataFrame) else table


def _guarded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = column.type
    if pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_dictionary(kind):
        return as_text_in_spreadsheets(pc.cast(column, pa.string()))
    return column


def _needs_quotes(text: pa.ChunkedArray) -> bool:
    return not surely_lacks(text, b'",\r\n') and bool(pc.any(pc.match_substring_regex(text, _NEEDS_QUOTES)).as_py())


def _quoted_if_needed(name: str) -> str:
    if re.search(_NEEDS_QUOTES, name):
        return '"' + name.replace('"', '""') + '"'
    return name
