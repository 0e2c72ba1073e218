"""Postcodes as people type them. Only their shape is checked: the lookup decides whether they exist."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk.data.arrays import Bools

_OUTWARD = "[A-Z]{1,2}[0-9][A-Z0-9]?"
_INWARD = "[0-9][A-Z]{2}"
WHOLE = f"{_OUTWARD} ?{_INWARD}"
_BLANKS = pa.array(["", "NA", "N/A", "#N/A", "NAN", "NULL", "NONE", "UNKNOWN", "?"])
_COUNTRY = r"U\.?K|G\.?B|UNITED KINGDOM|GREAT BRITAIN|ENGLAND|WALES|SCOTLAND|NORTHERN IRELAND"
_MENDS = (  # in order
    (rf"(\W+({_COUNTRY}))*\W*$", ""),
    (r"(?s)^(?:.*[^A-Z0-9])?([A-Z0][A-Z0]?[0-9][A-Z0-9]?)\s*([0-9O][A-Z]{2})$", r"\1 \2"),
    (r" O([A-Z]{2})$", r" 0\1"),
    (r"^0([A-Z][0-9])", r"O\1"),
    (r"^([A-Z])0([0-9]{2} )", r"\1O\2"),
)


class Postcodes(NamedTuple):
    """A column of postcodes. Every array here has an entry for each row."""

    compact: pa.ChunkedArray  # capitals, without spaces
    whole: Bools  # which have the shape of a full postcode

    def matches(self, pattern: str) -> Bools:
        return pc.match_substring_regex(self.compact, pattern).to_numpy()

    @property
    def missing(self) -> Bools:
        return pc.is_in(self.compact, _BLANKS).to_numpy()

    @property
    def partial(self) -> Bools:
        """Those that stop at the district or the sector."""
        return self.matches(f"^{_OUTWARD}[0-9]?$")

    @property
    def overseas(self) -> Bools:
        """Northern Ireland, the islands, and forces' addresses, which many lookups lack."""
        return self.matches("^(BFPO|(BT|GY|IM|JE|BF)[0-9][A-Z0-9]?[0-9][A-Z]{2}$)")

    def clean(self) -> pa.ChunkedArray:
        """Return each as `SW1A 2AA`, or null if it is not a whole postcode."""
        return pc.if_else(self.whole, pc.utf8_replace_slice(self.compact, -3, -3, " "), None)

    def keys(self) -> np.ndarray:
        """Return each whole postcode's letters as one integer, to sort and search; 0 for anything else."""
        padded = pc.utf8_rpad(pc.if_else(self.whole, self.compact, ""), 8, "\0")
        fixed = pc.cast(pc.cast(padded, pa.binary()), pa.binary(8)).combine_chunks()
        letters = fixed.buffers()[1] or b""
        # Big-endian, so that the integers sort as the text does.
        return np.frombuffer(letters, ">i8", count=len(fixed), offset=8 * fixed.offset).astype(np.int64)


def read_postcodes(text: pa.ChunkedArray) -> Postcodes:
    """Return them without spaces or punctuation. The slower steps run only if some row needs them."""
    compact = pc.ascii_upper(pc.replace_substring(text, " ", ""))
    if not pc.all(pc.ascii_is_alnum(compact), min_count=0).as_py():
        if not pc.all(pc.string_is_ascii(compact), min_count=0).as_py():
            compact = pc.ascii_upper(pc.utf8_normalize(compact, "NFKC"))
        compact = pc.replace_substring_regex(compact, r"[\s\p{Z}\p{Cf}\p{Pd}.,_']", "")
    return Postcodes(compact, pc.match_substring_regex(compact, f"^{WHOLE}$").to_numpy())


def read_typed_postcodes(text: pa.ChunkedArray) -> Postcodes:
    """Return them as `read_postcodes` does, with any that ends an address, or has O and 0 confused, made whole."""
    postcodes = read_postcodes(text)
    broken = ~postcodes.whole
    if not broken.any():
        return postcodes
    mended = pc.utf8_upper(pc.utf8_normalize(text.filter(broken), "NFKC"))
    for pattern, replacement in _MENDS:
        mended = pc.replace_substring_regex(mended, pattern, replacement)
    again = read_postcodes(mended)
    is_mended = np.zeros(len(text), bool)
    is_mended[broken] = again.whole
    found = again.compact.filter(again.whole).combine_chunks()
    compact = pc.replace_with_mask(postcodes.compact.combine_chunks(), pa.array(is_mended), found)
    return Postcodes(pa.chunked_array([compact]), postcodes.whole | is_mended)


def rejoined(words: list[str]) -> list[str]:
    """Put together the halves of any postcode that a shell split at its space."""
    places: list[str] = []
    for word in words:
        if places and re.fullmatch(_OUTWARD, places[-1].upper()) and re.fullmatch(_INWARD, word.upper()):
            places[-1] += f" {word}"
        else:
            places.append(word)
    return places
