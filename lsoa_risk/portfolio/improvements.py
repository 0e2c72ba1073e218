"""A projection's improvements by decile. It supplies only the change in rates: the score supplies their level."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.grouping import F1
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.errors import InputError, listed
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.models.projection.quantiles import quantiles
from lsoa_risk.rates.life import interpolation

DECILES = range(1, 11)
NATION = 0  # in place of a decile: the improvements that the unscored and the unrated follow
NO_IMPROVEMENT_AT = 110  # above the fitted ages, improvements fade to nothing at this age
_SURELY_RISING = 0.7  # a correlation of ten groups' rates with their numbers, which chance gives once in 80


@dataclass(frozen=True)
class Improvements:
    """Factors that turn the base table's rates into a projection's future rates."""

    name: str
    projections: list[Paths]  # one for each sex, or one for both
    year: float  # of the base table, where every factor is 1
    sexes_joint: bool = True  # whether the sexes' paths were drawn together

    @property
    def path_count(self) -> int:
        return self.projections[0].count

    def covers(self, sex: int) -> bool:
        return bool(self._populations(sex))

    def check_groups(self, grouped_by: str | None) -> None:
        """Refuse groups that are known not to be the deciles of F1, and warn if it is not known what they are."""
        by_sex = [self._populations(sex) for sex in range(len(SEX_NAMES))]
        in_deciles = [populations for populations in by_sex if len(populations) > 1]
        if not in_deciles:
            return
        instead = "Project a study's own deciles, or one population."
        if grouped_by not in (F1, None):
            raise InputError(
                f"The projection's groups are by {grouped_by}, but members are placed in deciles of F1. {instead}"
            )
        if any(map(_rates_rise, in_deciles)):
            raise InputError(
                "The projection's death rates rise from group 1 to group 10, but F1's decile 1 has the highest risk. "
                f"If they are deciles of F1, number them the other way and project again. {instead}"
            )
        if grouped_by is None:
            log.warn(
                "The projection does not record what its groups are, and they were taken for deciles of F1. "
                f"If they are, project again with {remedy.option('grouped_by', F1)}. If not, project one population."
            )

    def check_suits(self, sexes: Iterable[int]) -> None:
        """Refuse a scheme that has a sex which was not projected, and warn if its sexes were not drawn together.

        Args:
            sexes: Those that the scheme has, as positions in SEX_NAMES. They may repeat.
        """
        present = sorted(set(sexes))
        for sex in present:
            if not self.covers(sex):
                raise InputError(f"The projection has no {SEX_NAMES[sex]}s, and the portfolio has. Project both sexes.")
        if len(present) > 1 and not self.sexes_joint:
            log.warn(
                "The projection was written by an earlier lsoa_risk, which simulated the sexes independently. Their "
                "trends move together, so this scheme's value at risk may be a quarter too low. Project again."
            )

    def log_factors(self, sex: int, decile: int) -> Floats:
        """Return log (rate / rate in the base table's year), as [path, year, fitted single age].

        They are in single precision, and each year and age's paths lie together in memory, where they are read.
        """
        paths = self._paths(sex)
        groups = [group for _, group in self._populations(sex)]
        if decile != NATION and len(groups) > 1:
            groups = [groups[decile - 1]]
        logs = np.empty((len(paths.years), len(paths.ages), paths.count), np.float32)
        for year in range(len(paths.years)):
            rates = paths.mixed({group: paths.m(group, year) for group in groups})
            logs[year] = np.log(rates.T, dtype=np.float32)
        logs -= logs[_year_positions(paths, np.array(self.year))].copy()
        by_single_age = interpolation(tuple(paths.ages)).T.astype(np.float32) @ logs
        return np.moveaxis(by_single_age, -1, 0)

    @cached_property
    def median_log_factors(self) -> dict[tuple[int, int], Floats]:
        """The median of `log_factors` over the paths, as [year, fitted single age], by sex and decile."""
        medians = {}
        for sex in filter(self.covers, range(len(SEX_NAMES))):
            for decile in (NATION, *DECILES):
                medians[sex, decile] = quantiles(self.log_factors(sex, decile), [0.5])["q50"]
        return medians

    def factors_at(self, logs: Floats, sex: int, age: Floats, when: Floats) -> Floats:
        """Return the factors at these ages and moments, from logs that are [..., year, fitted single age].

        They are held below the fitted ages and beyond the simulated years, and fade to 1 above the fitted ages.
        """
        paths = self._paths(sex)
        youngest = paths.ages[0].low
        oldest = paths.ages[-1].high
        age_positions = np.clip(age.astype(int), youngest, oldest) - youngest
        fade_from = oldest + 1
        fade_to = max(NO_IMPROVEMENT_AT, fade_from + 1)
        strength = np.interp(age, [fade_from, fade_to], [1, 0])
        return np.exp(logs[..., _year_positions(paths, when), age_positions] * strength)

    def median_factors(self, sex: Ints, decile: Ints, age: Floats, when: Floats) -> Floats:
        """Return the median path's factors, in the shape of `age`: [member], or [member, year]."""
        factors = np.ones(age.shape)
        when = np.broadcast_to(when, age.shape)
        for (one_sex, one_decile), logs in self.median_log_factors.items():
            these = (sex == one_sex) & (decile == one_decile)
            if these.any():
                factors[these] = self.factors_at(logs, one_sex, age[these], when[these])
        return factors

    def _paths(self, sex: int) -> Paths:
        paths, _ = self._populations(sex)[0]
        return paths

    def _populations(self, sex: int) -> list[tuple[Paths, int]]:
        """Return the projection and position of each group of this sex or, if there are none, of persons."""
        found = self._groups_of(SEX_NAMES[sex]) or self._groups_of(PERSONS)
        labels = [paths.populations[group][1] for paths, group in found]
        if len(labels) > 1 and labels != [str(decile) for decile in DECILES]:
            raise InputError(
                f"The projection's groups are {listed(labels)}. A valuation needs deciles 1 to 10, or one population."
            )
        return found

    def _groups_of(self, wanted: str) -> list[tuple[Paths, int]]:
        found = []
        for paths in self.projections:
            for group, (sex, _) in enumerate(paths.populations):
                if sex == wanted:
                    found.append((paths, group))
        return found


def _rates_rise(populations: list[tuple[Paths, int]]) -> bool:
    """Return whether the groups' fitted rates clearly rise with their numbers."""
    levels = []
    for paths, group in populations:
        levels.append(np.mean([paths.log_m(group, t).mean() for t in range(paths.fitted)]))
    are_alike = np.ptp(levels) == 0
    return not are_alike and np.corrcoef(levels, np.arange(len(levels)))[0, 1] > _SURELY_RISING


def _year_positions(paths: Paths, when: Floats) -> Ints:
    """Return the position in `paths.years` of each moment, or of the nearest year that there is."""
    return np.clip(np.floor(when).astype(int) - paths.years[0], 0, len(paths.years) - 1)
