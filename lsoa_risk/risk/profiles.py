"""A fit's results averaged by decile, by region and by age. Every mean is weighted by expected deaths."""

import pandas as pd

STRATUM = ["sex", "ages"]


def _means(values: pd.DataFrame, table: pd.DataFrame, by: list[pd.Series]) -> pd.DataFrame:
    """Return the means of `values` in each stratum and each group of `by`. Both have the rows of `table`."""
    keys = [*(table[name] for name in STRATUM), *by]
    totals = values.mul(table["expected"], axis=0).groupby(keys, sort=False).sum()
    expected = table["expected"].groupby(keys, sort=False).sum()
    return totals.div(expected, axis=0).reset_index()


def risk_by_decile(table: pd.DataFrame) -> pd.DataFrame:
    """Return `sex, ages, decile, risk, risk_average_care`: F1 * F2 in cases A and C."""
    risks = pd.DataFrame({"risk": table["risk"], "risk_average_care": table["f1_average_care"] * table["f2"]})
    means = _means(risks, table, [table["decile"]])
    stratum = means.groupby(STRATUM, sort=False).ngroup()
    in_order = means.assign(stratum=stratum).sort_values(["stratum", "decile"], ignore_index=True)
    return in_order.drop(columns="stratum")


def risk_by_region(table: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    """Return `sex, ages, region, f1, risk`."""
    region_of = areas.set_index("area")["region"].replace("", "unknown")
    region = table["area"].map(region_of).rename("region")
    return _means(table[["f1", "risk"]], table, [region])


def slopes_by_age(table: pd.DataFrame, slopes: pd.DataFrame) -> pd.DataFrame:
    """Return `sex, ages, predictor, slope`: the mean change in F1, as in slopes.parquet."""
    return _mean_slopes(table, slopes, [])


def slopes_by_class(table: pd.DataFrame, slopes: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    """Return `sex, ages, urban_rural, predictor, slope`: the mean slopes in each class, and then in "all"."""
    strata = len(table) // len(areas)  # each has the areas in the same order
    classes = pd.concat([areas["urban_rural"]] * strata, ignore_index=True)
    by_class = _mean_slopes(table, slopes, [classes])
    overall = slopes_by_age(table, slopes).assign(urban_rural="all")
    return pd.concat(
        [by_class[by_class["urban_rural"] != "all"], overall], ignore_index=True
    )  # a class may be so named


def _mean_slopes(table: pd.DataFrame, slopes: pd.DataFrame, by: list[pd.Series]) -> pd.DataFrame:
    means = _means(slopes.drop(columns=["area", *STRATUM]), table, by)
    keys = [*STRATUM, *(column.name for column in by)]
    parts = [means[keys].assign(predictor=name, slope=means[name]) for name in means.columns.drop(keys)]
    return pd.concat(parts, ignore_index=True)  # `melt` would refuse a predictor that is named "slope"
