"""A fit's surfaces with its deciles' cut points: all that is needed to give other areas their risks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk.data.areas import check_areas
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.strata import Stratum, decile_band, long_table
from lsoa_risk.rates.groups import groups_by_rank
from lsoa_risk.risk.engine import Surface
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.flags import flag_text
from lsoa_risk.risk.methods.joint.surface import JointSurface
from lsoa_risk.risk.threads import Workers

Surfaces = list[Surface] | list[JointSurface]  # side by side, they give every stratum
ROUNDING = 1e-10  # a risk this share below a cut point is at it: the last digits vary from one processor to another


@dataclass(frozen=True)
class Deciles:
    """Each sex's deciles, as one of its age bands ranks the fitted areas."""

    strata: list[Stratum]
    ranking: list[int]  # the strata that rank, one for each sex
    ranked: Floats  # [fitted area, ranking stratum]: F1 without care homes

    @classmethod
    def of(cls, strata: list[Stratum], ages: str | None, f1_no_care: Floats) -> "Deciles":
        """Return the deciles of these risks, which are [area, stratum], in the band `ages` or else the usual one."""
        ranking = []
        for sex in dict.fromkeys(stratum.sex for stratum in strata):
            bands = [stratum.ages for stratum in strata if stratum.sex == sex]
            ranking.append(strata.index(Stratum(sex, decile_band(bands, ages))))
        return cls(strata=strata, ranking=ranking, ranked=f1_no_care[:, ranking])

    def table(self, codes: pd.Index, estimates: Estimates, counts: dict[str, Floats]) -> pd.DataFrame:
        """Return the columns of risk.parquet. `counts` are further columns, as [area, stratum]."""
        by_sex = {}
        for s, ranked in zip(self.ranking, self.ranked.T, strict=True):
            risks = estimates.f1_no_care[:, s] * (1 + ROUNDING)
            by_sex[self.strata[s].sex] = groups_by_rank(risks, among=ranked)
        columns = {name: array for name, array in estimates._asdict().items() if name not in ("flags", "slopes")}
        columns["risk"] = estimates.f1 * estimates.f2
        columns["decile"] = np.column_stack([by_sex[sex] for sex, _ in self.strata])
        return long_table(codes, self.strata, counts | columns).assign(flags=flag_text(estimates.flags.T))


@dataclass(frozen=True)
class Predictor:
    """What a results folder saves of a fit."""

    columns: list[str]  # of the areas table
    surfaces: Surfaces
    deciles: Deciles

    def predict(self, areas: pd.DataFrame, threads: int | None = None) -> pd.DataFrame:
        """Return the columns of risk.parquet for any areas, bar deaths and expected."""
        areas = check_areas(areas, self.columns, "areas")
        estimates = Estimates.join([surface.at(areas, Workers(threads)) for surface in self.surfaces])
        return self.deciles.table(pd.Index(areas["area"]), estimates, {})
