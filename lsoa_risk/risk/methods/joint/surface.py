"""The fitted joint model, read at any areas."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from lsoa_risk.data.areas import area_code
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.design import Scaling, outside_range
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.methods.joint.likelihood import Point
from lsoa_risk.risk.methods.joint.spatial import NO_UNIT, JointF2
from lsoa_risk.risk.methods.joint.terms import Terms
from lsoa_risk.risk.stage2 import points_of
from lsoa_risk.risk.threads import Workers

STEP = 1e-6  # in standard deviations, for slopes


@dataclass(frozen=True)
class Columns:
    """Turns an areas table into the regression's columns."""

    scaling: Scaling
    terms: Terms

    @property
    def care_names(self) -> list[str]:
        return self.scaling.names[self.scaling.dimensions :]

    @property
    def care_sizes(self) -> Floats:
        """Each share's root mean square over the fitted areas."""
        return np.hypot(self.scaling.mean, self.scaling.deviation)[self.scaling.dimensions :]

    def predictors(self, areas: pd.DataFrame) -> Floats:
        """Return [area, predictor], in standard deviations."""
        return self.scaling.design(areas)[:, 1 : 1 + self.scaling.dimensions]

    def care(self, areas: pd.DataFrame) -> Floats:
        """Return [area, share], each scaled to a root mean square of 1."""
        return np.maximum(areas[self.care_names].to_numpy(float), 0) / self.care_sizes

    def of(self, areas: pd.DataFrame) -> tuple[Floats, Ints]:
        """Return [area, term], and each term's block."""
        return self.terms.columns(self.predictors(areas), classes_of(areas))


@dataclass(frozen=True)
class Bands:
    """How the groups of sex and age make up the reported strata."""

    member: Floats  # [group, stratum]: 1 if the stratum holds the group
    expected: Floats  # [fitted area, group]; the last row is their total, for any other area

    def weights(self, area: Ints) -> list[tuple[Ints, Floats]]:
        """Return each stratum's groups, and their shares of each area's expected deaths as [area, its group]."""
        found: list[tuple[Ints, Floats]] = []
        for holds in self.member.T:
            groups = np.flatnonzero(holds)
            expected = self.expected[:, groups][area]
            expected = np.where(expected.any(axis=1, keepdims=True), expected, self.expected[-1, groups])
            found.append((groups, expected / expected.sum(axis=1, keepdims=True)))
        return found

    def usual(self) -> Floats:
        """Return [group, stratum]: the same shares over all fitted areas."""
        expected = self.member * self.expected[-1][:, None]
        return expected / expected.sum(axis=0)


@dataclass(frozen=True)
class Places:
    """The fitted areas, and the units that have a remainder of their own in F2."""

    codes: pd.Index
    unit: Ints  # [fitted area], or NO_UNIT
    level: str
    units: pd.Index

    def find(self, areas: pd.DataFrame) -> tuple[Ints, Ints]:
        """Return each area's position among the fitted ones, and its unit's; -1 for none."""
        area = self.codes.get_indexer(areas["area"])
        unit = np.full(len(areas), NO_UNIT)
        if self.level in areas:
            unit = self.units.get_indexer(areas[self.level].map(area_code))
        return area, np.where(area >= 0, self.unit[area], unit)


