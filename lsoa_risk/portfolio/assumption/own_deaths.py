"""A model of the scheme's own deaths: the table's force times exp(b0 + b1 log F1 + b2 log(pension / 5000))."""

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.errors import LsoaRiskError
from lsoa_risk.portfolio.curves import RiskCurves
from lsoa_risk.portfolio.experience.study import Study

TYPICAL_PENSION = 5000
LOG_F1 = "log_f1"
LOG_PENSION = "log_pension"

_ENOUGH_DEATHS = 100
_MOST_STEPS = 60
_SETTLED = 1e-9  # the largest change in any coefficient
_LONGEST_STEP = 2.0  # in the log of any piece's force; Newton's own can overshoot far from the maximum
_LEAST_SPREAD = 1e-9  # a covariate that varies less is constant
_WORST_CONDITION = 1e12


class Diverged(LsoaRiskError):
    """The likelihood has no maximum."""


def model_of_deaths(study: Study, curves: RiskCurves, by_amounts: bool) -> pd.DataFrame | None:
    """Return the fitted model; or None, with a warning, if it cannot be fitted. The unscored are left out.

    Args:
        study: One with a stated window.
        curves: For F1.
        by_amounts: Whether the pensions can be trusted. If not, they have no term.

    Returns:
        A row for each `term`: a level for each sex, then "log_f1" and "log_pension" if they vary. It has the
        `estimate`, its `standard_error`, the chance `p_zero` of one so far from 0 if that were the truth, likewise
        `p_one` for F1 alone, and the `deaths` that were used.
    """
    assert study.pieces is not None
    is_used = study.lives.area >= 0
    if by_amounts:
        is_used &= study.at_risk.pension > 0
    pieces = study.pieces.take(np.flatnonzero(is_used[study.pieces.life]))
    deaths = int(pieces.died.sum())
    sex = study.lives.sex[pieces.life]
    f1, _ = curves.factors(study.lives.area[pieces.life], sex, pieces.age)

    covariates = {LOG_F1: np.log(f1)}
    if by_amounts:
        covariates[LOG_PENSION] = np.log(study.at_risk.pension[pieces.life] / TYPICAL_PENSION)
    terms = {SEX_NAMES[one]: (sex == one).astype(float) for one in np.unique(sex)}
    terms |= {name: values for name, values in covariates.items() if _varies_within_a_sex(values, terms)}
    try:
        if not deaths:
            raise Diverged
        estimate, error = fit(np.stack(list(terms.values())), pieces.died.astype(float), pieces.unrated)
    except Diverged:
        log.warn(
            f"The model of the scheme's own deaths is left out, because its fit diverged: {deaths:,} deaths among the "
            "scored cannot settle it. The recommendation does not use it."
        )
        return None
    if deaths < _ENOUGH_DEATHS:
        log.warn(f"The model of the scheme's own deaths rests on {deaths:,} deaths. Under 100, it says little.")
    return _table(list(terms), estimate, error, deaths)


def _varies_within_a_sex(values: Floats, sexes: dict[str, Floats]) -> bool:
    return any(np.ptp(values[is_of_sex > 0]) > _LEAST_SPREAD for is_of_sex in sexes.values())


def fit(design: Floats, died: Floats, hazard: Floats) -> tuple[Floats, Floats]:
    """Maximise Σ (died η - H exp η) by Newton's method, and return the coefficients and their standard errors.

    Args:
        design: [term, piece]; η is the coefficients times this.
        died: [piece]; 1 or 0.
        hazard: [piece]; H.
    """
    coefficients = np.zeros(len(design))
    for _ in range(_MOST_STEPS):
        expected = hazard * np.exp(coefficients @ design)
        information = (design * expected) @ design.T
        if not np.linalg.cond(information) < _WORST_CONDITION:
            break
        covariance = np.linalg.inv(information)
        step = covariance @ (design @ (died - expected))
        if np.abs(step).max() < _SETTLED:
            return coefficients + step, np.sqrt(np.diag(covariance))
        coefficients += step * min(1, _LONGEST_STEP / np.abs(step @ design).max())
    raise Diverged


def _table(terms: list[str], estimate: Floats, error: Floats, deaths: int) -> pd.DataFrame:
    from scipy.special import ndtr

    def two_sided(truth: float) -> Floats:
        return 2 * ndtr(-np.abs(estimate - truth) / error)

    table = pd.DataFrame({"term": terms, "estimate": estimate, "standard_error": error, "p_zero": two_sided(0)})
    table["p_one"] = np.where(table["term"] == LOG_F1, two_sided(1), np.nan)
    table["deaths"] = deaths
    return table
