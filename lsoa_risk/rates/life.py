"""Life tables and annuities, for observed, fitted, projected and rated mortality alike.

Every function takes death rates m for consecutive years of age along the last axis, and is vectorised over the others.
Survival over a year is exp(-m).
"""

from collections.abc import Sequence
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError

LAST_AGE = 120
CLOSURE = f"Rates above the last closed age follow a Kannisto curve to age {LAST_AGE}."


def close(m: Floats, first_age: int) -> Floats:
    """Extend rates to LAST_AGE with Kannisto's curve, in which logit m is linear in age.

    It is fitted by least squares to the ages from 80 up, and to at least the last ten.
    """
    ages = first_age + np.arange(m.shape[-1])
    if ages[-1] >= LAST_AGE:
        return m[..., : LAST_AGE - first_age + 1]
    used = ages >= min(80, ages[-1] - 9)
    x, top = ages[used] - ages[-1], m[..., used]
    weight = top > 0
    if (weight.sum(axis=-1) < 2).any():
        raise InputError(f"There are too few rates above 0 below age {ages[-1] + 1} to extend them to age {LAST_AGE}.")
    safe = np.where(weight, np.minimum(top, 0.99), 0.5)
    y, count = np.log(safe / (1 - safe)), weight.sum(axis=-1, keepdims=True)
    mean_x, mean_y = (weight * x).sum(axis=-1, keepdims=True) / count, y.sum(axis=-1, keepdims=True) / count
    spread = weight * (x - mean_x)
    slope = (spread * y).sum(axis=-1, keepdims=True) / (spread**2).sum(axis=-1, keepdims=True)
    logit = mean_y + slope * (np.arange(1, LAST_AGE - ages[-1] + 1) - mean_x)
    return np.concatenate([m, 1 / (1 + np.exp(-logit))], axis=-1)


def single_ages(m: Floats, ages: Sequence[Span]) -> Floats:
    """Rates for each single age of closed groups in order, with log m linear between the groups' midpoints."""
    if all(span.width == 1 for span in ages):
        return m
    return np.exp(np.log(np.maximum(m, 1e-6)) @ interpolation(tuple(ages)))


@cache
def interpolation(ages: tuple[Span, ...]) -> Floats:
    """[group, single age]: the weights of straight lines through the groups' midpoints, extended at both ends."""
    whole = np.arange(ages[0].low, ages[-1].high + 1)
    if len(ages) == 1:
        return np.ones((1, len(whole)))
    middles = np.array([(span.low + span.high) / 2 for span in ages])
    above = np.clip(np.searchsorted(middles, whole), 1, len(ages) - 1)
    share = (whole - middles[above - 1]) / (middles[above] - middles[above - 1])
    return np.eye(len(ages))[:, above - 1] * (1 - share) + np.eye(len(ages))[:, above] * share


def survival(m: Floats) -> Floats:
    """The chance of surviving 0, 1, ..., n years."""
    curve = np.zeros((*m.shape[:-1], m.shape[-1] + 1))
    np.cumsum(m, axis=-1, out=curve[..., 1:])
    return np.exp(np.negative(curve, out=curve), out=curve)


def expectancy(curve: Floats) -> Floats:
    """The trapezium sum of a survival curve: the years lived up to its end."""
    return curve.sum(axis=-1) - (curve[..., 0] + curve[..., -1]) / 2


def expectancy_at_each_age(m: Floats) -> Floats:
    """`expectancy` from every starting age at once."""
    years, alive = np.empty_like(m), np.exp(-m)
    later = np.zeros(m.shape[:-1])
    for x in range(m.shape[-1] - 1, -1, -1):
        later = years[..., x] = (1 + alive[..., x]) / 2 + alive[..., x] * later
    return years


