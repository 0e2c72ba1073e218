"""Held-out deviance for the joint method. Each fold is taken out of all of the finest tables at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.observed import Observed, ObservedTable, Sums
from lsoa_risk.data.strata import Stratum
from lsoa_risk.risk.design import Scaling, find_scaling
from lsoa_risk.risk.engine import Settings
from lsoa_risk.risk.methods.joint.fit import fit_joint
from lsoa_risk.risk.methods.joint.residuals import finest_tables
from lsoa_risk.risk.threads import Workers


@dataclass(frozen=True)
class Target:
    """The deaths on which the methods are compared: one of the finest tables', for one sex and range of ages."""

    table: ObservedTable
    stratum: Stratum
    sums: list[Sums]

    @property
    def deaths(self) -> Floats:
        """[unit]"""
        return np.sum([sums.deaths for sums in self.sums], axis=0)

    @property
    def area_expected(self) -> Floats:
        return np.sum([sums.expected.sum(axis=1) for sums in self.sums], axis=0)

    def mean(self, risk: Floats | None = None) -> Floats:
        """Return [unit], at risks that are [area, group], or else at national rates."""
        return np.sum([self.table.expected(sums, risk) for sums in self.sums], axis=0)


def targets(observed: Observed, strata: list[Stratum]) -> list[Target]:
    """Rows within a reported band are pooled to it, and wider ones stand as they are."""
    found = []
    for table in finest_tables(observed.tables):
        pooled: dict[Stratum, list[Sums]] = {}
        for sums in table.sums:
            sex, ages = sums.stratum
            touched = [band for _, band in strata if band.overlaps(ages)]
            if touched and sums.expected.any():
                band = next((band for band in touched if band.holds(ages)), ages)
                pooled.setdefault(Stratum(sex, band), []).append(sums)
        found += [Target(table, stratum, sums) for stratum, sums in pooled.items()]
    return found


def held_out_means(
    settings: Settings,
    areas: pd.DataFrame,
    observed: Observed,
    wanted: list[Target],
    folds: int,
    advance: Callable[[float], None],
) -> Floats:
    """Return [target, F1 or F1 * F2, unit]: each unit's mean deaths, from the fit that left its fold out."""
    scaling = find_scaling(areas, settings.predictors, settings.nuisance, "areas")
    fold = np.arange(len(wanted[0].table.units)) % folds
    jobs = (delayed(_without)(fold == number, scaling, areas, observed, wanted) for number in range(folds))
    means = np.zeros((len(wanted), 2, len(fold)))
    for part in Parallel(return_as="generator")(jobs):
        means += part
        advance(1 / folds)
    return means


def _without(test: Bools, scaling: Scaling, areas: pd.DataFrame, observed: Observed, wanted: list[Target]) -> Floats:
    """Return one fold's part of `held_out_means`, which is 0 at the other folds' units."""
    level = wanted[0].table.level
    tables = [table.only(~test) if table.level == level else table for table in observed.tables]
    fit = fit_joint(scaling, areas, replace(observed, tables=tables), Workers())
    risk = fit.f1 * fit.f2
    return np.array([[target.mean(fit.f1), target.mean(risk)] for target in wanted]) * test
