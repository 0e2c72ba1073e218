"""Find where each member lives, from a postcode or an area's code, in the census that has risks."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk import log, remedy
from lsoa_risk.data.areas import area_code
from lsoa_risk.data.arrays import Bools, Ints
from lsoa_risk.data.geography import ONS_CODE, is_2021_code, vintage
from lsoa_risk.data.member_words import is_blank
from lsoa_risk.data.members import Members
from lsoa_risk.data.postcodes import read_typed_postcodes
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.postcodes import Lookup
from lsoa_risk.io.tables.sheet import encode
from lsoa_risk.portfolio.curves import RiskCurves

STATUSES = ("ok", "terminated", "outside_study", "not_found", "partial", "malformed", "missing", "bad_member")
OK, TERMINATED, OUTSIDE, NOT_FOUND, PARTIAL, MALFORMED, MISSING, BAD_MEMBER = range(len(STATUSES))
SCORED_STATUSES = (STATUSES[OK], STATUSES[TERMINATED])

# ONS fills a column that does not apply with a code of nines. L and M are the islands, which are overseas.
_NO_LOCATION = ("", "E99999999")


@dataclass(frozen=True)
class Addresses:
    """Where each row lives. Each distinct code is held once, and row i's is `codes[index[i]]`."""

    postcode: pa.ChunkedArray | pa.Array  # cleaned; null where there is none
    status: Ints  # positions in STATUSES, going by the address alone
    index: Ints
    codes: list[str]
    census: int  # the year whose areas the codes name


@dataclass(frozen=True, kw_only=True)
class Codes:
    """How to get from a member's address to a code that has a risk."""

    censuses: tuple[int, ...]  # whose codes have risks, the best first
    lookup: Lookup | None  # None if the members' own area codes are to be used
    changes: pd.DataFrame | None  # pairs of the two censuses' codes, in columns that are named by their years


def is_scored(status: Ints) -> Bools:
    """Return whether each status is one that has an area and a risk."""
    return status <= TERMINATED


def by_postcode(text: pa.ChunkedArray, lookup: Lookup, census: int) -> Addresses:
    """Return the addresses of these postcodes, in the areas of one of the lookup's censuses."""
    postcodes = read_typed_postcodes(text)
    keys = postcodes.keys()
    row = _nearest_rows(lookup, keys)
    areas = lookup.areas[census]
    index = areas.indices.to_numpy()[row]
    codes = [area_code(code) for code in areas.dictionary.to_pylist()]

    nowhere = np.array([code in _NO_LOCATION for code in codes])[index]
    found = (lookup.keys[row] == keys) & ~nowhere
    rules = {  # the first that holds gives the status
        TERMINATED: found & lookup.terminated[row],
        OK: found,
        OUTSIDE: postcodes.overseas,
        NOT_FOUND: postcodes.whole,
        MISSING: postcodes.missing,
        PARTIAL: postcodes.partial,
    }
    status = np.select(list(rules.values()), list(rules), MALFORMED)
    return Addresses(postcode=postcodes.clean(), status=status, index=index, codes=codes, census=census)


def _nearest_rows(lookup: Lookup, keys: np.ndarray) -> Ints:
    """Return the row of the lookup that has each key, or a neighbouring row if none has."""
    order = np.argsort(keys)  # a search in order stays in the processor's cache
    row = np.empty(len(keys), np.intp)
    row[order] = np.searchsorted(lookup.keys, keys[order])
    return np.minimum(row, len(lookup.keys) - 1)


def _by_area_code(text: pa.ChunkedArray) -> Addresses:
    index, distinct = encode(text)
    codes = [area_code(code) for code in distinct.to_pylist()]
    status = np.where(np.array([is_blank(code) for code in codes])[index], MISSING, OK)
    no_postcodes = pa.nulls(len(text), pa.string())
    return Addresses(postcode=no_postcodes, status=status, index=index, codes=codes, census=vintage(codes))


def find_addresses(members: Members, curves: RiskCurves, codes: Codes) -> Addresses:
    """Return the members' addresses: from their postcodes if there is a lookup, and otherwise from their codes."""
    if members.postcode is None or codes.lookup is None:
        addresses = _from_codes(members.area, members.source, codes)
        if members.postcode is not None:
            _warn_of_unused_postcodes(members, addresses.status == MISSING)
        return addresses

    census = census_to_use(codes.lookup, curves.codes, codes.censuses, convertible=codes.changes is not None)
    addresses = _in_wanted_census(by_postcode(members.postcode, codes.lookup, census), codes)
    blank = addresses.status == MISSING
    if members.area is None or not blank.any():
        return addresses
    return _filled_in(addresses, blank, _from_codes(members.area.filter(blank), members.source, codes))


