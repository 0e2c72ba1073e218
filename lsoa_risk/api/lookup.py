"""Look up places: their risks by age, and their life expectancy beside the nation's."""

import datetime
from numbers import Integral

import numpy as np
import pandas as pd

from lsoa_risk import defaults, log
from lsoa_risk.api.bases import choose_base
from lsoa_risk.api.postcodes import GivenLookup, choose_lookup
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.labels import PERSONS, parse_age, parse_sex
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.data.spans import ALL
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.results import StoredResults
from lsoa_risk.portfolio.curves import CASES, RiskCurves
from lsoa_risk.portfolio.places import areas_of, codes_of_postcodes, postcodes_among, refuse_uncovered
from lsoa_risk.rates.life import LAST_AGE, expectancy, expectancy_at_each_age, survival

USUAL_AGE = 65
OLDEST = defaults.CONVERGE_AT  # above it, every place is the same


def look_up(
    results: StoredResults, places: list[str], postcodes: GivenLookup, sex: str | None, age: int | None
) -> pd.DataFrame:
    """Return what `Results.lookup` documents."""
    if not places:
        raise InputError("Name at least one area code or postcode.")
    if age is not None and not (isinstance(age, Integral) and 0 <= age <= OLDEST):
        raise InputError(f"The age must be a whole number from 0 to {OLDEST}, not {age!r}.")
    codes = _area_codes(places, results, postcodes)
    table = results.table[results.table["area"].isin(codes)]
    curves = RiskCurves.of(table)

    sexes = pd.DataFrame({"sex": _sexes(curves, sex)})
    rows = pd.DataFrame({"place": places, "area": codes}).merge(sexes, how="cross")
    area = curves.codes.get_indexer(rows["area"])
    sex_number = rows["sex"].map(SEX_NAMES.index).to_numpy()
    rows["decile"] = curves.decile[area, sex_number]
    rows = rows.assign(**_risks_by_band(table, rows, curves.by_sex))

    base = choose_base(results, None, None, datetime.date.today())
    national_rates = base.m[sex_number, : LAST_AGE + 1]
    local, national = _life_expectancies(curves, area, sex_number, national_rates)
    ages = [USUAL_AGE] if age is None else [USUAL_AGE, age]
    for at in ages:
        rows[f"life_expectancy_{at}"] = local[:, at]
        rows[f"national_life_expectancy_{at}"] = national[:, at]

    if age is not None:
        f1, f2 = curves.factors(area, sex_number, np.full(len(rows), float(age)))
        rows[f"risk_at_{age}"] = f1 * f2
        if age < _youngest_fitted(table):
            log.warn(f"There are no risks for age {age}, so the youngest band's stand in for them.")
    return rows


def life_expectancies(results: StoredResults) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return every area's life expectancy at 65, with a column for each sex, and the nation's; as `look_up` does."""
    base = choose_base(results, None, None, datetime.date.today())
    numbers, codes = pd.factorize(results.table["area"])  # which are quicker to match than text
    needed = ["sex", "ages", CASES[defaults.CASE], "f2", "decile"]
    curves = RiskCurves.of(results.table[needed].assign(area=numbers))
    areas = np.arange(len(curves.codes))
    midpoints = np.arange(USUAL_AGE, LAST_AGE + 1) + 0.5
    local = {}
    national = {}
    for sex, name in enumerate(SEX_NAMES):
        if not (curves.fitted[sex] and base.covers(sex)):
            continue
        rates = base.m[sex, USUAL_AGE : LAST_AGE + 1]
        ages = midpoints[None] if curves.by_age else np.broadcast_to(midpoints, (len(areas), len(midpoints)))
        f1, f2 = curves.factors(areas, np.full(len(areas), sex), ages)
        local[name] = expectancy(survival(rates * (f1 * f2)))
        national[name] = float(expectancy(survival(rates)))
    return pd.DataFrame(local, codes), national


def _area_codes(places: list[str], results: StoredResults, given: GivenLookup) -> list[str]:
    """Return each place's area. The lookup is large, so it is read only if there is a postcode."""
    places = [str(place).strip() for place in places]
    known = pd.Index(results.table["area"].unique())
    postcodes = postcodes_among(places, known)
    if not postcodes:
        return areas_of(places, known, {})
    refuse_uncovered(postcodes, known)  # first, since nobody should fetch a lookup only to learn this
    lookup = choose_lookup(given, postcodes[0])
    return areas_of(places, known, codes_of_postcodes(postcodes, lookup, results._censuses))


def _sexes(curves: RiskCurves, wanted: str | None) -> list[str]:
    fitted = [sex for sex, is_fitted in zip(SEX_NAMES, curves.fitted, strict=True) if is_fitted]
    if wanted is None:
        return fitted
    sex = parse_sex(wanted)
    if sex is None or sex not in fitted:
        raise InputError(f"The results have no sex '{wanted}'. Choose from {listed(fitted)}.")
    return [sex]


def _risks_by_band(table: pd.DataFrame, rows: pd.DataFrame, by_sex: bool) -> dict[str, Floats]:
    """Return the columns `risk_40-49` and so on, for the area and sex of each of `rows`."""
    risk = table[CASES[defaults.CASE]] * table["f2"]
    risk.index = pd.MultiIndex.from_frame(table[["ages", "area", "sex"]])
    sexes = rows["sex"] if by_sex else [PERSONS] * len(rows)
    keys = pd.MultiIndex.from_arrays([rows["area"], sexes])
    return {f"risk_{band}": risk[band].reindex(keys).to_numpy() for band in table["ages"].unique()}


def _life_expectancies(curves: RiskCurves, area: Ints, sex: Ints, national_rates: Floats) -> tuple[Floats, Floats]:
    """Return the area's period life expectancy and the nation's, in years. Like the rates, each is [row, age]."""
    midpoints = np.broadcast_to(np.arange(LAST_AGE + 1) + 0.5, national_rates.shape)
    f1, f2 = curves.factors(area, sex, midpoints)
    return expectancy_at_each_age(national_rates * (f1 * f2)), expectancy_at_each_age(national_rates)


def _youngest_fitted(table: pd.DataFrame) -> int:
    """Return the lowest age of any band, or 0 for a fit of all ages."""
    return min((parse_age(band) or ALL).low for band in table["ages"].unique())
