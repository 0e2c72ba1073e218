"""Welsh and Scottish risks beside real outcomes. Each check takes one nation's `area, sex, ages, risk`."""

from pathlib import Path

import pandas as pd
from index_checks import RATIO_BANDS, SEXES, England, band_of, life_expectancy_at_birth
from nations import LEVEL_PERIODS, life_tables

POPULATIONS = {"Wales": "wales_population_by_sex_estimated", "Scotland": "scotland_population"}


def cells(england: England, nation: str, risks: pd.DataFrame) -> pd.DataFrame:
    """Return `area, sex, age, ages, people, rate, risk`, by five-year groups, with England's rates of 2017-2019."""
    wide = pd.read_parquet(england.data / f"britain/{POPULATIONS[nation]}.parquet")
    latest = wide[wide["year"] == wide["year"].max()]
    return england.people_and_rates(latest, (2017, 2019)).merge(risks[["area", "sex", "ages", "risk"]])


def levels(england: England, nation: str, risks: pd.DataFrame) -> pd.DataFrame:
    """Return the nation's mean risk, `fitted`, and its life tables' ratio to England's, `real`, by `sex, ages`."""
    rated = cells(england, nation, risks).query("age >= 40").eval("expected = people * rate")
    sums = rated.eval("deaths = expected * risk").groupby(["sex", "ages"])[["deaths", "expected"]].sum()
    tables = life_tables(england.data)
    pooled = tables[tables["period"].isin(LEVEL_PERIODS) & (tables["age"] >= 40)].set_index(["period", "sex", "age"])
    own = pooled[pooled["nation"] == nation]
    both = pd.DataFrame({"own": own["mx"], "english": pooled.loc[pooled["nation"] == "England", "mx"]})
    both = both.mul(own["lx"], axis=0).reset_index()
    real = both.groupby(["sex", band_of(both["age"]).rename("ages")])[["own", "english"]].sum()
    found = pd.DataFrame({"fitted": sums["deaths"] / sums["expected"], "real": real["own"] / real["english"]})
    return found.loc[list(SEXES), list(RATIO_BANDS), :]


def scottish_gaps(england: England, risks: pd.DataFrame) -> pd.DataFrame:
    """Return the years of life at birth between Scotland's first and last deciles, `fitted` and `real`, by sex."""
    rated = cells(england, "Scotland", risks).eval("deaths = people * rate * risk")
    decile = rated["area"].map(_scottish_deciles(england.data))
    sums = rated.groupby(["sex", decile, "age"])[["deaths", "people"]].sum()
    fitted = life_expectancy_at_birth(sums).unstack()
    published = pd.read_csv(england.data / "britain/scotland_life_expectancy_by_decile.csv")
    real = published.pivot(index="sex", columns="decile", values="life_expectancy")
    return pd.DataFrame({"fitted": fitted[10] - fitted[1], "real": real[10] - real[1]}).loc[list(SEXES)]


def scottish_early_ratios(england: England, risks: pd.DataFrame) -> pd.DataFrame:
    """Return the first quintile's death rate under 75 over the last's in 2015-2017, `fitted` and `real`, by sex."""
    rated = cells(england, "Scotland", risks).query("age < 75").eval("deaths = people * rate * risk")
    quintile = (rated["area"].map(_scottish_deciles(england.data)) + 1) // 2
    sums = rated.groupby(["sex", quintile, "age"])[["deaths", "people"]].sum()
    standard = rated.groupby(["sex", "age"])["people"].sum()
    fitted = (sums["deaths"] / sums["people"]).unstack("area").mul(standard, axis=0).groupby("sex").sum()
    published = pd.read_csv(england.data / "britain/scotland_death_rates_by_quintile.csv")
    real = published.query("year >= 2015 and ages == 'under 75'").pivot_table("rate", "sex", "quintile")
    return pd.DataFrame({"fitted": fitted[1] / fitted[5], "real": real[1] / real[5]}).loc[list(SEXES)]


def _scottish_deciles(data: Path) -> pd.Series:
    return pd.read_parquet(data / "britain/scotland_areas.parquet").set_index("area")["simd2020_decile"]