def _from_codes(area: pa.ChunkedArray, source: str, codes: Codes) -> Addresses:
    addresses = _by_area_code(area)
    if addresses.census > max(codes.censuses) and codes.changes is None:
        log.warn(
            f"{source}: {min(filter(is_2021_code, addresses.codes))} is a 2021 code, "
            "but the results are for the areas of 2011. Such rows are outside_study. "
            f"To score them, give the 2011-2021 lookup with {remedy.option('code_changes')}."
        )
    return _in_wanted_census(addresses, codes)


def _filled_in(addresses: Addresses, rows: Bools, by_code: Addresses) -> Addresses:
    """Return the addresses, with these rows taken from their own codes. A name such as `North` is no code."""
    is_code = np.array([any(map(str.isdigit, code)) for code in by_code.codes])[by_code.index]
    status = addresses.status.copy()
    status[rows] = np.where(is_code, by_code.status, MISSING)
    index = addresses.index.copy()
    index[rows] = len(addresses.codes) + by_code.index
    if is_code.any():
        log.note(f"The area's code was used for {plural(int(is_code.sum()), 'member')} without a postcode.")
    return replace(addresses, status=status, index=index, codes=[*addresses.codes, *by_code.codes])


def _warn_of_unused_postcodes(members: Members, without_code: Bools) -> None:
    if not without_code.any() or members.postcode is None:
        return
    if count := int(read_typed_postcodes(members.postcode.filter(without_code)).whole.sum()):
        log.warn(
            f"{members.source}: there is a postcode but no area code for {plural(count, 'member')}. "
            f"To score them, give a lookup with {remedy.option('postcodes')}."
        )


def _in_wanted_census(addresses: Addresses, codes: Codes) -> Addresses:
    if addresses.census in codes.censuses or codes.changes is None:
        return addresses
    return _converted(addresses, codes.changes, codes.censuses[0])


def census_to_use(lookup: Lookup, known: pd.Index, censuses: tuple[int, ...], convertible: bool) -> int:
    """Return the census whose codes to take from the lookup. Most codes of the wrong one would match by accident."""
    for census in censuses:
        if census in lookup.areas:
            return census
    wanted = censuses[0]
    given = next(iter(lookup.areas))
    if convertible or not ONS_CODE.fullmatch(known[0]):
        return given
    newer = [code for code in lookup.areas[given].dictionary.to_pylist() if is_2021_code(code)]
    example = f" (such as {min(newer)})" if newer else ""
    raise InputError(
        f"{lookup.source}: it has only {given} LSOA codes{example}, but the results are for the areas of {wanted}. "
        f"Use a lookup that has {wanted} codes, or add the 2011-2021 lookup with {remedy.option('code_changes')}."
    )


def _converted(addresses: Addresses, changes: pd.DataFrame, wanted: int) -> Addresses:
    """Return the addresses in the codes of the census `wanted`."""
    overlaps = changes.drop_duplicates().sort_values(wanted).groupby(addresses.census)[wanted]
    counts = overlaps.size()
    is_ambiguous = pd.Index(addresses.codes).isin(counts.index[counts > 1])
    unsure = int(is_ambiguous[addresses.index[is_scored(addresses.status)]].sum())
    if unsure:
        log.warn(
            f"{plural(unsure, 'member')} live in an area of {addresses.census} that overlaps several of {wanted}, "
            "and got the first of those."
        )
    first = overlaps.first().to_dict()
    _warn_of_absent_codes(addresses, first)
    return replace(addresses, codes=[first.get(code, code) for code in addresses.codes], census=wanted)


def _warn_of_absent_codes(addresses: Addresses, known: Collection[str]) -> None:
    """ONS's best-fit lookup has one row for each area of 2011, so it lacks most of the areas that were split off."""
    nations = {code[:1] for code in known}
    is_absent = np.array([code[:1] in nations and code not in known for code in addresses.codes])
    is_lost = is_absent & np.array([is_2021_code(code) for code in addresses.codes])
    lost = addresses.index[is_scored(addresses.status) & is_lost[addresses.index]]
    if len(lost):
        log.warn(
            f"The 2011-2021 lookup lacks the 2021 code of {plural(len(lost), 'member')}, such as "
            f"{min(addresses.codes[index] for index in np.unique(lost))}. It may be ONS's best-fit lookup: use the "
            "exact-fit one, which `lsoa-risk data fetch lsoa-2011-to-2021` gets."
        )
