"""Scotland: the tuned method on each data zone's mortality ratio, spread over sex and age as in England.

The ratios are for all ages, and take no account of care homes. A zone is so small that one home can double its deaths.
So what the stand-in for care homes explains goes to the over-80s in case A alone, and what is left over in the zone
itself is not used. In F2, either would double the risk of everyone else who lives there.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from index_checks import England
from nations import INDEX_YEARS, Nation, Risks, by_group, english_rates, fit_bridge, life_tables, national_level

import lsoa_risk
from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.risk.diagnostics import mean_deviance
from lsoa_risk.risk.inputs import FitInputs

SHARED = ["income", "employment"]  # with England
PREDICTORS = [*SHARED, "overcrowding", "no_central_heating", "no_qualifications_ratio"]
STAND_IN = "very_old"  # the share of the over-60s who are 85 or over
SMALL_SHARE = 0.02  # added before taking its logarithm
ENGLISH_CLASS = {1: "1", 2: "2", 3: "3", 4: "3", 5: "4", 6: "4"}  # the nearest to each of Scotland's six
YEARS_OF_DEATHS = 4  # the ratios give none, but seem to rest on about so many
CARE_AGE = 80
OLD_RISK_LIMITS = (0.4, 8.0)  # of case A over case C; beyond them, the cause can hardly be care homes
BALANCING_ROUNDS = 20
NEWTON_STEPS = 6


@dataclass(frozen=True)
class Scotland:
    nation: Nation
    expected: Floats  # [zone, group], at Scotland's own rates
    deaths: Floats  # [zone]; NaN where there is no ratio

    @classmethod
    def read(cls, england: England, inputs: FitInputs, care: list[str]) -> "Scotland":
        """Read the data, and fit the bridge to `inputs`, which are England's, with these columns for care homes."""
        groups = inputs.as_observed().groups
        folder = england.data / "britain"
        areas = pd.read_parquet(folder / "scotland_areas.parquet").sort_values("area", ignore_index=True)
        # The three empty zones have no rates of deprivation, and take those of the zones around them.
        areas[SHARED] = areas[SHARED].fillna(areas.groupby("msoa")[SHARED].transform("mean"))
        wide = pd.read_parquet(folder / "scotland_population.parquet").drop(columns="year").set_index(["sex", "area"])
        people = by_group(wide, areas["area"], groups)
        starts = np.array([ages.low for _, ages in groups])
        areas[STAND_IN] = people[:, starts >= 85].sum(axis=1) / np.maximum(people[:, starts >= 60].sum(axis=1), 1)
        areas = areas.assign(urban_rural=areas["ur6"].map(ENGLISH_CLASS), **dict.fromkeys(care, 0.0))

        weights = people * english_rates(england, groups, INDEX_YEARS)
        level = national_level(england.data, "Scotland", groups)
        nation = Nation(areas, groups, inputs.strata, weights, level, fit_bridge(inputs, SHARED, care))
        rates = _own_rates(england).loc[wide.index.get_level_values("sex")].to_numpy()
        expected = YEARS_OF_DEATHS * by_group(wide * rates, areas["area"], groups)
        deaths = areas["smr"].to_numpy() / 100 * expected.sum(axis=1)
        return cls(nation, expected, np.where(expected.any(axis=1), deaths, np.nan))

    def without(self, held_out: Bools) -> "Scotland":
        return replace(self, deaths=np.where(held_out, np.nan, self.deaths))

    @property
    def zones(self) -> pd.DataFrame:
        """The areas, with Scotland's own classes, `deaths` and `expected`."""
        areas = self.nation.areas
        return areas.assign(urban_rural=areas["ur6"], deaths=self.deaths, expected=self.expected.sum(axis=1))

    def fit(self) -> tuple[Risks, pd.DataFrame]:
        """Return the risks, and the all-age fit behind them."""
        nation = self.nation
        first = nation.borrowed()
        pattern = first.average_care / nation.mean(first.average_care)
        all_ages = self._all_ages(pattern)
        average_care = self._spread(pattern, all_ages["f1_average_care"].to_numpy())
        f2 = np.broadcast_to(all_ages[["f2"]].to_numpy(), pattern.shape)
        average_care = average_care / nation.mean(average_care)
        f1 = self._with_care_homes(average_care, all_ages)
        no_care = np.minimum(average_care * first.no_care / first.average_care, f1)
        return Risks(f1, no_care, average_care, f2 / nation.mean(f1 * f2)), all_ages

    def _all_ages(self, pattern: Floats) -> pd.DataFrame:
        """Return the mean of two tuned fits, which err in different ways.

        One is of the ratios. The other is of their departure from England's pattern, with the stand-in's logarithm.
        """
        zones = self.zones
        zones["log_stand_in"] = np.log(zones[STAND_IN] + SMALL_SHARE)
        starts = {STAND_IN: np.ones(len(zones)), "log_stand_in": np.average(pattern, axis=1, weights=self._weights)}
        fits = []
        for stand_in, start in starts.items():
            model = lsoa_risk.RiskModel(PREDICTORS, [stand_in], method="tuned")
            known = zones.assign(expected=zones["expected"] * start).dropna(subset="deaths")
            with log.captured():  # it warns that the classes are not England's
                fit = model.fit(known, known).predict(zones)
            scaled = fit[["f1", "f1_average_care", "f1_se"]].mul(start, axis=0)
            fits.append(scaled.join(fit[["f2", "f2_se"]]))
        return (fits[0] + fits[1]) / 2

    @property
    def _weights(self) -> Floats:
        """Expected deaths, with the nation's ages for an empty zone."""
        return self.expected + 1e-9 * self.expected.mean(axis=0)

    def _spread(self, pattern: Floats, all_ages: Floats) -> Floats:
        """Move England's pattern until each zone has its all-age risk. The move fades with age as England's gaps do."""
        fading = np.log(pattern).std(axis=0)
        move = np.zeros((len(pattern), 1))
        for _ in range(NEWTON_STEPS):
            deaths = self._weights * pattern * np.exp(move * fading)
            shortfall = np.log(all_ages * self._weights.sum(axis=1) / deaths.sum(axis=1))
            move[:, 0] += shortfall * deaths.sum(axis=1) / (deaths @ fading)
        return pattern * np.exp(move * fading)

    def _with_care_homes(self, average_care: Floats, all_ages: pd.DataFrame) -> Floats:
        """Return case A, with the stand-in's effect on the over-80s."""
        wanted = self.expected.sum(axis=1) * all_ages["f1"].to_numpy()
        is_old = np.array([ages.low >= CARE_AGE for _, ages in self.nation.groups])

        # Each zone must have its own deaths and each group a mean of 1, so the two are balanced in turn.
        level = np.ones(len(is_old))
        for _ in range(BALANCING_ROUNDS):
            deaths = self.expected * average_care * level
            old_risk = (wanted - deaths[:, ~is_old].sum(axis=1)) / np.maximum(deaths[:, is_old].sum(axis=1), 1e-9)
            old_risk = np.where(deaths[:, is_old].any(axis=1), np.clip(old_risk, *OLD_RISK_LIMITS), 1)
            f1 = average_care * np.where(is_old, old_risk[:, None], 1)
            level = 1 / self.nation.mean(f1)
        return f1 * level

    def results(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the risks by band, and how well the ratios are fitted."""
        risks, all_ages = self.fit()
        known = ~np.isnan(self.deaths)
        deaths = self.deaths[known]
        means = {
            "national": self.expected.sum(axis=1)[known],
            "f1": (self.expected * risks.f1).sum(axis=1)[known],
            "both": (self.expected * risks.f1 * risks.f2).sum(axis=1)[known],
        }
        source = {
            "table": "Scotland: mortality ratios by data zone",
            "level": "area",
            "years": "not given",
            "units": len(deaths),
            "rows": len(deaths),
            "deaths": deaths.sum(),
            "expected": means["national"].sum(),
            "fitted_f1": means["f1"].sum(),
            "fitted": means["both"].sum(),
            "deviance_national": mean_deviance(deaths, means["national"]),
            "deviance_f1": mean_deviance(deaths, means["f1"]),
            "deviance": mean_deviance(deaths, means["both"]),
        }
        f1_error = (all_ages["f1_se"] / all_ages["f1"]).to_numpy()[:, None]
        return self.nation.table(risks, f1_error, all_ages[["f2_se"]].to_numpy()), pd.DataFrame([source])


def _own_rates(england: England) -> pd.DataFrame:
    """Return Scotland's rates of 2015-2017 as [sex, age], with 90 and over last."""
    table = life_tables(england.data).query("nation == 'Scotland' and period == '2015-2017' and age <= 90")
    rates = table["mx"].where(table["age"] < 90, 1 / table["ex"])
    return table.assign(rate=rates).pivot(index="sex", columns="age", values="rate")
