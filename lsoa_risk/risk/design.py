"""Predictors as the regressions see them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.errors import InputError, listed
from lsoa_risk.risk.kernels.solve import COLLINEAR


@dataclass(frozen=True)
class Scaling:
    """Columns are 1, the socio-economic predictors, then the nuisance ones, each with mean 0 and variance 1.

    Nuisance columns stay out of the distance, so scaling them changes no fit. It keeps the equations well conditioned.
    """

    names: list[str]
    dimensions: int  # how many are socio-economic
    mean: Floats
    deviation: Floats

    def design(self, areas: pd.DataFrame) -> Floats:
        scaled = (areas[self.names].to_numpy(float) - self.mean) / self.deviation
        return np.ascontiguousarray(np.column_stack([np.ones(len(areas)), scaled]))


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
    return Scaling(kept, len(predictors), values.mean(axis=0), values.std(axis=0))


def _redundancy(areas: pd.DataFrame, name: str, earlier: list[str]) -> str | None:
    values = np.array([areas[column].to_numpy(float) for column in [*earlier, name]])
    if np.ptp(values[-1]) <= 1e-12 * np.abs(values[-1]).max():
        return "is constant over all areas"
    values -= values.mean(axis=1, keepdims=True)
    values /= np.sqrt(np.einsum("pi,pi->p", values, values))[:, None]
    correlation = np.einsum("pi,qi->pq", values, values)
    slopes = np.linalg.solve(correlation[:-1, :-1], correlation[:-1, -1])
    if 1 - slopes @ correlation[:-1, -1] > COLLINEAR:
        return None
    partners = (f"'{other}'" for other, slope in zip(earlier, slopes, strict=True) if abs(slope) > 1e-4)
    return f"is collinear with {listed(partners, len(earlier))}"
