"""Each area's relative risk as a function of sex and exact age."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lsoa_risk import defaults
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, parse_age
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.data.spans import ALL
from lsoa_risk.errors import InputError

CASES = {"C": "f1_average_care", "A": "f1", "B": "f1_no_care"}  # each care-home case's column of F1

_OPEN_BAND_WIDTH = 10  # 90+ has the midpoint of 90-99
_LEAST_FACTOR = 1e-6  # keeps a log finite


@dataclass(frozen=True)
class RiskCurves:
    """Log risk is linear between knots, the bands' midpoints, and flat beyond them. The last knot has a risk of 1.

    An area is given by its position in `codes`, and a sex by its position in `SEX_NAMES`.
    """

    codes: pd.Index
    by_sex: bool  # if not, both sexes have the risks of persons
    fitted: Bools  # [sex]
    knots: Floats  # exact ages; none for a fit of all ages
    log_f1: Floats  # [area, sex, knot]; one value in place of the knots, if there are none
    log_f2: Floats
    decile: Ints  # [area, sex]

    @classmethod
    def of(
        cls, table: pd.DataFrame, case: str = defaults.CASE, converge_at: float = defaults.CONVERGE_AT
    ) -> "RiskCurves":
        """Return the curves through a table of results, which has a row for each area, sex and band of ages."""
        f1_column = _f1_column(case)
        given = set(table["sex"].unique())
        by_sex = {MALE, FEMALE} <= given or PERSONS not in given
        sexes = SEX_NAMES if by_sex else (PERSONS, PERSONS)
        bands = _bands_by_midpoint(table)
        knots = _knots(list(bands), converge_at)
        codes = pd.Index(table["area"].unique())

        shape = (len(codes), len(sexes), len(bands) + 1)
        log_f1 = np.zeros(shape)
        log_f2 = np.zeros(shape)
        decile = np.zeros(shape[:2], np.int64)
        strata = dict(iter(table.groupby(["sex", "ages"])))
        for sex, name in enumerate(sexes):
            if name not in given:
                continue
            for knot, band in enumerate(bands.values() or [str(ALL)]):
                rows = strata[name, band]
                area = codes.get_indexer(rows["area"])
                log_f1[area, sex, knot] = np.log(rows[f1_column].clip(lower=_LEAST_FACTOR))
                log_f2[area, sex, knot] = np.log(rows["f2"].clip(lower=_LEAST_FACTOR))
                decile[area, sex] = rows["decile"]

        fitted = np.array([name in given for name in sexes])
        return cls(codes=codes, by_sex=by_sex, fitted=fitted, knots=knots, log_f1=log_f1, log_f2=log_f2, decile=decile)

    @property
    def by_age(self) -> bool:
        return len(self.knots) > 0

    def factors(self, area: Ints, sex: Ints, age: Floats) -> tuple[Floats, Floats]:
        """Return F1 and F2, each in the shape of `age`: [member], or [member, year]."""
        return self._interpolate(self.log_f1, area, sex, age), self._interpolate(self.log_f2, area, sex, age)

    def with_mean(self, area: Ints, sex: Ints, weight: Floats) -> "RiskCurves":
        """Return curves for valuing, with one more area, numbered -1, that has these members' mean risk at each knot.

        The new area's decile is 0. F2 is folded into F1, which halves the work of `risk`.
        """
        log_risk = self.log_f1 + self.log_f2
        log_mean = np.zeros((1, *log_risk.shape[1:]))
        for one_sex in range(len(SEX_NAMES)):
            counted = sex == one_sex
            if not weight[counted].sum() > 0:  # nobody of this sex was scored, so the other's areas stand in
                counted = np.ones(len(sex), bool)
            area_weights = np.bincount(area[counted], weight[counted], len(log_risk))
            log_mean[0, one_sex] = np.log(np.average(np.exp(log_risk[:, one_sex]), axis=0, weights=area_weights))
        log_risk = np.concatenate([log_risk, log_mean])
        return replace(self, log_f1=log_risk, log_f2=np.zeros_like(log_risk), decile=np.vstack([self.decile, [0, 0]]))

    def risk(self, area: Ints, sex: Ints, age: Floats) -> Floats:
        """Return F1 * F2 in the shape of `age`. Only for curves that `with_mean` returned."""
        return self._interpolate(self.log_f1, area, sex, age)

    def _interpolate(self, logs: Floats, area: Ints, sex: Ints, age: Floats) -> Floats:
        """Return the factor whose logs these are, in the shape of `age`."""
        per_member = (-1,) if age.ndim == 1 else (-1, 1)  # the shape that broadcasts against `age`
        if not self.by_age:
            return np.broadcast_to(np.exp(logs[area, sex, 0]).reshape(per_member), age.shape)

        count = len(self.knots)
        position = np.interp(age, self.knots, np.arange(count))  # 1.5 is halfway from knot 1 to knot 2
        knot_below = np.minimum(position.astype(np.intp), count - 2)
        share = position - knot_below
        # One flat index is much quicker to take from than three. Area -1 counts from the end in either form.
        flat_index = knot_below + ((area * logs.shape[1] + sex) * count).reshape(per_member)
        below = logs.take(flat_index)
        above = logs.take(flat_index + 1)
        return np.exp(below + share * (above - below))


def _f1_column(case: str) -> str:
    if case.upper() not in CASES:
        raise InputError(
            f"There is no case '{case}'. Choose A (the area's own care homes), B (none) or C (the average)."
        )
    return CASES[case.upper()]


def _bands_by_midpoint(table: pd.DataFrame) -> dict[float, str]:
    """Return each band's label by its midpoint in exact age (45 for 40-49), youngest first. "all" is not a band."""
    bands = {}
    for label in table["ages"].unique():
        span = parse_age(label)
        if span and span != ALL:
            width = _OPEN_BAND_WIDTH if span.is_open else span.width
            bands[span.low + width / 2] = label
    return dict(sorted(bands.items()))


def _knots(midpoints: list[float], converge_at: float) -> Floats:
    if not midpoints:
        return np.array([])
    if not converge_at > midpoints[-1]:
        raise InputError(
            f"Risks can converge only above the last band's midpoint, {midpoints[-1]:g}. Choose a later age."
        )
    return np.array([*midpoints, converge_at])
