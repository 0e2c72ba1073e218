"""Risks for the LSOAs that are new in 2021, from those of the 2011 areas that they came from."""

import pandas as pd

AVERAGED = ["f1", "f1_no_care", "f1_average_care", "f1_se", "f2_se", "risk"]


def new_areas(table: pd.DataFrame, changes: pd.DataFrame, people: pd.Series) -> pd.DataFrame:
    """Return a row for each new code, sex and band: its parents' means, weighted by people.

    Args:
        table: The risks of the 2011 areas.
        changes: `parent, child`: each pair of a 2011 and a 2021 area that overlap.
        people: The residents of each 2011 area. A parent's are taken to be shared equally among its children.
    """
    weight = changes["parent"].map(people) / changes.groupby("parent")["child"].transform("size")
    pairs = changes.assign(weight=weight)[~changes["child"].isin(table["area"])]
    parents = pairs.merge(table.rename(columns={"area": "parent"}), on="parent")
    keys = [parents["child"].rename("area"), parents["sex"], parents["ages"]]
    totals = parents[AVERAGED].mul(parents["weight"], axis=0).groupby(keys).sum()
    means = totals.div(parents["weight"].groupby(keys).sum(), axis=0)
    return means.eval("f2 = risk / f1").reset_index()
