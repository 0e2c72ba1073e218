"""Predictors as the regressions see them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.errors import InputError, listed
from lsoa_risk.risk.kernels.solve import COLLINEAR

CONSTANT = 1e-12  # a column whose range is under this share of its size varies only by rounding
LEAST_SLOPE = 1e-4  # of a column that is named as a partner in a collinear set
EDGE = 1e-9  # standard deviations by which rounding may put a fitted area outside the fitted range


@dataclass(frozen=True)
class Scaling:
    """Columns are 1, the socio-economic predictors, then the nuisance ones, each with mean 0 and variance 1.

    Nuisance columns stay out of the distance, so scaling them changes no fit. It keeps the equations well conditioned.
    """

    names: list[str]
    dimensions: int  # how many are socio-economic
    mean: Floats  # [name]
    deviation: Floats

    def design(self, areas: pd.DataFrame) -> Floats:
        """Return [area, column]."""
        scaled = (areas[self.names].to_numpy(float) - self.mean) / self.deviation
        return np.ascontiguousarray(np.column_stack([np.ones(len(areas)), scaled]))

    def no_care(self) -> Floats:
        """Return the design's nuisance columns for an area whose shares are all 0."""
        return ((0 - self.mean) / self.deviation)[self.dimensions :]


def outside_range(x: Floats, low: Floats, high: Floats) -> Bools:
    """Return whether each row of scaled predictors has one that is beyond these limits."""
    return np.asarray(((x < low - EDGE) | (x > high + EDGE)).any(axis=1))


def find_scaling(areas: pd.DataFrame, predictors: list[str], nuisance: list[str], source: str) -> Scaling:
    """Refuse a socio-economic predictor that is constant or collinear everywhere, and drop such a nuisance one."""
    if len(areas) <= len(predictors):
        raise InputError(f"{source}: {len(areas)} areas are too few to fit {len(predictors)} predictors.")
    kept: list[str] = []
    for name in [*predictors, *nuisance]:
        fault = _redundancy(areas, name, kept)
        if not fault:
            kept.append(name)
        elif name in predictors:
            raise InputError(f"{source}: the predictor '{name}' {fault}. Take it out of `predictors`.")
        else:
            log.warn(f"The nuisance predictor '{name}' {fault}, so it was dropped.")
    values = areas[kept].to_numpy(float)
    return Scaling(names=kept, dimensions=len(predictors), mean=values.mean(axis=0), deviation=values.std(axis=0))


def _redundancy(areas: pd.DataFrame, name: str, earlier: list[str]) -> str | None:
    """Return the words for why a column adds nothing to the earlier ones, or None if it does add something."""
    values = np.array([areas[column].to_numpy(float) for column in [*earlier, name]])
    if np.ptp(values[-1]) <= CONSTANT * np.abs(values[-1]).max():
        return "is constant over all areas"

    # Regress it on the earlier ones, all standardised.
    values -= values.mean(axis=1, keepdims=True)
    values /= np.sqrt(np.einsum("pi,pi->p", values, values))[:, None]
    correlation = np.einsum("pi,qi->pq", values, values)
    slopes = np.linalg.solve(correlation[:-1, :-1], correlation[:-1, -1])
    unexplained = 1 - slopes @ correlation[:-1, -1]
    if unexplained > COLLINEAR:
        return None
    partners = (f"'{other}'" for other, slope in zip(earlier, slopes, strict=True) if abs(slope) > LEAST_SLOPE)
    return f"is collinear with {listed(partners, len(earlier))}"
