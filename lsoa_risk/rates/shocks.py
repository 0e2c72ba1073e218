"""Find shock years: those whose death rates stand far from the trend, as in a pandemic."""

from collections.abc import Mapping

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import listed

PANDEMIC = Span(2020, 2021)
USUAL_CHANGE = 0.02  # the least standard deviation of a year's change in log rates; about England's
FAR = 4.0  # standard deviations
NEAR = 2.5  # a year between this and FAR is no shock, but would make its ordinary neighbour look like one
FAR_IN_PANDEMIC = 1.5  # above the trend, where there is reason to expect it
_ENOUGH_CHANGES = 10  # to measure a larger standard deviation from
_SD_OVER_MEDIAN_DEVIATION = 1.4826  # of a normal distribution


def shock_years(years: Ints, deaths: Floats, exposure: Floats) -> dict[int, float]:
    """Return each shock year's rates over the trend's, less 1.

    The trend runs on from the nearest ordinary year by the median yearly change, so one shock does not hide the next.

    Args:
        years: In order, with any gaps.
        deaths: [year, cell], where cells are ages, sexes or groups.
        exposure: Likewise; 0 where a year lacks the cell.
    """
    has_deaths = deaths.sum(axis=1) > 0
    years = years[has_deaths]
    deaths = deaths[has_deaths]
    in_pandemic = (years >= PANDEMIC.low) & (years <= PANDEMIC.high)
    if len(years) < 2 or in_pandemic.all():
        return {}
    level = _log_level(deaths, exposure[has_deaths])
    drift, yearly_variance = _usual_movement(years[~in_pandemic], level[~in_pandemic])
    poisson_variance = 1 / deaths.sum(axis=1)

    off_line = level - drift * (years - years[0])
    off_centre = np.abs(off_line - np.median(off_line[~in_pandemic]))
    most_typical = int(np.where(in_pandemic, np.inf, off_centre).argmin())
    shocks = {}
    for outwards in (range(most_typical + 1, len(years)), range(most_typical - 1, -1, -1)):
        ordinary = most_typical
        for t in outwards:
            excess = off_line[t] - off_line[ordinary]
            of_trend = yearly_variance * abs(years[t] - years[ordinary])
            z = excess / np.sqrt(of_trend + poisson_variance[t] + poisson_variance[ordinary])
            if abs(z) > FAR or (in_pandemic[t] and z > FAR_IN_PANDEMIC):
                shocks[int(years[t])] = float(np.expm1(excess))
            elif abs(z) < NEAR:
                ordinary = t
    return dict(sorted(shocks.items()))


def worded(shocks: Mapping[int, float]) -> str:
    """Return a phrase such as "in 2020 (+15%), 2021 (+11%)"."""
    return "in " + listed(f"{year} ({excess:+.0%})" for year, excess in shocks.items())


def _log_level(deaths: Floats, exposure: Floats) -> Floats:
    """Return the level of mortality as [year], from 0. Each year is compared with the last, in the cells both have."""
    changes = np.zeros(len(deaths))
    for t in range(1, len(deaths)):
        in_both = (exposure[t - 1] > 0) & (exposure[t] > 0)
        before = exposure[t - 1, in_both]
        after = exposure[t, in_both]
        # Mantel and Haenszel's ratio of rates, which holds good where cells have few deaths
        later_rate = deaths[t, in_both] @ (before / (before + after))
        earlier_rate = deaths[t - 1, in_both] @ (after / (before + after))
        if later_rate > 0 and earlier_rate > 0:
            changes[t] = np.log(later_rate / earlier_rate)
    return np.cumsum(changes)


def _usual_movement(years: Ints, level: Floats) -> tuple[float, float]:
    """Return the drift and the variance of a year's change, in ways that a few shocks cannot sway."""
    gaps = np.diff(years)
    changes = np.diff(level)
    drift = float(np.median(changes / gaps)) if len(changes) > 2 else 0.0
    sd = USUAL_CHANGE
    if len(changes) >= _ENOUGH_CHANGES:
        deviations = np.abs(changes - drift * gaps) / np.sqrt(gaps)
        sd = max(sd, _SD_OVER_MEDIAN_DEVIATION * float(np.median(deviations)))
    return drift, sd**2
