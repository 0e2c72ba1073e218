"""The sentences that sum up a projection."""

from collections.abc import Mapping

import pandas as pd

from lsoa_risk.data.experience import people_of
from lsoa_risk.rates.life import CLOSURE


def findings(tables: Mapping[str, pd.DataFrame], age: int, *, converged: bool) -> list[str]:
    """Return the sentences that a projection prints, and that open its report."""
    sentences = []
    if not converged:
        sentences.append("NOT CONVERGED: see the warnings.")

    table = tables["life_expectancy"]
    year = table["year"].max()
    headline = table[(table["age"] == age) & (table["year"] == year)]
    for sex, rows in headline.groupby("sex", sort=False):
        sentences.append(f"Period life expectancy at {age} in {year}, {sex}: {_in_end_groups(rows)}.")

    if "backtest_overall" in tables:
        sentences += _back_test(tables["backtest_overall"])
    elif "backtest" in tables:  # a folder of format 1 has one origin
        sentences.append(
            f"In the back-test, 90% intervals held {tables['backtest']['coverage'].mean():.0%} of the cells."
        )
    sentences.append(f"Ranges are 5% to 95%. {CLOSURE}")
    return sentences


def estimate(row: pd.Series) -> str:
    """Word a row of quantiles as its median and its 90% range."""
    return f"{row['q50']:.1f} ({row['q05']:.1f} to {row['q95']:.1f})"


def _in_end_groups(rows: pd.DataFrame) -> str:
    """Word the median and range of the first and last groups, from a row for each group."""
    first = rows.iloc[0]
    last = rows.iloc[-1]
    if len(rows) == 1:
        return estimate(first)
    return f"{estimate(first)} in group {first['group']} and {estimate(last)} in group {last['group']}"


def _back_test(overall: pd.DataFrame) -> list[str]:
    nouns = {"rates": "the death rates", "life_expectancy": "the partial life expectancies"}
    sentences = []
    for sex, rows in overall.groupby("sex", sort=False):
        shares = zip(rows["coverage"], rows["measure"], strict=True)
        held = " and ".join(f"{share:.0%} of {nouns[measure]}" for share, measure in shares)
        sentences.append(f"In the back-test for {people_of(str(sex))}, 90% intervals held {held}.")
    return sentences
