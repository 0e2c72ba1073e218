"""Find the columns of a postcode lookup, by their headings and by what they hold."""

import re

import numpy as np
import pyarrow as pa

from lsoa_risk.data.arrays import Bools
from lsoa_risk.data.dates import WrittenDates
from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import words
from lsoa_risk.data.postcodes import read_postcodes
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.headings import plain
from lsoa_risk.io.tables.sheet import Sheet, encode

AREA_COLUMNS = ("2011", "2021", "undated")
CODE_THEN_NAME = r"^([ENSW][0-9]{8})\W.*"  # as Nomis writes them: `E01000001 : City of London 001A`

_LSOA = r"(lsoa|lower(layer)?superoutputarea)"
_COLUMNS = {
    "postcode": r"pcds|postcode[0-9]?|pcd[278]?|postalcode|pcode",
    "2011": rf"{_LSOA}(20)?11(cd|code)?|{_LSOA}code2011|2011{_LSOA}(code)?",
    "2021": rf"{_LSOA}(20)?21(cd|code)?|{_LSOA}code2021|2021{_LSOA}(code)?",
    "undated": rf"area(code)?|{_LSOA}(cd|code)?",
    "terminated": r"doterm|(is)?terminated(date|on)?|date(of)?(termination|terminated|deletion)|(termination|end)date",
    "in_use": r"inuse|(is)?(live|active)|(postcode)?status",
}
_SMALL_AREA = re.compile(r"[EWS]01[0-9]{6}(\W.*)?", re.I)
_CENSUS = re.compile(r"(?<![0-9])(?:20)?([012]1)(?![0-9])")
_NOT_ENDED = ("false", "f", "no", "n", "live", "active", "current", "open", "in use", "999912")
_NOT_IN_USE = ("false", "f", "no", "n", "0", "terminated", "inactive", "deleted", "closed", "not in use")


def is_heading(text: str) -> bool:
    return any(re.fullmatch(pattern, plain(text)) for pattern in _COLUMNS.values())


def lookup_columns(sheet: Sheet) -> dict[str, int]:
    """Return the position of each of `_COLUMNS` that the sheet has; empty unless there are postcodes and areas."""
    found = _by_heading(sheet)
    if "postcode" not in found:
        of_postcodes = [column for column in range(len(sheet.headings)) if _holds_postcodes(sheet, column)]
        if len(of_postcodes) != 1 or read_postcodes(pa.chunked_array([sheet.headings])).whole.any():
            return {}
        found["postcode"] = of_postcodes[0]
    if "terminated" in found:
        found.pop("in_use", None)

    coded = _small_area_columns(sheet)
    found = dated_columns(sheet) | found
    if "2011" in found or "2021" in found:
        if found.get("undated") not in coded:  # such as an "area" that is a town
            found.pop("undated", None)
    elif "undated" not in found or not _holds_codes(sheet, found["undated"]):
        undated = [column for column in coded if _census_in(sheet.headings[column]) is None]
        if len(undated) > 1:
            names = listed(f"'{sheet.headings[column]}'" for column in undated)
            raise InputError(f"{sheet.label}: the areas could be any of {names}. Head the right one 'area'.")
        if undated:
            found["undated"] = undated[0]
    return found if any(name in found for name in AREA_COLUMNS) else {}


def _by_heading(sheet: Sheet) -> dict[str, int]:
    found = {}
    for name, pattern in _COLUMNS.items():
        columns = [column for column, heading in enumerate(sheet.headings) if re.fullmatch(pattern, plain(heading))]
        with_codes = [column for column in columns if _holds_codes(sheet, column)]
        only_names = name in ("2011", "2021") and all(map(sheet.sampled, columns))
        if with_codes or (columns and not only_names):  # a column headed LSOA may hold names, beside one of codes
            found[name] = (with_codes or columns)[0]
    return found


def dated_columns(sheet: Sheet) -> dict[str, int]:
    """Return the first column of small areas' codes whose heading names each census, by its year."""
    by_census = {_census_in(sheet.headings[column]): column for column in reversed(_small_area_columns(sheet))}
    return {year: by_census[year] for year in ("2011", "2021") if year in by_census}


def _census_in(heading: str) -> str | None:
    found = _CENSUS.search(heading)
    return f"20{found[1]}" if found else None


def _small_area_columns(sheet: Sheet) -> list[int]:
    """A third will do, since some postcodes have no area, or one of another kind."""
    samples = enumerate(map(sheet.sampled, range(len(sheet.headings))))
    counts = {
        column: (sum(bool(_SMALL_AREA.fullmatch(text)) for text in texts), len(texts)) for column, texts in samples
    }
    return [column for column, (codes, filled) in counts.items() if codes and 3 * codes >= filled]


def _holds_codes(sheet: Sheet, column: int) -> bool:
    """Return whether it holds codes of any kind, as against names: a code is one word, with a digit."""
    return any(re.fullmatch(rf"\w*[0-9]\w*|{CODE_THEN_NAME}", text) for text in sheet.sampled(column))


def _holds_postcodes(sheet: Sheet, column: int) -> bool:
    texts = sheet.sampled(column)
    return bool(texts) and read_postcodes(pa.chunked_array([texts])).whole.mean() > 0.5


def terminated_rows(ended: pa.ChunkedArray) -> Bools:
    """Return which cells of a column of termination hold a date or a flag, as against a way of saying none."""
    index, distinct = encode(ended)
    texts = distinct.to_pylist()
    is_live = WrittenDates.of(texts).blank | np.array([words(text) in _NOT_ENDED for text in texts], bool)
    return ~is_live[index]


def rows_out_of_use(in_use: pa.ChunkedArray) -> Bools:
    index, distinct = encode(in_use)
    return np.array([tidy(text) in _NOT_IN_USE for text in distinct.to_pylist()], bool)[index]
