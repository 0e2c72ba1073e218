"""Look up places: their risks by age, and their life expectancy beside the nation's."""

import datetime
from numbers import Integral

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk import log
from lsoa_risk.api.bases import choose_base
from lsoa_risk.api.scores import as_input
from lsoa_risk.data.areas import area_code, locate
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, parse_sex
from lsoa_risk.data.postcodes import read_postcodes
from lsoa_risk.data.vintage import ONS_CODE, is_2021_code, vintage
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.postcodes import read_lookup
from lsoa_risk.io.results import StoredResults
from lsoa_risk.io.source import Tabular
from lsoa_risk.portfolio import score
from lsoa_risk.portfolio.curves import RiskCurves
from lsoa_risk.rates.life import LAST_AGE, expectancy_at_each_age

USUAL_AGE = 65
OLDEST = 110
_SEXES = (MALE, FEMALE)
_NATIONS = {"W": "Wales", "S": "Scotland", "N": "Northern Ireland"}


def look_up(
    results: StoredResults, places: list[str], postcodes: Tabular | None, sex: str | None, age: int | None
) -> pd.DataFrame:
    """Return what `Results.lookup` documents."""
    if not places:
        raise InputError("Name at least one area code or postcode.")
    if age is not None and not (isinstance(age, Integral) and 0 <= age <= OLDEST):
        raise InputError(f"The age must be a whole number from 0 to {OLDEST}, not {age!r}.")
    known = pd.Index(results.table["area"].unique())
    codes = _codes([str(place).strip() for place in places], known, postcodes)
    table = results.table[results.table["area"].isin(codes)]
    curves = RiskCurves.of(table)
    sexes = _sexes(curves, sex)
    rows = pd.DataFrame({"place": places, "area": codes}).merge(pd.DataFrame({"sex": sexes}), how="cross")
    area = curves.codes.get_indexer(rows["area"])
    sex_number = rows["sex"].map(_SEXES.index).to_numpy()
    rows["decile"] = curves.decile[area, sex_number]

    risk = table.assign(risk=table["f1_average_care"] * table["f2"]).set_index(["ages", "area", "sex"])["risk"]
    keys = pd.MultiIndex.from_arrays([rows["area"], rows["sex"] if curves.by_sex else [PERSONS] * len(rows)])
    for band in table["ages"].unique():
        rows[f"risk_{band}"] = risk[band].reindex(keys).to_numpy()

    national = choose_base(results, None, None, datetime.date.today()).m[sex_number, : LAST_AGE + 1]
    middles = np.broadcast_to(np.arange(LAST_AGE + 1) + 0.5, national.shape)
    rated = national * np.prod(curves.factors(area, sex_number, middles), axis=0)
    for at in dict.fromkeys([USUAL_AGE, USUAL_AGE if age is None else age]):
        rows[f"life_expectancy_{at}"] = expectancy_at_each_age(rated)[:, at]
        rows[f"national_life_expectancy_{at}"] = expectancy_at_each_age(national)[:, at]
    if age is not None:
        rows[f"risk_at_{age}"] = np.prod(curves.factors(area, sex_number, np.full(len(rows), float(age))), axis=0)
        if len(curves.knots) and age < min(int(band.split("-")[0].rstrip("+")) for band in table["ages"].unique()):
            log.warn(f"There are no risks for age {age}, so the youngest band's stand in for them.")
    return rows


def _sexes(curves: RiskCurves, wanted: str | None) -> list[str]:
    fitted = [sex for sex, is_fitted in zip(_SEXES, curves.fitted, strict=True) if is_fitted]
    if wanted is None:
        return fitted
    if parse_sex(wanted) not in fitted:
        raise InputError(f"The results have no sex '{wanted}'. Choose from {listed(fitted)}.")
    return [str(parse_sex(wanted))]


def _codes(places: list[str], known: pd.Index, postcodes: Tabular | None) -> list[str]:
    """Each place's area, or an error that says why one has none."""
    codes = [area_code(place) for place in places]
    text = pa.chunked_array([places], pa.string())
    is_postcode = read_postcodes(text).whole & (locate(known, codes) < 0)
    if is_postcode.any():
        if postcodes is None:
            raise InputError(
                f"{places[is_postcode.argmax()]} is a postcode, and postcodes need a lookup. Give ONS's directory "
                "(ONSPD) with --postcodes; `lsoa-risk data fetch postcodes` says where it is. Or give the LSOA code."
            )
        lookup = read_lookup(as_input(postcodes))
        if (year := vintage(known.tolist())) not in lookup.areas:
            raise InputError(f"{lookup.source}: it has no LSOA codes of {year}. Use a lookup that has, such as ONSPD.")
        _, status, index, areas = score.by_postcode(text, lookup, year)
        for row in np.flatnonzero(is_postcode):
            if status[row] > score.TERMINATED:
                cause = "is outside the study" if status[row] == score.OUTSIDE else f"is not in {lookup.source}"
                raise InputError(f"The postcode {places[row]} {cause}. Check it.")
            if status[row] == score.TERMINATED:
                log.note(f"The postcode {places[row]} is no longer in use.")
            codes[row] = areas[index[row]]
    found = locate(known, codes)
    for place, code, position in zip(places, codes, found, strict=True):
        if position < 0:
            raise InputError(_why_unknown(place, code, known))
    return known[found].tolist()


def _why_unknown(place: str, code: str, known: pd.Index) -> str:
    if not ONS_CODE.fullmatch(code):
        return f"'{place}' is neither an area's code, such as {known[0]}, nor a whole postcode, such as SW1A 2AA."
    if code[0] in _NATIONS and not known.str.startswith(code[0]).any():
        return f"{place} is in {_NATIONS[code[0]]}, which these risks do not cover."
    if is_2021_code(code) and vintage(known.tolist()) == 2011:
        return f"{place} is an area that is new in 2021, and these risks are for those of 2011. Give its 2011 code."
    return f"{place} is not among these areas, whose codes run from {known.min()} to {known.max()}. Check it."
