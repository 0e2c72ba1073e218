"""Count scored members by nation, and by the reason that any are unscored."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.data.geography import NORTHERN_IRELAND, POSTCODE_AREAS, SCOTLAND, Geography, geography_of
from lsoa_risk.errors import listed, plural
from lsoa_risk.io.postcodes import Lookup
from lsoa_risk.portfolio.addresses import NOT_FOUND, OUTSIDE, STATUSES

UNKNOWN = "unknown"
NOT_COVERED = "the nation is not covered"
ONSPD_HAS_2011 = (
    "ONS's postcode directory (ONSPD) still has the 2011 codes, and `lsoa-risk data fetch postcodes` gets it."
)


def by_nation(scored: pa.Table, known: pd.Index) -> pd.DataFrame:
    """Return `nation, status, reason, lives`. `reason` says why a row is outside_study, and is otherwise empty.

    Args:
        scored: `postcode_clean, area, status` for each member.
        known: The codes of the areas that have risks.
    """
    postcode_area = pc.if_else(pc.is_null(scored["area"]), pc.utf8_slice_codeunits(scored["postcode_clean"], 0, 2), "")
    keys = pa.table({"area": scored["area"], "postcode_area": postcode_area, "status": scored["status"]})
    counts = keys.group_by(keys.column_names).aggregate([([], "count_all")]).to_pandas().fillna("")
    pairs = zip(counts["area"].tolist(), counts["postcode_area"].tolist(), strict=True)
    places = [geography_of(code) or POSTCODE_AREAS.get(letters) for code, letters in pairs]
    counts["nation"] = [place.nation if place else UNKNOWN for place in places]

    covered = _nations_among(known)
    counts["reason"] = ""
    for row in counts.index[counts["status"] == STATUSES[OUTSIDE]]:
        counts.loc[row, "reason"] = _why_outside(counts["area"][row], places[row], known, covered)
    totals = counts.groupby(["nation", "status", "reason"], as_index=False)["count_all"].sum()
    totals = totals.rename(columns={"count_all": "lives"})
    in_order = {
        "nation": -totals.groupby("nation")["lives"].transform("sum"),
        "status": totals["status"].map(STATUSES.index),
    }
    order = pd.DataFrame(in_order).assign(name=totals["nation"]).sort_values(["nation", "name", "status"]).index
    return totals.loc[order].reset_index(drop=True)


def _nations_among(codes: pd.Index) -> set[Geography | None]:
    """A nation's codes all start alike, so one of each first letter is enough."""
    return {geography_of(code) for code in codes[~codes.str[:1].duplicated()]}


def _why_outside(code: str, place: Geography | None, known: pd.Index, covered: set[Geography | None]) -> str:
    if code in known:
        return "the sex was not fitted"
    if place is None:
        return "not among the areas" if code else "a forces' address"
    if place not in covered:
        return NOT_COVERED
    return f"one of the {place.new_areas}" if place.is_new(code) else "not among the areas"


def warn_of_gaps(counts: pd.DataFrame) -> None:
    """Say what a table from `by_nation` shows that the user could mend, or might not expect."""
    lives = counts.set_index(["nation", "reason"])["lives"].groupby(level=[0, 1]).sum()
    if new_zones := int(lives.get((SCOTLAND.nation, f"one of the {SCOTLAND.new_areas}"), 0)):
        log.warn(
            f"{plural(new_zones, 'member')} in Scotland's {SCOTLAND.new_areas} could not be scored. {ONSPD_HAS_2011}"
        )
    if irish := int(lives.get((NORTHERN_IRELAND.nation, NOT_COVERED), 0)):
        log.note(f"Northern Ireland is not covered, which leaves {plural(irish, 'member')} unscored (outside_study).")


def warn_of_partial_lookup(counts: pd.DataFrame, lookup: Lookup, known: pd.Index) -> None:
    """Warn if postcodes were not found, and the lookup lacks a whole nation that has risks."""
    not_found = int(counts["lives"][counts["status"] == STATUSES[NOT_FOUND]].sum())
    if not not_found:
        return
    codes = pd.concat(areas.dictionary.to_pandas() for areas in lookup.areas.values())
    in_lookup = _nations_among(pd.Index(codes.dropna()))
    absent = sorted(place.nation for place in _nations_among(known) - in_lookup if place)
    if absent:
        log.warn(
            f"{lookup.source} has no postcodes in {listed(absent)}, which may be why {plural(not_found, 'member')} "
            "could not be found. Use ONS's whole directory, which `lsoa-risk data fetch postcodes` gets."
        )
