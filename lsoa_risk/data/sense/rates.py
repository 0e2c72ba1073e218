"""Death rates lie in a human range, and rise with age.

The limits are far outside any published table, from the eighteenth century's to those of insured and impaired lives.
They catch the wrong unit or the wrong column, and say nothing of a population that is merely unusual.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError

# Deaths per person-year at some ages. Between them, the logarithm is a straight line.
_USUAL = {0: 0.004, 5: 0.0001, 20: 0.0004, 40: 0.0012, 65: 0.01, 80: 0.05, 100: 0.4, 110: 0.7}  # Britain's, roughly
_HIGHEST = {0: 1.5, 5: 0.4, 70: 0.4, 90: 1.0, 100: 2.0, 110: 5.0}  # beyond war, famine and care homes

_IMPOSSIBLY_HIGH = 2.5  # times the highest
_MOST_AGES_IMPOSSIBLE = 0.25  # as a share. Fewer may be slips of the keyboard, or the close of a table.
_DOUBTFULLY_LOW = 1 / 20  # times the usual
_DOUBTFULLY_LOW_TABLE = 1 / 6  # a table is of all causes, so a slip of one decimal place can be caught
_IMPOSSIBLY_LOW = 1 / 200

_AGES_OF_RISE = Span(50, 95)
_FEWEST_YEARS_OF_RISE = 10  # between the young and the old who are compared
_SLOWEST_RISE = 0.005  # for each year of age. The usual is 0.1.
_SPIKE = 3  # times the rates at both neighbouring ages, or that much less
_CHANCE = 2.5  # five standard errors of the square root of a Poisson count


@dataclass(frozen=True)
class _Rates:
    """Each array is [age], from young to old."""

    age: Floats
    m: Floats
    exposure: Floats | None  # None if the rates are free of chance

    def at(self, ages: Bools) -> "_Rates":
        return _Rates(self.age[ages], self.m[ages], None if self.exposure is None else self.exposure[ages])

    def least(self) -> Floats:
        """Return the lowest true rate at each age that chance allows."""
        return self.m if self.exposure is None else _fewest(self.m * self.exposure) / self.exposure

    def pooled(self) -> tuple[float, float]:
        """Return the lowest and the highest true mean rate that chance allows."""
        if self.exposure is None:
            return float(self.m.mean()), float(self.m.mean())
        deaths = self.m @ self.exposure
        return float(_fewest(deaths) / self.exposure.sum()), float(_most(deaths) / self.exposure.sum())


def check_death_rates(
    ages: Iterable[Span | float],
    m: ArrayLike,
    place: str,
    *,
    exposure: ArrayLike | None = None,
    if_high: str = "If they are per cent or per thousand, divide them by 100 or 1,000.",
    if_low: str = "Check their unit, and that they are death rates.",
) -> None:
    """Refuse one population's death rates if no people could have them, and warn if they are doubtful.

    Args:
        ages: [age], as spans or numbers, in any order.
        m: [age]; deaths per person-year. NaN is passed over, as is a last age of certain death.
        place: What starts each message, such as "base.csv, males".
        exposure: [age]; the person-years behind crude rates, so that what chance could explain is let pass.
        if_high: The remedy for rates that are too high.
        if_low: The remedy for rates that are too low, or that do not rise with age.
    """
    rates = _known_rates(ages, m, exposure)
    if not len(rates.age):
        return
    if _is_too_high(rates, place, if_high) or _is_too_low(rates, place, if_low):
        return
    _check_rise(rates, place, if_low)
    if rates.exposure is None:
        _check_spikes(rates, place)


def check_crude_rates(
    ages: Iterable[Span | float], deaths: Floats, exposure: Floats, place: str, *, if_high: str, if_low: str
) -> None:
    """Do as `check_death_rates` does, but let deaths be few, as those of one cause are, with only a warning."""
    rates = _known_rates(ages, deaths / exposure, exposure)
    if not len(rates.age) or _is_too_high(rates, place, if_high):
        return
    if not _is_too_low(rates, place, if_low, refuse=False):
        _check_rise(rates, place, if_low)


def check_not_too_high(ages: Iterable[Span | float], deaths: Floats, exposure: Floats, place: str, remedy: str) -> None:
    rates = _known_rates(ages, deaths / np.where(exposure > 0, exposure, np.nan), exposure)
    if len(rates.age):
        _is_too_high(rates, place, remedy)


def excess_over_highest(age: Floats, deaths: Floats, exposure: Floats) -> Floats:
    """Return the lowest true rate that chance allows, over the highest that is known at that age."""
    return _fewest(deaths) / exposure / _on_curve(_HIGHEST, age)


def true_deaths(deaths: Floats) -> tuple[Floats, Floats]:
    """Return the lowest and the highest expected numbers from which chance could give these."""
    return _fewest(deaths), _most(deaths)


def _known_rates(ages: Iterable[Span | float], m: ArrayLike, exposure: ArrayLike | None) -> _Rates:
    age = np.array([typical_age(each) for each in ages], np.float64)
    order = np.argsort(age)
    person_years = None if exposure is None else np.asarray(exposure, float)[order]
    rates = _Rates(age[order], np.asarray(m, float)[order], person_years)
    known = np.isfinite(rates.age) & np.isfinite(rates.m)
    if person_years is not None:
        return rates.at(known & (person_years > 0))
    is_close = (rates.age == rates.age.max(initial=0)) & (rates.m >= 1)
    return rates.at(known & ~is_close)


def typical_age(ages: Span | float) -> float:
    """Return the middle of a group. An open one's deaths are mostly old, and "all ages" has none."""
    if not isinstance(ages, Span):
        return float(ages)
    if ages == ALL:
        return np.nan
    return ages.low + 5 if ages.is_open else (ages.low + ages.high) / 2


