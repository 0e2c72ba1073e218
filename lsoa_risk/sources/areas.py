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
_CONURBATION = 1
_LONDON = 5
_CLASSES = {"A": _CONURBATION, "B": _CONURBATION, "C": 2, "D": 3, "E": 4}  # by the start of a 2011 rural-urban code
_CLASSES_2021 = {"U": 2, "RL": 3, "RS": 4}  # urban, larger rural, smaller rural
_RESIDENTS = {"care_home_nursing": "nursing_residents", "care_home_residential": "residential_residents"}
_FIRST_COLUMNS = ("name", "region", "district", "district_name", "msoa", "ruc", "urban_rural", *PREDICTORS, *NUISANCE)


def join_facts(facts: Sequence[Facts]) -> pd.DataFrame:
    """Return a table indexed by code. Each column comes whole from one file, so that no column mixes editions."""
    areas = pd.DataFrame(index=_english_codes(facts))
    # A table of no edition, such as a user's, comes first, and then the paper's edition of the deprivation indices.
    for fact in sorted(facts, key=lambda fact: (fact.by_msoa, fact.edition)):
        if fact.by_msoa and "msoa" not in areas:
            log.warn(f"Not used: {fact.label} is by MSOA, and no file says which MSOA each LSOA is in.")
        else:
            _add_new_columns(areas, fact)
    return areas


def _english_codes(facts: Sequence[Facts]) -> pd.Index:
    codes: set[str] = set()
    for fact in facts:
        if not fact.by_msoa:
            codes.update(fact.table.index)
    english = sorted(code for code in codes if code.startswith(_ENGLISH_LSOA))
    if others := len(codes) - len(english):
        log.note(f"Left out {plural(others, 'area')} that are not English LSOAs.")
    return pd.Index(english, name="area")


def _add_new_columns(areas: pd.DataFrame, fact: Facts) -> None:
    """Add the columns that `areas` lacks and that `fact` has for every area."""
    codes = areas["msoa"] if fact.by_msoa else areas.index
    rows = fact.table.reindex(codes).replace("", np.nan)
    for name in rows:
        if name in areas:
            continue
        if absent := int(rows[name].isna().sum()):
            log.warn(f"Not used: {name} in {fact.label}, which lacks it for {plural(absent, 'area')}.")
            continue
        areas[name] = rows[name].to_numpy()
        if fact.by_msoa:
            log.warn(f"{name} is given by MSOA in {fact.label}, so each LSOA takes its MSOA's value.")
        elif name in PREDICTORS:
            log.note(f"{name} is from {fact.label}.")


def lacks_older_residents(areas: pd.DataFrame) -> bool:
    """Return whether there are care-home residents, and nothing to divide them by."""
    return "residents_60" not in areas and any(name in areas for name in _RESIDENTS.values())


def has_positions(areas: pd.DataFrame) -> bool:
    return {"lon", "lat"} <= set(areas) or {"easting", "northing"} <= set(areas)


def with_derived_columns(areas: pd.DataFrame, older_residents: Floats | None) -> pd.DataFrame:
    """Return the table with `area` as a column, and with the classes and care-home shares whose parts it has."""
    areas = areas.copy()
    if older_residents is not None:
        areas["residents_60"] = older_residents
    if "urban_rural" not in areas and {"ruc", "district"} <= set(areas):
        classes = _urban_rural(areas["ruc"], areas["district"])
        if classes.notna().all():
            areas["urban_rural"] = classes
    for share, residents in _RESIDENTS.items():
        if share not in areas and {residents, "residents_60"} <= set(areas):
            older_people = areas["residents_60"].clip(lower=1)
            # The residents are of all ages, so they can outnumber the area's older people.
            areas[share] = (areas[residents] / older_people).clip(upper=1)
    first = [name for name in _FIRST_COLUMNS if name in areas]
    others = [name for name in areas if name not in first]
    return areas[first + others].reset_index()


def _urban_rural(ruc: pd.Series, district: pd.Series) -> pd.Series:
    """Return the paper's five classes, with NaN where a rural-urban code is not known."""
    ruc = ruc.str.upper()
    in_london = district.str.startswith(_LONDON_BOROUGH)
    start_2021 = ruc.str.extract(f"^({'|'.join(_CLASSES_2021)})", expand=False)
    if start_2021.notna().all():
        log.warn("The rural-urban classes of 2021 do not mark conurbations, so those outside London count as cities.")
        return start_2021.map(_CLASSES_2021).mask((start_2021 == "U") & in_london, _LONDON)
    classes = ruc.str[0].map(_CLASSES)
    return classes.mask((classes == _CONURBATION) & in_london, _LONDON)
