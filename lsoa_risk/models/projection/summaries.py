"""Quantiles, life expectancies, correlations and back-tests, from the paths of any model."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.data.labels import parse_group
from lsoa_risk.errors import InputError, listed
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.rates import life

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
NATION = "nation"


def quantiles(values: Floats) -> dict[str, Any]:
    """Over the first axis. Sorting is vectorised, and several times quicker than numpy.quantile."""
    ranked = values.T.copy()
    ranked.sort(axis=-1)
    place = np.array(list(QUANTILES.values())) * (len(values) - 1)
    below = place.astype(int)
    found = ranked[..., below] + (place - below) * (ranked[..., below + 1] - ranked[..., below])
    return dict(zip(QUANTILES, found.T, strict=True))


def _table(parts: list[dict[str, Any]]) -> pd.DataFrame:
    sizes = [np.size(part["q50"]) for part in parts]
    return pd.DataFrame(
        {
            name: np.concatenate([np.broadcast_to(part[name], size) for part, size in zip(parts, sizes, strict=True)])
            for name in parts[0]
        }
    )


def summarise(paths: Paths, horizon: int) -> dict[str, pd.DataFrame]:
    """Rates, ratios and partial life expectancy for past and future years, and complete ones for future years."""
    first, starts = paths.ages[0].low, np.array([span.low for span in paths.ages])
    labels, parts, groups = np.array([*map(str, paths.ages)]), defaultdict(list), len(paths.populations)
    for g, (sex, group) in enumerate(paths.populations):
        alive, lived = np.ones((paths.count, len(starts))), np.full((paths.count, len(starts)), 0.5)
        for t, year in enumerate(paths.years):
            keys, ahead = {"sex": sex, "group": group, "year": year}, t - paths.fitted
            m = paths.m(g, t)
            single = life.single_ages(m, paths.ages)
            closed = life.close(single, first) if ahead >= 0 else single
            if ahead < horizon:
                parts["rates"].append(keys | {"age": labels, "projected": ahead >= 0} | quantiles(m))
                partial = life.expectancy(life.survival(single))[:, None]
                parts["partial_life_expectancy"].append(
                    keys
                    | {"age": first, "to_age": paths.ages[-1].high + 1, "projected": ahead >= 0}
                    | quantiles(partial)
                )
                if g == 0 and groups > 1:
                    ratio = m / paths.m(groups - 1, t)
                    parts["ratios"].append(
                        keys
                        | {"sex": sex, "over": " ".join(paths.populations[-1]), "age": labels, "projected": ahead >= 0}
                        | quantiles(ratio)
                    )
            if 0 <= ahead < horizon:
                parts["life_expectancy"].append(
                    keys | {"age": starts} | quantiles(life.expectancy_at_each_age(closed)[:, starts - first])
                )
            if ahead >= 0:  # follow those who are of each fitted age in the first projected year
                living = int((starts + ahead <= life.LAST_AGE).sum())
                alive[:, :living] *= np.exp(-closed[:, starts[:living] + ahead - first])
                lived[:, :living] += alive[:, :living]
            log.progress(f"Summarising the paths for {paths.populations[0][0]}s", 1 / (groups * len(paths.years)))
        keys = {"sex": sex, "group": group, "year": paths.years[paths.fitted], "age": starts}
        parts["cohort_life_expectancy"].append(keys | quantiles(lived - alive / 2))
    tables = {name: _table(rows) for name, rows in parts.items()}
    return tables | {"life_expectancy": tables["life_expectancy"].drop(columns=["q25", "q75"])}


def _members(paths: Paths, name: str) -> list[int]:
    """The groups in "3", in the mix "2-4", or in the nation."""
    labels = [group for _, group in paths.populations]
    if name == NATION:
        return list(range(len(labels)))
    low, _, high = name.partition("-")
    wanted = (
        [*map(str, range(int(low), int(high) + 1))]
        if low.isdigit() and high.isdigit() and name not in labels
        else [parse_group(name)]
    )
    if not wanted or set(wanted) - set(labels):
        raise InputError(
            f"There is no group '{name}'. Choose from {listed(labels, 12)}, a mix such as 2-4, or {NATION}."
        )
    return [g for g, label in enumerate(labels) if label in wanted]


def forward_correlations(paths: Paths, subjects: Sequence[tuple[str, int]], horizon: int) -> pd.DataFrame:
    """Between each pair of (group, age), by horizon: of the rate at that age, and of the survivor index from it."""
    first, rates, survivors = paths.ages[0].low, [], []
    for name, age in subjects:
        if not first <= age <= paths.ages[-1].high:
            raise InputError(f"Age {age} is not among those fitted, {first}-{paths.ages[-1].high}.")
        at_age, along = [], []
        for ahead in range(horizon):
            m = life.single_ages(paths.national(paths.fitted + ahead, _members(paths, name)), paths.ages)
            at_age.append(m[:, age - first])
            along.append(m[:, age + ahead - first] if age + ahead - first < m.shape[1] else np.full(len(m), np.nan))
        rates.append(np.array(at_age))
        survivors.append(np.exp(-np.cumsum(along, axis=0)))

    def correlation(a: Floats, b: Floats) -> Floats:
        a, b = a - a.mean(axis=1, keepdims=True), b - b.mean(axis=1, keepdims=True)
        return (a * b).sum(axis=1) / np.maximum(np.sqrt((a**2).sum(axis=1) * (b**2).sum(axis=1)), 1e-300)

    parts = [
        pd.DataFrame(
            dict(zip(["first", "first_age", "second", "second_age"], [*subjects[i], *subjects[j]], strict=True))
            | {
                "horizon": np.arange(1, horizon + 1),
                "rates": correlation(rates[i], rates[j]),
                "survivors": correlation(survivors[i], survivors[j]),
            }
        )
        for i, j in combinations_with_replacement(range(len(subjects)), 2)
        if i != j
    ]
    return pd.concat(parts, ignore_index=True)


def back_test(paths: Paths, data: Experience, rng: np.random.Generator) -> pd.DataFrame:
    """For each unseen year: the share of cells whose deaths fell inside, and above, the 90% interval.

    The interval includes Poisson noise. A count on a limit is placed at random, so that small counts are fair too.
    """
    rows = []
    for t in range(paths.fitted, len(data.years)):
        if not (used := data.used[:, t]).any():
            continue
        place, median = np.empty(used.shape), np.empty(used.shape)
        for g, (actual, exposure) in enumerate(zip(data.deaths[:, t], data.exposure[:, t], strict=True)):
            mean = paths.m(g, t) * exposure
            deaths = rng.poisson(mean)
            place[g] = (deaths < actual).mean(axis=0) + rng.random(len(actual)) * (deaths == actual).mean(axis=0)
            median[g] = np.median(mean, axis=0)
        inside, above = ((place > 0.05) & (place < 0.95))[used].mean(), (place >= 0.95)[used].mean()
        rows.append(
            (
                data.sex,
                data.years[t],
                t - paths.fitted + 1,
                inside,
                above,
                data.deaths[:, t][used].sum() / median[used].sum(),
            )
        )
    return pd.DataFrame(rows, columns=["sex", "year", "horizon", "coverage", "above", "actual_over_projected"])
