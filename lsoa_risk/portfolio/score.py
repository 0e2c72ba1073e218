"""Give each member an area, a status and a risk."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.data.areas import area_code, locate
from lsoa_risk.data.arrays import Bools, Ints
from lsoa_risk.data.members import UNKNOWN, Members
from lsoa_risk.data.postcodes import read_postcodes
from lsoa_risk.data.vintage import ONS_CODE, is_2021_code, vintage
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.members import OLDEST
from lsoa_risk.io.postcodes import Lookup
from lsoa_risk.io.tables.sheet import encode
from lsoa_risk.portfolio.curves import RiskCurves

STATUSES = ("ok", "terminated", "outside_study", "not_found", "partial", "malformed", "missing", "bad_member")
OK, TERMINATED, OUTSIDE, NOT_FOUND, PARTIAL, MALFORMED, MISSING, BAD_MEMBER = range(len(STATUSES))


def score(members: Members, curves: RiskCurves, lookup: Lookup | None, changes: pd.DataFrame | None) -> pa.Table:
    """`postcode_clean, area, status, f1, f2, risk, decile` for every member."""
    wanted = vintage(curves.codes.tolist())
    if members.postcode is not None and (lookup or members.area is None):
        if lookup is None:
            raise InputError(f"{members.source}: postcodes need a lookup. Give ONSPD or NSPL with --postcodes.")
        given = _vintage_to_use(lookup, curves, wanted, changes is not None)
        clean, status, index, codes = by_postcode(members.postcode, lookup, given)
    else:
        clean, (index, found) = pa.nulls(len(members), pa.string()), encode(members.area)
        codes = [area_code(code) for code in found.to_pylist()]
        status, given = np.where(np.array(codes)[index] == "", MISSING, OK), vintage(codes)
        if given > wanted and changes is None:
            log.warn(
                f"{members.source}: {min(filter(is_2021_code, codes))} is a 2021 code, "
                "but the results are for the areas of 2011. Such rows are outside_study. "
                "To score them, give the 2011-2021 lookup with --code-changes."
            )
    if given != wanted and changes is not None:
        codes = _converted(codes, index[status <= TERMINATED], changes, given, wanted)

    area = locate(curves.codes, codes)[index]
    located = (status <= TERMINATED) & ~members.unreadable
    status[located & (area < 0)] = OUTSIDE
    sex, age, usable = needed_details(members, curves)
    status[((status <= TERMINATED) & ~usable) | members.unreadable] = BAD_MEMBER
    status[(status <= TERMINATED) & ~curves.fitted[sex]] = OUTSIDE
    unscored = status > TERMINATED
    f1, f2 = curves.factors(area, sex, age)
    numbers = {"f1": f1, "f2": f2, "risk": f1 * f2, "decile": curves.decile[area, sex]}
    return pa.table(
        {
            "postcode_clean": clean,
            "area": pa.array(codes, pa.string()).take(pa.array(index, mask=~located)),
            "status": pa.array(STATUSES).take(status),
        }
        | {name: pa.array(values, mask=unscored) for name, values in numbers.items()}
    )


def needed_details(members: Members, curves: RiskCurves) -> tuple[Ints, np.ndarray, Bools]:
    """Sex and age, with 0 where either is unknown; and who has all that these results need."""
    sex, age, usable = np.zeros(len(members), np.intp), np.zeros(len(members)), np.ones(len(members), bool)
    if curves.by_sex:
        if members.sex is None:
            raise InputError(
                f"{members.source}: the results are by sex, and it has no such column. "
                "Name it with --column sex=HEADING."
            )
        sex, usable = np.maximum(members.sex, 0), members.sex != UNKNOWN
    if len(curves.knots):
        if members.age is None:
            raise InputError(
                f"{members.source}: the results are by age, and it has no column of ages or dates of birth. "
                "Name one with --column age=HEADING or --column birth_date=HEADING."
            )
        age = np.nan_to_num(members.age)
        usable = usable & ((members.age <= OLDEST) | (members.died == 1) & (members.age >= 0))
    return sex, age, usable


def _vintage_to_use(lookup: Lookup, curves: RiskCurves, wanted: int, convertible: bool) -> int:
    if wanted in lookup.areas:
        return wanted
    given = next(iter(lookup.areas))
    if ONS_CODE.fullmatch(curves.codes[0]) and not convertible:
        newer = [code for code in lookup.areas[given].dictionary.to_pylist() if is_2021_code(code)]
        raise InputError(
            f"{lookup.source}: it has only {given} LSOA codes{f' (such as {min(newer)})' if newer else ''}, "
            f"but the results are for the areas of {wanted}. "
            f"Use a lookup that has {wanted} codes, or add the 2011-2021 lookup with --code-changes."
        )
    return given


def by_postcode(
    text: pa.ChunkedArray, lookup: Lookup, year: int
) -> tuple[pa.ChunkedArray, np.ndarray, Ints, list[str]]:
    """Clean postcodes and statuses; and row i's area, `codes[index[i]]`."""
    postcodes = read_postcodes(text)
    keys = postcodes.keys()
    order, row = np.argsort(keys), np.empty(len(keys), np.intp)
    row[order] = np.minimum(np.searchsorted(lookup.keys, keys[order]), len(lookup.keys) - 1)  # in order, for the cache
    areas = lookup.areas[year]
    index, codes = areas.indices.to_numpy()[row], [area_code(code) for code in areas.dictionary.to_pylist()]
    # ONS fills a column that does not apply with a code of nines. L and M are the islands, which are overseas.
    nowhere = np.array([code in ("", "E99999999") for code in codes])[index]
    found = (lookup.keys[row] == keys) & ~nowhere
    status = np.select(
        [found, postcodes.overseas, postcodes.whole, postcodes.missing, postcodes.partial],
        [np.where(lookup.terminated[row], TERMINATED, OK), OUTSIDE, NOT_FOUND, MISSING, PARTIAL],
        MALFORMED,
    )
    return postcodes.clean(), status, index, codes


def _converted(codes: list[str], used: Ints, changes: pd.DataFrame, given: int, wanted: int) -> list[str]:
    pairs = changes.drop_duplicates().sort_values(wanted).groupby(given)[wanted]
    if unsure := int(pd.Index(codes).isin(pairs.size().loc[lambda sizes: sizes > 1].index)[used].sum()):
        log.warn(
            f"{plural(unsure, 'member')} live in an area of {given} that overlaps several of {wanted}, "
            "and got the first of those."
        )
    first = pairs.first().to_dict()
    return [first.get(code, code) for code in codes]


def by_status(status: pa.ChunkedArray, members: Members) -> pd.DataFrame:
    """Each status's lives and pension, and their shares."""
    index = pc.index_in(status, pa.array(STATUSES)).to_numpy()
    table = pd.DataFrame({"status": STATUSES, "lives": np.bincount(index, minlength=len(STATUSES))})
    table["share_of_lives"] = table["lives"] / len(members)
    if members.pension is not None:
        table["pension"] = np.bincount(index, np.nan_to_num(members.pension), len(STATUSES))
        table["share_of_pension"] = table["pension"] / (table["pension"].sum() or 1)
    return table
