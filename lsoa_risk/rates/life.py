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
from lsoa_risk.rates.limits import CONFIDENCE

LAST_AGE = 120
CLOSURE = f"Beyond the oldest age that has a rate of its own, rates follow a fitted Kannisto curve to age {LAST_AGE}."

_KANNISTO_FROM = 80  # the youngest age that the curve is fitted to, unless that leaves too few
_KANNISTO_FEWEST_AGES = 10
_HIGHEST_RATE = 0.99  # a logit needs a rate below 1
_LOWEST_RATE = 1e-6  # a logarithm needs one above 0
_SURELY_A_PERCENTAGE = 0.5  # as a yearly rate of interest or escalation
_NEGLIGIBLE_FORCE = 1e-9
_MONTHS = 12


def close(m: Floats, first_age: int) -> Floats:
    """Return the rates for the ages `first_age` to LAST_AGE, extended by Kannisto's curve: logit m is linear in age.

    The curve is fitted by least squares to the ages from 80 up, and to at least the last ten. Rates of 0 are left out.
    """
    given = m.shape[-1]
    if first_age + given > LAST_AGE:
        return m[..., : LAST_AGE - first_age + 1]
    logit_at_oldest, slope = _kannisto_line(m, first_age)

    # The odds against death fall by one factor each year, so an age at a time needs no further exponential.
    closed = np.empty_like(m, slope.dtype, shape=(*m.shape[:-1], LAST_AGE - first_age + 1))
    closed[..., :given] = m
    with np.errstate(over="ignore"):  # infinite odds give a rate of 0, as they should
        odds_against = np.exp(-logit_at_oldest)
        yearly_factor = np.exp(-slope)
        for later in range(given, closed.shape[-1]):
            odds_against *= yearly_factor
            np.divide(1, 1 + odds_against, out=closed[..., later])
    return closed


def _kannisto_line(m: Floats, first_age: int) -> tuple[Floats, Floats]:
    """Return the least-squares line of logit m on age: its value at the oldest age, and its slope."""
    oldest = first_age + m.shape[-1] - 1
    first_old = max(min(_KANNISTO_FROM, oldest - _KANNISTO_FEWEST_AGES + 1) - first_age, 0)
    bounded = np.minimum(m[..., first_old:], _HIGHEST_RATE)
    is_used = bounded > 0
    bounded[~is_used] = 0.5  # whose logit adds nothing to a sum
    logit = np.log(bounded / (1 - bounded))

    weight = is_used.astype(logit.dtype)
    count = weight.sum(axis=-1)
    if (count < 2).any():
        raise InputError(f"There are too few rates above 0 below age {oldest + 1} to extend them to age {LAST_AGE}.")
    ages = logit.shape[-1]
    offsets = np.arange(ages, dtype=logit.dtype) - (ages - 1) / 2  # from the middle, so that sums lose no digits

    def mean_of(values: Floats, times: Floats) -> Floats:
        return np.einsum("...a,a->...", values, times) / count

    mean_offset = mean_of(weight, offsets)
    mean_logit = logit.sum(axis=-1) / count
    covariance = mean_of(logit, offsets) - mean_offset * mean_logit
    variance = mean_of(weight, offsets**2) - mean_offset**2
    slope = covariance / variance
    return mean_logit + slope * (offsets[-1] - mean_offset), slope


def single_ages(m: Floats, ages: Sequence[Span]) -> Floats:
    """Return rates as [..., single age], from those of closed groups in order. Log m is linear between midpoints."""
    if all(span.width == 1 for span in ages):
        return m
    log_m = np.log(np.maximum(m, _LOWEST_RATE))
    weights = interpolation(tuple(ages)).astype(log_m.dtype)
    by_single_age = np.empty_like(log_m, shape=(*m.shape[:-1], weights.shape[1]))  # laid out in memory as m is
    np.matmul(log_m, weights, out=by_single_age)
    return np.exp(by_single_age, out=by_single_age)


