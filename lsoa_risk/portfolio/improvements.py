"""A projection's improvements by decile. It supplies only the change in rates: the score supplies their level."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.errors import InputError, listed
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.models.projection.summaries import quantiles
from lsoa_risk.rates.life import LAST_AGE, interpolation

NO_IMPROVEMENT_AT = 110  # above the fitted ages, improvements fade to nothing here


@dataclass(frozen=True)
class Improvements:
    """Decile 0 is the nation, which the unscored and the unrated follow."""

    name: str
    projections: list[Paths]
    year: float  # of the base table, where every factor is 1

    def covers(self, sex: int) -> bool:
        return bool(self._populations(sex))

    def _populations(self, sex: int) -> list[tuple[Paths, int]]:
        for wanted in ((MALE, FEMALE)[sex], PERSONS):
            if found := [
                (paths, g) for paths in self.projections for g, (of, _) in enumerate(paths.populations) if of == wanted
            ]:
                labels = [paths.populations[g][1] for paths, g in found]
                if len(labels) > 1 and labels != [*map(str, range(1, 11))]:
                    raise InputError(
                        f"The projection's groups are {listed(labels)}. "
                        "A valuation needs deciles 1 to 10, or one population."
                    )
                return found
        return []

    def log_factors(self, sex: int, decile: int) -> Floats:
        """[path, year, fitted single age], in single precision to halve the memory."""
        found = self._populations(sex)
        paths, groups = found[0][0], [g for _, g in found]
        groups = [groups[decile - 1]] if decile and len(groups) > 1 else groups
        logs = np.log(np.stack([paths.national(t, groups) for t in range(len(paths.years))], axis=1), dtype=np.float32)
        logs -= logs[:, [self._places(paths, np.array(self.year))]]
        return logs @ interpolation(tuple(paths.ages)).astype(np.float32)

    @staticmethod
    def _places(paths: Paths, when: Floats) -> Ints:
        return np.clip(np.floor(when).astype(int) - paths.years[0], 0, len(paths.years) - 1)

    def read(self, logs: Floats, sex: int, age: Floats, when: Floats) -> Floats:
        """Factors at these ages and moments. Below the fitted ages, and beyond the simulated years, they are held."""
        paths = self._populations(sex)[0][0]
        first, last = paths.ages[0].low, paths.ages[-1].high
        fading = np.interp(age, [last + 1, max(NO_IMPROVEMENT_AT, last + 2), LAST_AGE + 99], [1, 0, 0])
        return np.exp(logs[..., self._places(paths, when), np.clip(age.astype(int), first, last) - first] * fading)

    @cached_property
    def medians(self) -> dict[tuple[int, int], Floats]:
        """The median of `log_factors` over the paths, by sex and decile."""
        pairs = [(sex, decile) for sex in range(2) if self.covers(sex) for decile in range(11)]
        return {pair: quantiles(self.log_factors(*pair))["q50"] for pair in pairs}

    def central(self, sex: Ints, decile: Ints, age: Floats, when: Floats) -> Floats:
        """The median path's factors. `age` has a row for each member."""
        factors, when = np.ones(age.shape), np.broadcast_to(when, age.shape)
        for (s, d), logs in self.medians.items():
            if (these := (sex == s) & (decile == d)).any():
                factors[these] = self.read(logs, s, age[these], when[these])
        return factors
