"""Find the area of each place that somebody has typed: an area's code, or a postcode."""

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk import log
from lsoa_risk.data.areas import area_code, locate
from lsoa_risk.data.postcodes import read_postcodes
from lsoa_risk.data.vintage import ONS_CODE, is_2021_code, vintage
from lsoa_risk.errors import InputError
from lsoa_risk.io.postcodes import Lookup
from lsoa_risk.portfolio import score

_NATIONS = {"W": "Wales", "S": "Scotland", "N": "Northern Ireland"}


def postcodes_among(places: list[str], known: pd.Index) -> list[str]:
    """Return the places that are whole postcodes, and are not also the code of a known area."""
    is_whole = read_postcodes(pa.chunked_array([places], pa.string())).whole
    is_area = locate(known, [area_code(place) for place in places]) >= 0
    return [places[row] for row in np.flatnonzero(is_whole & ~is_area)]


def codes_of_postcodes(postcodes: list[str], lookup: Lookup, known: pd.Index) -> dict[str, str]:
    """Return each postcode's area code, in the census of the known areas, or raise an error that says why not."""
    census = vintage(known.tolist())
    if census not in lookup.areas:
        raise InputError(f"{lookup.source}: it has no LSOA codes of {census}. Use a lookup that has, such as ONSPD.")
    addresses = score.by_postcode(pa.chunked_array([postcodes], pa.string()), lookup, census)
    codes = {}
    for postcode, status, index in zip(postcodes, addresses.status, addresses.index, strict=True):
        if status == score.OUTSIDE:
            raise InputError(f"The postcode {postcode} is outside the study. Check it.")
        if not score.is_scored(status):
            raise InputError(f"The postcode {postcode} is not in {lookup.source}. Check it.")
        if status == score.TERMINATED:
            log.note(f"The postcode {postcode} is no longer in use.")
        codes[postcode] = addresses.codes[index]
    return codes


def areas_of(places: list[str], known: pd.Index, postcode_codes: dict[str, str]) -> list[str]:
    """Return each place's area as `known` spells it, or raise an error that says why one has none."""
    codes = [postcode_codes.get(place, area_code(place)) for place in places]
    positions = locate(known, codes)
    for place, code, position in zip(places, codes, positions, strict=True):
        if position < 0:
            raise InputError(_why_unknown(place, code, known))
    return known[positions].tolist()


def _why_unknown(place: str, code: str, known: pd.Index) -> str:
    if not ONS_CODE.fullmatch(code):
        return f"'{place}' is neither an area's code, such as {known[0]}, nor a whole postcode, such as SW1A 2AA."
    if code[0] in _NATIONS and not known.str.startswith(code[0]).any():
        return f"{place} is in {_NATIONS[code[0]]}, which these risks do not cover."
    if is_2021_code(code) and vintage(known.tolist()) == 2011:
        return f"{place} is an area that is new in 2021, and these risks are for those of 2011. Give its 2011 code."
    return f"{place} is not among these areas, whose codes run from {known.min()} to {known.max()}. Check it."
