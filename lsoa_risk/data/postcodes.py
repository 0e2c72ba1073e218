"""Postcodes as people type them. Only their shape is checked: the lookup decides whether they exist."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk.data.arrays import Bools

_OUTWARD = "[A-Z]{1,2}[0-9][A-Z0-9]?"
WHOLE = f"{_OUTWARD} ?[0-9][A-Z]{{2}}"
_BLANKS = pa.array(["", "NA", "N/A", "#N/A", "NAN", "NULL", "NONE", "UNKNOWN", "?"])


class Postcodes(NamedTuple):
    compact: pa.ChunkedArray  # capitals, without spaces
    whole: Bools

    def matches(self, pattern: str) -> Bools:
        return pc.match_substring_regex(self.compact, pattern).to_numpy()

    @property
    def missing(self) -> Bools:
        return pc.is_in(self.compact, _BLANKS).to_numpy()

    @property
    def partial(self) -> Bools:
        return self.matches(f"^{_OUTWARD}[0-9]?$")

    @property
    def overseas(self) -> Bools:
        """Northern Ireland, the islands, and forces' addresses, which many lookups lack."""
        return self.matches("^(BFPO|(BT|GY|IM|JE|BF)[0-9][A-Z0-9]?[0-9][A-Z]{2}$)")

    def clean(self) -> pa.ChunkedArray:
        """`SW1A 2AA`, or null if it is not a whole postcode."""
        return pc.if_else(self.whole, pc.utf8_replace_slice(self.compact, -3, -3, " "), None)

    def keys(self) -> np.ndarray:
        """A whole postcode's letters as one integer, to sort and search; 0 for anything else."""
        text = pc.utf8_rpad(pc.if_else(self.whole, self.compact, ""), 8, "\0")
        fixed = pc.cast(pc.cast(text, pa.binary()), pa.binary(8)).combine_chunks()
        return np.frombuffer(fixed.buffers()[1] or b"", ">i8", len(fixed), 8 * fixed.offset).astype(np.int64)


def read_postcodes(text: pa.ChunkedArray) -> Postcodes:
    compact = pc.ascii_upper(pc.replace_substring(text, " ", ""))
    if not pc.all(pc.ascii_is_alnum(compact), min_count=0).as_py():
        if not pc.all(pc.string_is_ascii(compact), min_count=0).as_py():
            compact = pc.ascii_upper(pc.utf8_normalize(compact, "NFKC"))
        compact = pc.replace_substring_regex(compact, r"[\s\p{Z}\p{Cf}\p{Pd}.,_']", "")
    return Postcodes(compact, pc.match_substring_regex(compact, f"^{WHOLE}$").to_numpy())


def rejoined(words: list[str]) -> list[str]:
    """Put together the halves of any postcode that a shell split at its space."""
    places: list[str] = []
    for word in words:
        if places and re.fullmatch(_OUTWARD, places[-1].upper()) and re.fullmatch("[0-9][A-Z]{2}", word.upper()):
            places[-1] += f" {word}"
        else:
            places.append(word)
    return places
