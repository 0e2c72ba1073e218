"""Each member's life expectancy and annuity factor, and the liability with and without the rating.

A column whose name ends in `_base` is unrated: it follows the base table, with the nation's improvements.
"""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.members import SEX_NAMES, STATUS_NAMES
from lsoa_risk.portfolio.book import DECILE_LABELS, Book, was_alive
from lsoa_risk.portfolio.cashflows import Block, for_each
from lsoa_risk.portfolio.disclosure import Grouping
from lsoa_risk.portfolio.mortality import Mortality
from lsoa_risk.rates import life

OWN_RISK = "valued at their own risk"
DIED = "left out: died"

# The columns of a breakdown that are means weighted by pension, and the members' columns that they average.
_MEANS = {
    "mean_risk": "risk_used",
    "life_expectancy_base": "life_expectancy_base",
    "life_expectancy": "life_expectancy",
}
_LIABILITIES = ["liability_base", "liability"]
_DECADES = [f"{start}-{start + 9}" for start in range(0, life.LAST_AGE + 1, 10)]


def value_members(book: Book) -> pd.DataFrame:
    """Return a row for each member, with NaN for those who are not valued.

    Returns:
        `risk_used` at the present age; `life_expectancy_base, life_expectancy` in years; `annuity_base, annuity` for
        each 1 a year of the member's pension, any spouse's part included; and `liability_base, liability`.
    """
    unrated = value_on(book, book.basis.unrated)
    rated = value_on(book, book.rated)
    risk = book.rated.risk(book.lives, book.lives.age)
    columns = {"risk_used": np.where(book.valued, risk, np.nan)}
    for name in unrated:
        columns[f"{name}_base"] = unrated[name]
        columns[name] = rated[name]
    return pd.DataFrame(columns)


def value_on(book: Book, mortality: Mortality) -> dict[str, Floats]:
    """Return each row's `life_expectancy`, `annuity` and `liability` under this mortality."""
    interest = book.basis.force_of_interest

    def figures(block: Block) -> dict[str, Floats]:
        forces = block.forces(mortality)
        own = block.own(forces, interest).sum(axis=1)
        spouse = block.spouses_liability(mortality, interest)
        amount = block.pensions.amount
        spouse_per_pound = np.divide(spouse, amount, out=np.zeros_like(own), where=amount > 0)
        return {
            "life_expectancy": life.expectancy(life.survival(forces)),
            "annuity": own + spouse_per_pound,
            "liability": own * amount + spouse,
        }

    by_block = for_each(book.blocks, figures)
    return {name: book.by_row([some[name] for some in by_block]) for name in by_block[0]}


def groupings(book: Book) -> dict[str, Grouping]:
    """Return the ways in which the liability is broken down."""
    lives = book.lives
    return {
        "total": Grouping(np.zeros(len(lives), np.intp), ["all"]),
        "sex": Grouping(lives.sex, SEX_NAMES),
        "status": Grouping(lives.status, STATUS_NAMES),
        "decile": Grouping(book.decile_position, DECILE_LABELS),
        "age": Grouping(np.minimum(lives.age // 10, len(_DECADES) - 1).astype(np.intp), _DECADES),
    }


def breakdown(book: Book, values: pd.DataFrame, name: str, grouping: Grouping) -> pd.DataFrame:
    """Return a row for each group that has anybody valued, from the result of `value_members`.

    Returns:
        A column called `name`, and then `lives, pension, mean_risk, life_expectancy_base, life_expectancy,
        liability_base, liability, change`. `liability_recommended` follows, if the members have one.
    """
    position = grouping.position[book.valued]
    pension = book.pensions.amount[book.valued]

    def totals(by_member: Floats | None) -> np.ndarray:
        return np.bincount(position, by_member, len(grouping.labels))

    def valued(column: str) -> Floats:
        return values[column].to_numpy()[book.valued]

    table = pd.DataFrame({name: grouping.labels, "lives": totals(None), "pension": totals(pension)})
    for mean, column in _MEANS.items():
        table[mean] = totals(valued(column) * pension) / table["pension"]
    for column in _LIABILITIES:
        table[column] = totals(valued(column))
    table["change"] = table["liability"] / table["liability_base"] - 1
    if "liability_recommended" in values:
        table["liability_recommended"] = totals(valued("liability_recommended"))
    return table[table["lives"] > 0].reset_index(drop=True)


def fates(book: Book) -> Grouping:
    """Return what became of every row."""
    members = book.members
    rules = {  # a row's is the first that holds
        OWN_RISK: book.valued & (book.lives.area >= 0),
        "unscored, valued at the mean risk": book.valued,
        DIED: (members.deaths == 1) & ~was_alive(members),
        "left out: no usable age or sex": ~book.known | (book.lives.age > life.LAST_AGE),
        "left out: no usable pension": np.isnan(members.amounts),
        "left out: not known whether alive": np.isnan(members.deaths),
        "left out: not a pensioner, a dependant or deferred": np.ones(len(members), bool),
    }
    return Grouping(np.argmax(list(rules.values()), axis=0), list(rules))


def coverage(book: Book) -> pd.DataFrame:
    """Return `members, lives, pension, share_of_pension`, for each of the `fates` that anybody had."""
    fate = fates(book)
    pension = book.pensions.amount
    table = pd.DataFrame({"members": fate.labels})
    table["lives"] = np.bincount(fate.position, minlength=len(table))
    table["pension"] = np.bincount(fate.position, pension, minlength=len(table))
    table["share_of_pension"] = table["pension"] / pension.sum()
    return table[table["lives"] > 0].reset_index(drop=True)
