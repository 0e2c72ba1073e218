"""Deaths and exposures by group, year and age: what a mortality model is fitted to."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError

BOTH = "both"


@dataclass(frozen=True)
class Experience:
    """Arrays are [group, year, age]. A cell of weight 0 has no deaths and an exposure of 1."""

    populations: list[tuple[str, str]]  # each group's sex and label
    years: Ints
    ages: list[Span]
    deaths: Floats
    exposure: Floats
    weight: Floats

    @property
    def sex(self) -> str:
        sexes = {sex for sex, _ in self.populations}
        return sexes.pop() if len(sexes) == 1 else BOTH

    @property
    def midpoints(self) -> Floats:
        return np.array([(span.low + span.high) / 2 for span in self.ages])

    @property
    def single_ages(self) -> bool:
        return all(span.width == 1 for span in self.ages)

    @property
    def used(self) -> Bools:
        return self.weight > 0

    @property
    def latest_exposure(self) -> Floats:
        """[group, age], each from the last year in which it is used."""
        last = len(self.years) - 1 - self.used[:, ::-1].argmax(axis=1, keepdims=True)
        return np.take_along_axis(self.exposure, last, axis=1)[:, 0]

    def require_deaths(self, by_group: bool) -> None:
        """Refuse an age that has no deaths in any year. Its fitted rate is arbitrary, and would spoil a life table."""
        totals = (self.weight * self.deaths).sum(axis=1)
        if (empty := np.argwhere((totals if by_group else totals.sum(axis=0, keepdims=True)) == 0)).size:
            g, x = empty[0]
            whose = f" in group {self.populations[g][1]}" * (by_group and len(totals) > 1)
            raise InputError(
                f"There are no {self.populations[g][0]} deaths at age {self.ages[x]}{whose} in any fitted year, "
                "so that rate cannot be projected. Narrow --ages, or group the ages."
            )

    def group(self, g: int) -> "Experience":
        return self._cut(np.s_[g : g + 1], populations=self.populations[g : g + 1])

    def period(self, first: int, last: int) -> "Experience":
        keep = (self.years >= first) & (self.years <= last)
        return self._cut(np.s_[:, keep], years=self.years[keep])

    def trimmed(self) -> "Experience":
        """Without any excluded years at either end."""
        years = self.years[self.used.any(axis=(0, 2))]
        return self.period(years[0], years[-1])

    def pooled(self) -> "Experience":
        """All groups as one, in the cells that they all have."""
        weight = self.weight.min(axis=0, keepdims=True)
        deaths, exposure = (array.sum(axis=0, keepdims=True) for array in (self.deaths, self.exposure))
        return Experience([(self.sex, "all")], self.years, self.ages, deaths * (weight > 0), exposure, weight)

    def _cut(self, part: object, **changes: Any) -> "Experience":
        arrays = {name: getattr(self, name)[part] for name in ("deaths", "exposure", "weight")}
        return replace(self, **arrays, **changes)

    def tidy(self, **columns: np.ndarray) -> pd.DataFrame:
        group, year, age = np.indices(self.deaths.shape).reshape(3, -1)
        sexes, groups = np.array(self.populations).T
        keys = {
            "sex": sexes[group],
            "group": groups[group],
            "year": self.years[year],
            "age": np.array([*map(str, self.ages)])[age],
        }
        return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})
