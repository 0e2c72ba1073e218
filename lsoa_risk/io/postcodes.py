"""A postcode lookup (ONSPD, NSPL or any table of postcodes and areas), indexed once and then cached."""

import contextlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.feather

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Ints
from lsoa_risk.data.postcodes import read_postcodes
from lsoa_risk.data.vintage import ONS_CODE, vintage
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.headings import code_columns, plain
from lsoa_risk.io.output import new_file, sha256
from lsoa_risk.io.source import Source, only_sheet
from lsoa_risk.io.tables.delimited import Delimited
from lsoa_risk.io.tables.sheet import Batch, Sheet, as_strings, encode
from lsoa_risk.io.tables.unpack import Member, members, reading

_INDEX_VERSION = 2
_COLUMNS = {
    "postcode": r"pcds|postcode[0-9]?|pcd[278]?|postalcode",
    "2011": r"lsoa(20)?11(cd|code)?|lsoacode2011",
    "2021": r"lsoa(20)?21(cd|code)?|lsoacode2021",
    "undated": r"area(code)?|lsoa(cd|code)?|lowerlayersuperoutputarea(code)?",
    "terminated": r"doterm|terminated|dateoftermination|dateterminated",
}
_AREA_COLUMNS = ("2011", "2021", "undated")
_WHOLE_FILE_SHARE = 0.45  # of a zip that also holds the same rows in parts
_STILL_LIVE = pa.array(["", "0", "false", "no", "n", "na", "nan", "null"])


@dataclass(frozen=True)
class Lookup:
    """A row for each postcode."""

    source: str  # for messages
    keys: Ints  # sorted; see `Postcodes.keys`
    terminated: Bools
    areas: dict[int, pa.DictionaryArray]  # by the codes' vintage; blank where a postcode has no location


def read_lookup(given: Path | pd.DataFrame) -> Lookup:
    """Return the lookup in a file or a table. A file's index is cached."""
    index = _index(given) if isinstance(given, pd.DataFrame) else _cached_index(given)
    vintages = [name for name in index.column_names if name.isdigit()]
    return Lookup(
        source=Source([given]).label,
        keys=index["key"].to_numpy(),
        terminated=index["terminated"].to_numpy(),
        areas={int(name): index[name].combine_chunks() for name in vintages},
    )


def _cached_index(path: Path) -> pa.Table:
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("LSOA_RISK_CACHE") or user_cache_path("lsoa-risk"))
    with reading(str(path)):
        cache = folder / f"postcodes-{_INDEX_VERSION}-{sha256(path)[:32]}.arrow"
    with contextlib.suppress(OSError, pa.ArrowException):
        return pyarrow.feather.read_table(cache)
    index = _index(path)
    with contextlib.suppress(InputError), new_file(cache) as partial:  # nowhere to write: it is only slower
        pyarrow.feather.write_feather(index, partial, chunksize=len(index))
    return index


def _recognise(heading: str) -> bool:
    return any(re.fullmatch(pattern, plain(heading)) for pattern in _COLUMNS.values())


def _columns(sheet: Sheet) -> dict[str, int]:
    """Return the position of each of `_COLUMNS` that the sheet has; empty unless there are postcodes and areas."""
    found = {}
    for name, pattern in _COLUMNS.items():
        columns = [column for column, heading in enumerate(sheet.headings) if re.fullmatch(pattern, plain(heading))]
        # A column headed LSOA may hold names, beside one of codes.
        coded = [column for column in columns if any(map(ONS_CODE.fullmatch, sheet.sampled(column)))]
        if columns:
            found[name] = (coded or columns)[0]
    if "2011" in found or "2021" in found:
        found.pop("undated", None)
    has_areas = any(name in found for name in _AREA_COLUMNS)
    return found if "postcode" in found and has_areas else {}


def _sheets(given: Path | pd.DataFrame) -> list[Sheet]:
    """Return the sheets that have postcodes and areas."""
    inside = members(given) if isinstance(given, Path) else []
    csvs = [member for member in inside if member.name.lower().endswith(".csv")]
    sheets: list[Sheet]
    if len(csvs) > 1:
        sheets = [Delimited(member, _recognise, ".") for member in _without_repeats(csvs)]
    else:
        sheets = Source([given]).open(given, _recognise)
    return [sheet for sheet in sheets if _columns(sheet)]


def _without_repeats(csvs: list[Member]) -> list[Member]:
    """Return the files to read. ONS's zips hold one large CSV, the same rows again by postcode area, and documents."""
    tables = [member for member in csvs if "documents/" not in member.name.lower()]
    tables.sort(key=lambda member: -member.size)
    parts = [member for member in tables if "multi_csv" in member.name.lower()]
    if not parts:
        return tables
    largest = tables[0]
    is_whole = largest not in parts and largest.size > _WHOLE_FILE_SHARE * sum(member.size for member in tables)
    return [largest] if is_whole else tables


def _index(given: Path | pd.DataFrame) -> pa.Table:
    """Return a row for each postcode, in order of `key`, with `terminated` and a column of codes for each vintage."""
    label = Source([given]).label
    rows = _all_rows(_sheets(given), label)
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
    for name in rows.column_names:
        if name not in _AREA_COLUMNS:
            continue
        code_of_row, codes = encode(rows[name])
        codes = pc.utf8_trim_whitespace(codes)
        differs = np.diff(code_of_row[order]) != 0
        if clashes := int((must_agree & differs).sum()):
            raise InputError(
                f"{label}: it gives two areas for {plural(clashes, 'postcode')}. Use one edition of the lookup."
            )
        year = 2021 if name == "2021" else vintage(codes.to_pylist())
        index.setdefault(str(year), pa.DictionaryArray.from_arrays(code_of_row[kept], codes))
    return pa.table(index)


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
