"""Give each member an area, a status and a risk."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log, remedy
from lsoa_risk.data.areas import locate
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.members import UNKNOWN, Members
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.members import OLDEST
from lsoa_risk.io.postcodes import Lookup
from lsoa_risk.portfolio.addresses import (
    BAD_MEMBER,
    MISSING,
    NOT_FOUND,
    OUTSIDE,
    PARTIAL,
    SCORED_STATUSES,
    STATUSES,
    Codes,
    find_addresses,
    is_scored,
)
from lsoa_risk.portfolio.curves import RiskCurves

__all__ = ["SCORED_STATUSES", "STATUSES", "Codes", "by_status", "is_scored", "score"]

_NEARLY_ALL = 0.9  # of the members
_FEWEST_TO_EXPLAIN = 5  # with fewer members, the table of statuses says enough


def score(members: Members, curves: RiskCurves, codes: Codes) -> pa.Table:
    """Return `postcode_clean, area, status, f1, f2, risk, decile` for every member. The unscored have null numbers."""
    addresses = find_addresses(members, curves, codes)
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
    if len(status) >= _FEWEST_TO_EXPLAIN and unscored.mean() >= _NEARLY_ALL:
        cause = _commonest_cause(status, codes.lookup if members.postcode is not None else None, has_sex, has_age)
        log.warn(
            f"{members.source}: {int((~unscored).sum()):,} of {plural(len(status), 'member')} could be scored. {cause}"
        )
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


def _commonest_cause(status: Ints, lookup: Lookup | None, has_sex: Bools, has_age: Bools) -> str:
    """Return why most of the unscored have no score, and what to do."""
    commonest = int(np.bincount(status[~is_scored(status)]).argmax())
    place = "area" if lookup is None else "postcode"
    if commonest == BAD_MEMBER:
        if has_sex.all() and has_age.all():
            return "Most rows have more cells than headings. Put quotes round text that holds the separator."
        role, what = ("sex", "sex") if has_sex.sum() <= has_age.sum() else ("birth_date", "age")
        return f"Most have no {what} that can be used. Correct the column, or name another with {remedy.column(role)}."
    if commonest == OUTSIDE:
        whose = "their codes" if lookup is None else f"the areas in {lookup.source}"
        return f"Most are of an area or a sex that has no risks. Check that {whose} are of the results' kind."
    if commonest == NOT_FOUND and lookup is not None:
        return f"Most of their postcodes are not in {lookup.source}. Use a lookup that covers them, such as ONSPD."
    if commonest == PARTIAL:
        return "Most of their postcodes stop at the district or the sector. Whole postcodes are needed."
    fault = "is blank" if commonest == MISSING else "is not shaped like one"
    return f"For most, the {place} {fault}. If another column has it, name that with {remedy.column(place)}."


def by_status(status: pa.ChunkedArray, members: Members) -> pd.DataFrame:
    """Return `status, lives, share_of_lives` and, if there are pensions, `pension, share_of_pension`."""
    index = pc.index_in(status, pa.array(STATUSES)).to_numpy()
    table = pd.DataFrame({"status": STATUSES, "lives": np.bincount(index, minlength=len(STATUSES))})
    table["share_of_lives"] = table["lives"] / len(members)
    if members.pension is not None:
        table["pension"] = np.bincount(index, np.nan_to_num(members.pension), len(STATUSES))
        table["share_of_pension"] = table["pension"] / (table["pension"].sum() or 1)
    return table


def _sexes(members: Members, curves: RiskCurves) -> tuple[Ints, Bools]:
    """Return each member's sex, with 0 where it is unknown or not needed; and who has all that the results need."""
    if not curves.by_sex:
        return np.zeros(len(members), np.intp), np.ones(len(members), bool)
    if members.sex is None:
        raise InputError(
            f"{members.source}: the results are by sex, and it has no such column. Name it with {remedy.column('sex')}."
        )
    return members.sex_or_zero, members.sex != UNKNOWN


def _ages(members: Members, curves: RiskCurves) -> tuple[Floats, Bools]:
    """Return each member's age, with 0 where it is unknown or not needed; and who has all that the results need."""
    if not curves.by_age:
        return np.zeros(len(members)), np.ones(len(members), bool)
    if members.age is None:
        raise InputError(
            f"{members.source}: the results are by age, and it has no column of ages or dates of birth. "
            f"Name one with {remedy.column('age')} or {remedy.column('birth_date')}."
        )
    could_be_alive = members.age <= OLDEST
    dead_with_an_age = (members.died == 1) & (members.age >= 0)  # however old they would be by now
    return members.age_or_zero, could_be_alive | dead_with_an_age
