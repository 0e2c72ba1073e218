"""A small pension scheme of simulated members in real areas, as a template for a member file."""

import datetime

import numpy as np
import pandas as pd

SIZE = 500
SEED = 1
FEMALE_SHARE = 0.45
AGES = (60, 95)
LOG_PENSION = (8.5, 0.7)  # mean and standard deviation: about 5,000 a year
DAYS_IN_YEAR = 365.25


def simulated_members(areas: pd.Series, risk: pd.Series, today: datetime.date) -> pd.DataFrame:
    """Return pensioners in random areas, with larger pensions where `risk`, which is aligned with `areas`, is low."""
    rng = np.random.default_rng(SEED)
    home = rng.integers(len(areas), size=SIZE)
    age = AGES[0] + (AGES[1] - AGES[0]) * rng.beta(1.3, 2.2, SIZE)
    born = np.datetime64(today) - (DAYS_IN_YEAR * age).astype("timedelta64[D]")
    members = {
        "member": [f"simulated-{number:03d}" for number in range(1, SIZE + 1)],
        "lsoa": areas.to_numpy()[home],
        "sex": np.where(rng.random(SIZE) < FEMALE_SHARE, "F", "M"),
        "date_of_birth": born.astype(str),
        "pension": (rng.lognormal(*LOG_PENSION, SIZE) / risk.to_numpy()[home]).round(2),
    }
    return pd.DataFrame(members)
