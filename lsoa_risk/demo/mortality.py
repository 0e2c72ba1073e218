"""Simulated populations and deaths, from a true risk that is not the model's own form."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import FEMALE, MALE
from lsoa_risk.demo.country import Country

YEARS = np.arange(2001, 2019)
GROUPS = np.arange(40, 90, 5)  # the first age of each five-year group
AGES = np.arange(101)


@dataclass(frozen=True)
class Mortality:
    deaths: pd.DataFrame
    population: pd.DataFrame
    national: pd.DataFrame
    truth: pd.DataFrame  # area, sex, ages, f1, f1_no_care, f2


def simulate_mortality(country: Country, rng: np.random.Generator) -> Mortality:
    areas = country.areas
    keys = {"area": np.tile(areas["area"], len(YEARS)), "year": np.repeat(YEARS, len(areas))}
    deaths, population, national, truth = dict(keys), dict(keys), [], []
    f2 = np.exp(0.035 * country.spatial)
    older = (
        rng.normal(0, 0.2, len(areas))
        + areas["urban_rural"].map({1: -0.05, 2: 0, 3: 0.15, 4: 0.15, 5: -0.3}).to_numpy()
    )
    shares = rng.lognormal(0, 0.15, (len(areas), 1)) * np.exp(np.outer(older, (GROUPS - 40) / 25))
    for sex in (MALE, FEMALE):
        rates, people = _nation(sex, len(areas), rng)
        national.append(
            pd.DataFrame(
                {
                    "sex": sex,
                    "year": np.repeat(YEARS, len(AGES)),
                    "age": np.tile([*map(str, AGES[:-1]), "100+"], len(YEARS)),
                    "deaths": (rates * people).round(1).ravel(),
                    "exposure": people.ravel(),
                }
            )
        )
        group_people, group_deaths = (
            table[:, 40:90].reshape(len(YEARS), -1, 5).sum(axis=2) for table in (people, rates * people)
        )
        living = rng.poisson(group_people[:, None, :] * shares / shares.sum(axis=0))  # [year, area, group]
        expected = living * (group_deaths / group_people)[:, None, :]
        no_care, with_care = _true_f1(areas, sex)
        scale = expected.sum(axis=(0, 1)) / (expected * with_care * f2[:, None]).sum(axis=(0, 1))
        died = rng.poisson(expected * with_care * scale * f2[:, None])
        for g, age in enumerate(GROUPS):
            heading = f"{sex[0].upper()}{age}-{age + 4}"
            deaths[heading], population[heading] = died[:, :, g].ravel(), living[:, :, g].ravel()
        for g in range(0, len(GROUPS), 2):
            band = {"f1": with_care, "f1_no_care": no_care}
            weights = group_deaths.sum(axis=0)[g : g + 2]
            risks = {
                name: np.average((risk * scale)[:, g : g + 2], axis=1, weights=weights) for name, risk in band.items()
            }
            truth.append(
                pd.DataFrame(
                    {"area": areas["area"], "sex": sex, "ages": f"{GROUPS[g]}-{GROUPS[g] + 9}", **risks, "f2": f2}
                )
            )
    return Mortality(pd.DataFrame(deaths), pd.DataFrame(population), pd.concat(national), pd.concat(truth))


def _nation(sex: str, areas: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Rates and people by year and single age: Gompertz and Makeham's law, improving at an uneven pace."""
    level, slope = (-4.15, 0.1) if sex == MALE else (-4.62, 0.108)
    trend = np.cumsum(rng.normal(-0.02, 0.012, len(YEARS)))[:, None] * np.interp(AGES, [65, 100], [1, 0.3])
    rates = (0.0004 + np.exp(level + slope * (AGES - 65))) * np.exp(trend)
    survivors = np.exp(-np.cumsum(rates, axis=1) - 0.008 * np.maximum(AGES - 45, 0))
    return rates, np.ceil(11 * areas * survivors * 1.006 ** (YEARS - YEARS[0])[:, None])


def _true_f1(areas: pd.DataFrame, sex: str) -> tuple[Floats, Floats]:
    """By area and age group, without care homes and with them. Differences narrow with age."""

    def z(name: str) -> Floats:
        return ((areas[name] - areas[name].mean()) / areas[name].std()).to_numpy()

    hardship = 1.8 * np.tanh((0.5 * z("old_age_income") + 0.45 * z("employment")) / 1.8)
    score = (
        hardship
        - 0.1 * z("bedrooms")
        - 0.12 * z("higher_education_65")
        + 0.1 * np.tanh(z("born_uk"))
        + 0.04 * z("air_quality")
    )
    score = score * np.where(areas["urban_rural"].isin([3, 4]), 0.85, 1.0) * (1.0 if sex == MALE else 0.9)
    no_care = np.exp(np.outer(score, np.interp(GROUPS, [40, 65, 85], [0.45, 0.32, 0.14])))
    care = 3.5 * areas["care_home_nursing"] + 2 * areas["care_home_residential"]
    return no_care, no_care + np.outer(care, np.interp(GROUPS, [55, 85], [0, 1]))
