"""How near the recommended percentage comes to the truth, on simulated schemes whose true percentage is known.

python benchmarks/assumption.py

Each scheme's members live in real areas, and die at the index's rates times the scheme's own level, which postcodes
cannot see. The deaths and the true percentages are worked out here, without the package's valuation.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import lsoa_risk

warnings.simplefilter("ignore", lsoa_risk.LsoaRiskWarning)

SCHEMES = 200
MEMBERS = 5000
YEARS_STUDIED = 5
DATE = pd.Timestamp("2025-01-01")
INTEREST = 0.04
BASIS = {
    "date": "2025-01-01",
    "interest": INTEREST,
    "experience": {"start": DATE.year - YEARS_STUDIED},
    "benefits": {"spouse_fraction": 0},
}
LEVELS = {  # the mean and the spread of the schemes' own levels; the basis takes them to be 1 and 0.10
    "As the basis assumes": (1.0, 0.10),
    "Half as varied": (1.0, 0.05),
    "Twice as varied": (1.0, 0.20),
    "A tenth lighter": (0.9, 0.10),
}
ESTIMATES = {"recommended": "percent", "postcodes": "percent_postcode", "experience": "percent_experience"}

AGES = np.arange(121)
KNOTS = [45, 55, 65, 75, 85, 95, 110]  # the middles of the index's bands, and the age at which risk has faded
FUTURE_YEARS = 60


class Country:
    """One sex's table and risks, from the index."""

    def __init__(self, index: lsoa_risk.Results, sex: str) -> None:
        self.sex = sex
        rows = index.table[index.table["sex"] == sex]
        by_band = rows.assign(risk=rows["f1_average_care"] * rows["f2"]).pivot(index="area", columns="ages")["risk"]
        self.areas = by_band.index.to_numpy()
        at_knots = np.column_stack([np.log(by_band), np.zeros(len(by_band))])
        knot_weights = np.array([np.interp(AGES + 0.5, KNOTS, one_knot) for one_knot in np.eye(len(KNOTS))])
        self.risk = np.exp(at_knots @ knot_weights)  # [area, age]
        self.m = index.base_table[index.base_table["sex"] == sex].set_index("age")["m"].reindex(AGES).to_numpy()


def annuities(forces: np.ndarray) -> np.ndarray:
    """Return the value of 1 a year, monthly in advance, from forces as [life, year]."""
    worth_after_a_year = np.exp(-forces) / (1 + INTEREST)
    worth_at_start = np.cumprod(worth_after_a_year, axis=1) / worth_after_a_year
    within_year = (1 - worth_after_a_year) / (12 * (1 - worth_after_a_year ** (1 / 12)))
    return (worth_at_start * within_year).sum(axis=1)


def simulate(country: Country, size: int, level: float, rng: np.random.Generator) -> tuple[pd.DataFrame, float]:
    """Return pensioners of one sex, with their deaths, and the survivors' true percentage of the table."""
    typical_risk = np.log(country.risk[:, 65])
    chances = np.exp(rng.normal(0, 1) * typical_risk)  # some schemes are in richer places than others
    area = rng.choice(len(chances), size, p=chances / chances.sum())
    age_at_start = 60 + (35 * rng.beta(1.3, 2.0, size)).astype(int)
    pension = rng.lognormal(8.6, 0.8, size) / country.risk[area, 65]

    ages = np.minimum(age_at_start[:, None] + np.arange(YEARS_STUDIED + FUTURE_YEARS), AGES[-1])
    forces = level * country.m[ages] * country.risk[area[:, None], ages]
    waits = rng.exponential(1 / forces[:, :YEARS_STUDIED])
    died_at = np.where(waits < 1, waits + np.arange(YEARS_STUDIED), np.inf).min(axis=1)
    alive = np.isinf(died_at)

    true_value = pension[alive] @ annuities(forces[alive, YEARS_STUDIED:])
    table_q = -np.expm1(-country.m[ages[alive, YEARS_STUDIED:]])

    def excess(share: float) -> float:
        return pension[alive] @ annuities(-np.log1p(-np.minimum(share * table_q, 0.999999))) - true_value

    days_before = np.where(alive, np.nan, np.ceil(365.25 * (YEARS_STUDIED - died_at)))
    members = {
        "lsoa": country.areas[area],
        "sex": country.sex,
        "age": age_at_start + YEARS_STUDIED,
        "pension": pension,
        "date_of_death": DATE - pd.to_timedelta(days_before, unit="D"),
    }
    return pd.DataFrame(members), 100 * brentq(excess, 0.1, 4, xtol=1e-5)


def trials(index: lsoa_risk.Results, mean: float, spread: float) -> pd.DataFrame:
    """Return a row for each sex of each scheme, with its estimates and its `truth`."""
    countries = [Country(index, sex) for sex in ("male", "female")]
    rng = np.random.default_rng(0)
    found = []
    for _ in range(SCHEMES):
        parts = [simulate(country, MEMBERS // 2, rng.normal(mean, spread), rng) for country in countries]
        members = pd.concat([rows for rows, _ in parts], ignore_index=True)
        percentages = index.value(members, basis=BASIS).tables["percentages"]
        found.append(percentages.assign(truth=[truth for _, truth in parts]))
    return pd.concat(found)


def main() -> None:
    index = lsoa_risk.load()
    print(f"{SCHEMES} simulated schemes of {MEMBERS:,}: root mean square error in points, and the 95% range's coverage")
    for name, (mean, spread) in LEVELS.items():
        rows = trials(index, mean, spread)
        errors = {label: np.sqrt(((rows[column] - rows["truth"]) ** 2).mean()) for label, column in ESTIMATES.items()}
        covered = rows["truth"].between(rows["percent_low"], rows["percent_high"]).mean()
        figures = ", ".join(f"{label} {error:.1f}" for label, error in errors.items())
        print(f"  {name}: {figures}; covered {covered:.1%}; {rows['deaths'].mean():.0f} deaths a sex", flush=True)


if __name__ == "__main__":
    main()
