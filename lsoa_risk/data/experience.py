"""Deaths and exposures by group, year and age: what a mortality model is fitted to."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError, listed

BOTH = "both"  # the sex of an experience that has males and females among its groups


def people_of(sex: str) -> str:
    """Return "males", "females", "persons" or "both sexes"."""
    return {BOTH: "both sexes", PERSONS: PERSONS}.get(sex, f"{sex}s")


@dataclass(frozen=True)
class Experience:
    """Arrays are [group, year, age]. A cell of weight 0 has no deaths and an exposure of 1."""

    populations: list[tuple[str, str]]  # each group's sex and label
    years: Ints
    ages: list[Span]
    deaths: Floats
    exposure: Floats  # person-years
    weight: Floats  # of each cell's log-likelihood

    @property
    def sex(self) -> str:
        """The one sex of all the groups, or `BOTH`."""
        sexes = {sex for sex, _ in self.populations}
        return sexes.pop() if len(sexes) == 1 else BOTH

    @property
    def midpoints(self) -> Floats:
        """[age]; 67 for the single age 67, and for the group 65-69."""
        return np.array([(span.low + span.high) / 2 for span in self.ages])

    @property
    def single_ages(self) -> bool:
        return all(span.width == 1 for span in self.ages)

    @property
    def used(self) -> Bools:
        """[group, year, age]; the cells that have any weight."""
        return self.weight > 0

    @property
    def whom(self) -> str:
        """The sex as it reads in a sentence."""
        return people_of(self.sex)

    @property
    def used_years(self) -> Bools:
        """[year]; those in which any cell is used."""
        return np.asarray(self.used.any(axis=(0, 2)))

    @property
    def complete_years(self) -> Bools:
        """[year]; those in which every group has a cell that is used."""
        return np.asarray(self.used.any(axis=2).all(axis=0))

    @property
    def latest_exposure(self) -> Floats:
        """[group, age], each from the last year in which it is used."""
        years_back = self.used[:, ::-1].argmax(axis=1, keepdims=True)
        last_used = len(self.years) - 1 - years_back
        return np.take_along_axis(self.exposure, last_used, axis=1)[:, 0]

    def require_deaths(self, by_group: bool) -> None:
        """Refuse an age that has no deaths in any year. Its fitted rate is arbitrary, and would spoil a life table."""
        totals = (self.weight * self.deaths).sum(axis=1)  # [group, age]
        if not by_group:
            totals = totals.sum(axis=0, keepdims=True)
        if totals.all():
            return
        group, age = np.argwhere(totals == 0)[0]
        sex, label = self.populations[group]
        whose = f" in group {label}" if len(totals) > 1 else ""
        raise InputError(
            f"There are no {sex} deaths at age {self.ages[age]}{whose} in any fitted year, "
            f"so that rate cannot be projected. Narrow {remedy.option('ages')}, or group the ages."
        )

    def warn_of_no_deaths(self, source: str) -> None:
        """Warn of ages, and of years, in which a group has no deaths at all."""
        deaths = self.weight * self.deaths
        for kind, labels, axis in (("age", self.ages, 1), ("year", self.years, 2)):
            is_empty = self.used.any(axis=axis) & (deaths.sum(axis=axis) == 0)  # [group, age or year]
            if not is_empty.any():
                continue
            group = is_empty.any(axis=1).argmax()
            sex, label = self.populations[group]
            whose = f" in group {label}" if len(self.populations) > 1 else ""
            where = listed(each for each, empty in zip(labels, is_empty[group], strict=True) if empty)
            option = remedy.option(f"{kind}s")
            log.warn(
                f"{source}: there are no {sex} deaths{whose} for {kind} {where}, so a level fitted to that {kind} has "
                f"no finite estimate, even if the fit converges. Check the table, or narrow {option}."
            )

    def group(self, position: int) -> "Experience":
        """Return one group alone."""
        one = slice(position, position + 1)
        return replace(
            self,
            populations=self.populations[one],
            deaths=self.deaths[one],
            exposure=self.exposure[one],
            weight=self.weight[one],
        )

    def period(self, first: int, last: int) -> "Experience":
        """Return the years from `first` to `last`, both included."""
        keep = (self.years >= first) & (self.years <= last)
        return replace(
            self,
            years=self.years[keep],
            deaths=self.deaths[:, keep],
            exposure=self.exposure[:, keep],
            weight=self.weight[:, keep],
        )

    def trimmed(self) -> "Experience":
        """Return it without any excluded years at either end."""
        years = self.years[self.used_years]
        return self.period(years[0], years[-1])

    def pooled(self) -> "Experience":
        """Return all groups as one, in the cells that they all have."""
        weight = self.weight.min(axis=0, keepdims=True)
        return replace(
            self,
            populations=[(self.sex, "all")],
            deaths=self.deaths.sum(axis=0, keepdims=True) * (weight > 0),
            exposure=self.exposure.sum(axis=0, keepdims=True),
            weight=weight,
        )

    def tidy(self, **columns: np.ndarray) -> pd.DataFrame:
        """Return `sex, group, year, age` for every cell, and a column for each array of [group, year, age]."""
        group, year, age = np.indices(self.deaths.shape).reshape(3, -1)
        sexes, labels = np.array(self.populations).T
        age_labels = np.array([str(span) for span in self.ages])
        table = {"sex": sexes[group], "group": labels[group], "year": self.years[year], "age": age_labels[age]}
        for name, values in columns.items():
            table[name] = values.ravel()
        return pd.DataFrame(table)
