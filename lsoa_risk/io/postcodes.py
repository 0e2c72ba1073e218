"""A postcode lookup (ONSPD, NSPL or any table of postcodes and areas), indexed once and then cached."""

import contextlib
import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.feather

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Ints
from lsoa_risk.data.geography import vintage
from lsoa_risk.data.postcodes import read_postcodes
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.headings import code_columns, plain
from lsoa_risk.io.output import new_file, sha256
from lsoa_risk.io.source import FileName, Source, Tabular, only_sheet
from lsoa_risk.io.tables.delimited import Delimited
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings, encode
from lsoa_risk.io.tables.unpack import members, reading

_INDEX_VERSION = 3
_LSOA = r"(lsoa|lower(layer)?superoutputarea)"
_COLUMNS = {
    "postcode": r"pcds|postcode[0-9]?|pcd[278]?|postalcode|pcode",
    "2011": rf"{_LSOA}(20)?11(cd|code)?|{_LSOA}code2011|2011{_LSOA}(code)?",
    "2021": rf"{_LSOA}(20)?21(cd|code)?|{_LSOA}code2021|2021{_LSOA}(code)?",
    "undated": rf"area(code)?|{_LSOA}(cd|code)?",
    "terminated": r"doterm|terminated|dateoftermination|dateterminated",
}
_AREA_COLUMNS = ("2011", "2021", "undated")
_STILL_LIVE = pa.array(["", "-", "0", "false", "no", "n", "na", "n/a", "#n/a", "nan", "null", "none", "live", "active"])
_CODE_THEN_NAME = r"^([ENSW][0-9]{8})\W.*"  # as Nomis writes them: `E01000001 : City of London 001A`
_TABLE_FILES = (".csv", ".tsv", ".parquet", ".xlsx", ".xls", ".zip", ".gz")  # ONS's .txt repeats its CSV
_WHOLE_FILE_SHARE = 0.45  # of a directory that also holds the same rows in parts


@dataclass(frozen=True)
class Lookup:
    """A row for each postcode.

    A column of `areas` is dated by its English and Welsh codes. Scottish and Northern Irish codes stay in the column
    where the file has them, so that of 2021 may hold data zones of 2011.
    """

    source: str  # for messages
    keys: Ints  # sorted; see `Postcodes.keys`
    terminated: Bools
    areas: dict[int, pa.DictionaryArray]  # by the codes' vintage; blank where a postcode has no location


def read_lookup(given: Tabular | Sequence[FileName]) -> Lookup:
    """Return the lookup in a table, a file, a folder or a list of files. The index of any but a table is cached."""
    source = Source.of(given)
    if isinstance(given, pd.DataFrame):
        return _as_lookup(_index([given], source.label), source.label)
    files = _files([path for path in source.paths if isinstance(path, Path)])
    cache = cached_index_path(_digest(files))
    with contextlib.suppress(OSError, pa.ArrowException):
        return _as_lookup(pyarrow.feather.read_table(cache), source.label)
    index = _index(files, source.label)
    with contextlib.suppress(InputError):  # with nowhere to write, it is only slower
        _write_index(index, cache)
    return _as_lookup(index, source.label)


def cached_index_path(name: str) -> Path:
    """Return where in the user's cache the index of this name is kept."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("LSOA_RISK_CACHE") or user_cache_path("lsoa-risk"))
    return folder / f"postcodes-{_INDEX_VERSION}-{name}.arrow"


def keep_lookup(path: Path, name: str) -> bool:
    """Index a file or folder in the cache under a name, for `kept_lookup`. Return False if it was there already.

    Raises:
        InputError: If it holds no lookup. The earlier index then stays.
        CacheError: If the cache cannot be written.
    """
    files = _files([path])
    about = {b"source": path.name.encode(), b"digest": _digest(files).encode()}
    kept = _kept_index(name)
    if kept is not None and kept.schema.metadata == about:
        return False
    index = _index(files, path.name).replace_schema_metadata(about)
    cache = cached_index_path(name)
    try:
        _write_index(index, cache)
    except InputError:
        raise CacheError(
            f"{cache.parent}: the index of postcodes cannot be written there. "
            "Set the environment variable LSOA_RISK_CACHE to a folder that can be written."
        ) from None
    return True


class CacheError(InputError):
    """The fault is in the cache's folder, and not in the lookup."""


