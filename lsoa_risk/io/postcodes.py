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
from lsoa_risk.data.postcodes import read_postcodes
from lsoa_risk.data.vintage import ONS_CODE, vintage
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.headings import code_columns, plain
from lsoa_risk.io.output import new_file, sha256
from lsoa_risk.io.source import Source, only_sheet
from lsoa_risk.io.tables.delimited import Delimited
from lsoa_risk.io.tables.sheet import Sheet, as_strings, encode
from lsoa_risk.io.tables.unpack import members, reading

_INDEX_VERSION = 2
_COLUMNS = {
    "postcode": r"pcds|postcode[0-9]?|pcd[278]?|postalcode",
    "2011": r"lsoa(20)?11(cd|code)?|lsoacode2011",
    "2021": r"lsoa(20)?21(cd|code)?|lsoacode2021",
    "undated": r"area(code)?|lsoa(cd|code)?|lowerlayersuperoutputarea(code)?",
    "terminated": r"doterm|terminated|dateoftermination|dateterminated",
}
_STILL_LIVE = pa.array(["", "0", "false", "no", "n", "na", "nan", "null"])


@dataclass(frozen=True)
class Lookup:
    source: str
    keys: np.ndarray  # sorted
    terminated: np.ndarray
    areas: dict[int, pa.DictionaryArray]  # by the codes' vintage; blank where a postcode has no location


def read_lookup(given: Path | pd.DataFrame) -> Lookup:
    label = Source([given]).label
    index = _index(given) if isinstance(given, pd.DataFrame) else _cached_index(given)
    areas = {int(name): index[name].combine_chunks() for name in index.column_names[2:]}
    return Lookup(label, index["key"].to_numpy(), index["terminated"].to_numpy(), areas)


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
    """Empty unless there are postcodes and areas."""
    found = {}
    for name, pattern in _COLUMNS.items():
        if columns := [c for c, heading in enumerate(sheet.headings) if re.fullmatch(pattern, plain(heading))]:
            # A column headed LSOA may hold names, beside one of codes.
            coded = [c for c in columns if any(map(ONS_CODE.fullmatch, sheet.sampled(c)))]
            found[name] = (coded or columns)[0]
    if {"2011", "2021"} & set(found):
        found.pop("undated", None)
    return found if "postcode" in found and {"2011", "2021", "undated"} & set(found) else {}


def _sheets(given: Path | pd.DataFrame) -> list[Sheet]:
    """ONS's zips hold one large CSV, the same rows again by postcode area, and documents."""
    inside = (
        [member for member in members(given) if member.name.lower().endswith(".csv")] if isinstance(given, Path) else []
    )
    if len(inside) > 1:
        inside = sorted(
            (member for member in inside if "documents/" not in member.name.lower()), key=lambda member: -member.size
        )
        whole = inside[:1] if inside and inside[0].size > 0.45 * sum(member.size for member in inside) else []
        split = [member for member in inside if "multi_csv" in member.name.lower()]
        chosen = whole if split and whole and whole[0] not in split else inside
        return [sheet for member in chosen if _columns(sheet := Delimited(member, _recognise, "."))]
    return [sheet for sheet in Source([given]).open(given, _recognise) if _columns(sheet)]


def _index(given: Path | pd.DataFrame) -> pa.Table:
    sheets, parts, label = _sheets(given), [], Source([given]).label
    for sheet in sheets:
        columns = _columns(sheet)
        for batch in sheet.batches(list(columns.values())):
            cells = {name: as_strings(batch.columns[column]) for name, column in columns.items()}
            ended = cells.pop("terminated", pa.chunked_array([pa.repeat("", len(batch.rows))]))
            live = pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(ended)), _STILL_LIVE)
            parts.append(
                pa.table({"key": read_postcodes(cells.pop("postcode")).keys(), "terminated": pc.invert(live)} | cells)
            )
            log.progress("Indexing the postcodes", batch.share / len(sheets))
    if not parts or not sum(map(len, parts)):
        raise InputError(
            f"{label}: no table has both postcodes and LSOA codes. "
            "Use ONSPD, NSPL, or columns headed postcode and area."
        )
    table = pa.concat_tables(parts, promote_options="default")
    keys, terminated = table["key"].to_numpy(), table["terminated"].to_numpy()
    order = np.lexsort((terminated, keys))  # of a postcode's rows, the live one comes first
    order = order[keys[order] > 0]
    if not len(order):
        raise InputError(f"{label}: its column of postcodes holds none. Check the file.")
    again = np.diff(keys[order], prepend=0) == 0
    index = {"key": keys[order[~again]], "terminated": terminated[order[~again]]}
    for name in table.column_names[2:]:
        position, codes = encode(table[name])
        codes = pc.utf8_trim_whitespace(codes)
        if clashes := int(
            (again[1:] & (np.diff(position[order]) != 0) & (terminated[order][1:] == terminated[order][:-1])).sum()
        ):
            raise InputError(
                f"{label}: it gives two areas for {plural(clashes, 'postcode')}. Use one edition of the lookup."
            )
        year = 2021 if name == "2021" else vintage(codes.to_pylist())
        index.setdefault(str(year), pa.DictionaryArray.from_arrays(position[order[~again]], codes))
    return pa.table(index)


def read_code_changes(given: Path | pd.DataFrame) -> pd.DataFrame:
    """Pairs of overlapping LSOAs, in the columns 2011 and 2021."""
    source = Source([given])

    def dated(sheet: Sheet) -> dict[str, int]:
        return {
            year: c for c in code_columns(sheet, "01") for year in ("2011", "2021") if year[2:] in sheet.headings[c]
        }

    sheet = only_sheet(source.open(given, _recognise), lambda sheet: len(dated(sheet)) == 2)
    if sheet is None:
        raise InputError(
            f"{source.label}: it needs columns of 2011 and 2021 LSOA codes. "
            "Try `lsoa-risk data fetch lsoa-2011-to-2021`."
        )
    return sheet.frame(dated(sheet), {}).rename(columns=int)
