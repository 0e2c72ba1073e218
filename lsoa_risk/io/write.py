"""Write tables: as CSV that is safe to open in a spreadsheet, or as Parquet."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from lsoa_risk.data.arrays import Floats
from lsoa_risk.io.tables.text import surely_lacks

# Text that a spreadsheet would run as a formula gets an apostrophe before it, unless it is only a number.
_FORMULA = r"^'*[=+\-@\t\r]"
_FORMULA_STARTS = b"=+-@\t\r"
_NUMBER = r"^[-+]?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?$"
_NEEDS_QUOTES = '[",\r\n]'
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])  # all that a double holds exactly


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


def rounded(table: pa.Table, digits: Mapping[str, int]) -> pa.Table:
    """Return the table with those of its columns of doubles that `digits` names cut to so many significant digits."""
    for position, field in enumerate(table.schema):
        if field.name in digits and field.type == pa.float64():
            values = _to_digits(table[position].to_numpy(), digits[field.name])
            table = table.set_column(position, field, pa.array(values, from_pandas=True))
    return table


def _to_digits(values: Floats, digits: int) -> Floats:
    """Return values that print with so many significant digits. No whole digit is lost, and no tiny value."""
    with np.errstate(divide="ignore", invalid="ignore"):
        whole_digits = np.floor(np.log10(np.abs(values))) + 1
    decimals = np.maximum(digits - whole_digits, 0)
    can_round = decimals < len(_POWERS_OF_TEN)  # not 0 or a missing value
    scale = _POWERS_OF_TEN[np.where(can_round, decimals, 0).astype(int)]
    return np.where(can_round, np.rint(values * scale) / scale, values)


def write_estimates(table: pd.DataFrame | pa.Table, path: Path) -> None:
    """Write Parquet, losing nothing, for a table whose decimal numbers seldom repeat.

    To look for repeats among those would take most of the time. They shrink more if their like bytes lie together.
    """
    arrow = as_arrow(table)
    decimals = [field.name for field in arrow.schema if pa.types.is_floating(field.type)]
    others = [name for name in arrow.column_names if name not in decimals]
    pq.write_table(arrow, path, compression="zstd", use_dictionary=others, use_byte_stream_split=decimals)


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
