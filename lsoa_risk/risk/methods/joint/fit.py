"""Fit the joint model: F1 to all of the tables, then F2 to what is left in the finest."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.observed import Observed, groups_within
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import ConvergenceWarning, InputError
from lsoa_risk.risk.design import Scaling
from lsoa_risk.risk.methods.joint.curves import age_curves, middle_age
from lsoa_risk.risk.methods.joint.likelihood import Point
from lsoa_risk.risk.methods.joint.overlap import honest_covariance
from lsoa_risk.risk.methods.joint.prior import Prior
from lsoa_risk.risk.methods.joint.residuals import finest_tables, residuals
from lsoa_risk.risk.methods.joint.solve import Solution, solve
from lsoa_risk.risk.methods.joint.spatial import NO_UNIT, JointF2, fit_f2
from lsoa_risk.risk.methods.joint.surface import Bands, Columns, JointSurface, Places, classes_of
from lsoa_risk.risk.methods.joint.terms import Terms
from lsoa_risk.risk.stage2 import points_of
from lsoa_risk.risk.threads import Workers

ROUGH = 1e-2  # the change in log F1 at which the straight-line fit stops
FINE = 1e-3  # and the full one


@dataclass(frozen=True)
class JointFit:
    """The fit at its own areas, which is all that cross-validation needs."""

    columns: Columns
    solution: Solution
    f1_level: Floats  # [group]
    f2_level: Floats
    spatial: JointF2
    f2_band: Ints  # [group]
    places: Places
    f1: Floats  # [area, group]
    f2: Floats


def fit_joint(scaling: Scaling, areas: pd.DataFrame, observed: Observed, workers: Workers) -> JointFit:
    """Fit F1 and F2. The order of `areas` sets the order of every sum, so pass them in order of code."""
    for name in scaling.names[scaling.dimensions :]:
        if (areas[name] < 0).any():
            raise InputError(
                f"The joint method adds a risk in proportion to '{name}', so it cannot be negative. "
                "Move it from `nuisance` to `predictors`."
            )
    with threadpool_limits(1):  # so that the number of threads changes no digit
        columns, solution = _fit_f1(scaling, areas, observed, workers)
        spatial, f2_band, places = _fit_f2(areas, observed, solution.point.f1)
        f2 = spatial.at(points_of(areas), places.unit)[:, f2_band]
    f1_level = _level(observed, solution.point.f1)
    f1 = solution.point.f1 * f1_level
    f2_level = _level(observed, f1 * f2)
    return JointFit(
        columns=columns,
        solution=solution,
        f1_level=f1_level,
        f2_level=f2_level,
        spatial=spatial,
        f2_band=f2_band,
        places=places,
        f1=f1,
        f2=f2 * f2_level,
    )


def _level(observed: Observed, risk: Floats) -> Floats:
    """What brings each group's mean risk to 1, if the areas are the whole nation. A part of it may well differ."""
    expected = observed.expected.sum(axis=0)
    fitted = (observed.expected * risk).sum(axis=0)
    return np.divide(expected, fitted, out=np.ones_like(fitted), where=observed.whole_nation & (fitted > 0))


def _fit_f1(scaling: Scaling, areas: pd.DataFrame, observed: Observed, workers: Workers) -> tuple[Columns, Solution]:
    """Fit straight lines, and then add the curves and products along the score that those give."""
    x = scaling.design(areas)[:, 1 : 1 + scaling.dimensions]
    columns = Columns(scaling, Terms.straight(x, classes_of(areas)))
    curves = age_curves(observed.groups)
    care = columns.care(areas)
    terms, block = columns.of(areas)
    prior = Prior.first(block, care.shape[1], curves, np.array([middle_age(ages) for _, ages in observed.groups]))
    with ThreadPoolExecutor(workers.count) as pool:
        start = Point(terms, care, curves, prior.mean)
        straight = solve(start, prior, observed.tables, ROUGH, pool, lambda: workers.advance(1))

        found = straight.point.coefficients
        slopes = found[1 : 1 + x.shape[1]] @ curves.T @ observed.expected.sum(axis=0)
        columns = Columns(scaling, columns.terms.along(slopes, x))
        all_terms, block = columns.of(areas)
        added = np.zeros((all_terms.shape[1] - terms.shape[1], curves.shape[1]))
        start = Point(all_terms, care, curves, np.insert(found, terms.shape[1], added, axis=0))
        prior = straight.prior.widened(block)
        return columns, solve(start, prior, observed.tables, FINE, pool, lambda: workers.advance(1))


def _fit_f2(areas: pd.DataFrame, observed: Observed, f1: Floats) -> tuple[JointF2, Ints, Places]:
    """Return F2, the band of F2 that each group is in, and the places that have a remainder of their own."""
    table = finest_tables(observed.tables)[0]
    left = residuals(observed, f1)
    covered = left.mean.sum(axis=1) > 0
    weight = observed.expected.sum(axis=1) + 1e-9
    centres = np.column_stack([table.by_unit(weight * axis) / table.by_unit(weight) for axis in points_of(areas).T])
    spatial = fit_f2(left.only(covered), centres[covered])
    position = np.where(covered, np.cumsum(covered) - 1, NO_UNIT)
    places = Places(pd.Index(areas["area"]), position[table.unit], table.level, table.units[covered])
    return spatial, left.band, places


def surface_of(fit: JointFit, names: list[str], observed: Observed, strata: list[Stratum]) -> JointSurface:
    """Return the fit as a surface for these strata, with what its standard errors need."""
    if not fit.solution.converged:
        log.warn(
            "The joint fit did not converge, so its risks may be off. Look for tables that contradict each other.",
            ConvergenceWarning,
        )
    point = fit.solution.point
    member = np.zeros((len(observed.groups), len(strata)))
    for s, stratum in enumerate(strata):
        member[groups_within(observed.groups, stratum), s] = 1
    total = observed.expected.sum(axis=0)
    bands = Bands(member, np.vstack([observed.expected, total]))
    with threadpool_limits(1):
        covariance = honest_covariance(fit.solution, observed.tables).reshape(point.coefficients.shape * 2)
        usual_curves = bands.usual().T @ point.curves  # [stratum, curve]
        by_stratum = np.einsum("sa,kalb,sb->skl", usual_curves, covariance, usual_curves, optimize=True)
        share = observed.expected / np.where(total > 0, total, 1)  # each area's, of its group
        average_care = point.care.T @ share
        mean_gradient = np.vstack([point.terms.T @ (share * point.no_care), average_care * point.care_effects])
    return JointSurface(
        names=names,
        columns=fit.columns,
        curves=point.curves,
        coefficients=point.coefficients,
        covariance=by_stratum,
        pinned=observed.whole_nation * ((mean_gradient * fit.f1_level) @ bands.usual()).T,
        average_care=average_care,
        f1_level=fit.f1_level,
        f2_level=fit.f2_level,
        f2=fit.spatial,
        f2_band=fit.f2_band,
        places=fit.places,
        bands=bands,
        dispersion=_finest_dispersion(fit, observed) @ bands.usual(),
    )


def _finest_dispersion(fit: JointFit, observed: Observed) -> Floats:
    """Each group's mean dispersion over the finest tables' sums that hold it; 1 if none does."""
    found: list[list[float]] = [[] for _ in observed.groups]
    for table, dispersions in zip(observed.tables, fit.solution.dispersions, strict=True):
        if table.level != fit.places.level:
            continue
        for sums, dispersion in zip(table.sums, dispersions, strict=True):
            for group in sums.groups:
                found[group].append(dispersion)
    return np.array([np.mean(values or [1.0]) for values in found])
