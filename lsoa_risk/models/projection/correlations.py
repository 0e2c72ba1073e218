"""Forward correlations: how closely two populations' futures go together, across the paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import parse_group
from lsoa_risk.errors import InputError, listed
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.rates import life

NATION = "nation"
DECILES = [str(decile) for decile in range(1, 11)]
BLUE_COLLAR = "2-4"  # the mixes of deciles that Cairns and others (2019) study
WHITE_COLLAR = "8-10"


@dataclass(frozen=True)
class _Future:
    """Of a group, a mix or the nation. Arrays are [horizon, path]."""

    name: str
    age: int
    rates: Floats  # at that age
    survivors: Floats  # of those who start at that age; NaN once they pass the fitted ages


def forward_correlations(paths: Paths, subjects: Sequence[tuple[str, int]], horizon: int) -> pd.DataFrame:
    """Return `first, first_age, second, second_age, horizon, rates, survivors` for each pair of (group, age)."""
    futures = _follow(paths, subjects, horizon)
    parts = []
    for first, second in combinations(futures, 2):
        columns = {
            "first": first.name,
            "first_age": first.age,
            "second": second.name,
            "second_age": second.age,
            "horizon": np.arange(1, horizon + 1),
            "rates": _correlation(first.rates, second.rates),
            "survivors": _correlation(first.survivors, second.survivors),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def usual_correlations(paths: Paths, sex: str, age: int, horizon: int) -> pd.DataFrame:
    """Return those of the two end groups with each other, and of these and any usual mixes with the nation."""
    first = paths.labels[0]
    last = paths.labels[-1]
    mixes = [BLUE_COLLAR, WHITE_COLLAR] if paths.labels == DECILES else []
    subjects = [(name, age) for name in (first, *mixes, last, NATION)]
    table = forward_correlations(paths, subjects, horizon)
    table.insert(0, "sex", sex)

    with_nation = table["second"] == NATION
    between_ends = (table["first"] == first) & (table["second"] == last)
    return table[with_nation | between_ends]


def _follow(paths: Paths, subjects: Sequence[tuple[str, int]], horizon: int) -> list[_Future]:
    youngest = paths.ages[0].low
    oldest = paths.ages[-1].high
    for _, age in subjects:
        if not youngest <= age <= oldest:
            raise InputError(f"Age {age} is not among those fitted, {youngest}-{oldest}.")
    groups_in = {name: _groups_in(name, paths.labels) for name, _ in subjects}
    needed = set().union(*groups_in.values())
    weights = life.interpolation(tuple(paths.ages))  # of the fitted ages' log rates, as [fitted age, single age]
    starting_ages = np.array([age for _, age in subjects])

    log_at_age = np.empty((len(subjects), horizon, paths.count), np.float32)
    log_along_cohort = np.full_like(log_at_age, np.nan)
    for ahead in range(horizon):
        wanted = np.concatenate([starting_ages, np.minimum(starting_ages + ahead, oldest)])
        fitted_ages = np.flatnonzero(weights[:, wanted - youngest].any(axis=1))  # the others would take far longer
        rates = {g: paths.m_for_summaries(g, paths.fitted + ahead, fitted_ages) for g in needed}
        for number, (name, age) in enumerate(subjects):
            log_m = np.log(paths.mixed({g: rates[g] for g in groups_in[name]}, fitted_ages))
            log_at_age[number, ahead] = log_m @ weights[fitted_ages, age - youngest]
            if age + ahead <= oldest:
                log_along_cohort[number, ahead] = log_m @ weights[fitted_ages, age + ahead - youngest]

    at_age = np.exp(log_at_age)
    survivors = np.exp(-np.cumsum(np.exp(log_along_cohort), axis=1, dtype=float))
    return [_Future(name, age, at_age[number], survivors[number]) for number, (name, age) in enumerate(subjects)]


def _groups_in(name: str, labels: list[str]) -> list[int]:
    """Return the positions of the groups in "3", in the mix "2-4", or in the nation."""
    if name == NATION:
        return list(range(len(labels)))

    low, _, high = name.partition("-")
    is_mix = low.isdigit() and high.isdigit() and name not in labels
    wanted = [str(number) for number in range(int(low), int(high) + 1)] if is_mix else [parse_group(name)]
    if not wanted or set(wanted) - set(labels):
        raise InputError(
            f"There is no group '{name}'. Choose from {listed(labels, 12)}, a mix such as 2-4, or {NATION}."
        )
    return [g for g, label in enumerate(labels) if label in wanted]


def _correlation(first: Floats, second: Floats) -> Floats:
    """Return Pearson's correlation along each row, or 0 where one does not vary."""
    correlations = []
    for one, other in zip(first, second, strict=True):
        (one_variance, covariance), (_, other_variance) = np.cov(one, other)
        correlations.append(covariance / np.maximum(np.sqrt(one_variance * other_variance), 1e-300))
    return np.array(correlations)
