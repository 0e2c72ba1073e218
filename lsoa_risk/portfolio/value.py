"""Each member's life expectancy and annuity factor, and the liability with and without the rating."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Ints
from lsoa_risk.portfolio.book import Book
from lsoa_risk.rates import life

UNSCORED = "unscored"


def value_members(book: Book) -> pd.DataFrame:
    """A row for each member, with NaN for those who are not valued."""
    basis, members = book.basis, book.members
    names = ["risk_used", "life_expectancy_base", "life_expectancy", "annuity_base", "annuity"]
    columns = {name: np.full(len(members), np.nan) for name in names}

    def work(rows: Ints) -> None:
        base, risk = book.future(rows)
        ahead = np.arange(base.shape[1]) + 0.5
        age, when = book.age[rows, None] + ahead, members.date + ahead
        for suffix, m, decile in (("_base", base, 0 * rows), ("", base * risk, book.decile[rows])):
            curve = life.survival(m * basis.improved(book.sex[rows], decile, age, when))
            columns[f"life_expectancy{suffix}"][rows] = life.expectancy(curve)
            columns[f"annuity{suffix}"][rows] = life.deferred_sum(
                basis.yearly_values(curve), basis.deferment(book.age[rows])
            )
        columns["risk_used"][rows] = book.risk(rows, book.age[rows])

    with ThreadPoolExecutor(os.cpu_count()) as pool:  # NumPy releases the GIL
        list(pool.map(work, book.chunks()))
    liabilities = {
        "liability_base": columns["annuity_base"] * members.amounts,
        "liability": columns["annuity"] * members.amounts,
    }
    return pd.DataFrame(columns | liabilities)


def breakdowns(book: Book, values: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Totals for the portfolio, and by decile, sex and age."""
    pension = book.members.amounts
    rows = values[["liability_base", "liability"]].assign(lives=1, pension=pension)
    rows[["mean_risk", "life_expectancy_base", "life_expectancy"]] = values.iloc[:, :3].mul(pension, axis=0)
    decades = (book.age // 10).astype(int)
    keys = {
        "total": (np.zeros(len(rows), int), lambda key: "all"),
        "decile": ((book.decile - 1) % 11, lambda key: UNSCORED if key == 10 else str(key + 1)),
        "sex": (book.sex, lambda key: ("male", "female")[key]),
        "age": (decades, lambda key: f"{10 * key}-{10 * key + 9}"),
    }
    tables, valued = {}, rows[book.valued]
    for name, (key, label) in keys.items():
        sums = valued.groupby(key[book.valued]).sum()
        means = sums[["mean_risk", "life_expectancy_base", "life_expectancy"]].div(sums["pension"], axis=0)
        table = pd.concat([sums[["lives", "pension"]], means, sums[["liability_base", "liability"]]], axis=1)
        table["change"] = table["liability"] / table["liability_base"] - 1
        tables[name] = table.rename(index=label).rename_axis(name).reset_index()
    return tables


def coverage(book: Book) -> pd.DataFrame:
    """What became of every row."""
    members = book.members
    died = np.zeros(len(members)) if members.died is None else members.died
    cases = {
        "valued at their own risk": book.valued & (book.area >= 0),
        "unscored, valued at the mean risk": book.valued,
        "left out: died": died == 1,
        "left out: no usable age or sex": ~book.known | (book.age > life.LAST_AGE),
        "left out: no usable pension": np.isnan(members.amounts),
        "left out: not known whether alive": np.isnan(died),
    }
    case, pension = np.argmax(list(cases.values()), axis=0), np.nan_to_num(members.amounts)
    table = pd.DataFrame(
        {"members": list(cases), "lives": np.bincount(case, minlength=6), "pension": np.bincount(case, pension, 6)}
    )
    return table.assign(share_of_pension=table["pension"] / pension.sum())[table["lives"] > 0].reset_index(drop=True)
