"""Write tables that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

# Text that a spreadsheet would run as a formula gets an apostrophe before it, unless it is only a number.
_FORMULA = r"^'*[=+\-@\t\r]"
_NUMBER = r"^[-+]?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?$"


def as_text_in_spreadsheets(text: pa.ChunkedArray) -> pa.ChunkedArray:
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
    """UTF-8, with every digit kept. Text is quoted only if some of it needs to be."""
    arrow = pa.Table.from_pandas(table, preserve_index=False) if isinstance(table, pd.DataFrame) else table
    columns = [
        as_text_in_spreadsheets(pc.cast(column, pa.string())) if _is_text(column.type) else column
        for column in arrow.columns
    ]
    names = as_text_in_spreadsheets(pa.chunked_array([arrow.column_names], pa.string())).to_pylist()
    texts = [column for column in columns if column.type == pa.string()]
    quoted = any(pc.any(pc.match_substring_regex(column, '[",\r\n]')).as_py() for column in texts)
    accented = not all(pc.all(pc.string_is_ascii(column), min_count=0).as_py() for column in texts)
    header = ",".join('"' + name.replace('"', '""') + '"' if set(name) & set('",\r\n') else name for name in names)
    with path.open("wb") as file:
        # Excel takes a file without a byte-order mark to be in the local code page.
        file.write(f"{header}\n".encode("utf-8-sig" if accented or not header.isascii() else "utf-8"))
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")
        pyarrow.csv.write_csv(pa.Table.from_arrays(columns, names), file, options)


def _is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_dictionary(kind)