@cache
def interpolation(ages: tuple[Span, ...]) -> Floats:
    """Return the weights of lines through the groups' midpoints, extended at both ends, as [group, single age]."""
    every_age = np.arange(ages[0].low, ages[-1].high + 1)
    if len(ages) == 1:
        return np.ones((1, len(every_age)))
    midpoints = np.array([(span.low + span.high) / 2 for span in ages])
    above = np.clip(np.searchsorted(midpoints, every_age), 1, len(ages) - 1)
    below = above - 1
    share_above = (every_age - midpoints[below]) / (midpoints[above] - midpoints[below])
    identity = np.eye(len(ages))
    return identity[:, below] * (1 - share_above) + identity[:, above] * share_above


def survival(m: Floats) -> Floats:
    """Return the chance of surviving 0, 1, ..., n years, as [..., n + 1]."""
    # In place, as m may hold every member or every simulated path.
    curve = np.zeros((*m.shape[:-1], m.shape[-1] + 1))
    np.cumsum(m, axis=-1, out=curve[..., 1:])
    np.negative(curve, out=curve)
    return np.exp(curve, out=curve)


def expectancy(curve: Floats) -> Floats:
    """Return the years lived up to the end of a survival curve, by the trapezium rule, without the last axis."""
    return curve.sum(axis=-1) - (curve[..., 0] + curve[..., -1]) / 2


def expectancy_at_each_age(m: Floats) -> Floats:
    """Return `expectancy` from every starting age at once, in the shape of m."""
    return expectancy_from_chances(np.exp(-m))


def expectancy_from_chances(survives: Floats) -> Floats:
    """Return `expectancy_at_each_age`, from the chance of surviving each year of age."""
    # With half a year added, the trapezium sum from an age is 1, plus the survivors' sum from the next.
    years = np.empty_like(survives)
    from_next: Floats | float = 0.5
    for age in reversed(range(survives.shape[-1])):
        from_next = np.multiply(survives[..., age], from_next, out=years[..., age])
        from_next += 1
    years -= 0.5
    return years


def life_expectancy(m: ArrayLike, first_age: int = 0, *, cap: int | None = None) -> Floats:
    """Return life expectancy at each age, complete or partial.

    Beyond the rates that are given, the table is closed by a Kannisto curve to age 120.

    Args:
        m: Deaths per person-year at the single closed ages `first_age`, `first_age + 1`, ..., along the last axis.
        first_age: The age of the first rate.
        cap: An exact age, beyond which years are not counted.

    Returns:
        Years, as [..., age], for each age of `m` that is below `cap`.

    Example:
        If half die each year, 1, 0.5 and 0.25 are alive at 60, 61 and 62. They live 0.75 years and then 0.375.

        >>> lsoa_risk.life_expectancy(np.log([2, 2]), first_age=60, cap=62).round(3).tolist()
        [1.125, 0.75]
    """
    rates = _checked(m)
    ages_given = rates.shape[-1]
    if cap is None or cap > first_age + ages_given:
        rates = close(rates, first_age)
    if cap is not None:
        rates = rates[..., : max(cap - first_age, 0)]
    return expectancy_at_each_age(rates)[..., :ages_given]


def partial_life_expectancy(
    deaths: ArrayLike, exposure: ArrayLike, level: float = CONFIDENCE
) -> tuple[Floats, Floats, Floats]:
    """Return the years lived over a run of single ages, with Poisson limits by the delta method.

    Args:
        deaths: At consecutive single ages, along the last axis.
        exposure: Person-years at the same ages.
        level: The confidence level of the limits.

    Returns:
        The years lived, their lower limit and their upper limit, each without the last axis.

    Example:
        At a rate of 0.1, the years lived over two ages are 1/2 + exp(-0.1) + exp(-0.2)/2.

        >>> years, low, high = lsoa_risk.partial_life_expectancy([100, 100], [1000, 1000])
        >>> print(f"{years:.3f} ({low:.3f} to {high:.3f})")
        1.814 (1.787 to 1.841)
    """
    deaths = _checked(deaths)
    exposure = _checked(exposure)
    if not exposure.all():
        raise InputError("Every age needs some exposure. Narrow the ages.")
    curve = survival(deaths / exposure)
    years = expectancy(curve)

    # A rate scales all later points of the curve, so their share of the years is minus the derivative by that rate.
    later_points = np.cumsum(curve[..., :0:-1], axis=-1)[..., ::-1]
    sensitivity = later_points - curve[..., -1:] / 2
    variance = (sensitivity**2 * deaths / exposure**2).sum(axis=-1)
    margin = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variance)
    return years, years - margin, years + margin


