"""The death rates that a study's report shows for centiles and deciles of F1, and for regions."""

from collections.abc import Callable

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Ints
from lsoa_risk.data.labels import parse_age
from lsoa_risk.data.spans import ALL, Span, hull
from lsoa_risk.data.strata import Stratum
from lsoa_risk.rates.group_table import by_age_and_year, group_table
from lsoa_risk.rates.groups import groups_by_rank
from lsoa_risk.rates.inequality import inequality
from lsoa_risk.rates.standardised import adsmr, asmr
from lsoa_risk.study.prepare import Prepared

CENTILES = 100
DECILES = 10
INTERVAL_WIDTH = 3.92  # of a 95% interval, in standard errors

Totals = Callable[[Ints], pd.DataFrame]  # from each unit's group to `group, sex, year, age, deaths, exposure`


def group_rates(prepared: Prepared, s: int, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return tables of one sex's rates over all the fitted ages, or none unless the deaths come by age and year.

    Args:
        s: The stratum whose risks form the groups.
        rows: Its results for each unit, with the unit's `region` or None.
    """
    deaths = prepared.deaths
    population = prepared.population
    if deaths is None or population is None or not by_age_and_year(deaths):
        return {}
    sex = prepared.inputs.strata[s].sex

    def totals(group: Ints) -> pd.DataFrame:
        with log.captured():  # deciles.csv has given the same warnings
            return group_table(deaths, population, prepared.inputs.unit, {sex: group})

    by_centile = totals(groups_by_rank(rows["f1_no_care"].to_numpy(), CENTILES))
    by_decile = by_centile.assign(group=(by_centile["group"] - 1) // (CENTILES // DECILES) + 1)
    age_groups = _fitted_age_groups(by_centile, prepared.inputs.strata)
    ages = str(hull(age_groups))

    tables = {
        "rates_by_age": _rates_by_age(by_decile, age_groups),
        "asmr_by_centile": asmr(by_centile, "group", ages),
        "asmr_by_year": asmr(by_decile, ["group", "year"], ages),
    }
    rates = asmr(by_decile, "group", ages)
    if rates["asmr"].notna().all():
        standard_errors = (rates["high"] - rates["low"]) / INTERVAL_WIDTH
        tables["inequality"] = inequality(rates["asmr"], rates["exposure"], standard_errors)
    if rows["region"].notna().all():
        deprivation = prepared.units(s, [prepared.deprivation])[prepared.deprivation]
        tables["adsmr"] = _rates_by_region(totals, rows, deprivation, ages)
    return {name: table.assign(ages=ages)[["ages", *table]] for name, table in tables.items()}


def _fitted_age_groups(table: pd.DataFrame, strata: list[Stratum]) -> list[Span]:
    """Return the table's age groups that lie between the youngest and the oldest age fitted."""
    fitted = hull(stratum.ages for stratum in strata)
    age_groups = [parse_age(label) or ALL for label in table["age"].unique()]
    return [ages for ages in age_groups if fitted.holds(ages)]


def _rates_by_age(by_decile: pd.DataFrame, age_groups: list[Span]) -> pd.DataFrame:
    """Return each decile's deaths per person-year in these age groups, over all years."""
    table = by_decile.groupby(["group", "age"], sort=False)[["deaths", "exposure"]].sum().reset_index()
    table["rate"] = table["deaths"] / table["exposure"]
    return table[table["age"].isin([str(ages) for ages in age_groups])]


def _rates_by_region(totals: Totals, rows: pd.DataFrame, deprivation: pd.Series, ages: str) -> pd.DataFrame:
    """Return each region's rate standardised for age, then also for deciles of deprivation, and for those of F1."""
    by_deprivation = _by_region_and_decile(totals, rows["region"], groups_by_rank(deprivation.to_numpy()))
    by_f1 = _by_region_and_decile(totals, rows["region"], rows["decile"].to_numpy())
    table = asmr(by_deprivation, "region", ages)
    for name, cells in {"deprivation": by_deprivation, "f1": by_f1}.items():
        rates = adsmr(cells, "region", ages)
        table = table.merge(rates.set_axis(["region", f"adsmr_{name}", f"reason_{name}"], axis=1))
    return table


def _by_region_and_decile(totals: Totals, region: pd.Series, decile: Ints) -> pd.DataFrame:
    """Return the totals with a `region`, and the decile as `group`."""
    # `totals` knows only one grouping, so each pair of a region and a decile is numbered as a group, from 1.
    region_number, names = pd.factorize(region, sort=True)
    cells = totals(DECILES * region_number + decile)
    pair = cells["group"] - 1
    return cells.assign(region=names[pair // DECILES], group=pair % DECILES + 1)
