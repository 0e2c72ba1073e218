"""Give each member an area, a status and a risk."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.data.areas import area_code, locate
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.geography import ONS_CODE, is_2021_code, vintage
from lsoa_risk.data.members import UNKNOWN, Members
from lsoa_risk.data.postcodes import read_typed_postcodes
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.members import OLDEST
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


def score(members: Members, curves: RiskCurves, codes: Codes) -> pa.Table:
    """Return `postcode_clean, area, status, f1, f2, risk, decile` for every member. The unscored have null numbers."""
    addresses = _addresses(members, curves, codes)
    area = locate(curves.codes, addresses.codes)[addresses.index]
    sex, has_sex = _sexes(members, curves)
    age, has_age = _ages(members, curves)

    # A row keeps the first reason that it has no score, unless its cells do not even line up.
    status = addresses.status.copy()
    status[members.unreadable] = BAD_MEMBER
    located = is_scored(status)
    status[located & (area < 0)] = OUTSIDE
    status[is_scored(status) & ~(has_sex & has_age)] = BAD_MEMBER
    status[is_scored(status) & ~curves.fitted[sex]] = OUTSIDE

    unscored = ~is_scored(status)
    f1, f2 = curves.factors(area, sex, age)
    return pa.table(
        {
            "postcode_clean": addresses.postcode,
            "area": pa.array(addresses.codes, pa.string()).take(pa.array(addresses.index, mask=~located)),
            "status": pa.array(STATUSES).take(status),
            "f1": pa.array(f1, mask=unscored),
            "f2": pa.array(f2, mask=unscored),
            "risk": pa.array(f1 * f2, mask=unscored),
            "decile": pa.array(curves.decile[area, sex], mask=unscored),
        }
    )


def by_status(status: pa.ChunkedArray, members: Members) -> pd.DataFrame:
    """Return `status, lives, share_of_lives` and, if there are pensions, `pension, share_of_pension`."""
    index = pc.index_in(status, pa.array(STATUSES)).to_numpy()
    table = pd.DataFrame({"status": STATUSES, "lives": np.bincount(index, minlength=len(STATUSES))})
    table["share_of_lives"] = table["lives"] / len(members)
    if members.pension is not None:
        table["pension"] = np.bincount(index, np.nan_to_num(members.pension), len(STATUSES))
        table["share_of_pension"] = table["pension"] / (table["pension"].sum() or 1)
    return table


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
    status = np.where(np.array(codes)[index] == "", MISSING, OK)
    no_postcodes = pa.nulls(len(text), pa.string())
    return Addresses(postcode=no_postcodes, status=status, index=index, codes=codes, census=vintage(codes))


def _addresses(members: Members, curves: RiskCurves, codes: Codes) -> Addresses:
    """Return the members' addresses: from their postcodes if there is a lookup, and otherwise from their codes."""
    if members.postcode is not None and codes.lookup is not None:
        census = census_to_use(codes.lookup, curves.codes, codes.censuses, convertible=codes.changes is not None)
        addresses = by_postcode(members.postcode, codes.lookup, census)
    else:
        addresses = _by_area_code(members.area)
        if addresses.census > max(codes.censuses) and codes.changes is None:
            log.warn(
                f"{members.source}: {min(filter(is_2021_code, addresses.codes))} is a 2021 code, "
                "but the results are for the areas of 2011. Such rows are outside_study. "
                "To score them, give the 2011-2021 lookup with --code-changes."
            )
    if addresses.census not in codes.censuses and codes.changes is not None:
        return _converted(addresses, codes.changes, codes.censuses[0])
    return addresses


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
        f"Use a lookup that has {wanted} codes, or add the 2011-2021 lookup with --code-changes."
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
    return replace(addresses, codes=[first.get(code, code) for code in addresses.codes], census=wanted)


def _sexes(members: Members, curves: RiskCurves) -> tuple[Ints, Bools]:
    """Return each member's sex, with 0 where it is unknown or not needed; and who has all that the results need."""
    if not curves.by_sex:
        return np.zeros(len(members), np.intp), np.ones(len(members), bool)
    if members.sex is None:
        raise InputError(
            f"{members.source}: the results are by sex, and it has no such column. Name it with --column sex=HEADING."
        )
    return members.sex_or_zero, members.sex != UNKNOWN


def _ages(members: Members, curves: RiskCurves) -> tuple[Floats, Bools]:
    """Return each member's age, with 0 where it is unknown or not needed; and who has all that the results need."""
    if not curves.by_age:
        return np.zeros(len(members)), np.ones(len(members), bool)
    if members.age is None:
        raise InputError(
            f"{members.source}: the results are by age, and it has no column of ages or dates of birth. "
            "Name one with --column age=HEADING or --column birth_date=HEADING."
        )
    could_be_alive = members.age <= OLDEST
    dead_with_an_age = (members.died == 1) & (members.age >= 0)  # however old they would be by now
    return members.age_or_zero, could_be_alive | dead_with_an_age
