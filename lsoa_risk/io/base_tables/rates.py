"""Check one sex's rates of any kind, and turn them into m: deaths per person-year."""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.checks import finite, labels, refuse_rows
from lsoa_risk.data.labels import parse_age
from lsoa_risk.data.sense import check_death_rates
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError
from lsoa_risk.io.base_tables.clues import Kind

CERTAIN_DEATH = 50.0  # the rate m that stands for q = 1
HIGHEST_RATE = {"q": 1, "m": 5, "mu": 5}

_PRIME = Span(5, 70)
_HIGHEST_IN_PRIME = 0.4  # no population has had such rates at those ages
_NEVER_ZERO_FROM = 60
_CHECK_UNIT = "If these are per cent or per thousand, say so in the heading, as in 'q (%)' or 'q per 1,000'."
_SPARSE_FROM = 100  # beyond this age, an observed table runs out of lives


def central_rates(
    ages: pd.Series, rates: pd.Series, kind: Kind, place: str, heading: str
) -> tuple[pd.DataFrame, list[str]]:
    """Return `age, m` in order of age; and a phrase for each run of ages that was left out.

    Args:
        ages: Unchecked text, by row number.
        rates: Fractions, by row number; NaN where missing.
        kind: What they are.
        place: For messages, as is the rates' `heading`.
    """
    table = pd.DataFrame({"age": ages, heading: rates})
    table = table[(ages != "") | rates.notna()]  # a table beside this one may be longer
    index, found = labels(table, "age", place, parse_age, "an age")
    table["age"] = pd.Series([found[i] for i in index], table.index, dtype=object)
    cause = "{value} is repeated. Keep one row for each age, sex and year."
    refuse_rows(table, "age", table["age"].duplicated().to_numpy(), place, cause)
    table, left_out = _without_empty_ends(table.sort_values("age"), heading, kind, place)

    values = finite(table, heading, place)
    _refuse_impossible(table, heading, kind, place)
    if kind == "q":
        with np.errstate(divide="ignore"):
            values = np.minimum(-np.log1p(-values), CERTAIN_DEATH)
    if kind == "mu":
        values = _over_each_year(table, values, place)
    uncertain = values < CERTAIN_DEATH
    check_death_rates(table["age"][uncertain], values[uncertain], f"{place}, column '{heading}'", if_high=_CHECK_UNIT)
    return pd.DataFrame({"age": table["age"].map(str), "m": values}), left_out


def _first_ages(table: pd.DataFrame) -> Ints:
    return np.array([span.low for span in table["age"]])


def _without_empty_ends(table: pd.DataFrame, heading: str, kind: Kind, place: str) -> tuple[pd.DataFrame, list[str]]:
    """Drop the ages before the first rate and after the last, and those at which too few are left to give one."""
    rates = table[heading].to_numpy()
    given = np.flatnonzero(~np.isnan(rates))
    if not given.size:
        raise InputError(f"{place}: the column '{heading}' holds no rates. Fill it in, or give another table.")
    start = given[0]
    stop = given[-1] + 1
    if kind == "m":
        usable = (rates > 0) & (rates <= HIGHEST_RATE[kind])
        sparse = np.flatnonzero(~usable & (_first_ages(table) >= _SPARSE_FROM))
        stop = max(start + 1, min([stop, *sparse]))
    if kind == "q" and (rates == 1).any():
        closed = np.flatnonzero(rates == 1)[-1] + 1
        if not np.nan_to_num(rates[closed:]).any():  # zeros that pad a column after certain death
            stop = closed

    ages = table["age"].tolist()
    runs = [Span(run[0].low, run[-1].high) for run in (ages[:start], ages[stop:]) if run]
    return table.iloc[start:stop], [f"ages {run} of '{heading}' (no usable rates)" for run in runs]


def _refuse_impossible(table: pd.DataFrame, heading: str, kind: Kind, place: str) -> None:
    age = _first_ages(table)
    rates = table[heading].to_numpy()
    refuse_rows(table, heading, rates < 0, place, "{value} is negative, and a death rate cannot be. Correct it.")

    if kind != "m":
        grouped = np.array([span.width > 1 and not span.is_open for span in table["age"]])
        cause = f"a {kind} for ages {{value}} could be for one year or for the whole group. "
        refuse_rows(table, "age", grouped, place, cause + "Give single ages, or yearly rates as m.")

    in_prime = (age >= _PRIME.low) & (age <= _PRIME.high) & (age < age.max())  # a table may close at any age
    too_high = (rates > HIGHEST_RATE[kind]) | (in_prime & (rates > _HIGHEST_IN_PRIME))
    cause = f"{{value}} is too high for a yearly rate per person. {_CHECK_UNIT} If not, correct it."
    refuse_rows(table, heading, too_high, place, cause)

    immortal = (rates == 0) & (age >= _NEVER_ZERO_FROM)
    refuse_rows(table, heading, immortal, place, "a rate of 0 cannot be right at this age. Correct it.")


def _over_each_year(table: pd.DataFrame, force: Floats, place: str) -> Floats:
    """Return the geometric mean of the force at exact ages x and x + 1. Its last rise is taken to go on."""
    after_gap = np.diff(_first_ages(table), prepend=table["age"].iloc[0].low - 1) != 1
    cause = "the age before {value} is missing, and mu is needed at every age. Add it, or give q."
    refuse_rows(table, "age", after_gap, place, cause)
    growth = force[-1] / force[-2] if len(force) > 1 and force[-2] > 0 else 1.0
    a_year_on = np.append(force[1:], force[-1] * growth)
    return np.sqrt(force * a_year_on)
