"""The death rates that a study's report shows: for centiles and deciles of each ranking, and for regions."""

from collections.abc import Callable

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Ints
from lsoa_risk.data.spans import Span, hull
from lsoa_risk.rates.group_table import group_table
from lsoa_risk.rates.groups import groups_by_rank
from lsoa_risk.rates.inequality import inequality
from lsoa_risk.rates.separation import first_over_last
from lsoa_risk.rates.standardised import adsmr, asmr
from lsoa_risk.study.prepare import Prepared
from lsoa_risk.study.rankings import Ranking
from lsoa_risk.study.report_keys import fitted_age_groups, rate_ages

CENTILES = 100
DECILES = 10
INTERVAL_WIDTH = 3.92  # of a 95% interval, in standard errors
REGIONS_BY_YEAR = ["region", "year", "asmr", "adsmr"]

Tables = dict[str, pd.DataFrame]
Totals = Callable[[Ints], pd.DataFrame]  # from each unit's group to `group, sex, year, age, deaths, exposure`


def group_rates(prepared: Prepared, sex: str, rankings: list[Ranking], regions: pd.Series | None) -> Tables:
    """Return tables of one sex's rates, or none unless its deaths and people come by age.

    A year is a period, such as "2013-2015", where the tables give one.
    """
    deaths = prepared.deaths
    population = prepared.population
    span = rate_ages(prepared)
    if deaths is None or population is None or span is None:
        return {}
    ages = str(span)

    def totals(group: Ints) -> pd.DataFrame:
        with log.captured():  # deciles.csv has given the same warnings
            return group_table(deaths, population, prepared.inputs.unit, {sex: group})

    tables: Tables = {}
    gaps = {}
    for ranking in rankings:
        own = _rates_by_rank(totals, ranking, ages, fitted_age_groups(prepared) or [span])
        gaps[f"ratio_{ranking.name}"] = first_over_last(own["asmr_by_year"], "asmr", "group", ["year"])
        tables |= {ranking.table_name(name): table for name, table in own.items()}
    tables["gap_by_year"] = _with_ages(pd.DataFrame(gaps).reset_index(), ages)
    if regions is not None:
        tables |= _rates_by_region(totals, rankings, regions, ages)
    return tables


def _with_ages(table: pd.DataFrame, ages: str) -> pd.DataFrame:
    return table.assign(ages=ages)[["ages", *table]]


def _rates_by_rank(totals: Totals, ranking: Ranking, ages: str, age_groups: list[Span]) -> Tables:
    """Return the standardised rates over `ages`, and the plain ones in each of the `age_groups`."""
    by_centile = totals(groups_by_rank(ranking.values, CENTILES))
    by_decile = _occupied(by_centile.assign(group=(by_centile["group"] - 1) // (CENTILES // DECILES) + 1))
    tables = {
        "asmr_by_centile": asmr(by_centile, "group", ages),
        "asmr_by_year": asmr(by_decile, ["group", "year"], ages),
    }
    rates = asmr(by_decile, "group", ages)
    if len(rates) > 1 and rates["asmr"].notna().all():
        standard_errors = (rates["high"] - rates["low"]) / INTERVAL_WIDTH
        tables["inequality"] = inequality(rates["asmr"], rates["exposure"], standard_errors)
    tables = {name: _with_ages(table, ages) for name, table in tables.items()}
    tables["rates_by_age"] = _with_ages(_rates_by_age(by_decile, age_groups), str(hull(age_groups)))
    return tables


def _occupied(totals: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the groups that hold anyone. Ties, or few areas, leave some groups empty."""
    return totals[totals.groupby("group")["exposure"].transform("sum") > 0]


def _rates_by_age(by_decile: pd.DataFrame, age_groups: list[Span]) -> pd.DataFrame:
    """Return each decile's deaths per person-year in these age groups, over all years."""
    table = by_decile.groupby(["group", "age"], sort=False)[["deaths", "exposure"]].sum().reset_index()
    table["rate"] = table["deaths"] / table["exposure"]
    return table[table["age"].isin([str(ages) for ages in age_groups])]


def _rates_by_region(totals: Totals, rankings: list[Ranking], regions: pd.Series, ages: str) -> Tables:
    """Return each region's rate standardised for age, then also for each ranking's deciles: overall, and by year."""
    cells = {ranking.name: _by_region_and_decile(totals, regions, ranking.deciles) for ranking in rankings}
    any_cells = cells[rankings[0].name]  # a region's totals are the same under every ranking
    overall = asmr(any_cells, "region", ages)
    by_year = asmr(any_cells, ["region", "year"], ages)

    tables = {}
    for ranking in reversed(rankings):
        rates = adsmr(cells[ranking.name], "region", ages)
        overall = overall.merge(rates.set_axis(["region", f"adsmr_{ranking.name}", f"reason_{ranking.name}"], axis=1))
        yearly = by_year.merge(adsmr(cells[ranking.name], ["region", "year"], ages), on=["region", "year"])
        tables[ranking.table_name("regions_by_year")] = yearly[REGIONS_BY_YEAR]
    return tables | {"adsmr": _with_ages(overall, ages)}


def _by_region_and_decile(totals: Totals, region: pd.Series, decile: Ints) -> pd.DataFrame:
    """Return the totals with a `region`, and the decile as `group`."""
    # `totals` knows only one grouping, so each pair of a region and a decile is numbered as a group, from 1.
    region_number, names = pd.factorize(region, sort=True)
    cells = totals(DECILES * region_number + decile)
    pair = cells["group"] - 1
    return cells.assign(region=names[pair // DECILES], group=pair % DECILES + 1)
