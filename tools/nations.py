"""What the fits for Wales and Scotland share.

England's joint study is fitted again with only the predictors that a nation has too. That "bridge" gives the nation's
areas a first risk at every sex and age, from which its own deaths then move them.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from index_checks import England, first_age
from scipy.interpolate import make_smoothing_spline

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.observed import groups_within
from lsoa_risk.data.strata import Stratum, long_table
from lsoa_risk.risk.design import find_scaling
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.methods.joint.curves import middle_age
from lsoa_risk.risk.methods.joint.fit import fit_joint, surface_of
from lsoa_risk.risk.methods.joint.surface import JointSurface
from lsoa_risk.risk.threads import Workers

INDEX_YEARS = range(2013, 2020)
LEVEL_PERIODS = ("2014-2016", "2017-2019")
LEVEL_STIFFNESS = 100.0  # of the spline in age, for weights with a mean of 1
OLDEST_FITTED = 97  # above this, the life tables are too noisy


@dataclass(frozen=True)
class Risks:
    """Each is [area, group], relative to the nation's own rates."""

    f1: Floats
    no_care: Floats
    average_care: Floats
    f2: Floats


@dataclass(frozen=True)
class Nation:
    """A nation's areas, on the groups of sex and age of England's fit."""

    areas: pd.DataFrame  # in order of code, with England's classes and the bridge's columns
    groups: list[Stratum]
    strata: list[Stratum]  # that are reported
    weights: Floats  # [area, group]: a year's expected deaths at England's rates
    level: Floats  # [group]: the nation's death rates over England's
    bridge: JointSurface

    def mean(self, risk: Floats) -> Floats:
        """Return each group's mean over the nation."""
        return np.average(risk, axis=0, weights=self.weights)

    def borrowed(self) -> Risks:
        """Return what England's fit says of these areas, scaled so that case A has a mean of 1."""
        point = self.bridge.point(self.areas)
        average_care = point.no_care + (self.bridge.average_care * point.care_effects).sum(axis=0)
        scale = 1 / self.mean(point.f1)
        return Risks(point.f1 * scale, point.no_care * scale, average_care * scale, np.ones_like(point.f1))

    def table(self, risks: Risks, f1_error: Floats, f2_se: Floats) -> pd.DataFrame:
        """Return the risks by band, relative to England's rates, with `expected` at those.

        Args:
            risks: Relative to the nation's own rates.
            f1_error: The own fit's standard error over F1, as [area, stratum or 1]. The bridge's is added.
            f2_se: Likewise in shape.
        """
        bands = [groups_within(self.groups, stratum) for stratum in self.strata]
        weights = self.weights + 1e-9 * self.weights.mean(axis=0)  # an empty area takes the nation's ages

        def by_band(cells: Floats) -> Floats:
            rated = cells * self.level
            return np.column_stack([np.average(rated[:, band], axis=1, weights=weights[:, band]) for band in bands])

        f1 = by_band(risks.f1)
        english = self.bridge.at(self.areas, Workers())
        columns = {
            "expected": np.column_stack([self.weights[:, band].sum(axis=1) for band in bands]),
            "f1": f1,
            "f1_no_care": by_band(risks.no_care),
            "f1_average_care": by_band(risks.average_care),
            "f1_se": f1 * np.hypot(f1_error, english.f1_se / english.f1),
            "f2": by_band(risks.f1 * risks.f2) / f1,
            "f2_se": np.broadcast_to(f2_se, f1.shape),
        }
        return long_table(pd.Index(self.areas["area"]), self.strata, columns).eval("risk = f1 * f2")


def fit_bridge(england: FitInputs, shared: list[str], care: list[str]) -> JointSurface:
    """Fit England's tables with these columns alone."""
    observed = england.as_observed()
    fit = fit_joint(find_scaling(england.areas, shared, care, "England"), england.areas, observed, Workers())
    return surface_of(fit, [*shared, *care], observed, england.strata)


def life_tables(data: Path) -> pd.DataFrame:
    return pd.read_csv(data / "britain/national_life_tables.csv")


def national_level(data: Path, nation: str, groups: list[Stratum]) -> Floats:
    """Return the nation's death rate over England's for each group, smoothed over age."""
    tables = life_tables(data)
    pooled = tables[tables["period"].isin(LEVEL_PERIODS) & (tables["age"] <= OLDEST_FITTED)]
    means = pooled.groupby(["nation", "sex", "age"])[["mx", "dx"]].mean()
    curves = {}
    for sex in {sex for sex, _ in groups}:
        own = means.loc[nation, sex]
        log_ratio = np.log(own["mx"] / means.loc["England", sex]["mx"])
        curves[sex] = make_smoothing_spline(own.index + 0.5, log_ratio, own["dx"] / own["dx"].mean(), LEVEL_STIFFNESS)
    return np.exp([curves[sex](middle_age(ages)) for sex, ages in groups])


def english_rates(england: England, groups: list[Stratum], years: range) -> Floats:
    """Return England's death rate in each group."""
    national = england.national[england.national["year"].isin(years)]
    rows = [national[(national["sex"] == sex) & national["age"].between(*ages)] for sex, ages in groups]
    return np.array([part["deaths"].sum() / part["exposure"].sum() for part in rows])


def by_group(wide: pd.DataFrame, codes: pd.Series, groups: list[Stratum]) -> Floats:
    """Return [area, group], from a table indexed by sex and area whose columns are ages."""
    starts = first_age(wide.columns.to_series())
    columns = [wide.loc[sex].loc[codes, starts.between(*ages)].sum(axis=1) for sex, ages in groups]
    return np.column_stack(columns).astype(float)