def discount(interest: float | Sequence[float], years: int) -> Floats:
    """Return factors for terms 0 to `years`, from one rate or from spot rates for terms 1, 2, ... (the last held)."""
    spot = np.atleast_1d(np.asarray(interest, float))
    if not len(spot) or not (np.abs(spot) < _SURELY_A_PERCENTAGE).all():
        raise InputError("An interest rate must lie between -0.5 and 0.5. Write 4% as 0.04.")
    terms = np.arange(years + 1)
    spot_for_term = spot[np.clip(terms - 1, 0, len(spot) - 1)]
    return (1 + spot_for_term) ** -terms.astype(float)


def yearly_values(
    curve: Floats,
    interest: float | Sequence[float],
    escalation: float = 0.0,
    monthly: bool = False,
    advance: bool = True,
) -> Floats:
    """Return the present value of each year's payments of a pension of 1, as [..., year], from a survival curve.

    The pension rises at each anniversary.
    """
    if not abs(escalation) < _SURELY_A_PERCENTAGE:
        raise InputError("Escalation must lie between -0.5 and 0.5. Write 2% as 0.02.")
    years = curve.shape[-1] - 1
    worth = curve * discount(interest, years)  # of 1 at each anniversary, if alive
    at_start = worth[..., :-1]
    at_end = worth[..., 1:]
    if monthly:
        paid = _paid_monthly(at_start, at_end, advance)
    elif advance:
        paid = at_start
    else:
        paid = at_end
    return paid * (1 + escalation) ** np.arange(years)


def _paid_monthly(at_start: Floats, at_end: Floats, advance: bool) -> Floats:
    """Return the worth of twelve payments of 1/12, from the worth of 1 at the year's start and at its end.

    Within a year the forces of mortality and interest are constant, so the payments' worths are a geometric series.
    """
    fall = at_start - at_end
    with np.errstate(divide="ignore", invalid="ignore"):
        force = np.log(at_start / at_end)
        monthly_discount = -np.expm1(-force / _MONTHS)
        series = fall / (_MONTHS * monthly_discount)
    in_advance = np.where(np.abs(force) > _NEGLIGIBLE_FORCE, series, at_start)
    if advance:
        return in_advance
    return in_advance - fall / _MONTHS  # the payment at the start moves to the end


def annuity_factor(
    m: ArrayLike,
    interest: float | Sequence[float],
    *,
    deferment: ArrayLike = 0,
    escalation: float = 0.0,
    monthly: bool = False,
    advance: bool = True,
) -> Floats:
    """Return the present value of 1 a year for life, to someone who faces the rates m in the years ahead.

    Args:
        m: Deaths per person-year in each future year, along the last axis. Payments stop after the last.
        interest: A yearly rate, or spot rates for terms 1, 2, ... Write 4% as 0.04.
        deferment: Whole years before payments start: one number, or one for each life.
        escalation: The yearly increase, which also applies during deferment.
        monthly: Twelve payments a year instead of one.
        advance: Pay at the start of each period instead of its end.

    Returns:
        A factor for each life: the shape of `m`, without the last axis.

    Example:
        If half die each year and interest is 25%, each payment is worth 0.4 of the one before: 1 + 0.4 + 0.16.

        >>> m = np.log([2, 2, 2])
        >>> print(lsoa_risk.annuity_factor(m, 0.25).round(2))
        1.56
        >>> print(lsoa_risk.annuity_factor(m, 0.25, deferment=1).round(2))
        0.56
    """
    curve = survival(_checked(m))
    values = yearly_values(curve, interest, escalation=escalation, monthly=monthly, advance=advance)
    return deferred_sum(values, deferment)


def deferred_sum(values: Floats, deferment: ArrayLike) -> Floats:
    """Return the sum of values, given as [..., year], over the years that follow each life's deferment."""
    if not np.any(deferment):
        return values.sum(axis=-1)
    is_paid = np.arange(values.shape[-1]) >= np.asarray(deferment)[..., None]
    return (values * is_paid).sum(axis=-1)


def _checked(by_age: ArrayLike) -> Floats:
    values = np.asarray(by_age, float)
    if values.ndim == 0 or not values.size or not (values >= 0).all():
        raise InputError("Each age needs a number, 0 or more.")
    return values
