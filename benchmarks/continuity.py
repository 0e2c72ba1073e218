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


def by_decile(projection: lsoa_risk.Projection) -> pd.DataFrame:
    """Return each decile's past and projected improvement, in per cent a year. Ages are weighted by their deaths."""
    rows = {}
    for sex in SEXES:
        deaths = cells(projection, sex, "deaths").sum(axis=(0, 1))
        for period, falls in zip(("past", "projected"), improvements(projection, sex), strict=True):
            rows[f"{sex}: {period}"] = 100 * np.average(falls, axis=1, weights=deaths)
    return pd.DataFrame(rows, index=GROUPS).T


def measure(projection: lsoa_risk.Projection) -> dict[str, float]:
    of_sexes = [liabilities(projection, sex) for sex in SEXES]
    figures = {
        "correlation: history": np.corrcoef([past_changes(projection, sex) for sex in SEXES])[0, 1],
        "correlation: paths": np.corrcoef(of_sexes)[0, 1],
        "value at risk, %": value_at_risk(sum(of_sexes)),
    }
    deciles = by_decile(projection)
    for sex in SEXES:
        step = deciles.loc[f"{sex}: projected"] - deciles.loc[f"{sex}: past"]
        figures[f"{sex}: largest break, all ages"] = step.abs().max()
        past, projected = improvements(projection, sex)
        figures[f"{sex}: largest break, any one age"] = 100 * np.abs(projected - past).max()
    return figures


def main() -> None:
    projections = {name: lsoa_risk.project(DECILES, horizon=PENSION_YEARS, **CASES[name]) for name in CASES}
    figures = pd.DataFrame({name: measure(projection) for name, projection in projections.items()})
    print(figures.round(2).to_string())
    print(by_decile(projections["m6, coherent"]).round(2).to_string())


if __name__ == "__main__":
    main()
