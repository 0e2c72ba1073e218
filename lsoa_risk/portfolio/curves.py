"""Each area's relative risk as a function of sex and exact age."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, parse_age
from lsoa_risk.data.spans import ALL
from lsoa_risk.errors import InputError

CASES = {"C": "f1_average_care", "A": "f1", "B": "f1_no_care"}
CONVERGE_AT = 110.0


@dataclass(frozen=True)
class RiskCurves:
    """Log risk is linear between knots, the bands' midpoints, and flat beyond them. The last knot has a risk of 1."""

    codes: pd.Index
    by_sex: bool
    fitted: Bools  # for males and for females
    knots: Floats  # none for a fit of all ages
    log_f1: Floats  # [area, sex, knot]
    log_f2: Floats
    decile: Ints  # [area, sex]

    @classmethod
    def of(cls, table: pd.DataFrame, case: str = "C", converge_at: float = CONVERGE_AT) -> "RiskCurves":
        if case.upper() not in CASES:
            raise InputError(
                f"There is no case '{case}'. Choose A (the area's own care homes), B (none) or C (the average)."
            )
        given = set(table["sex"].unique())
        by_sex = {MALE, FEMALE} <= given or PERSONS not in given
        sexes = [MALE, FEMALE] if by_sex else [PERSONS] * 2
        bands = {label: span for label in table["ages"].unique() if (span := parse_age(label)) and span != ALL}
        middles = {span.low + (5 if span.is_open else span.width / 2): label for label, span in bands.items()}
        if middles and not converge_at > max(middles):
            raise InputError(
                f"Risks can converge only above the last band's midpoint, {max(middles):g}. Choose a later age."
            )
        codes = pd.Index(table["area"].unique())
        logs = np.zeros((2, len(codes), 2, len(middles) + 1))
        decile = np.zeros((len(codes), 2), np.int64)
        strata = dict(iter(table.groupby(["sex", "ages"])))
        for s, sex in enumerate(sexes):
            for knot, label in enumerate([middles[age] for age in sorted(middles)] or ["all"] if sex in given else []):
                rows = strata[sex, label]
                area = codes.get_indexer(rows["area"])
                logs[:, area, s, knot] = np.log(rows[[CASES[case.upper()], "f2"]].clip(lower=1e-6).to_numpy().T)
                decile[area, s] = rows["decile"]
        knots = np.array([*sorted(middles), converge_at] if middles else [])
        return cls(codes, by_sex, np.array([sex in given for sex in sexes]), knots, logs[0], logs[1], decile)

    def _at(self, logs: Floats, area: Ints, sex: Ints, age: Floats) -> Floats:
        """`age` has a row for each member, and maybe a column for each future year."""
        values, size = logs[area, sex], len(self.knots)
        if not size:
            return np.broadcast_to(np.exp(values[:, 0]).reshape(-1, *[1] * (age.ndim - 1)), age.shape)
        place = np.interp(age, self.knots, np.arange(size))
        below = np.minimum(place.astype(np.intp), size - 2)
        place -= below
        below += (np.arange(len(area)) * size).reshape(-1, *[1] * (age.ndim - 1))
        return np.exp(values.take(below) + place * np.diff(values, append=0).take(below))

    def factors(self, area: Ints, sex: Ints, age: Floats) -> tuple[Floats, Floats]:
        return self._at(self.log_f1, area, sex, age), self._at(self.log_f2, area, sex, age)

    def with_mean(self, area: Ints, sex: Ints, weight: Floats) -> "RiskCurves":
        """With F2 folded into F1, and one more area, numbered -1, that has these members' mean risk at each knot."""
        log_risk = self.log_f1 + self.log_f2
        mean = np.zeros((1, *log_risk.shape[1:]))
        for s in range(2):
            these = (sex == s) if weight[sex == s].sum() > 0 else np.ones(len(sex), bool)
            totals = np.bincount(area[these], weight[these], len(log_risk))
            mean[0, s] = np.log(np.average(np.exp(log_risk[:, s]), axis=0, weights=totals))
        both = np.concatenate([log_risk, mean])
        return replace(self, log_f1=both, log_f2=np.zeros_like(both), decile=np.vstack([self.decile, [0, 0]]))

    def risk(self, area: Ints, sex: Ints, age: Floats) -> Floats:
        """For the result of `with_mean`."""
        return self._at(self.log_f1, area, sex, age)
