"""Simulated populations and deaths, from a true risk that is not the model's own form."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import FEMALE, MALE
from lsoa_risk.demo.country import CAPITAL, CITY, CONURBATION, COUNTRYSIDE, TOWN, Country

SEXES = (MALE, FEMALE)
YEARS = np.arange(2001, 2019)
AGES = np.arange(101)  # of the national table; the last is open

# Areas' counts come in five-year age groups, and their true risks in ten-year bands. These are the first ages of each.
GROUP_WIDTH = 5
BAND_WIDTH = 10
GROUPS = np.arange(40, 90, GROUP_WIDTH)
BANDS = np.arange(40, 90, BAND_WIDTH)

_SD_LOG_F2 = 0.035
_OLDER = {CONURBATION: -0.05, CITY: 0, TOWN: 0.15, COUNTRYSIDE: 0.15, CAPITAL: -0.3}  # log of people at 65 over 40

# Gompertz and Makeham's law: the rate at age x is _MAKEHAM + exp(_LOG_RATE_AT_65 + _AGEING * (x - 65)).
_MAKEHAM = 0.0004
_LOG_RATE_AT_65 = {MALE: -4.15, FEMALE: -4.62}
_AGEING = {MALE: 0.1, FEMALE: 0.108}
_BIRTHS_IN_AREA = 11  # of each sex, in the first year
_YEARLY_GROWTH = 1.006


@dataclass(frozen=True)
class Mortality:
    deaths: pd.DataFrame  # area, year, and a column for each sex and age group, such as M40-44
    population: pd.DataFrame  # likewise
    national: pd.DataFrame  # sex, year, age, deaths, exposure
    truth: pd.DataFrame  # area, sex, ages, f1, f1_no_care, f2; by sex, then band, then area


def simulate_mortality(country: Country, rng: np.random.Generator) -> Mortality:
    """Return the country's counts, and the true risks behind them."""
    areas = country.areas
    f2 = np.exp(_SD_LOG_F2 * country.spatial)
    weights = _population_weights(areas, rng)

    keys = {"area": areas["area"].array.repeat(len(YEARS)), "year": np.tile(YEARS, len(areas))}
    deaths = dict(keys)
    population = dict(keys)
    national = []
    truth = []
    for sex in SEXES:
        rates = _national_rates(sex, rng)
        people = _national_people(rates, len(areas))
        national.append(_national_table(sex, rates, people))

        group_people = _by_age_group(people)
        group_deaths = _by_age_group(rates * people)
        living = rng.poisson(group_people[:, None, :] * weights / weights.sum(axis=0))  # [year, area, group]
        expected = living * (group_deaths / group_people)[:, None, :]

        f1_no_care = _true_f1_no_care(areas, sex)
        f1 = f1_no_care + _care_home_risk(areas)
        risk = f1 * f2[:, None]
        to_mean_1 = 1 / np.average(risk, axis=0, weights=expected.sum(axis=0))  # [group]
        died = rng.poisson(expected * (risk * to_mean_1))

        deaths |= _wide_columns(sex, died)
        population |= _wide_columns(sex, living)
        risks = {"f1": f1 * to_mean_1, "f1_no_care": f1_no_care * to_mean_1}
        truth.append(_by_band(areas, sex, risks, group_deaths.sum(axis=0)).assign(f2=np.tile(f2, len(BANDS))))

    return Mortality(
        deaths=pd.DataFrame(deaths, copy=False),
        population=pd.DataFrame(population, copy=False),
        national=pd.concat(national),
        truth=pd.concat(truth),
    )


def _population_weights(areas: pd.DataFrame, rng: np.random.Generator) -> Floats:
    """Return [area, group], in proportion to each area's people. Rural areas are older."""
    older = rng.normal(0, 0.2, len(areas)) + areas["urban_rural"].map(_OLDER).to_numpy()
    size = rng.lognormal(0, 0.15, (len(areas), 1))
    return size * np.exp(np.outer(older, (GROUPS - 40) / 25))