@dataclass(frozen=True)
class JointSurface:
    """F1 and F2 for every sex and age group, and their means over the reported bands."""

    names: list[str]  # the predictors and nuisance columns that were asked for
    columns: Columns
    curves: Floats  # [group, curve]
    coefficients: Floats  # [term or share, curve]
    covariance: Floats  # [stratum, term or share, term or share], of the coefficients at the stratum's usual age
    pinned: Floats  # [stratum, term or share]: the gradient of the nation's mean F1, where that is held at 1; else 0
    average_care: Floats  # [share, group]
    f1_level: Floats  # [group]; these two hold the nation's mean risk at 1
    f2_level: Floats
    f2: JointF2
    f2_band: Ints  # [group]
    places: Places
    bands: Bands
    dispersion: Floats  # [stratum], of the finest tables

    def point(self, areas: pd.DataFrame) -> Point:
        return Point(self.columns.of(areas)[0], self.columns.care(areas), self.curves, self.coefficients)

    def cells(self, areas: pd.DataFrame) -> tuple[Floats, Floats]:
        """Return F1 and F2, each as [area, group]."""
        with threadpool_limits(1):
            return self.point(areas).f1 * self.f1_level, self._f2(areas, self.places.find(areas)[1])

    def at(self, areas: pd.DataFrame, workers: Workers) -> Estimates:
        with threadpool_limits(1):  # so that the number of threads changes no digit
            return self._at(areas)

    def _at(self, areas: pd.DataFrame) -> Estimates:
        area, unit = self.places.find(areas)
        weights = self.bands.weights(area)

        def by_band(cells: Floats) -> Floats:
            return np.column_stack([(cells[..., groups] * shares).sum(axis=1) for groups, shares in weights])

        point = self.point(areas)
        no_care = point.no_care * self.f1_level
        care_effects = point.care_effects * self.f1_level
        f1_cells = point.f1 * self.f1_level
        f1 = by_band(f1_cells)
        f1_no_care = by_band(no_care)
        slopes = {name: by_band(no_care * change) for name, change in self._log_slopes(areas, point).items()}
        for name, effect, size in zip(self.columns.care_names, care_effects, self.columns.care_sizes, strict=True):
            slopes[name] = by_band(effect / size)
        return Estimates(
            f1=f1,
            f1_no_care=f1_no_care,
            f1_average_care=by_band(no_care + (self.average_care * care_effects).sum(axis=0)),
            f1_se=self._f1_errors(point, f1, f1_no_care),
            f2=by_band(f1_cells * self._f2(areas, unit)) / f1,
            f2_se=self._f2_errors(unit),
            flags=np.broadcast_to(self._flags(areas)[:, None], f1.shape).copy(),
            slopes=np.stack([slopes.get(name, np.zeros_like(f1)) for name in self.names], axis=2),
        )

    def _f2(self, areas: pd.DataFrame, unit: Ints) -> Floats:
        return self.f2.at(points_of(areas), unit)[:, self.f2_band] * self.f2_level

    def _log_slopes(self, areas: pd.DataFrame, point: Point) -> dict[str, Floats]:
        """For each predictor, the change in log F1 without care homes for a standard deviation, as [area, group]."""
        x = self.columns.predictors(areas)
        classes = classes_of(areas)
        by_group = self.coefficients[: point.terms.shape[1]] @ self.curves.T
        found: dict[str, Floats] = {}
        for name, step in zip(self.columns.scaling.names, STEP * np.eye(x.shape[1]), strict=False):
            moved = self.columns.terms.columns(x + step, classes)[0]
            found[name] = (moved - point.terms) @ by_group / STEP
        return found

    def _f1_errors(self, point: Point, f1: Floats, f1_no_care: Floats) -> Floats:
        """By the delta method, taking each stratum at its usual age."""
        effects = (point.care_effects * self.f1_level) @ self.bands.usual()
        errors = np.empty_like(f1)
        for s, (covariance, pinned) in enumerate(zip(self.covariance, self.pinned, strict=True)):
            change = np.hstack([f1_no_care[:, [s]] * point.terms, point.care * effects[:, s]]) - f1[:, [s]] * pinned
            errors[:, s] = np.sqrt(np.maximum((change @ covariance * change).sum(axis=1), 0))
        return errors

    def _f2_errors(self, unit: Ints) -> Floats:
        in_band = self.f2_band[:, None] == np.arange(self.f2.blend.shape[1])
        shares = self.bands.usual().T @ in_band  # [stratum, band]
        return np.sqrt(np.einsum("sa,uab,sb->us", shares, self.f2.covariance, shares))[unit]

    def _flags(self, areas: pd.DataFrame) -> Ints:
        terms = self.columns.terms
        x = self.columns.predictors(areas)
        return (
            where(outside_range(x, terms.low, terms.high), Flag.EXTRAPOLATED)
            | where(~np.isin(classes_of(areas), terms.classes), Flag.SMALL_CLASS)
            | where(self.names != self.columns.scaling.names, Flag.DROPPED_PREDICTOR)
        )


def classes_of(areas: pd.DataFrame) -> np.ndarray:
    return areas["urban_rural"].to_numpy(str)
