"""The groups that a study asks for: F1 deciles unless it says otherwise."""

import pandas as pd

from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.strata import Stratum, decile_band
from lsoa_risk.errors import InputError
from lsoa_risk.rates.expected import by_stratum
from lsoa_risk.rates.group_table import by_age_and_year, group_table
from lsoa_risk.rates.groups import assign_groups
from lsoa_risk.risk.fit import Fitted
from lsoa_risk.study.prepare import Prepared
from lsoa_risk.study.reading import RESULT_COLUMNS


def unit_groups(prepared: Prepared, fit: Fitted) -> pd.DataFrame:
    """Return `area, sex, group` for the units that have deaths, in order of code within each sex."""
    strata = prepared.inputs.strata
    table = fit.table if fit.unit_table is None else fit.unit_table
    band = decile_band([stratum.ages for stratum in strata], prepared.study.deciles.ages)
    parts = []
    for sex in dict.fromkeys(stratum.sex for stratum in strata):
        rows = table[(table["sex"] == sex) & (table["ages"] == str(band))].reset_index(drop=True)
        group = _groups_in(prepared, Stratum(sex, band), rows)
        parts.append(rows[["area", "sex"]].assign(group=group))
    return pd.concat(parts, ignore_index=True)


def _groups_in(prepared: Prepared, stratum: Stratum, rows: pd.DataFrame) -> pd.Series:
    """Return each unit's group, from its `rows` of results in this stratum or from a column of the areas."""
    asked = prepared.study.deciles
    if asked.by in RESULT_COLUMNS:
        values = rows[asked.by]
    else:
        units = prepared.units(prepared.inputs.strata.index(stratum), [asked.by])
        values = units[asked.by]

    ranked = pd.DataFrame({"value": values})
    population = None
    if asked.equal_population:
        population = "person_years"
        ranked[population] = _person_years(prepared, stratum)
    return assign_groups(ranked, "value", asked.groups, population=population, ascending=asked.ascending)


def _person_years(prepared: Prepared, stratum: Stratum) -> pd.Series:
    """Return each unit's, over all of the study's years."""
    if prepared.population is None:
        raise InputError("equal_population in [deciles] needs a [population] table. Add one, or remove the key.")
    by_area = by_stratum(prepared.population, [stratum])[:, 0]
    return pd.Series(by_area).groupby(prepared.inputs.unit).sum()


def by_group(prepared: Prepared, groups: pd.DataFrame) -> pd.DataFrame | None:
    """Return the content of deciles.csv, or None unless the deaths come by age and year."""
    if prepared.population is None or prepared.deaths is None or not by_age_and_year(prepared.deaths):
        return None
    by_sex = {str(sex): rows["group"].to_numpy() for sex, rows in groups.groupby("sex", sort=False)}
    if MALE in by_sex and FEMALE in by_sex:
        by_sex.pop(PERSONS, None)  # or everyone would be counted twice
    return group_table(prepared.deaths, prepared.population, prepared.inputs.unit, by_sex)
