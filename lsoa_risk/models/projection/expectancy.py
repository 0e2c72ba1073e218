"""Period life expectancy from a year's rates, whether they were observed, fitted or simulated."""

from collections.abc import Sequence
from itertools import product
from statistics import NormalDist

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.experience import Experience
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError
from lsoa_risk.rates import life
from lsoa_risk.rates.limits import CONFIDENCE

PARTIAL = "partial"  # to the end of the fitted ages
COMPLETE = "complete"  # to the last age, on the closed table
_NUDGE = 1e-6  # of a rate, to find a derivative


class PeriodTable:
    """Life tables for rates m of [path, fitted age]. Only one that is `closed` goes on past the fitted ages."""

    def __init__(self, m: Floats, ages: Sequence[Span], *, closed: bool = True) -> None:
        self.m = m
        self._youngest = ages[0].low
        self.ends = {PARTIAL: min(ages[-1].high, life.LAST_AGE) + 1, COMPLETE: life.LAST_AGE + 1}  # exact ages
        by_single_age = life.single_ages(m, ages)
        if closed:
            by_single_age = life.close(by_single_age, self._youngest)
        is_a_copy = not np.may_share_memory(by_single_age, m)
        chances = np.negative(by_single_age, out=by_single_age if is_a_copy else None)
        self._chances = np.exp(chances, out=chances)
        self._expectancies: dict[str, Floats] = {}

    def years_from(self, age: int | Ints, kind: str) -> Floats:
        """Return PARTIAL or COMPLETE life expectancy at an exact age, as [path]; or at several, as [path, age]."""
        if kind not in self._expectancies:
            counted = self._chances[:, : self.ends[kind] - self._youngest]
            self._expectancies[kind] = life.expectancy_from_chances(counted)
        return self._expectancies[kind][:, age - self._youngest]

    def chances_at(self, ages: Ints) -> Floats:
        """Return the chance of surviving each of these years of age, as [path, age]."""
        return self._chances[:, ages - self._youngest]


def has_every_cell(data: Experience, g: int, t: int, age: int) -> bool:
    """Return whether a group's year has all the cells that life expectancy at this age rests on."""
    first = [span.low for span in data.ages].index(age)
    if not data.single_ages:
        first = max(first - 1, 0)  # single ages are interpolated from the group below too
    return bool(data.used[g, t, first:].all())


def observed_expectancy(data: Experience, age: int) -> pd.DataFrame:
    """Return `sex, group, year, kind, observed, observed_low, observed_high`, from the crude rates.

    The limits are Poisson ones, by the delta method. A year that lacks the cells or the deaths has no row.
    """
    rows = []
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    none_then_each = np.vstack([np.zeros(len(data.ages)), np.eye(len(data.ages))])
    for g, t in product(range(len(data.populations)), range(len(data.years))):
        if not has_every_cell(data, g, t, age):
            continue
        deaths = data.deaths[g, t]
        nudged = deaths / data.exposure[g, t] * (1 + _NUDGE * none_then_each)
        variance_of_log_m = np.divide(1, deaths, out=np.zeros_like(deaths), where=deaths > 0)
        for kind in (PARTIAL, COMPLETE):
            try:
                years = PeriodTable(nudged, data.ages, closed=kind == COMPLETE).years_from(age, kind)
            except InputError:  # too few deaths at old ages to close the table
                continue
            by_log_m = (years[1:] - years[0]) / _NUDGE
            margin = z * np.sqrt(by_log_m**2 @ variance_of_log_m)
            rows.append((*data.populations[g], data.years[t], kind, years[0], years[0] - margin, years[0] + margin))
    keys = {"sex": str, "group": str, "year": int, "kind": str}
    figures = dict.fromkeys(("observed", "observed_low", "observed_high"), float)
    return pd.DataFrame(rows, columns=[*keys, *figures]).astype(keys | figures)
