"""The checks of sense for an areas table. Each only warns, since one odd area leaves the others' results standing."""

import re

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.geography import GEOGRAPHIES, ONS_CODE, Box
from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import is_blank
from lsoa_risk.errors import plural

_NEAR_ZERO = 5  # degrees; an area at 0, 0 is believed if most of the others are this close
_SENTINELS = (-1, -7, -8, -9, -77, -88, -98, -99, -99.9, -888, -998, -999, -999.9, -9999, -99999, -999999)
_HIGH_SENTINELS = (99, 99.9, 999, 999.9, 9999, 99999, 999999, 9999999, 99999999)
_FEWEST_VALUES = 10  # distinct ones, from which a column's range can be judged
_FAR = 3  # times that range
_LEAP = 10  # from the largest fraction to the smallest percentage
_FEWEST_FRACTIONS = 20
_SLIP = 100  # times the next largest value
_LEADING_ZEROS = re.compile("^0+(?=[0-9]+$)")
_NO_CLASS = re.compile(r"\?+|-9+|#\w+!?|missing")


def check_positions(rows: pd.Index, codes: np.ndarray, lon: Floats, lat: Floats, source: str) -> None:
    """Warn of areas that lie outside the nation which their code names, or at 0, 0 far from the rest."""
    initials = codes.astype("U1")
    for geography in GEOGRAPHIES:
        if geography.box is None:
            continue
        astray = (initials == geography.initials[0]) & ~_inside(geography.box, lon, lat)
        astray[astray] = [bool(ONS_CODE.fullmatch(code)) for code in codes[astray]]
        if not astray.any():
            continue
        first = astray.argmax()
        is_swapped = _inside(geography.box, lat, lon)[first]
        advice = "Longitude and latitude seem to be swapped: exchange their headings." if is_swapped else "Correct it."
        found = f"longitude {lon[first]:.4g}, latitude {lat[first]:.4g} is not in {geography.nation}"
        _warn(rows, codes, astray, source, f": {found}", advice)
        return
    at_zero = (lon == 0) & (lat == 0)
    if at_zero.any() and np.median(np.hypot(lon, lat)) > _NEAR_ZERO:
        _warn(rows, codes, at_zero, source, ": it is at 0, 0, as a failed look-up leaves it", "Correct it.")


def _inside(box: Box, lon: Floats, lat: Floats) -> Bools:
    return (lon >= box.west) & (lon <= box.east) & (lat >= box.south) & (lat <= box.north)


def check_classes(rows: pd.Index, codes: np.ndarray, classes: np.ndarray, source: str) -> None:
    """Any text may be a class, so warn of one that stands for none, or that is another written differently."""
    index, names = pd.factorize(classes)
    folded = pd.Index([_LEADING_ZEROS.sub("", tidy(name)) for name in names])
    is_none = np.array([is_blank(name) or bool(_NO_CLASS.fullmatch(name)) for name in folded])
    for doubtful, problem in ((is_none, "looks like a missing value"), (folded.duplicated(), "is spelled two ways")):
        if doubtful.any() and len(names) > 1:
            found = f", column 'urban_rural': '{names[doubtful.argmax()]}' {problem}, but was made a class of its own"
            _warn(rows, codes, doubtful[index], source, found, "Correct it.")


def check_predictor(rows: pd.Index, codes: np.ndarray, values: Floats, name: str, source: str) -> None:
    """Warn of a code for a missing value, such as -999, and of a value in another unit than the rest."""
    if (coded := _sentinels(values)).any():
        found = (
            f", column '{name}': {values[coded][0]:.9g} looks like a code for a missing value, but was used as it is"
        )
        _warn(rows, codes, coded, source, found, "Give the true value, or remove the row.")
    elif (large := _percentages_among_fractions(values)).any():
        found = (
            f", column '{name}': {values[large][0]:g} looks like a percentage among fractions, but was used as it is"
        )
        _warn(rows, codes, large, source, found, "Write them all in one way.")
    elif (far := _far_above_the_rest(values)).any():
        found = f", column '{name}': {values[far][0]:g} is over {_SLIP} times any other value, but was used as it is"
        _warn(rows, codes, far, source, found, "Check its unit.")


def _far_above_the_rest(values: Floats) -> Bools:
    sizes = np.abs(values)
    distinct = np.unique(sizes)
    return sizes > (_SLIP * distinct[-2] if len(distinct) >= _FEWEST_FRACTIONS else np.inf)


def _sentinels(values: Floats) -> Bools:
    """Return which are usual codes, and either far from all the other values or the only negative ones."""
    is_code = np.isin(values, (*_SENTINELS, *_HIGH_SENTINELS))
    if not is_code.any():
        return is_code
    others = np.unique(values[~is_code])
    if len(others) < _FEWEST_VALUES:
        return (
            is_code
            & (np.abs(values) >= 999)
            & (np.abs(values) > _LEAP * np.abs(others).max(initial=0))
            & bool(len(others))
        )
    reach = _FAR * (others[-1] - others[0])
    is_far = (values < others[0] - reach) | (values > others[-1] + reach)
    is_lone_negative = (values < 0) & (others[0] >= 0)
    return is_code & (is_far | is_lone_negative)


def _percentages_among_fractions(values: Floats) -> Bools:
    large = values > 1
    fractions = values[(values > 0) & ~large]
    is_share = values.min() >= 0 and values.max() <= 100
    if not (is_share and large.any() and len(fractions) >= _FEWEST_FRACTIONS):
        return np.zeros(len(values), bool)
    return large & (values[large].min() > _LEAP * fractions.max())


def _warn(rows: pd.Index, codes: np.ndarray, doubtful: Bools, source: str, found: str, advice: str) -> None:
    first = doubtful.argmax()
    others = int(doubtful.sum()) - 1
    more = f" The same holds for {plural(others, 'more row')}." if others else ""
    log.warn(f"{source}, row {rows[first]} (area {codes[first]}){found}.{more} {advice}")
