"""Whether projections of England's real deciles carry on from their past, as docs/backtests.md gives it.

python benchmarks/continuity.py    (needs ../shared)

It works from the paths and the fitted cells alone, so with PYTHONPATH set to an older checkout it measures that.
"""

import warnings

import numpy as np
import pandas as pd
from common import SHARED

import lsoa_risk

warnings.simplefilter("ignore", lsoa_risk.LsoaRiskWarning)
DECILES = SHARED / "data/groups/england_imd_decile_2001_2019.csv"
GROUPS = range(1, 11)
SEXES = ("male", "female")
PENSION_YEARS = 25  # from 65 to 90, which are the last fitted ages
INTEREST = 0.03
FIRST_YEARS = 5
CASES = {
    "m6, coherent": {"model": "m6", "ages": "40-89"},
    "m6, independent": {"model": "m6", "ages": "40-89", "dynamics": "independent"},
    "m8, coherent": {"model": "m8", "ages": "40-89"},
    "m8c_common, coherent": {"model": "m8c_common", "ages": "40-89"},
    "gravity": {"model": "gravity", "ages": "55-89"},
}


def cells(projection: lsoa_risk.Projection, sex: str, column: str) -> np.ndarray:
    """Return a column of the fitted cells, as [group, year, age]."""
    rows = projection.tables["fitted"].query("sex == @sex")
    return rows[column].to_numpy().reshape(len(GROUPS), rows["year"].nunique(), -1)


def liabilities(projection: lsoa_risk.Projection, sex: str) -> np.ndarray:
    """Return the value of a pension to one member aged 65 in each decile, as [path]."""
    ahead = np.arange(PENSION_YEARS)
    along_cohort = [projection.paths(sex, group)[:, ahead, ahead - PENSION_YEARS] for group in GROUPS]
    return lsoa_risk.annuity_factor(along_cohort, INTEREST).sum(axis=0)


def past_changes(projection: lsoa_risk.Projection, sex: str) -> np.ndarray:
    """Return the yearly changes in the value of the same pensions, on each year's crude rates."""
    crude = cells(projection, sex, "deaths") / cells(projection, sex, "exposure")
    return np.diff(lsoa_risk.annuity_factor(crude[..., -PENSION_YEARS:], INTEREST).sum(axis=0))


def improvements(projection: lsoa_risk.Projection, sex: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the past and the projected yearly falls in log m, each as [group, age]."""
    log_m = np.log(cells(projection, sex, "m"))
    past = (log_m[:, 0] - log_m[:, -1]) / (log_m.shape[1] - 1)
    later = [np.log(projection.paths(sex, group)[:, FIRST_YEARS - 1]).mean(axis=0) for group in GROUPS]
    return past, (log_m[:, -1] - later) / FIRST_YEARS


def value_at_risk(values: np.ndarray) -> float:
    return 100 * (np.quantile(values, 0.995) / values.mean() - 1)


def measure(options: dict[str, str]) -> dict[str, float]:
    projection = lsoa_risk.project(DECILES, horizon=PENSION_YEARS, **options)
    of_sexes = [liabilities(projection, sex) for sex in SEXES]
    figures = {
        "correlation: history": np.corrcoef([past_changes(projection, sex) for sex in SEXES])[0, 1],
        "correlation: paths": np.corrcoef(of_sexes)[0, 1],
        "value at risk, %": value_at_risk(sum(of_sexes)),
    }
    for sex in SEXES:
        past, projected = improvements(projection, sex)
        deaths = cells(projection, sex, "deaths").sum(axis=(0, 1))
        step = 100 * (projected - past)
        figures[f"{sex}: largest break, all ages"] = np.abs(np.average(step, axis=1, weights=deaths)).max()
        figures[f"{sex}: largest break, any one age"] = np.abs(step).max()
        for group in (1, 10):
            figures[f"{sex} at 65, decile {group}: past"] = 100 * past[group - 1, -PENSION_YEARS]
            figures[f"{sex} at 65, decile {group}: projected"] = 100 * projected[group - 1, -PENSION_YEARS]
    return figures


if __name__ == "__main__":
    print(pd.DataFrame({name: measure(options) for name, options in CASES.items()}).round(2).to_string())
