"""Results whose risks are known, a Gompertz table, and a plain valuation, month by month, to check the engine by."""

import copy
import math
from functools import cache

import numpy as np
import pandas as pd
import pytest

import lsoa_risk

DATE = "2025-01-01"
AGES = np.arange(121)
LEVELS = {"M": 0.01, "F": 0.007}
RISKS = (0.75, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.35)

# For tests of something else: a valuation without a basis nearly always has one of these to say.
without_a_basis = pytest.mark.filterwarnings("ignore:.*(a basis file|year from the valuation date)")


def force(sex, age):
    return LEVELS[sex] * np.exp(0.11 * (age - 65))


def chance(sex, age):
    return np.where(age < 120, -np.expm1(-force(sex, age)), 1.0)


TABLE = pd.DataFrame({"age": AGES, "male": chance("M", AGES), "female": chance("F", AGES)})[20:]


def area(risk):
    return f"E0100{round(risk * 100):04d}"


@cache
def known_risks():
    """Results in which each of RISKS is an area's F1 at all ages, and the national rates are 1.2 times the table's."""
    rows = {"area": [area(risk) for risk in RISKS], "sex": "persons", "ages": "all", "f2": 1.0}
    rows |= dict.fromkeys(["f1", "f1_no_care", "f1_average_care"], RISKS)
    results = copy.copy(lsoa_risk.load())
    results.record = {"settings": {"title": "Known risks", "fit": {}}, "files": []}
    results.table = pd.DataFrame(rows).assign(decile=[10, 9, 7, 5, 4, 3, 2, 1])
    results.base_table = None
    results.national = pd.DataFrame(
        {"sex": name, "year": year, "age": str(age), "deaths": 1e5 * 1.2 * force(sex, age) * 0.98 ** (year - 2019)}
        for sex, name in (("M", "male"), ("F", "female"))
        for year in range(2010, 2020)
        for age in range(101)
    ).assign(exposure=1e5)
    return results


def basis(table=TABLE, percent=100, year=2017, **changes):
    """The table times each member's risk, for level pensions without spouses or guarantees, and then these changes."""
    tables = {sex: {"file": table, "column": sex, "year": year, "percent": percent} for sex in ("male", "female")}
    benefits = {"spouse_fraction": 0, "guarantee_years": 0} | changes.pop("benefits", {})
    usual = {"date": DATE, "interest": 0.04, "tables": {"pensioner": tables}, "rating": {"reference_risk": 1}}
    return usual | {"benefits": benefits} | changes


def members(risk=1.0, **columns):
    rows = pd.DataFrame(
        {"sex": "M", "pension": 1.0, **columns}, index=range(np.broadcast(risk, *columns.values()).size)
    )
    return rows.assign(lsoa=[area(one) for one in np.broadcast_to(risk, len(rows))])


def value(rows, **changes):
    return known_risks().value(rows, basis=basis(**changes))


def survival(sex, age, risk=1.0, share=1.0):
    """Return the chance of living t years. Each year's force is a mix of those at the two ages that it spans."""
    whole = int(age)
    q = np.minimum(share * chance(sex, np.arange(whole, 120)), 1)
    with np.errstate(divide="ignore"):
        m = np.append(np.minimum(-np.log1p(-q), 50), [50] * 125)
    forces = risk * (m[:-1] * (1 - age % 1) + m[1:] * (age % 1))
    totals = np.append(0, np.cumsum(forces))
    return lambda t: math.exp(-totals[int(t)] - forces[int(t)] * (t % 1))


def amount(t, wait, revaluation, increase):
    return (1 + revaluation) ** min(t, wait) * (1 + increase) ** math.floor(max(t - wait, 0) + 1e-9)


def own_annuity(alive, wait=0.0, revaluation=0.0, increase=0.0, guarantee=0.0):
    total = 0.0
    for month in range(12 * (100 - math.ceil(wait))):
        t = wait + month / 12
        needs_to_reach = wait if month / 12 < guarantee - 1e-9 else t
        total += alive(needs_to_reach) * amount(t, wait, revaluation, increase) / 1.04**t
    return total / 12


def spouse_annuity(member, spouse, wait=0.0, revaluation=0.0, increase=0.0):
    times = np.arange(1200) / 12
    return sum(spouse(t) * (1 - member(t)) * amount(t, wait, revaluation, increase) / 1.04**t for t in times) / 12
