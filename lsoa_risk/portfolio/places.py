"""Find the area of each place that somebody has typed: an area's code, or a postcode."""

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk import log
from lsoa_risk.data.areas import area_code, locate
from lsoa_risk.data.geography import POSTCODE_AREAS, geography_of
from lsoa_risk.data.postcodes import read_postcodes
from lsoa_risk.errors import InputError
from lsoa_risk.io.postcodes import Lookup
from lsoa_risk.portfolio import addresses
from lsoa_risk.portfolio.nations import ONSPD_HAS_2011


def postcodes_among(places: list[str], known: pd.Index) -> list[str]:
    """Return the places that are whole postcodes, and are not also the code of a known area."""
    is_whole = read_postcodes(pa.chunked_array([places], pa.string())).whole
    is_area = locate(known, [area_code(place) for place in places]) >= 0
    return [places[row] for row in np.flatnonzero(is_whole & ~is_area)]


def refuse_uncovered(postcodes: list[str], known: pd.Index) -> None:
    """Refuse a postcode whose first letters show that it is in a nation with no risks."""
    for postcode in postcodes:
        place = POSTCODE_AREAS.get(postcode[:2].upper())
        if place and not place.holds(known[0]):
            raise InputError(f"The postcode {postcode} is in {place.nation}, which these risks do not cover.")


def codes_of_postcodes(postcodes: list[str], lookup: Lookup, censuses: tuple[int, ...]) -> dict[str, str]:
    """Return each postcode's area code, in the first of these censuses that the lookup has; or say why not."""
    census = next((census for census in censuses if census in lookup.areas), None)
    if census is None:
        raise InputError(f"{lookup.source}: it has no LSOA codes of {censuses[0]}. Use one that has, such as ONSPD.")
    found = addresses.by_postcode(pa.chunked_array([postcodes], pa.string()), lookup, census)
    codes = {}
    for postcode, status, index in zip(postcodes, found.status, found.index, strict=True):
        if status == addresses.OUTSIDE:
            raise InputError(f"The postcode {postcode} is overseas, which these risks do not cover.")
        if not addresses.is_scored(status):
            raise InputError(f"The postcode {postcode} is not in {lookup.source}. Check it.")
        if status == addresses.TERMINATED:
            log.note(f"The postcode {postcode} is no longer in use.")
        codes[postcode] = found.codes[index]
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
    geography = geography_of(code)
    if geography is None:
        return f"'{place}' is neither an area's code, such as {known[0]}, nor a whole postcode, such as SW1A 2AA."
    if not known.str.startswith(code[0]).any():
        return f"{place} is in {geography.nation}, which these risks do not cover."
    if geography.is_new(code) and not any(map(geography.is_new, known)):
        return f"{place} is in one of the {geography.new_areas}, but these risks are for 2011's. {ONSPD_HAS_2011}"
    return f"{place} is not among these areas. Give the code of a small area, such as {known[0]}."
