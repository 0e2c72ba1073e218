"""A simulated postcode lookup, and a pension scheme whose deaths follow the true risk."""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.demo.mortality import BAND_WIDTH, BANDS, SEXES, YEARS

DATE = "2024-01-01"
_YEARS_WATCHED = 5  # before DATE
_DAYS_IN_YEAR = 365.25
_MONTHS_IN_YEAR = 12

_POSTCODES_IN_AREA = 3
_SHARE_TERMINATED = 0.04
_LETTERS = "ABDEFGHJLNPQRSTUWXYZ"  # those that may end a postcode
_SECTORS_IN_DISTRICT = 10

_SHARE_FEMALE = 0.45
_RISK_FADES_BY = 110  # the age at which every area's risk is 1
_PENSION_BAND = BANDS.tolist().index(60)  # pensions are larger where the risk in this band is low


def simulate_postcodes(areas: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Return `postcode, area, terminated`, with three postcodes for each area in turn."""
    count = _POSTCODES_IN_AREA * len(areas)
    is_terminated = rng.random(count) < _SHARE_TERMINATED
    return pd.DataFrame(
        {
            "postcode": [_postcode(number) for number in range(count)],
            "area": np.repeat(areas["area"].to_numpy(), _POSTCODES_IN_AREA),
            "terminated": np.where(is_terminated, "201506", ""),
        }
    )


def _postcode(number: int) -> str:
    """Return a postcode, counting from QQ1 0AA. No real one starts with Q."""
    number, last = divmod(number, len(_LETTERS))
    number, first = divmod(number, len(_LETTERS))
    district, sector = divmod(number, _SECTORS_IN_DISTRICT)
    return f"QQ{district + 1} {sector}{_LETTERS[first]}{_LETTERS[last]}"


def simulate_members(
    lookup: pd.DataFrame, truth: pd.DataFrame, national: pd.DataFrame, size: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Return pensioners watched for five years, with the headings and the slips of a real scheme's file."""
    home = rng.integers(len(lookup), size=size)  # a row of the lookup
    is_female = rng.random(size) < _SHARE_FEMALE
    sex = is_female.astype(int)  # a place in SEXES
    entry_age = 60 + 30 * rng.beta(1.3, 2.2, size)

    area_risk = (truth["f1"] * truth["f2"]).to_numpy().reshape(len(SEXES), len(BANDS), -1)
    risk = area_risk[sex, :, home // _POSTCODES_IN_AREA]  # [member, band]
    lived = _years_lived(sex, entry_age, risk, _latest_rates(national), rng)
    died = lived < _YEARS_WATCHED
    exit_dates = _dates_from_entry(np.minimum(lived, _YEARS_WATCHED))

    postcodes = _as_typed(lookup["postcode"].to_numpy(str)[home], rng)
    pension = rng.lognormal(8.5, 0.7, size) / risk[:, _PENSION_BAND]
    return pd.DataFrame(
        {
            "Member": [f"{number:06d}" for number in range(1, size + 1)],
            "Post Code": postcodes,
            "Gender": np.where(is_female, "F", "M"),
            "DOB": _dates_from_entry(-entry_age),
            "Pension": pension.round(2),
            "entry_date": _dates_from_entry(np.zeros(size)),
            "exit_date": np.where(died, exit_dates, ""),
            "died": died.astype(int),
        }
    )


def _latest_rates(national: pd.DataFrame) -> Floats:
    """Return the last year's deaths per person-year, as [sex, age]."""
    latest = national[national["year"] == YEARS[-1]]
    return (latest["deaths"] / latest["exposure"]).to_numpy().reshape(len(SEXES), -1)


def _years_lived(sex: Ints, entry_age: Floats, risk: Floats, rates: Floats, rng: np.random.Generator) -> Floats:
    """Return each member's years from entry to death, or infinity for those who outlive the watch."""
    lived = np.full(len(sex), np.inf)
    for month in range(_MONTHS_IN_YEAR * _YEARS_WATCHED):
        age = entry_age + (month + 0.5) / _MONTHS_IN_YEAR
        force = rates[sex, age.astype(int)] * _risk_at(age, risk)
        wait = rng.exponential(1 / force)
        dies_now = wait < 1 / _MONTHS_IN_YEAR
        time_of_death = np.where(dies_now, month / _MONTHS_IN_YEAR + wait, np.inf)
        lived = np.minimum(lived, time_of_death)
    return lived


def _risk_at(age: Floats, risk: Floats) -> Floats:
    """Return each member's risk at their age, from [member, band]. Its log is linear between the bands' middles."""
    knots = [*(BANDS + BAND_WIDTH / 2), _RISK_FADES_BY]
    only_own_knot = np.eye(len(BANDS), len(knots))
    weights = np.transpose([np.interp(age, knots, heights) for heights in only_own_knot])  # [member, band]
    return np.exp((np.log(risk) * weights).sum(axis=1))


def _dates_from_entry(years: Floats) -> pd.Index:
    """Return the dates this many years after the watch began, written day first."""
    entry = np.datetime64(DATE) - np.timedelta64(round(_DAYS_IN_YEAR * _YEARS_WATCHED), "D")
    days = (_DAYS_IN_YEAR * years).astype("timedelta64[D]")
    return pd.DatetimeIndex(entry + days).strftime("%d/%m/%Y")


def _as_typed(postcodes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the postcodes with some in lower case, some without their space, and a few cut short or missing."""

    def some(share: float) -> np.ndarray:
        return rng.random(len(postcodes)) < share

    typed = np.where(some(0.1), np.char.lower(postcodes), postcodes)
    typed = np.where(some(0.1), np.char.replace(typed, " ", ""), typed)
    typed = np.where(some(0.01), typed.astype("U3"), typed)
    return np.where(some(0.01), "", typed)
