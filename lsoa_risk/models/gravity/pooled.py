"""What is learnt from all groups as one: the scale of the shocks, and the best first year."""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.errors import InputError
from lsoa_risk.models.catalogue import MODELS
from lsoa_risk.models.fit import MortalityFit, deviance
from lsoa_risk.models.fitter import Fitter
from lsoa_risk.models.gravity.prior import FACTORS
from lsoa_risk.models.projection.dynamics import FEWEST_CHANGES, NO_VARIATION

SHORTEST_PERIOD = 10  # years, from a first year that is worth testing


def yearly_covariance(data: Experience) -> Floats:
    """Return Vhat, the covariance of the yearly changes in the pooled k1 and k2, as [factor, factor]."""
    changes = np.diff(_period_indices(_pooled_fit(data))).T
    changes = changes[~np.isnan(changes[:, 0])]
    if len(changes) < FEWEST_CHANGES or np.linalg.eigvalsh(np.cov(changes.T)).min() < NO_VARIATION:
        raise InputError("The gravity model needs at least five years in a row, with rates that vary. Widen --years.")
    return np.cov(changes.T)


def start_years(data: Experience) -> pd.DataFrame:
    """Return `sex, start_year, ratio`. The first year with the lowest ratio makes k1 most nearly straight."""
    last = data.years[-1]
    rows = []
    for start in data.years[data.years <= last - SHORTEST_PERIOD + 1]:
        fit = _pooled_fit(data.period(start, last).trimmed())
        rows.append((data.sex, start, _linearity_ratio(fit)))
    return pd.DataFrame(rows, columns=["sex", "start_year", "ratio"])


def _pooled_fit(data: Experience) -> MortalityFit:
    return Fitter(data.pooled()).fit(MODELS["m7"])  # which has the gravity model's formula for log m


def _period_indices(fit: MortalityFit) -> Floats:
    """Return k1 and k2 as [factor, year], with NaN where a year was left out."""
    return fit.parameters.query("by == 'year'")["value"].to_numpy().reshape(FACTORS, -1)


def _linearity_ratio(fit: MortalityFit) -> float:
    """Return Booth, Maindonald and Smith's ratio: the mean deviance with a straight k1, over that with a free one."""
    data = fit._data
    k1 = _period_indices(fit)[0]
    seen = ~np.isnan(k1)
    line = np.polyval(np.polyfit(data.years[seen], k1[seen], deg=1), data.years)
    straightening = np.where(seen, line - k1, 0)
    straight_deviance = deviance(data, fit._log_m + straightening[:, None])

    free_degrees = data.used.sum() - fit.k
    straight_degrees = free_degrees + seen.sum() - 2  # a line's two parameters replace one for each year
    return (straight_deviance / straight_degrees) / (fit.deviance / free_degrees)