def kept_lookup(name: str) -> Lookup | None:
    """Return the lookup that `keep_lookup` stored, without touching its source; or None if it is absent or damaged."""
    index = _kept_index(name)
    return None if index is None else _as_lookup(index, index.schema.metadata[b"source"].decode())


def _kept_index(name: str) -> pa.Table | None:
    try:
        return pyarrow.feather.read_table(cached_index_path(name))
    except (OSError, pa.ArrowException):
        return None


def _write_index(index: pa.Table, path: Path) -> None:
    with new_file(path) as partial:
        pyarrow.feather.write_feather(index, partial, chunksize=len(index))


def _as_lookup(index: pa.Table, source: str) -> Lookup:
    vintages = [name for name in index.column_names if name.isdigit()]
    return Lookup(
        source=source,
        keys=index["key"].to_numpy(),
        terminated=index["terminated"].to_numpy(),
        areas={int(name): index[name].combine_chunks() for name in vintages},
    )


def _digest(files: Sequence[Path]) -> str:
    """Return a name for the files' contents."""
    digest = hashlib.sha256()
    for path in files:
        with reading(str(path)):
            digest.update(sha256(path).encode())
    return digest.hexdigest()[:32]


def _files(paths: Sequence[Path]) -> list[Path]:
    """Return the files to read, with each folder replaced by the tables in and below it."""
    if not paths:
        raise InputError("The list of postcode lookups is empty. Name at least one file.")
    files = []
    for path in paths:
        files += _tables_in(path) if path.is_dir() else [path]
    return files


def _tables_in(folder: Path) -> list[Path]:
    sizes = {}
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        is_hidden = any(part.startswith((".", "~$")) for part in name.parts)
        if path.suffix.lower() in _TABLE_FILES and path.is_file() and not is_hidden:
            sizes[name.as_posix()] = path.stat().st_size
    return [folder / name for name in _without_repeats(sizes)]


def _without_repeats(sizes: Mapping[str, int]) -> list[str]:
    """Return which files to read. ONS gives one large CSV, the same rows again by postcode area, and documents."""
    tables = [name for name in sizes if not re.search(r"(^|/)(documents|user guide)/", name.lower())]
    parts = [name for name in tables if "multi_csv" in name.lower()]
    if not parts:
        return tables
    largest = max(tables, key=lambda name: sizes[name])
    is_whole = largest not in parts and sizes[largest] > _WHOLE_FILE_SHARE * sum(sizes[name] for name in tables)
    return [largest] if is_whole else tables


def _sheets(given: Path | pd.DataFrame) -> list[Sheet]:
    """Return one file's sheets that have postcodes and areas."""
    inside = members(given) if isinstance(given, Path) else []
    csvs = {member.name: member for member in inside if member.name.lower().endswith(".csv")}
    sheets: list[Sheet]
    if len(csvs) > 1:
        chosen = _without_repeats({name: member.size for name, member in csvs.items()})
        sheets = [Delimited(csvs[name], _recognise, ".") for name in chosen]
    else:
        sheets = Source([given]).open(given, _recognise)
    return [sheet for sheet in sheets if _columns(sheet)]


def _recognise(heading: str) -> bool:
    return any(re.fullmatch(pattern, plain(heading)) for pattern in _COLUMNS.values())


def _columns(sheet: Sheet) -> dict[str, int]:
    """Return the position of each of `_COLUMNS` that the sheet has; empty unless there are postcodes and areas."""
    lsoa_columns = code_columns(sheet, "01")
    found = {}
    for name, pattern in _COLUMNS.items():
        columns = [column for column, heading in enumerate(sheet.headings) if re.fullmatch(pattern, plain(heading))]
        if columns:
            # A column headed LSOA may hold names, beside one of codes.
            found[name] = next((column for column in columns if _holds_codes(sheet, column)), columns[0])

    if "2011" in found or "2021" in found:
        if found.get("undated") not in lsoa_columns:  # such as an "area" that is a town
            found.pop("undated", None)
    elif "undated" not in found or not _holds_codes(sheet, found["undated"]):
        not_of_2001 = [column for column in lsoa_columns if "01" not in sheet.headings[column].replace("2011", "")]
        if len(not_of_2001) == 1:
            found["undated"] = not_of_2001[0]
    has_areas = any(name in found for name in _AREA_COLUMNS)
    return found if "postcode" in found and has_areas else {}


def _holds_codes(sheet: Sheet, column: int) -> bool:
    """Return whether it holds codes of any kind, as against names: a code is one word, with a digit."""
    return any(re.fullmatch(rf"\w*[0-9]\w*|{_CODE_THEN_NAME}", text) for text in sheet.sampled(column))


