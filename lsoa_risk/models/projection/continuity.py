"""Whether a projection carries on from its past: shock years in the data, and breaks in the rates' improvement."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.experience import Experience, people_of
from lsoa_risk.errors import listed
from lsoa_risk.models.projection.options import Options
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.rates.shocks import shock_years, worded

ALL_AGES = "all"
FIRST_YEARS = 5  # of the projection, whose improvement is compared with the past's
LARGEST_BREAK = 0.005  # in a group's yearly improvement, without a warning
TREND_YEARS = 20  # over which all groups' improvement is compared too
LARGEST_TURN = 0.015
_FALSE_ALARM = 1e-4  # the chance that the error of simulation, which is allowed besides, is exceeded


def warn_of_shock_years(data: Experience, options: Options) -> None:
    """Warn of any year that sets the dynamics, and stands far from the trend."""

    def by_year(values: Floats) -> Floats:
        return (values * data.used).transpose(1, 0, 2).reshape(len(data.years), -1)

    setting = data.years[_setting_dynamics(data, options)]
    found = shock_years(data.years, by_year(data.deaths), by_year(data.exposure))
    shocks = {year: excess for year, excess in found.items() if year in setting}
    if not shocks:
        return
    is_at_an_end = setting[0] in shocks or setting[-1] in shocks
    harm = "A first or last year sets the whole trend" if is_at_an_end else "That widens every range"
    log.warn(
        f"The death rates for {data.whom} stand far from their trend {worded(shocks)}. {harm}. "
        f"If that will not recur, leave it out with {_exclusion(sorted(shocks))}."
    )


def _exclusion(years: list[int]) -> str:
    """Return the option that leaves these years out."""
    if len(years) > 1 and years[-1] - years[0] == len(years) - 1:
        return remedy.option("exclude", f"year={years[0]}-{years[-1]}")
    rules = [f"year={year}" for year in years]
    if remedy.language() == remedy.COMMAND or len(rules) == 1:
        return " ".join(remedy.option("exclude", rule) for rule in rules)
    return f"exclude={rules}"


def _setting_dynamics(data: Experience, options: Options) -> Ints:
    """Return the positions of the years in the look-back that every group has; or of the last, if there is none."""
    is_complete = data.complete_years
    is_complete[-1] = True
    positions = np.flatnonzero(is_complete)
    return positions[positions >= options.first_of_look_back(len(data.years))]


@dataclass(frozen=True)
class _Improvement:
    """Yearly falls in log m, as means over the paths. Arrays are [group, age and then all ages]."""

    past: Floats
    projected: Floats
    error: Floats  # [group]: the most by which `projected` could be out at all ages, as few paths give a rough mean


def _improvement(paths: Paths, data: Experience, options: Options, years_ahead: int) -> _Improvement:
    first = int(_setting_dynamics(data, options)[0])
    last = paths.fitted - 1
    ahead = min(years_ahead, len(paths.years) - paths.fitted)
    jump = np.broadcast_to(paths.jump, (len(paths.jump), *data.latest_exposure.shape))  # a step, and no improvement

    deaths_by_age = data.deaths.sum(axis=(0, 1))
    weights = deaths_by_age / deaths_by_age.sum()
    past = []
    projected = []
    spread = []
    for g in range(len(paths.populations)):
        latest = paths.log_m(g, last)
        fall_so_far = paths.log_m(g, first) - latest
        fall_to_come = latest + jump[:, g] - paths.log_m(g, last + ahead)
        past.append(fall_so_far.mean(axis=0) / (last - first))
        projected.append(fall_to_come.mean(axis=0) / ahead)
        spread.append(np.std(fall_to_come @ weights, ddof=1) / ahead)
    standard_error = np.array(spread) / np.sqrt(paths.count)
    return _Improvement(
        past=np.column_stack([past, past @ weights]),
        projected=np.column_stack([projected, projected @ weights]),
        error=stdtrit(paths.count - 1, 1 - _FALSE_ALARM) * standard_error,
    )


def compare_improvements(paths: Paths, data: Experience, options: Options, model: str) -> pd.DataFrame:
    """Return `sex, group, age, past, projected`, and warn if the projection breaks with the past.

    `past` is the mean yearly fall in log m over the years that set the dynamics, and `projected` that over the next
    five. The age "all" weights the others by their deaths.
    """
    soon = _improvement(paths, data, options, FIRST_YEARS)
    _warn_of_breaks(soon, data, model)
    _warn_of_a_turn(_improvement(paths, data, options, TREND_YEARS), data, model)

    ages = [*map(str, data.ages), ALL_AGES]
    parts = []
    for (sex, group), past, projected in zip(data.populations, soon.past, soon.projected, strict=True):
        parts.append(pd.DataFrame({"sex": sex, "group": group, "age": ages, "past": past, "projected": projected}))
    return pd.concat(parts, ignore_index=True)


def _warn_of_breaks(soon: _Improvement, data: Experience, model: str) -> None:
    past = soon.past[:, -1]
    projected = soon.projected[:, -1]
    beyond_chance = np.abs(projected - past) - soon.error
    broken = np.flatnonzero(beyond_chance > LARGEST_BREAK)
    if not len(broken):
        return
    names = [people_of(sex) if group == "all" else f"{sex} group {group}" for sex, group in data.populations]
    worst = int(beyond_chance.argmax())
    others = [names[g] for g in broken if g != worst]
    likewise = f" There is a break for {listed(others, 3)} too." if others else ""
    log.warn(
        f"Under {model}, the trend for {names[worst]} breaks: rates {_change(projected[worst])} a year over the next "
        f"five years, against {_before(past[worst], projected[worst])} in the past.{likewise} "
        "See the table of improvements."
    )


def _warn_of_a_turn(later: _Improvement, data: Experience, model: str) -> None:
    """Period and cohort indices can have large opposite trends, which cancel in the fitted years and not afterwards."""
    past = later.past[:, -1].mean()
    projected = later.projected[:, -1].mean()
    if abs(projected - past) - later.error.mean() > LARGEST_TURN:
        log.warn(
            f"Under {model}, rates for {data.whom} {_change(projected)} a year, against {_before(past, projected)} "
            "in the fitted years, so the projection is not to be relied on. Fit more years, or try another model."
        )


def _change(improvement: float) -> str:
    return f"{_direction(improvement)} by {abs(improvement):.1%}"


def _before(past: float, projected: float) -> str:
    """Word the past improvement, with its direction if that is not the projected one's."""
    size = f"{abs(past):.1%}"
    return size if _direction(past) == _direction(projected) else f"a {_direction(past)} of {size}"


def _direction(improvement: float) -> str:
    return "fall" if improvement >= 0 else "rise"
