"""Wales: the joint method on its own two tables, with England's bridge in their expected deaths.

So the fit is of departures from England's pattern, and where the tables are silent the shrinkage leaves that in place.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from index_checks import England, residents_per_death
from nations import INDEX_YEARS, Nation, Risks, by_group, english_rates, fit_bridge, national_level

from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.observed import Observed, ObservedTable, Sums, groups_within
from lsoa_risk.data.spans import ALL
from lsoa_risk.data.strata import Stratum
from lsoa_risk.risk.design import find_scaling
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.methods.joint.fit import JointFit, fit_joint, surface_of
from lsoa_risk.risk.methods.joint.likelihood import Point
from lsoa_risk.risk.methods.joint.misfit import misfit
from lsoa_risk.risk.threads import Workers

PREDICTORS = [
    "income",
    "employment",
    "bedrooms",
    "born_uk",
    "overcrowding",
    "no_central_heating",
    "no_qualifications_16",
    "higher_education_16",
    "higher_education_65",
]
CARE_SHARES = ["care_home_nursing", "care_home_residential"]
MSOA_YEARS = range(2013, 2016)
DECILE_YEARS = range(2017, 2018)


@dataclass(frozen=True)
class Wales:
    nation: Nation
    observed: Observed  # at Wales's own rates; the first table is by MSOA

    @classmethod
    def read(cls, england: England, inputs: FitInputs) -> "Wales":
        """Read the data, and fit the bridge to `inputs`, which are England's."""
        groups = inputs.as_observed().groups
        folder = england.data / "britain"
        areas = pd.read_parquet(folder / "wales_areas.parquet").sort_values("area", ignore_index=True)
        wide = pd.read_parquet(folder / "wales_population_by_sex_estimated.parquet").set_index(["year", "sex", "area"])
        people = {year: by_group(wide.loc[year], areas["area"], groups) for year in (2011, 2017)}
        level = national_level(england.data, "Wales", groups)
        weights = people[2017] * english_rates(england, groups, INDEX_YEARS)
        old_deaths = weights[:, [ages.low >= 60 for _, ages in groups]].sum(axis=1)
        care = residents_per_death(areas, CARE_SHARES, old_deaths)
        areas = areas.astype({"urban_rural": str}).join(care)
        nation = Nation(areas, groups, inputs.strata, weights, level, fit_bridge(inputs, PREDICTORS, list(care)))

        person_years = len(MSOA_YEARS) * (people[2011] + people[2017]) / 2
        by_msoa = _by_msoa(england, nation, person_years * english_rates(england, groups, MSOA_YEARS) * level)
        tables = [by_msoa, _by_decile(england, nation, people[2017])]
        return cls(nation, Observed(groups, weights * level, tables, whole_nation=True))

    def without(self, held_out: Bools) -> "Wales":
        by_msoa, by_decile = self.observed.tables
        return replace(self, observed=replace(self.observed, tables=[by_msoa.only(~held_out), by_decile]))

    def fit(self) -> tuple[Risks, JointFit, Observed]:
        """Return the risks; and the fit of the departures, with the tables as it saw them."""
        nation = self.nation
        first = nation.borrowed()
        observed = _on_top_of(self.observed, first.f1)
        # Care homes may matter less than in England, as well as more, so here they are ordinary predictors.
        scaling = find_scaling(nation.areas, [*PREDICTORS, *CARE_SHARES], [], "Wales")
        fit = fit_joint(scaling, nation.areas, observed, Workers())

        terms, _ = fit.columns.of(nation.areas.assign(**dict.fromkeys(CARE_SHARES, 0.0)))
        at_no_care: Point = replace(fit.solution.point, terms=terms)
        f1 = first.f1 * fit.f1
        no_care = np.minimum(first.no_care * at_no_care.f1 * fit.f1_level, f1)
        f2 = self._f2_by_age(fit, f1)
        risks = Risks(f1, no_care, no_care + nation.mean(f1 - no_care), f2 / nation.mean(f1 * f2))
        return risks, fit, observed

    def _f2_by_age(self, fit: JointFit, f1: Floats) -> Floats:
        """Share each MSOA's own remainder, which is for all ages, between young and old as England's is shared."""
        bridge = self.nation.bridge
        by_msoa = self.observed.tables[0]
        deaths = self.observed.expected * f1
        by_band = [by_msoa.by_unit(deaths[:, bridge.f2_band == band].sum(axis=1)) for band in (0, 1)]
        shares = np.transpose(by_band / np.sum(by_band, axis=0))[by_msoa.unit]
        with_total = shares @ bridge.f2.covariance[-1]  # each band's covariance with the all-age remainder
        slope = with_total / (with_total * shares).sum(axis=1, keepdims=True)
        remainder = fit.spatial.remainder[fit.places.unit]
        return fit.f2 + remainder * (slope[:, bridge.f2_band] - 1)

    def results(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the risks by band, and how well each table is fitted."""
        risks, fit, observed = self.fit()
        surface = surface_of(fit, fit.columns.scaling.names, observed, self.nation.strata)
        own = surface.at(self.nation.areas, Workers())
        sources = misfit(replace(fit, f1=risks.f1, f2=risks.f2), self.observed)["sources"]
        return self.nation.table(risks, own.f1_se / own.f1, own.f2_se), sources


def _empty_table(name: str, nation: Nation, level: str) -> ObservedTable:
    unit, units = pd.factorize(nation.areas[level], sort=True)
    return ObservedTable(name, level, units, unit, [])


def _by_msoa(england: England, nation: Nation, expected: Floats) -> ObservedTable:
    table = _empty_table("Wales: deaths by MSOA", nation, "msoa")
    deaths = pd.read_csv(england.data / "england/msoa_deaths_2013_2015.csv", index_col="MSOAcode")["DeathsAllAges"]
    everyone = Stratum("persons", ALL)
    groups = groups_within(nation.groups, everyone)
    sums = Sums(everyone, groups, frozenset(MSOA_YEARS), deaths[table.units].to_numpy(float), expected)
    return replace(table, sums=[sums])


def _by_decile(england: England, nation: Nation, people: Floats) -> ObservedTable:
    """Each row is judged against its own population, at that year's rates for all Wales."""
    table = _empty_table("Wales: deaths by decile, sex and age", nation, "wimd2014_decile")
    given = pd.read_csv(england.data / "britain/wales_deaths_by_decile_2017.csv", index_col=["sex", "age", "decile"])
    sums = []
    for g, group in enumerate(nation.groups):
        rows = given.sort_index().loc[group.sex, group.ages.low].loc[table.units]
        rate = rows["deaths"].sum() / rows["population"].sum()
        scale = rows["population"].to_numpy() / table.by_unit(people[:, g])
        expected = people[:, [g]] * rate * scale[table.unit, None]
        sums.append(Sums(group, np.array([g]), frozenset(DECILE_YEARS), rows["deaths"].to_numpy(float), expected))
    return replace(table, sums=sums)


def _on_top_of(observed: Observed, risk: Floats) -> Observed:
    """Return the tables with this risk, which is [area, group], in their expected deaths."""
    tables = []
    for table in observed.tables:
        sums = [replace(part, expected=part.expected * risk[:, part.groups]) for part in table.sums]
        tables.append(replace(table, sums=sums))
    return replace(observed, expected=observed.expected * risk, tables=tables)
