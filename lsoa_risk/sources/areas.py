"""Join what the files say about England's areas into one table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.errors import plural
from lsoa_risk.sources.facts import NUISANCE, PREDICTORS, Facts

_ENGLISH_LSOA = "E01"
_LONDON_BOROUGH = "E09"
_CLASSES = {"A": 1, "B": 1, "C": 2, "D": 3, "E": 4}  # by the first letter of the 2011 rural-urban code
_LONDON = 5
_RESIDENTS = dict(zip(NUISANCE, ("nursing_residents", "residential_residents"), strict=True))
_FIRST = ("name", "region", "district", "district_name", "msoa", "ruc", "urban_rural", *PREDICTORS, *NUISANCE)


def join_facts(facts: Sequence[Facts]) -> pd.DataFrame:
    """Indexed by code. Each column comes whole from one file, so that no column mixes editions."""
    # A table of no edition, such as a user's, comes first, and then the paper's edition of the deprivation indices.
    facts = sorted(facts, key=lambda fact: (fact.by_msoa, fact.edition))
    codes = {code for fact in facts if not fact.by_msoa for code in fact.table.index}
    areas = pd.DataFrame(index=pd.Index(sorted(code for code in codes if code[:3] == _ENGLISH_LSOA), name="area"))
    if others := len(codes) - len(areas):
        log.note(f"Left out {plural(others, 'area')} that are not English LSOAs.")
    for fact in facts:
        if fact.by_msoa and "msoa" not in areas:
            log.warn(f"Not used: {fact.label} is by MSOA, and no file says which MSOA each LSOA is in.")
            continue
        rows = fact.table.reindex(areas["msoa"] if fact.by_msoa else areas.index).replace("", np.nan)
        for name in [name for name in rows if name not in areas]:
            if absent := int(rows[name].isna().sum()):
                log.warn(f"Not used: {name} in {fact.label}, which lacks it for {plural(absent, 'area')}.")
                continue
            areas[name] = rows[name].to_numpy()
            if fact.by_msoa:
                log.warn(f"{name} is given by MSOA in {fact.label}, so each LSOA takes its MSOA's value.")
            elif name in PREDICTORS:
                log.note(f"{name} is from {fact.label}.")
    return areas


def lacks_older_residents(areas: pd.DataFrame) -> bool:
    return "residents_60" not in areas and any(name in areas for name in _RESIDENTS.values())


def with_derived_columns(areas: pd.DataFrame, older_residents: Floats | None) -> pd.DataFrame:
    """With the five classes and the care-home shares, where their parts are there."""
    areas = areas.copy()
    if older_residents is not None:
        areas["residents_60"] = older_residents
    if "urban_rural" not in areas and {"ruc", "district"} <= set(areas):
        classes = areas["ruc"].str[0].str.upper().map(_CLASSES)
        if classes.notna().all():
            areas["urban_rural"] = classes.mask(
                (classes == 1) & areas["district"].str.startswith(_LONDON_BOROUGH), _LONDON
            )
    for share, residents in _RESIDENTS.items():
        if share not in areas and {residents, "residents_60"} <= set(areas):
            # The residents are of all ages, so they can outnumber the area's older people.
            areas[share] = (areas[residents] / areas["residents_60"].clip(lower=1)).clip(upper=1)
    return areas[list(dict.fromkeys([*(name for name in _FIRST if name in areas), *areas]))].reset_index()
