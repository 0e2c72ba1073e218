"""A simulated postcode lookup, and a pension scheme whose deaths follow the true risk."""

import numpy as np
import pandas as pd

from lsoa_risk.demo.mortality import YEARS

DATE = "2024-01-01"
_WATCHED = 5  # years before DATE
_LETTERS = np.array(list("ABDEFGHJLNPQRSTUWXYZ"))


def simulate_postcodes(areas: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Three for each area. No real postcode starts with Q."""
    n = np.arange(3 * len(areas))
    postcodes = [f"QQ{i // 4000 + 1} {i // 400 % 10}{_LETTERS[i // 20 % 20]}{_LETTERS[i % 20]}" for i in n]
    ended = np.where(rng.random(len(n)) < 0.04, "201506", "")
    return pd.DataFrame({"postcode": postcodes, "area": areas["area"].to_numpy()[n // 3], "terminated": ended})


def simulate_members(
    lookup: pd.DataFrame, truth: pd.DataFrame, national: pd.DataFrame, size: int, rng: np.random.Generator
) -> pd.DataFrame:
    home, female = rng.integers(len(lookup), size=size), rng.random(size) < 0.45
    entry = np.datetime64(DATE) - np.timedelta64(round(365.25 * _WATCHED), "D")
    age = 60 + 30 * rng.beta(1.3, 2.2, size)  # at entry
    risk = (truth["f1"] * truth["f2"]).to_numpy().reshape(2, 5, -1)[female.astype(int), :, home // 3]
    last = national[national["year"] == YEARS[-1]]
    rates = (last["deaths"] / last["exposure"]).to_numpy().reshape(2, -1)

    lived = np.full(size, np.inf)
    for month in range(12 * _WATCHED):
        now = age + (month + 0.5) / 12
        weights = [np.interp(now, [45, 55, 65, 75, 85, 110], np.eye(6)[band]) for band in range(5)]
        force = rates[female.astype(int), now.astype(int)] * np.exp((np.log(risk) * np.transpose(weights)).sum(axis=1))
        wait = rng.exponential(1 / force)
        lived = np.minimum(lived, np.where(wait < 1 / 12, month / 12 + wait, np.inf))
    died = lived < _WATCHED

    def day(years: np.ndarray) -> pd.Index:
        return pd.DatetimeIndex(entry + (365.25 * years).astype("timedelta64[D]")).strftime("%d/%m/%Y")

    typed = lookup["postcode"].to_numpy(str)[home]
    for share, spoil in (
        (0.1, np.char.lower),
        (0.1, lambda p: np.char.replace(p, " ", "")),
        (0.01, lambda p: p.astype("U3")),
        (0.01, lambda p: ""),
    ):
        typed = np.where(rng.random(size) < share, spoil(typed), typed)
    return pd.DataFrame(
        {
            "Member": [f"{number:06d}" for number in range(1, size + 1)],
            "Post Code": typed,
            "Gender": np.where(female, "F", "M"),
            "DOB": day(-age),
            "Pension": (rng.lognormal(8.5, 0.7, size) / risk[:, 2]).round(2),  # larger where risk is low
            "entry_date": day(np.zeros(size)),
            "exit_date": np.where(died, day(np.minimum(lived, _WATCHED)), ""),
            "died": died.astype(int),
        }
    )
