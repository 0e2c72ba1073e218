"""A table of risks beside England's real outcomes. The index's card and the benchmarks both use these."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

SEXES = ("male", "female")
BANDS = ("40-49", "50-59", "60-69", "70-79", "80-89", "90+")
RATIO_BANDS = BANDS[1:5]
DECILE_YEARS = (2013, 2017)
RATE_YEARS = (2013, 2019)
POPULATION_YEAR = 2017
EARLY_DEATH = 75
FEW_DEATHS = 0.7  # a year; added to an area's expected deaths, so that a home among few old people stays believable


def first_age(labels: pd.Series) -> pd.Series:
    return labels.astype(str).str.extract("([0-9]+)")[0].astype(int).set_axis(labels.index)


def band_of(age: pd.Series) -> pd.Series:
    """Younger ages take the first band."""
    return (age // 10).clip(4, 9).map(dict(enumerate(BANDS, 4)))


def life_expectancy_at_birth(sums: pd.DataFrame) -> pd.Series:
    """Return years, from `deaths` and `people` whose last index level is five-year groups' first `age`, up to 90+."""
    m = (sums["deaths"] / sums["people"]).unstack()
    width = np.where(m.columns < 90, 5, np.inf)
    leaving = np.exp(-(m * width).cumsum(axis=1))
    return ((leaving.shift(axis=1, fill_value=1) - leaving) / m).sum(axis=1)


def residents_per_death(areas: pd.DataFrame, shares: list[str], old_deaths: pd.Series | np.ndarray) -> pd.DataFrame:
    """Return care-home residents for each death that is expected in a year among those aged 60 and over.

    A home adds deaths in proportion to its residents, whatever the age of their neighbours. So this fits much better
    than their share of the over-60s.
    """
    per_share = areas["residents_60"] / (old_deaths + FEW_DEATHS)
    return areas[shares].mul(per_share, axis=0).add_suffix("_per_death")


@dataclass(frozen=True)
class England:
    """The real data. Each check takes `area, sex, ages, risk`, with the bands of BANDS."""

    data: Path

    @cached_property
    def areas(self) -> pd.DataFrame:
        return pd.read_parquet(self.data / "england/lsoa_areas.parquet").set_index("area")

    @cached_property
    def national(self) -> pd.DataFrame:
        """`sex, year, age, deaths, exposure`, with the open group as age 90."""
        table = pd.read_csv(self.data / "england/national_2001_2019.csv")
        return table.assign(age=first_age(table["age"]))

    @cached_property
    def cells(self) -> pd.DataFrame:
        """`area, sex, age, ages, people, rate, expected`, by the first age of each five-year group."""
        wide = pd.read_parquet(self.data / "england/lsoa_population_by_sex_estimated.parquet")
        cells = self.people_and_rates(wide[wide["year"] == POPULATION_YEAR], RATE_YEARS)
        return cells.assign(expected=cells["people"] * cells["rate"])

    def people_and_rates(self, wide: pd.DataFrame, years: tuple[int, int]) -> pd.DataFrame:
        """Return `area, sex, age, people, rate, ages` by five-year groups, with England's rates for these years.

        `wide` is one year's population: `area, year, sex`, and a column for each age or group of ages.
        """
        by_age = wide.drop(columns="year").set_index(["area", "sex"])
        starts = first_age(by_age.columns.to_series()) // 5 * 5
        people = by_age.T.groupby(starts.rename("age")).sum().T.stack().rename("people").reset_index()
        national = self.national[self.national["year"].between(*years)]
        totals = national.groupby(["sex", national["age"] // 5 * 5])[["deaths", "exposure"]].sum()
        cells = people.join((totals["deaths"] / totals["exposure"]).rename("rate"), on=["sex", "age"])
        return cells.assign(ages=band_of(cells["age"]))

    @cached_property
    def by_decile(self) -> pd.DataFrame:
        """Real deaths, and those expected at national rates, by `sex, ages, group`: the 2015 deciles from age 40."""
        table = pd.read_csv(self.data / "groups/england_imd2015_decile_5yr_2001_2017.csv")
        table = table[table["year"].between(*DECILE_YEARS) & (first_age(table["age"]) >= 40)]
        whole = table.groupby(["sex", "year", "age"])[["deaths", "exposure"]].transform("sum")
        table["expected"] = table["exposure"] * whole["deaths"] / whole["exposure"]
        table["ages"] = band_of(first_age(table["age"]))
        return table.groupby(["sex", "ages", "group"])[["deaths", "expected"]].sum()

    def _rated(self, risks: pd.DataFrame) -> pd.DataFrame:
        return self.cells.merge(risks[["area", "sex", "ages", "risk"]], validate="many_to_one")

    def years_lost_correlation(self, risks: pd.DataFrame) -> float:
        """Of log years lost before 75 by those aged 40-74, on the nation's people, with the log of the real measure."""
        cells = self._rated(risks).query(f"40 <= age < {EARLY_DEATH}")
        national_deaths = cells.groupby(["sex", "age"])["expected"].transform("sum")
        lost = cells["risk"] * national_deaths * (EARLY_DEATH - cells["age"] - 2.5)
        real = pd.read_csv(self.data / "england/lsoa_years_of_life_lost.csv", index_col="area")["ypll"]
        return float(np.log(lost.groupby(cells["area"]).sum()).corr(np.log(real)))

    def decile_ratios(self, risks: pd.DataFrame) -> pd.DataFrame:
        """Return the first 2015 decile's risk over the last's, `fitted` and `real`, by `sex, ages`."""
        cells = self._rated(risks).query("age >= 40")
        cells["deaths"] = cells["expected"] * cells["risk"]
        cells["group"] = cells["area"].map(self.areas["imd2015_decile"])
        sums = {"fitted": cells.groupby(["sex", "ages", "group"])[["deaths", "expected"]].sum(), "real": self.by_decile}
        risk = {name: (rows["deaths"] / rows["expected"]).unstack() for name, rows in sums.items()}
        ratios = pd.DataFrame({name: wide[1] / wide[10] for name, wide in risk.items()})
        return ratios.loc[list(SEXES), list(RATIO_BANDS), :]

    def life_expectancy_correlations(self, risks: pd.DataFrame) -> dict[str, float]:
        """For each sex, of the MSOAs' life expectancy at birth with the published one."""
        cells = self._rated(risks)
        cells["people"] += 1e-6  # so that an empty group still has a rate
        cells["deaths"] = cells["people"] * cells["rate"] * cells["risk"]
        sums = cells.groupby(["sex", cells["area"].map(self.areas["msoa"]), "age"])[["deaths", "people"]].sum()
        years = life_expectancy_at_birth(sums)
        real = pd.read_csv(self.data / "reference/msoa_life_expectancy_2015_2019.csv", index_col="area")
        return {sex: float(years[sex].corr(real[sex])) for sex in SEXES}
