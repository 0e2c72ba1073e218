"""The tables of a fit, checked and lined up."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.labels import FEMALE, MALE
from lsoa_risk.data.observed import Observed, ObservedTable, Sums
from lsoa_risk.data.strata import Stratum, check_counts
from lsoa_risk.errors import InputError, listed


@dataclass(frozen=True)
class FitInputs:
    """Areas, and the units for which deaths are given. Without a `level`, each area is its own unit."""

    areas: pd.DataFrame  # checked, in the caller's order
    level: str | None
    units: pd.Index  # codes, in order
    unit: Ints  # of each area
    strata: list[Stratum]
    deaths: Floats  # [unit, stratum]
    expected: Floats  # [unit, stratum]
    area_expected: Floats  # [area, stratum]
    source: str = "areas"  # what messages call the areas table
    deaths_without_population: np.ndarray | bool = False  # [unit, stratum]
    observed: Observed | None = None  # a joint study's tables; `deaths` is then NaN unless one of them gives it

    def as_observed(self) -> Observed:
        """Return the joint study's tables, or else these deaths as a lone table."""
        if self.observed is not None:
            return self.observed
        for first, second in combinations(self.strata, 2):
            if {first.sex, second.sex} != {MALE, FEMALE} and first.ages.overlaps(second.ages):
                raise InputError(f"The joint method would count deaths twice in ({first}) and ({second}). Keep one.")
        deaths = np.where(self.expected > 0, self.deaths, 0.0)
        sums = [
            Sums(stratum, np.array([s]), frozenset([0]), deaths[:, s], self.area_expected[:, [s]])
            for s, stratum in enumerate(self.strata)
        ]
        table = ObservedTable("counts", self.level or "area", self.units, self.unit, sums)
        return Observed(self.strata, self.area_expected, [table], whole_nation=False)


def line_up(
    areas: pd.DataFrame, counts: pd.DataFrame, level: str | None, area_expected: pd.DataFrame | None
) -> FitInputs:
    """Return the inputs from the tables that `RiskModel.fit` takes. `areas` has been checked already."""
    _, units = unit_codes(areas, level)
    if level and level in counts and "area" not in counts:
        counts = counts.rename(columns={level: "area"})
    if area_expected is None:
        given = check_counts(counts, ["deaths", "expected"], units, "counts")
        return from_units(areas, level, given.strata, given.columns["deaths"], given.columns["expected"])
    if not level:
        raise InputError(
            "area_expected is for deaths given at a larger `level`. Without one, put `expected` in counts."
        )
    given = check_counts(counts, ["deaths"], units, "counts")
    small = check_counts(area_expected, ["expected"], pd.Index(areas["area"]), "area_expected")
    if small.strata != given.strata:
        wanted = listed(f"({stratum})" for stratum in given.strata)
        raise InputError(f"area_expected must have the strata of counts: {wanted}.")
    return from_areas(areas, level, given.strata, given.columns["deaths"], small.columns["expected"])


def unit_codes(areas: pd.DataFrame, level: str | None) -> tuple[Ints, pd.Index]:
    """Return each area's unit, and the units' codes in order."""
    return pd.factorize(areas[level or "area"], sort=True)


def order_of_codes(areas: pd.DataFrame) -> Ints:
    """Return the rows in order of code. Sums are taken in it, so that the caller's order changes no digit."""
    return areas["area"].argsort().to_numpy()


def from_areas(
    areas: pd.DataFrame, level: str | None, strata: list[Stratum], deaths: Floats, area_expected: Floats
) -> FitInputs:
    """Return the inputs from the deaths of units and the expected deaths of areas."""
    unit, units = unit_codes(areas, level)
    order = order_of_codes(areas)
    expected = np.zeros_like(deaths)
    np.add.at(expected, unit[order], area_expected[order])
    return FitInputs(
        areas=areas,
        level=level,
        units=units,
        unit=unit,
        strata=strata,
        deaths=deaths,
        expected=expected,
        area_expected=area_expected,
    )


def from_units(
    areas: pd.DataFrame, level: str | None, strata: list[Stratum], deaths: Floats, expected: Floats
) -> FitInputs:
    """Return the inputs from the deaths and expected deaths of units."""
    unit, units = unit_codes(areas, level)
    if level:
        log.warn(f"Expected deaths are given only by {level}, so each one's are shared equally among its areas.")
    shared = (expected / np.bincount(unit)[:, None])[unit]
    return FitInputs(
        areas=areas,
        level=level,
        units=units,
        unit=unit,
        strata=strata,
        deaths=deaths,
        expected=expected,
        area_expected=shared,
    )
