"""Each member's life expectancy and annuity factor, and the liability with and without the rating.

A column whose name ends in `_base` is unrated: it follows the base table, with the nation's improvements.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.portfolio.book import DECILE_LABELS, Book, in_chunks
from lsoa_risk.portfolio.cashflows import Cashflows, mid_years
from lsoa_risk.portfolio.improvements import NATION
from lsoa_risk.rates.life import LAST_AGE

_FACTORS = ("risk_used", "life_expectancy_base", "life_expectancy", "annuity_base", "annuity")
# The columns of a breakdown that are means weighted by pension, and the members' columns that they average.
_MEANS = {
    "mean_risk": "risk_used",
    "life_expectancy_base": "life_expectancy_base",
    "life_expectancy": "life_expectancy",
}
_LIABILITIES = ["liability_base", "liability"]


def value_members(book: Book) -> pd.DataFrame:
    """Return a row for each member, with NaN for those who are not valued.

    Returns:
        `risk_used` at the present age; `life_expectancy_base, life_expectancy` in years; `annuity_base, annuity` for a
        pension of 1 a year; and `liability_base, liability`.
    """
    columns = {name: np.full(len(book.members), np.nan) for name in _FACTORS}

    def fill(rows: Ints) -> None:
        for name, values in _factors(book, rows).items():
            columns[name][rows] = values

    # A chunk is followed until its youngest member is past the last age, so members of one age go together.
    valued = np.flatnonzero(book.valued)
    by_age = valued[np.argsort(book.age[valued].astype(np.int8), kind="stable")]
    with ThreadPoolExecutor(os.cpu_count()) as pool:  # NumPy releases the GIL
        list(pool.map(fill, in_chunks(by_age)))

    columns["liability_base"] = columns["annuity_base"] * book.members.amounts
    columns["liability"] = columns["annuity"] * book.members.amounts
    return pd.DataFrame(columns)


def _factors(book: Book, rows: Ints) -> dict[str, Floats]:
    """Return each of _FACTORS for these members."""
    unrated_rates, rated_rates = book.future_rates(rows)
    ahead = mid_years(unrated_rates.shape[1])
    future_age = book.age[rows, None] + ahead
    when = book.members.date + ahead
    deferment = book.basis.payments.deferment(book.age[rows])

    def improved(m: Floats, decile: Ints) -> Cashflows:
        factors = book.basis.mortality.improvement_factors(book.sex[rows], decile, future_age, when)
        return Cashflows.of(book.basis, m * factors, deferment)

    unrated = improved(unrated_rates, np.full(len(rows), NATION))
    rated = improved(rated_rates, book.decile[rows])
    return {
        "risk_used": book.risk(rows, book.age[rows]),
        "life_expectancy_base": unrated.life_expectancy(),
        "life_expectancy": rated.life_expectancy(),
        "annuity_base": unrated.annuity(),
        "annuity": rated.annuity(),
    }


def breakdowns(book: Book, values: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the tables "total", "decile", "sex" and "age", from the result of `value_members`.

    Each has a column of its own name, and then `lives, pension, mean_risk, life_expectancy_base, life_expectancy,
    liability_base, liability, change`.
    """
    pension = book.members.amounts
    weighted = {mean: values[column] * pension for mean, column in _MEANS.items()}
    terms = values[_LIABILITIES].assign(lives=1, pension=pension, **weighted)[book.valued]

    def by(name: str, group: Ints, label: Callable[[int], str]) -> pd.DataFrame:
        sums = terms.groupby(group[book.valued]).sum()
        means = sums[list(_MEANS)].div(sums["pension"], axis=0)
        table = pd.concat([sums[["lives", "pension"]], means, sums[_LIABILITIES]], axis=1)
        table["change"] = table["liability"] / table["liability_base"] - 1
        return table.rename(index=label).rename_axis(name).reset_index()

    decade_start = (book.age // 10).astype(int) * 10
    return {
        "total": by("total", np.zeros(len(values), int), lambda _: "all"),
        "decile": by("decile", book.decile_position, lambda position: DECILE_LABELS[position]),
        "sex": by("sex", book.sex, lambda sex: SEX_NAMES[sex]),
        "age": by("age", decade_start, lambda start: f"{start}-{start + 9}"),
    }


def coverage(book: Book) -> pd.DataFrame:
    """Return what became of every row: `members, lives, pension, share_of_pension`, for each fate that anybody had."""
    members = book.members
    fates = {  # a row's is the first that holds
        "valued at their own risk": book.valued & (book.area >= 0),
        "unscored, valued at the mean risk": book.valued,
        "left out: died": members.deaths == 1,
        "left out: no usable age or sex": ~book.known | (book.age > LAST_AGE),
        "left out: no usable pension": np.isnan(members.amounts),
        "left out: not known whether alive": np.isnan(members.deaths),
    }
    fate = np.argmax(list(fates.values()), axis=0)
    pension = np.nan_to_num(members.amounts)
    table = pd.DataFrame({"members": list(fates)})
    table["lives"] = np.bincount(fate, minlength=len(fates))
    table["pension"] = np.bincount(fate, pension, minlength=len(fates))
    table["share_of_pension"] = table["pension"] / pension.sum()
    return table[table["lives"] > 0].reset_index(drop=True)
