"""The groups that a study asks for: F1 deciles unless it says otherwise."""

import pandas as pd

from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.strata import Stratum, decile_band
from lsoa_risk.errors import InputError
from lsoa_risk.rates.expected import by_stratum
from lsoa_risk.rates.group_table import by_age_and_year, group_table
from lsoa_risk.rates.groups import assign_groups
from lsoa_risk.risk.fit import Fitted
from lsoa_risk.study.prepare import RESULT_COLUMNS, Prepared


def unit_groups(prepared: Prepared, fit: Fitted) -> pd.DataFrame:
    """`area, sex, group` for the units that have deaths, in order of code."""
    inputs, asked = prepared.inputs, prepared.study.deciles
    table = fit.table if fit.unit_table is None else fit.unit_table
    band = decile_band([ages for _, ages in inputs.strata], asked.ages)
    parts = []
    for sex in dict.fromkeys(sex for sex, _ in inputs.strata):
        stratum = Stratum(sex, band)
        rows = table[(table["sex"] == sex) & (table["ages"] == str(band))].reset_index(drop=True)
        if asked.by in RESULT_COLUMNS:
            values = rows[asked.by]
        else:
            values = prepared.units(inputs.strata.index(stratum), [asked.by])[asked.by]
        ranked = pd.DataFrame({"value": values})
        if asked.equal_population:
            if prepared.population is None:
                raise InputError(
                    "equal_population in [deciles] needs a [population] table. Add one, or remove the key."
                )
            ranked["people"] = pd.Series(by_stratum(prepared.population, [stratum])[:, 0]).groupby(inputs.unit).sum()
        population = "people" if asked.equal_population else None
        group = assign_groups(ranked, "value", asked.groups, population=population, ascending=asked.ascending)
        parts.append(rows[["area", "sex"]].assign(group=group))
    return pd.concat(parts, ignore_index=True)


def by_group(prepared: Prepared, groups: pd.DataFrame) -> pd.DataFrame | None:
    """The content of deciles.csv, if the deaths come by age and year."""
    if prepared.population is None or prepared.deaths is None or not by_age_and_year(prepared.deaths):
        return None
    by_sex = {str(sex): rows["group"].to_numpy() for sex, rows in groups.groupby("sex", sort=False)}
    if MALE in by_sex and FEMALE in by_sex:
        by_sex.pop(PERSONS, None)  # or everyone would be counted twice
    return group_table(prepared.deaths, prepared.population, prepared.inputs.unit, by_sex)