def life_expectancy(m: ArrayLike, first_age: int = 0, *, cap: int | None = None) -> Floats:
    """Life expectancy at each age, from rates for the single closed ages `first_age`, `first_age + 1`, ...

    It is complete, with the table closed by a Kannisto curve to age 120; or partial, up to the exact age `cap`.
    """
    rates = _checked(m)
    closed = close(rates, first_age) if cap is None or cap > first_age + rates.shape[-1] else rates
    return expectancy_at_each_age(closed if cap is None else closed[..., : max(cap - first_age, 0)])[
        ..., : rates.shape[-1]
    ]


def partial_life_expectancy(
    deaths: ArrayLike, exposure: ArrayLike, level: float = 0.95
) -> tuple[Floats, Floats, Floats]:
    """The years lived over these single ages, and their lower and upper Poisson limits, by the delta method."""
    deaths, exposure = _checked(deaths), _checked(exposure)
    if not exposure.all():
        raise InputError("Every age needs some exposure. Narrow the ages.")
    curve = survival(deaths / exposure)
    later = np.cumsum(curve[..., :0:-1], axis=-1)[..., ::-1] - curve[..., -1:] / 2  # minus its derivative by each m
    margin = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt((later**2 * deaths / exposure**2).sum(axis=-1))
    return expectancy(curve), expectancy(curve) - margin, expectancy(curve) + margin


def discount(interest: float | Sequence[float], years: int) -> Floats:
    """Factors for terms 0 to `years`, from one rate or from spot rates for terms 1, 2, ... whose last is held."""
    spot = np.atleast_1d(np.asarray(interest, float))
    if not len(spot) or not (np.abs(spot) < 0.5).all():
        raise InputError("An interest rate must lie between -0.5 and 0.5. Write 4% as 0.04.")
    terms = np.arange(years + 1)
    return (1 + spot[np.clip(terms - 1, 0, len(spot) - 1)]) ** -terms.astype(float)


def yearly_values(
    curve: Floats,
    interest: float | Sequence[float],
    escalation: float = 0.0,
    monthly: bool = False,
    advance: bool = True,
) -> Floats:
    """The present value of each year's payments of a pension of 1, from a survival curve.

    Within a year the forces of mortality and interest are constant. The pension rises at each anniversary.
    """
    if not abs(escalation) < 0.5:
        raise InputError("Escalation must lie between -0.5 and 0.5. Write 2% as 0.02.")
    years = curve.shape[-1] - 1
    worth = curve * discount(interest, years)
    start, end = worth[..., :-1], worth[..., 1:]
    paid = start if advance else end
    if monthly:
        with np.errstate(divide="ignore", invalid="ignore"):
            force = np.log(start / end)
            level = (start - end) / (12 * -np.expm1(-force / 12))
        paid = np.where(np.abs(force) > 1e-9, level, start) - (0 if advance else (start - end) / 12)
    return paid * (1 + escalation) ** np.arange(years)


def annuity_factor(
    m: ArrayLike,
    interest: float | Sequence[float],
    *,
    deferment: ArrayLike = 0,
    escalation: float = 0.0,
    monthly: bool = False,
    advance: bool = True,
) -> Floats:
    """The present value of 1 a year for life, to someone who faces the rates m in the years ahead.

    Args:
        m: A rate for each future year. Payments stop after the last.
        interest: A yearly rate, or spot rates for terms 1, 2, ...
        deferment: Whole years before payments start.
        escalation: The yearly increase, which also applies during deferment.
        monthly: Twelve payments a year instead of one.
        advance: Pay at the start of each period instead of its end.
    """
    return deferred_sum(yearly_values(survival(_checked(m)), interest, escalation, monthly, advance), deferment)


def deferred_sum(values: Floats, deferment: ArrayLike) -> Floats:
    if not np.any(deferment):
        return values.sum(axis=-1)
    return (values * (np.arange(values.shape[-1]) >= np.asarray(deferment)[..., None])).sum(axis=-1)


def _checked(m: ArrayLike) -> Floats:
    rates = np.asarray(m, float)
    if rates.ndim == 0 or not rates.size or not (rates >= 0).all():
        raise InputError("Each age needs a number, 0 or more.")
    return rates