def _on_curve(curve: dict[int, float], age: Floats) -> Floats:
    return np.exp(np.interp(age, list(curve), np.log(list(curve.values()))))


def _fewest(deaths: Floats) -> Floats:
    return np.maximum(np.sqrt(deaths) - _CHANCE, 0) ** 2


def _most(deaths: Floats) -> Floats:
    return (np.sqrt(deaths) + _CHANCE) ** 2


def _is_too_high(rates: _Rates, place: str, remedy: str) -> bool:
    excess = rates.least() / _on_curve(_HIGHEST, rates.age)
    if excess.max() <= 1:
        return False
    worst = excess.argmax()
    found = f"{place}: the death rate at age {rates.age[worst]:.0f} is {rates.m[worst]:,.3g} per person-year"
    if (excess > _IMPOSSIBLY_HIGH).mean() >= _MOST_AGES_IMPOSSIBLE:
        raise InputError(f"{found}, which no people could have. {remedy}")
    log.warn(f"{found}, which is higher than any known. {remedy}")
    return True


def _is_too_low(rates: _Rates, place: str, remedy: str, refuse: bool = True) -> bool:
    usual = _on_curve(_USUAL, rates.age)
    if rates.exposure is None:
        share = highest_share = float(np.median(rates.m / usual))
    else:
        deaths = rates.m @ rates.exposure
        expected = usual @ rates.exposure
        share = float(deaths / expected)
        highest_share = float(_most(deaths) / expected)
    if highest_share >= (_DOUBTFULLY_LOW_TABLE if rates.exposure is None else _DOUBTFULLY_LOW):
        return False
    size = f"about 1/{1 / share:,.0f} of Britain's" if share else "0"
    found = f"{place}: the death rates are {size}"
    if refuse and highest_share < _IMPOSSIBLY_LOW:
        raise InputError(f"{found}, which no people could have. {remedy}")
    log.warn(f"{found}, which is lower than any known from all causes. {remedy}")
    return True


def _check_rise(rates: _Rates, place: str, remedy: str) -> None:
    """Compare the youngest third of the later ages with the oldest third."""
    later = rates.at((rates.age >= _AGES_OF_RISE.low) & (rates.age <= _AGES_OF_RISE.high))
    if not len(later.age):
        return
    third = (later.age[-1] - later.age[0]) / 3
    young = later.at(later.age <= later.age[0] + third)
    old = later.at(later.age >= later.age[-1] - third)
    years_apart = old.age.mean() - young.age.mean()
    if years_apart < _FEWEST_YEARS_OF_RISE:
        return
    least_when_young, _ = young.pooled()
    _, most_when_old = old.pooled()
    if most_when_old < least_when_young * np.exp(_SLOWEST_RISE * years_apart):
        log.warn(
            f"{place}: the death rates do not rise with age, as people's do: they are {young.m.mean():.3g} at about "
            f"{young.age.mean():.0f}, and {old.m.mean():.3g} at about {old.age.mean():.0f}. {remedy}"
        )


def _check_spikes(rates: _Rates, place: str) -> None:
    """At the later ages, a rate far above or below both of its neighbours is a slip of the keyboard."""
    before = rates.m[:-2]
    after = rates.m[2:]
    age = rates.age[1:-1]
    m = rates.m[1:-1]
    is_apart = (m > _SPIKE * np.maximum(before, after)) | (_SPIKE * m < np.minimum(before, after))
    is_spike = is_apart & (age >= _AGES_OF_RISE.low) & (age <= _AGES_OF_RISE.high)
    if is_spike.any():
        first = is_spike.argmax()
        log.warn(
            f"{place}: the death rate at age {age[first]:.0f} is {m[first]:.3g}, between {before[first]:.3g} and "
            f"{after[first]:.3g}. Check that it is not mistyped."
        )
