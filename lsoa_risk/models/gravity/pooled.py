"""What is learnt from all groups as one: the scale of the shocks, and the best first year."""

import numpy as np
import pandas as pd

from lsoa_risk import remedy
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.errors import InputError
from lsoa_risk.models.catalogue import MODELS
from lsoa_risk.models.fit import MortalityFit, deviance
from lsoa_risk.models.fitter import Fitter
from lsoa_risk.models.gravity.prior import FACTORS
from lsoa_risk.models.projection.series import FEWEST_TIMES, NO_VARIATION, Series

SHORTEST_PERIOD = 10  # years, from a first year that is worth testing


def yearly_covariance(data: Experience) -> Floats:
    """Return Vhat, the covariance of the yearly changes in the pooled k1 and k2, as [factor, factor]."""
    indices = _period_indices(_pooled_fit(data))
    if (~np.isnan(indices[0])).sum() >= FEWEST_TIMES:
        series = Series.of(data.years, indices.T[..., None])
        shocks = series.shocks(series.drift)[..., 0]
        covariance = shocks.T @ shocks / (len(shocks) - 1)
        if np.linalg.eigvalsh(covariance).min() >= NO_VARIATION:
            return covariance
    raise InputError(
        f"The gravity model needs at least five years, with rates that vary. Widen {remedy.option('years')}."
    )


def start_years(data: Experience) -> pd.DataFrame:
    """Return `sex, start_year, ratio`. The first year with the lowest ratio makes k1 most nearly straight."""
    last = data.years[-1]
    used_years = data.years[data.used_years]
    rows = []
    for start in used_years[: -SHORTEST_PERIOD + 1]:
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
