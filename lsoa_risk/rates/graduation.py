"""Smooth national death rates by single age, and their recent improvement."""

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.rates.life import LAST_AGE, close

PENALTIES = 10.0 ** np.arange(1, 9, 0.25)  # on third differences of log m
NEWTON_STEPS = 12
IMPROVEMENT_REACH = 5  # years of age on each side
TAPER_FROM = 85  # improvement falls from its value at this age
TAPER_TO = 110  # to nothing at this one


def graduate(deaths: Floats, exposure: Floats) -> Floats:
    """Return smooth rates for the ages 0 to LAST_AGE, from counts for single closed ages from 0.

    It is Whittaker and Henderson's smoothing of log m, with Poisson errors and the penalty that BIC chooses. Age 0
    stands as it is, and Kannisto's curve closes the table.
    """
    fits = [_smoothed(deaths[1:], exposure[1:], penalty) for penalty in PENALTIES]
    smooth, _ = min(fits, key=lambda fit: fit[1])
    infant_rate = deaths[0] / exposure[0]
    return close(np.concatenate([[infant_rate], smooth]), first_age=0)


def _smoothed(deaths: Floats, exposure: Floats, penalty: float) -> tuple[Floats, float]:
    """Return the rates, and their BIC."""
    differences = np.diff(np.eye(len(deaths)), 3, axis=0)
    roughness = penalty * differences.T @ differences
    log_m = np.log((deaths + 0.5) / exposure)
    for _ in range(NEWTON_STEPS):
        mean = exposure * np.exp(log_m)
        smoother = np.linalg.solve(np.diag(mean) + roughness, np.diag(mean))
        working_response = log_m + deaths / mean - 1
        log_m = smoother @ working_response
    m = np.exp(log_m)
    log_likelihood = -np.sum(exposure * m - deaths * log_m)
    parameters = np.trace(smoother)
    return m, np.log(len(deaths)) * parameters - 2 * log_likelihood


def recent_improvement(m: Floats, years: Floats | None = None) -> Floats:
    """Return the yearly fall in death rates at the ages 0 to LAST_AGE, from crude rates as [year, closed age from 0].

    It is 1 - exp(the slope of log m over the years), the slope being averaged over neighbouring ages. The years
    follow one another, unless `years` gives them.
    """
    slopes = np.polyfit(np.arange(len(m)) if years is None else years, np.log(m), 1)[0]
    ages = np.arange(LAST_AGE + 1)
    centre = np.minimum(ages, TAPER_FROM)
    is_near = np.abs(centre[:, None] - np.arange(len(slopes))) <= IMPROVEMENT_REACH  # [age, age with a slope]
    mean_slope = is_near @ slopes / is_near.sum(axis=1)
    return (1 - np.exp(mean_slope)) * taper(ages)


def taper(ages: Ints) -> Floats:
    """Return the share of an improvement that holds at each age."""
    return np.interp(ages, (TAPER_FROM, TAPER_TO), (1, 0))