def _index(tables: Sequence[Path | pd.DataFrame], label: str) -> pa.Table:
    """Return a row for each postcode, in order of `key`, with `terminated` and a column of codes for each vintage."""
    rows = _all_rows([sheet for table in tables for sheet in _sheets(table)], label)
    keys = rows["key"].to_numpy()
    terminated = rows["terminated"].to_numpy()
    order = np.lexsort((terminated, keys))  # of a postcode's rows, the live one comes first
    order = order[keys[order] > 0]
    if not len(order):
        raise InputError(f"{label}: its column of postcodes holds none. Check the file.")
    is_repeat = np.diff(keys[order], prepend=0) == 0
    kept = order[~is_repeat]
    # A postcode may have ended in one area and be live in another. Two rows of the same standing must agree.
    must_agree = is_repeat[1:] & (terminated[order][1:] == terminated[order][:-1])

    index = {"key": keys[kept], "terminated": terminated[kept]}
    for year, column in _areas_by_vintage(rows).items():
        code_of_row, codes = encode(column)
        differs = np.diff(code_of_row[order]) != 0
        if clashes := int((must_agree & differs).sum()):
            raise InputError(
                f"{label}: it gives two areas for {plural(clashes, 'postcode')}. Use one edition of the lookup."
            )
        index[str(year)] = pa.DictionaryArray.from_arrays(code_of_row[kept], _bare_codes(codes))
    return pa.table(index)


def _areas_by_vintage(rows: pa.Table) -> dict[int, pa.ChunkedArray]:
    """Return a column of codes for each census. Files that head theirs differently fill each other's gaps."""
    areas: dict[int, pa.ChunkedArray] = {}
    for name in _AREA_COLUMNS:
        if name not in rows.column_names:
            continue
        codes = _bare_codes(as_strings(pc.unique(rows[name])))
        year = 2021 if name == "2021" else vintage(codes.to_pylist())
        areas[year] = pc.coalesce(areas[year], rows[name]) if year in areas else rows[name]
    return areas


def _bare_codes(texts: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(pc.utf8_trim_whitespace(texts), _CODE_THEN_NAME, r"\1")


def _all_rows(sheets: list[Sheet], label: str) -> pa.Table:
    """Return `key`, `terminated` and the columns of areas, for every row of the sheets."""
    parts = []
    for sheet in sheets:
        columns = _columns(sheet)
        for batch in sheet.batches(list(columns.values())):
            parts.append(_batch_rows(batch, columns))
            log.progress("Indexing the postcodes", batch.share / len(sheets))
    if not sum(map(len, parts)):
        raise InputError(
            f"{label}: no table has both postcodes and LSOA codes. "
            "Use ONSPD, NSPL, or columns headed postcode and area."
        )
    return pa.concat_tables(parts, promote_options="default")


def _batch_rows(batch: Batch, columns: dict[str, int]) -> pa.Table:
    cells = {name: as_strings(batch.columns[column]) for name, column in columns.items()}
    keys = read_postcodes(cells.pop("postcode")).keys()
    if "terminated" in cells:
        ended = pc.utf8_lower(pc.utf8_trim_whitespace(cells.pop("terminated")))
        terminated = pc.invert(pc.is_in(ended, _STILL_LIVE))
    else:
        terminated = np.zeros(len(keys), bool)
    return pa.table({"key": keys, "terminated": terminated, **cells})


def read_code_changes(given: Path | pd.DataFrame) -> pd.DataFrame:
    """Return pairs of overlapping LSOAs, in the columns 2011 and 2021."""
    source = Source([given])
    sheet = only_sheet(source.open(given, _recognise), lambda sheet: len(_dated_columns(sheet)) == 2)
    if sheet is None:
        raise InputError(
            f"{source.label}: it needs columns of 2011 and 2021 LSOA codes. "
            "Try `lsoa-risk data fetch lsoa-2011-to-2021`."
        )
    return sheet.frame(_dated_columns(sheet), {}).rename(columns=int)


def _dated_columns(sheet: Sheet) -> dict[str, int]:
    """Return the columns of LSOA codes whose headings name a census, by its year."""
    found = {}
    for column in code_columns(sheet, "01"):
        for year in ("2011", "2021"):
            if year[2:] in sheet.headings[column]:
                found[year] = column
    return found
