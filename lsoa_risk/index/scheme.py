"""A pension scheme of simulated members in real areas, as a template for a member file."""

import datetime

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.members import DEFERRED, DEPENDANT, PENSIONER, STATUS_NAMES
from lsoa_risk.portfolio.assumption.template import YEARS_STUDIED
from lsoa_risk.portfolio.base_table import BaseTable
from lsoa_risk.portfolio.curves import RiskCurves

SIZE = 3000
SEED = 1
DAYS_IN_YEAR = 365.25
LEVEL = 0.9  # of its members' death rates, against their neighbours'

# By status
_SHARES = np.array([0.6, 0.15, 0.25])
_FEMALE_SHARES = np.array([0.4, 0.85, 0.45])
_YOUNGEST = np.array([65, 65, 42])  # on the valuation date, if still alive then
_OLDEST = np.array([98, 100, 64])
_LOG_PENSIONS = np.array([8.6, 7.9, 8.0])  # their means: a pensioner has about 5,500 a year

_LOG_PENSION_SPREAD = 0.7
_AGE_OF_AFFLUENCE = 65  # pensions are larger where the risk at this age is low


def simulated_members(curves: RiskCurves, table: BaseTable, date: datetime.date) -> pd.DataFrame:
    """Return members in random areas, who were alive YEARS_STUDIED before `date`, with any dates of death since."""
    rng = np.random.default_rng(SEED)
    area = rng.integers(len(curves.codes), size=SIZE)
    status = rng.choice([PENSIONER, DEPENDANT, DEFERRED], SIZE, p=_SHARES)
    sex = (rng.random(SIZE) < _FEMALE_SHARES[status]).astype(int)
    age = _YOUNGEST[status] + (_OLDEST - _YOUNGEST)[status] * rng.beta(1.3, 2.0, SIZE)

    def risk_at(ages: Floats) -> Floats:
        return np.prod(curves.factors(area, sex, ages), axis=0)

    years_since_death = np.full(SIZE, np.nan)
    for years_back in range(1, YEARS_STUDIED + 1):  # an earlier death replaces a later one
        age_then = age - years_back + 0.5
        wait = rng.exponential(1 / (LEVEL * table.m[sex, age_then.astype(int)] * risk_at(age_then)))
        years_since_death = np.where(wait < 1, years_back - wait, years_since_death)

    pension = rng.lognormal(_LOG_PENSIONS[status], _LOG_PENSION_SPREAD) / risk_at(np.full(SIZE, _AGE_OF_AFFLUENCE))
    members = {
        "member_id": [f"simulated-{number:04d}" for number in range(1, SIZE + 1)],
        "lsoa": curves.codes[area],
        "sex": np.where(sex, "F", "M"),
        "date_of_birth": _before(date, age),
        "member_status": np.array(STATUS_NAMES)[status],
        "pension": pension.round(2),
        "date_of_death": np.where(np.isnan(years_since_death), "", _before(date, np.nan_to_num(years_since_death))),
    }
    return pd.DataFrame(members)


def _before(date: datetime.date, years: Floats) -> np.ndarray:
    return (np.datetime64(date) - (DAYS_IN_YEAR * years).astype("timedelta64[D]")).astype(str)
