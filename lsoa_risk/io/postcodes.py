"""A postcode lookup (ONSPD, NSPL or any table of postcodes and areas), indexed once and then cached."""

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.feather

from lsoa_risk import log
from lsoa_risk.account import Account
from lsoa_risk.data.arrays import Bools, Ints
from lsoa_risk.data.geography import vintage
from lsoa_risk.data.postcodes import read_postcodes
from lsoa_risk.errors import InputError, listed, plural
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.output import new_file, sha256
from lsoa_risk.io.postcode_columns import (
    AREA_COLUMNS,
    CODE_THEN_NAME,
    dated_columns,
    is_heading,
    lookup_columns,
    rows_out_of_use,
    terminated_rows,
)
from lsoa_risk.io.source import FileName, Source, Tabular, only_sheet
from lsoa_risk.io.tables.delimited import Delimited
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings, encode
from lsoa_risk.io.tables.unpack import members, reading
from lsoa_risk.log import Messages

_INDEX_VERSION = 3
_READING_RULES = b"2"  # raise it when a file would be read differently, so that no earlier misreading is reused
_TABLE = "a postcode lookup"
_SAID = b"said"  # in an index's metadata: the account of the files that it was made from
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
    said: Messages  # when its files were read

    def give_account(self) -> None:
        """Say how its files were read, which for a cached index was in an earlier run."""
        unknown = Account(file=self.source, table=_TABLE, rows=len(self.keys))
        for account in self.said.accounts or [unknown]:
            log.read(replace(account, file=self.source))
        for warning in self.said.warnings:
            log.warn(warning)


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
    if kept is not None and about.items() <= kept.schema.metadata.items():
        return False
    index = _index(files, path.name)
    index = index.replace_schema_metadata(index.schema.metadata | about)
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
    said = (index.schema.metadata or {}).get(_SAID, b"{}")
    return Lookup(
        said=Messages.from_record(json.loads(said)),
        source=source,
        keys=index["key"].to_numpy(),
        terminated=index["terminated"].to_numpy(),
        areas={int(name): index[name].combine_chunks() for name in vintages},
    )


def _digest(files: Sequence[Path]) -> str:
    """Return a name for the files' contents, and the rules by which they are read."""
    digest = hashlib.sha256(_READING_RULES)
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
        sheets = [Delimited(csvs[name], is_heading, ".") for name in chosen]
    else:
        sheets = Source([given]).open(given, is_heading)
    return [sheet for sheet in sheets if lookup_columns(sheet)]


def _index(tables: Sequence[Path | pd.DataFrame], label: str) -> pa.Table:
    """Return a row for each postcode, in order of `key`, with `terminated` and a column of codes for each vintage."""
    sheets = [sheet for table in tables for sheet in _sheets(table)]
    rows = _all_rows(sheets, label)
    keys = rows["key"].to_numpy()
    terminated = rows["terminated"].to_numpy()
    order = np.lexsort((terminated, keys))  # of a postcode's rows, the live one comes first
    order = order[keys[order] > 0]
    if not len(order):
        raise InputError(f"{label}: its column of postcodes holds none. Check the file.")
    kept = order[np.diff(keys[order], prepend=0) != 0]

    index = {"key": keys[kept], "terminated": terminated[kept]}
    for year, column in _areas_by_vintage(rows).items():
        text_of_row, texts = encode(column)
        code_of_text, codes = encode(pa.chunked_array([_bare_codes(texts)]))
        code_of_row = code_of_text[text_of_row]
        given = order[column.is_valid().to_numpy()[order]] if column.null_count else order  # one file may lack it
        # A postcode may have ended in one area and be live in another. Two rows of the same standing must agree.
        is_repeat = np.diff(keys[given], prepend=0) == 0
        must_agree = is_repeat[1:] & (np.diff(terminated[given]) == 0)
        if clashes := int((must_agree & (np.diff(code_of_row[given]) != 0)).sum()):
            raise InputError(
                f"{label}: it gives two areas for {plural(clashes, 'postcode')}. Use one edition of the lookup."
            )
        chosen = code_of_row[kept]
        if column.null_count:
            first = given[~is_repeat]
            chosen[np.searchsorted(keys[kept], keys[first])] = code_of_row[first]
        index[str(year)] = pa.DictionaryArray.from_arrays(chosen, codes)
    said = _account(sheets, rows=len(order), unread=len(keys) - len(order))
    return pa.table(index, metadata={_SAID: json.dumps(said.for_record())})


def _account(sheets: list[Sheet], rows: int, unread: int) -> Messages:
    roles = {"2011": "area (2011)", "2021": "area (2021)", "undated": "area"}
    headings: dict[str, list[str]] = {}
    for sheet in {tuple(sheet.headings): sheet for sheet in sheets}.values():
        for name, at in lookup_columns(sheet).items():
            headings.setdefault(roles.get(name, name), []).append(sheet.headings[at])
    columns = {role: listed(dict.fromkeys(found)) for role, found in headings.items()}
    left_out = [f"{plural(unread, 'row')} without a whole postcode"] if unread else []
    with log.captured() as said:
        give_account(sheets, _TABLE, rows=rows, columns=columns, left_out=left_out)
    return said.messages()


def _areas_by_vintage(rows: pa.Table) -> dict[int, pa.ChunkedArray]:
    """Return a column of codes for each census. Files that head theirs differently fill each other's gaps."""
    areas: dict[int, pa.ChunkedArray] = {}
    for name in AREA_COLUMNS:
        if name not in rows.column_names:
            continue
        codes = _bare_codes(as_strings(pc.unique(rows[name])))
        year = 2021 if name == "2021" else vintage(codes.to_pylist())
        areas[year] = pc.coalesce(areas[year], rows[name]) if year in areas else rows[name]
    return areas


def _bare_codes(texts: pa.Array) -> pa.Array:
    """Return ONS codes in capitals and without their names, and any others as they are."""
    codes = pc.replace_substring_regex(pc.utf8_trim_whitespace(texts), CODE_THEN_NAME, r"\1")
    return pc.if_else(pc.match_substring_regex(codes, "^[ensw][0-9]{8}$"), pc.utf8_upper(codes), codes)


def _all_rows(sheets: list[Sheet], label: str) -> pa.Table:
    """Return `key`, `terminated` and the columns of areas, for every row of the sheets."""
    parts = []
    for sheet in sheets:
        columns = lookup_columns(sheet)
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
        terminated = terminated_rows(cells.pop("terminated"))
    elif "in_use" in cells:
        terminated = rows_out_of_use(cells.pop("in_use"))
    else:
        terminated = np.zeros(len(keys), bool)
    return pa.table({"key": keys, "terminated": terminated, **cells})


def read_code_changes(given: Path | pd.DataFrame) -> pd.DataFrame:
    """Return pairs of overlapping LSOAs, in the columns 2011 and 2021."""
    source = Source([given])
    sheet = only_sheet(source.open(given, is_heading), lambda sheet: len(dated_columns(sheet)) == 2)
    if sheet is None:
        raise InputError(
            f"{source.label}: it needs columns of 2011 and 2021 LSOA codes. "
            "Try `lsoa-risk data fetch lsoa-2011-to-2021`."
        )
    columns = dated_columns(sheet)
    pairs = sheet.frame(columns, {}).rename(columns=int)
    headings = {f"area ({year})": sheet.headings[column] for year, column in columns.items()}
    give_account([sheet], "code changes", rows=len(pairs), columns=headings)
    return pairs
