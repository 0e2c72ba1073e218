"""Both stages, for strata that share one set of fitted areas."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.risk.design import Scaling
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.stage1 import F1, Stage1
from lsoa_risk.risk.stage2 import F2, Stage2, unit_vectors
from lsoa_risk.risk.threads import Workers
from lsoa_risk.risk.tuned import TunedF1, TunedF2


@dataclass(frozen=True)
class Settings:
    predictors: list[str]
    nuisance: list[str]
    k1: int
    k2: int
    phi: Mapping[str, float]
    shape: int
    method: str
    pooled: bool = False  # case D
    reference: str | None = None  # case E: the class that every area is fitted from

    def classes(self, areas: pd.DataFrame, *, as_targets: bool) -> np.ndarray:
        """The classes by which stage 1 pairs targets with fitted areas."""
        if self.pooled:
            return np.full(len(areas), "all")
        if as_targets and self.reference:
            return np.full(len(areas), self.reference)
        return areas["urban_rural"].to_numpy(str)


@dataclass(frozen=True)
class Surface:
    """F1 and F2 as functions of an area's predictors, class and position."""

    settings: Settings
    scaling: Scaling
    stage1: Stage1 | TunedF1
    stage2: Stage2 | TunedF2
    dispersion: Floats  # by stratum

    def at(self, areas: pd.DataFrame, workers: Workers) -> Estimates:
        settings = self.settings
        classes = settings.classes(areas, as_targets=True)
        first = self.stage1.f1(self.scaling.design(areas), classes, settings.k1, settings.shape, workers)
        return self.estimates(first, self.stage2.f2(_points(areas), settings.k2, settings.shape, workers))

    def estimates(self, first: F1, second: F2) -> Estimates:
        scaling, names = self.scaling, [*self.settings.predictors, *self.settings.nuisance]
        # Socio-economic slopes are per standard deviation, and nuisance ones per unit.
        slopes = first.slopes / np.where(np.arange(len(scaling.names)) < scaling.dimensions, 1.0, scaling.deviation)
        for position, name in enumerate(names):
            if name not in scaling.names:
                slopes = np.insert(slopes, position, 0.0, axis=2)
        flags = first.flags | second.flags | where(names != scaling.names, Flag.DROPPED_PREDICTOR)
        f1_se, f2_se = np.sqrt(self.dispersion * first.variance), np.sqrt(self.dispersion * second.variance)
        return Estimates(first.actual, first.no_care, first.average_care, f1_se, second.value, f2_se, flags, slopes)


def fit_surface(
    settings: Settings, scaling: Scaling, areas: pd.DataFrame, deaths: Floats, expected: Floats, workers: Workers
) -> tuple[Surface, Estimates]:
    """Fit both stages. The order of `areas` sets the order of every sum, so pass them in order of code."""
    deaths = np.where(expected > 0, deaths, 0.0)
    design, points, dimensions = scaling.design(areas), _points(areas), scaling.dimensions
    no_care = ((0 - scaling.mean) / scaling.deviation)[dimensions:]
    stage1 = Stage1(
        design,
        dimensions,
        no_care,
        settings.classes(areas, as_targets=False),
        deaths,
        expected,
        settings.method == "poisson",
    )
    classes = settings.classes(areas, as_targets=True)
    socio_economic = TunedF1.fit(stage1, workers) if settings.method == "tuned" else stage1
    first = socio_economic.f1(design, classes, settings.k1, settings.shape, workers)

    pool = np.zeros(len(areas), np.int64)
    for number, label in enumerate(np.unique(classes), 1):
        rows, small = stage1.pool(label)
        if not small:
            pool[rows] = number
    if not pool.any():  # every class is small, so all areas feed one regression
        pool[:] = 1
    phi = areas["urban_rural"].map(settings.phi).to_numpy(float)
    stage2 = Stage2(points, phi, design, pool, deaths, expected * first.actual)
    spatial: Stage2 | TunedF2
    if settings.method == "tuned":
        spatial, second = TunedF2.fit(stage2, settings.shape, workers)
    else:
        spatial, second = stage2, stage2.f2(points, settings.k2, settings.shape, workers)

    fed_itself = (stage1.classes == classes)[:, None]
    dispersion = _dispersion(deaths, expected, first._replace(leverage=first.leverage * fed_itself), second)
    surface = Surface(settings, scaling, socio_economic, spatial, dispersion)
    return surface, surface.estimates(first, second)


def _points(areas: pd.DataFrame) -> Floats:
    return unit_vectors(areas["lon"].to_numpy(float), areas["lat"].to_numpy(float))


def _dispersion(deaths: Floats, expected: Floats, first: F1, second: F2) -> Floats:
    """The sum of squared residuals, over what Poisson deaths would give after fitting.

    Pearson's statistic would be ruled by the few areas whose fitted deaths are near 0.
    """
    fitted = expected * first.actual
    mean = fitted * second.value
    unfitted = (1 - expected * first.leverage) * (1 - fitted * second.leverage)
    noise = (expected * second.value) ** 2 * first.variance + fitted**2 * second.variance
    poisson = (mean * (2 * unfitted - 1) + noise).sum(axis=0)
    # A fit that all but passes through the data leaves nothing to estimate from.
    enough = (mean * unfitted).sum(axis=0) > 0.25 * mean.sum(axis=0)
    return np.divide(
        ((deaths - mean) ** 2).sum(axis=0), poisson, out=np.ones_like(poisson), where=enough & (poisson > 0)
    )
