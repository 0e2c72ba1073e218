"""Deaths are not rates, nor populations thousands.

Deaths may be of one cause. So rates that are low, or that do not rise, get no more than a warning here, unless the
deaths look like rates themselves.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import parse_age
from lsoa_risk.data.sense.rates import (
    check_crude_rates,
    check_not_too_high,
    excess_over_highest,
    true_deaths,
    typical_age,
)
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError, plural

_IF_HIGH = (
    "If the population is in thousands, multiply it by 1,000. Otherwise check that the two columns are not swapped."
)
_IF_LOW = "Check that the deaths are counts, not rates, and that the exposure is in person-years."

_PEOPLE_PER_DEATH = 200  # at which a fraction of a death, in most cells, can only be a rate
_HIGHEST_RATE = 1.5

_NEARBY_YEARS = 2  # on each side
_LOWEST_YEAR = 0.7  # times the lowest of those. Wars and epidemics raise a year's rates, and nothing so lowers them.

_PLAUSIBLE_RATIO = 1.5  # of a study's deaths to its expected deaths, either way round
_POSSIBLE_RATIO = 100
_FEWEST_TO_COMPARE = 100  # deaths; with fewer, chance alone could give such a ratio


def check_experience(table: pd.DataFrame, source: str) -> None:
    """Check `sex, year, age, deaths, exposure`, with any `group`: each sex as a whole, each cell, each year."""
    table = table[table["deaths"].notna() & (table["exposure"] > 0)]
    ages = {label: typical_age(parse_age(label) or ALL) for label in table["age"].unique()}
    table = table.assign(typical_age=table["age"].map(ages))
    with log.recording() as said:
        for sex, cells in table.groupby("sex", sort=False):
            _refuse_rates_as_deaths(cells, source)
            by_age = cells.groupby("typical_age")[["deaths", "exposure"]].sum()
            check_crude_rates(
                by_age.index,
                by_age["deaths"].to_numpy(),
                by_age["exposure"].to_numpy(),
                f"{source}, {sex}",
                if_high=_IF_HIGH,
                if_low=_IF_LOW,
            )
        if not said.warnings:
            _check_cells(table, source)
    if not said.warnings:
        check_years(table, source)


def _refuse_rates_as_deaths(cells: pd.DataFrame, source: str) -> None:
    """A count that is shared out may be a fraction too, but not where many old people live."""
    old = cells[(cells["typical_age"] >= 60) & (cells["exposure"] >= _PEOPLE_PER_DEATH)]
    deaths = old["deaths"]
    if len(old) and deaths.max() < _HIGHEST_RATE and deaths.between(0, 1, "neither").mean() > 0.5:
        first = old.loc[deaths.between(0, 1, "neither").idxmax()]
        raise InputError(
            f"{source}: the deaths seem to be death rates, such as {first['deaths']:g} among {first['exposure']:,.0f} "
            f"people aged {first['age']}. Give the numbers of deaths, which are the rates times the exposures."
        )


def _check_cells(table: pd.DataFrame, source: str) -> None:
    """One year or group in another unit is lost in the sums."""
    deaths = table["deaths"].to_numpy(float)
    exposure = table["exposure"].to_numpy(float)
    is_high = excess_over_highest(table["typical_age"].to_numpy(float), deaths, exposure) > 1
    if is_high.any():
        cell = table[is_high].iloc[0]
        name = ",".join(f"{key}={cell[key]}" for key in ("sex", "group", "year", "age") if key in table)
        log.warn(
            f"{source}: the cell {name} has {cell['deaths']:,.6g} deaths in {cell['exposure']:,.6g} person-years, "
            f"more than any people have ({plural(int(is_high.sum()), 'cell')} in all). {_IF_HIGH}"
        )


def check_years(table: pd.DataFrame, source: str) -> None:
    """Warn of a year whose death rates are far below those around it, as they are in a year that is not complete.

    The table has `sex, year, age, deaths, exposure`, with any `group`. Years are compared at like sexes and ages.
    """
    table = table[table["deaths"].notna() & (table["exposure"] > 0)]
    keys = [key for key in ("sex", "group", "age") if key in table]
    pooled = table.groupby(keys)[["deaths", "exposure"]].transform("sum")
    usual_deaths = table["exposure"] * pooled["deaths"] / pooled["exposure"]
    years = table.assign(usual=usual_deaths).groupby("year")[["deaths", "usual"]].sum()
    years = years[years["deaths"] > 0]  # a year with none has a message of its own
    deaths = years["deaths"].to_numpy(float)
    usual = years["usual"].to_numpy(float)
    fewest, most = true_deaths(deaths)
    level = deaths / usual
    for at, year in enumerate(years.index):
        nearby = [other for other in range(len(years)) if 0 < abs(other - at) <= _NEARBY_YEARS]
        if nearby and most[at] / usual[at] < _LOWEST_YEAR * (fewest / usual)[nearby].min():
            other = min(nearby, key=level.__getitem__)
            log.warn(
                f"{source}: the death rates of {year} are {level[at] / level[other]:.0%} of those of "
                f"{years.index[other]}. Check that each has a whole year's deaths and population, or leave one out."
            )
            return


def check_exposure_unit(ages: Sequence[Span], deaths: Floats, exposure: Floats, source: str) -> None:
    """Check only that deaths are not too many for their exposure. The arrays are [age]."""
    check_not_too_high(ages, deaths, exposure, source, _IF_HIGH)


def check_against_expected(strata: Sequence[object], deaths: Floats, expected: Floats, *, is_study: bool) -> None:
    """Compare each stratum's total deaths with those expected. The arrays are [stratum].

    A study's tables are those of one people, so they must agree closely. A caller's own expected deaths may be on
    any basis, and are questioned only if they seem to be in another unit.
    """
    for stratum, died, due in zip(strata, deaths, expected, strict=True):
        if not due or np.isnan(died):
            continue
        ratio = max(died / due, due / died) if died else np.inf
        found = f"There are {died:,.0f} deaths against {due:,.0f} expected for {stratum}."
        if ratio > _POSSIBLE_RATIO and died and max(died, due) >= _FEWEST_TO_COMPARE:
            message = f"{found} Check that the deaths are counts, not rates, and that no population is in thousands."
            if is_study and (died > due or not float(died).is_integer()):
                raise InputError(message)
            log.warn(message)
        elif is_study and due >= _FEWEST_TO_COMPARE and ratio >= _PLAUSIBLE_RATIO:
            log.warn(f"{found} Check that the tables cover the same years and people.")
