"""Both stages, for strata that share one set of fitted areas."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.design import Scaling
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.stage1 import F1, Stage1
from lsoa_risk.risk.stage2 import F2, Stage2, points_of
from lsoa_risk.risk.threads import Workers

LEAST_UNFITTED = 0.25  # a fit that leaves less of the variance than this all but passes through the data


@dataclass(frozen=True)
class Settings:
    """The options, as they apply to one set of areas."""

    predictors: list[str]
    nuisance: list[str]
    k1: int
    k2: int
    phi: Mapping[str, float]  # by class
    shape: int  # of the kernel
    method: str
    pooled: bool = False  # case D
    reference: str | None = None  # case E: the class that every area is fitted from

    @property
    def columns(self) -> list[str]:
        """The predictors, then the nuisance columns."""
        return [*self.predictors, *self.nuisance]

    def classes(self, areas: pd.DataFrame, *, as_targets: bool) -> np.ndarray:
        """Return the classes by which stage 1 pairs targets with fitted areas."""
        if self.pooled:
            return np.full(len(areas), "all")
        if as_targets and self.reference:
            return np.full(len(areas), self.reference)
        return areas["urban_rural"].to_numpy(str)


class FittedF1(Protocol):
    """F1 as a function of an area's predictors and class."""

    def f1(self, design: Floats, classes: np.ndarray, k: int, shape: int, workers: Workers) -> F1: ...


class FittedF2(Protocol):
    """F2 as a function of an area's position."""

    def f2(self, points: Floats, k: int, shape: int, workers: Workers) -> F2: ...


@dataclass(frozen=True, kw_only=True)
class Stages:
    """How a method fits each stage. Each function is given the published stage, which holds the fitted areas."""

    fit_f1: Callable[[Stage1, Workers], FittedF1]
    fit_f2: Callable[[Stage2, Settings, Workers], tuple[FittedF2, F2]]  # with its values at the fitted areas


@dataclass(frozen=True)
class Surface:
    """F1 and F2 as functions of an area's predictors, class and position."""

    settings: Settings
    scaling: Scaling
    stage1: FittedF1
    stage2: FittedF2
    dispersion: Floats  # [stratum]

    def at(self, areas: pd.DataFrame, workers: Workers) -> Estimates:
        """Return the estimates at any areas, fitted or not."""
        settings = self.settings
        classes = settings.classes(areas, as_targets=True)
        f1 = self.stage1.f1(self.scaling.design(areas), classes, settings.k1, settings.shape, workers)
        f2 = self.stage2.f2(points_of(areas), settings.k2, settings.shape, workers)
        return self.estimates(f1, f2)

    def estimates(self, f1: F1, f2: F2) -> Estimates:
        """Return the two stages' values together, with standard errors that allow for the dispersion."""
        any_dropped = self.settings.columns != self.scaling.names
        return Estimates(
            f1=f1.actual,
            f1_no_care=f1.no_care,
            f1_average_care=f1.average_care,
            f1_se=np.sqrt(self.dispersion * f1.variance),
            f2=f2.value,
            f2_se=np.sqrt(self.dispersion * f2.variance),
            flags=f1.flags | f2.flags | where(any_dropped, Flag.DROPPED_PREDICTOR),
            slopes=self._reported_slopes(f1.slopes),
        )

    def _reported_slopes(self, scaled: Floats) -> Floats:
        """Return socio-economic slopes per standard deviation, nuisance ones per unit, and 0 for a dropped column."""
        scaling = self.scaling
        socio_economic = np.arange(len(scaling.names)) < scaling.dimensions
        slopes = scaled / np.where(socio_economic, 1.0, scaling.deviation)
        for position, name in enumerate(self.settings.columns):
            if name not in scaling.names:
                slopes = np.insert(slopes, position, 0.0, axis=2)
        return slopes


def fit_surface(
    stages: Stages,
    settings: Settings,
    scaling: Scaling,
    areas: pd.DataFrame,
    deaths: Floats,
    expected: Floats,
    workers: Workers,
) -> tuple[Surface, Estimates]:
    """Fit both stages to counts that are [area, stratum], and return the surface with its values at these areas.

    The order of `areas` sets the order of every sum, so pass them in order of code.
    """
    deaths = np.where(expected > 0, deaths, 0.0)
    design = scaling.design(areas)
    target_classes = settings.classes(areas, as_targets=True)

    stage1 = Stage1(
        design=design,
        dimensions=scaling.dimensions,
        no_care=scaling.no_care(),
        classes=settings.classes(areas, as_targets=False),
        deaths=deaths,
        expected=expected,
    )
    fitted_f1 = stages.fit_f1(stage1, workers)
    f1 = fitted_f1.f1(design, target_classes, settings.k1, settings.shape, workers)

    stage2 = Stage2(
        points=points_of(areas),
        phi=areas["urban_rural"].map(settings.phi).to_numpy(float),
        design=design,
        pool=_pool_numbers(stage1, target_classes),
        deaths=deaths,
        expected=expected * f1.actual,
    )
    fitted_f2, f2 = stages.fit_f2(stage2, settings, workers)

    fed_itself = (stage1.classes == target_classes)[:, None]  # in case E, only the reference class does
    own_f1 = f1._replace(leverage=f1.leverage * fed_itself)
    dispersion = _dispersion(deaths, expected, own_f1, f2)
    surface = Surface(settings=settings, scaling=scaling, stage1=fitted_f1, stage2=fitted_f2, dispersion=dispersion)
    return surface, surface.estimates(f1, f2)


def _pool_numbers(stage1: Stage1, target_classes: np.ndarray) -> Ints:
    """Return the stage-1 regression that each area fed, counted from 1; or 0 if it had little say in its own F1."""
    numbers = np.zeros(len(target_classes), np.int64)
    for number, label in enumerate(np.unique(target_classes), 1):
        pool = stage1.pool(label)
        if not pool.small_class:
            numbers[pool.rows] = number
    if not numbers.any():  # every class is small, so all areas feed one regression
        numbers[:] = 1
    return numbers


def _dispersion(deaths: Floats, expected: Floats, f1: F1, f2: F2) -> Floats:
    """Return each stratum's sum of squared residuals, over what Poisson deaths would give after fitting.

    Pearson's statistic would be ruled by the few areas whose fitted deaths are near 0. It is 1 where the fit leaves
    nothing to estimate from.
    """
    fitted = expected * f1.actual
    mean = fitted * f2.value
    squares = ((deaths - mean) ** 2).sum(axis=0)

    # var(deaths - mean) = var(deaths) - 2 cov(deaths, mean) + var(mean)
    unfitted = (1 - expected * f1.leverage) * (1 - fitted * f2.leverage)  # of one more death, what the fit ignores
    variance_of_mean = (expected * f2.value) ** 2 * f1.variance + fitted**2 * f2.variance
    poisson_squares = (mean * (2 * unfitted - 1) + variance_of_mean).sum(axis=0)

    enough_left = (mean * unfitted).sum(axis=0) > LEAST_UNFITTED * mean.sum(axis=0)
    return np.divide(squares, poisson_squares, out=np.ones_like(squares), where=enough_left & (poisson_squares > 0))