def _national_rates(sex: str, rng: np.random.Generator) -> Floats:
    """Return deaths per person-year as [year, age]. They improve at an uneven pace, and least at the oldest ages."""
    base = _MAKEHAM + np.exp(_LOG_RATE_AT_65[sex] + _AGEING[sex] * (AGES - 65))
    trend = np.cumsum(rng.normal(-0.02, 0.012, len(YEARS)))
    share_of_trend = np.interp(AGES, [65, 100], [1, 0.3])
    return base * np.exp(trend[:, None] * share_of_trend)


def _national_people(rates: Floats, areas: int) -> Floats:
    """Return the people of one sex as [year, age], in a growing country of this many areas."""
    smaller_cohorts = 0.008 * np.maximum(AGES - 45, 0)  # the old were fewer at birth
    survivors = np.exp(-np.cumsum(rates, axis=1) - smaller_cohorts)
    growth = _YEARLY_GROWTH ** (YEARS - YEARS[0])
    return np.ceil(_BIRTHS_IN_AREA * areas * survivors * growth[:, None])


def _national_table(sex: str, rates: Floats, people: Floats) -> pd.DataFrame:
    labels = [*map(str, AGES[:-1]), f"{AGES[-1]}+"]
    return pd.DataFrame(
        {
            "sex": sex,
            "year": np.repeat(YEARS, len(AGES)),
            "age": np.tile(labels, len(YEARS)),
            "deaths": (rates * people).round(1).ravel(),
            "exposure": people.ravel(),
        }
    )


def _by_age_group(counts: Floats) -> Floats:
    """Return [year, group] from [year, age]."""
    grouped_ages = counts[:, GROUPS[0] : GROUPS[-1] + GROUP_WIDTH]
    return grouped_ages.reshape(len(YEARS), len(GROUPS), GROUP_WIDTH).sum(axis=2)


def _wide_columns(sex: str, counts: np.ndarray) -> dict[str, np.ndarray]:
    """Return a column for each age group, headed as the ONS heads them, from [year, area, group]."""
    by_group = counts.T.astype(np.int32, order="C")  # [group, area, year]
    columns = {}
    for group, age in enumerate(GROUPS):
        heading = f"{sex[0].upper()}{age}-{age + GROUP_WIDTH - 1}"
        columns[heading] = by_group[group].ravel()
    return columns


def _by_band(areas: pd.DataFrame, sex: str, risks: Mapping[str, Floats], deaths: Floats) -> pd.DataFrame:
    """Return `area, sex, ages` and the means of each [area, group] of `risks`, weighted by the groups' `deaths`."""
    parts = []
    for age in BANDS:
        in_band = slice(*np.searchsorted(GROUPS, [age, age + BAND_WIDTH]))
        part = pd.DataFrame({"area": areas["area"], "sex": sex, "ages": f"{age}-{age + BAND_WIDTH - 1}"})
        for name, risk in risks.items():
            part[name] = np.average(risk[:, in_band], axis=1, weights=deaths[in_band])
        parts.append(part)
    return pd.concat(parts)


def _true_f1_no_care(areas: pd.DataFrame, sex: str) -> Floats:
    """Return [area, group], before scaling. Differences are narrower at older ages, in rural areas and for women."""

    def standardised(name: str) -> Floats:
        return ((areas[name] - areas[name].mean()) / areas[name].std()).to_numpy()

    hardship = 0.5 * standardised("old_age_income") + 0.45 * standardised("employment")
    most_hardship = 1.8  # its effect levels off towards this
    score = (
        most_hardship * np.tanh(hardship / most_hardship)
        - 0.1 * standardised("bedrooms")
        - 0.12 * standardised("higher_education_65")
        + 0.1 * np.tanh(standardised("born_uk"))
        + 0.04 * standardised("air_quality")
    )
    by_class = np.where(areas["urban_rural"].isin([TOWN, COUNTRYSIDE]), 0.85, 1.0)
    by_sex = 1.0 if sex == MALE else 0.9
    by_age = np.interp(GROUPS, [40, 65, 85], [0.45, 0.32, 0.14])
    return np.exp(np.outer(score * by_class * by_sex, by_age))


def _care_home_risk(areas: pd.DataFrame) -> Floats:
    """Return what care homes add to F1, as [area, group]. It grows from nothing at 55."""
    at_85 = 3.5 * areas["care_home_nursing"] + 2 * areas["care_home_residential"]
    return np.outer(at_85, np.interp(GROUPS, [55, 85], [0, 1]))
