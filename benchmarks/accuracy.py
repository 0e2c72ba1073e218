"""The tuned method beside its rivals: on real deaths, and against two simulated truths.

python benchmarks/accuracy.py real | simulated    (needs ../shared)
"""

import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED

import lsoa_risk
from lsoa_risk.risk import rivals
from lsoa_risk.risk.validation import Folds
from lsoa_risk.study.prepare import prepare

warnings.simplefilter("ignore", lsoa_risk.LsoaRiskWarning)
OTHERS = ["income", "education", "crime", "owner_occupied", "routine_work", "geographical_barriers"]


def real() -> None:
    study = prepare(SHARED / "studies/england_msoa.toml", OTHERS)
    units = study.units(0, [*study.model.columns, *OTHERS])
    deaths = study.inputs.deaths[:, 0]
    expected = study.inputs.expected[:, 0]
    usual, shuffled = np.arange(len(units)), np.random.default_rng(0).permutation(len(units))
    for name, order, predictors in (
        ("usual", usual, study.model.predictors),
        ("random folds", shuffled, study.model.predictors),
        ("other predictors", usual, OTHERS),
    ):
        folds = Folds(units.iloc[order], deaths[order], expected[order], 10)
        for method in ("published", "poisson", "tuned"):
            settings = replace(study.model, predictors=predictors, method=method)._settings(study.inputs)
            print(name, method, "F1 {:.3f}, F1*F2 {:.3f}".format(*folds.two_stages(settings)), flush=True)


def changing_shape(areas: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A second truth.

    With age, a threshold in employment gives way to a saturating effect of income and a U in bedrooms.
    """
    z = (
        areas.set_index("area")
        .select_dtypes(float)
        .apply(lambda x: (x - x.mean()) / x.std())
        .loc[table["area"]]
        .reset_index()
    )
    old = (table["ages"].str[:2].astype(int) - 40) / 40
    care = table["area"].map(areas.set_index("area")["care_home_nursing"])
    young = 0.45 * np.clip(z["employment"], 0, 2.5) + 0.15 * np.tanh(z["old_age_income"]) * (z["born_uk"] > 0)
    risk = (
        np.exp(
            (1 - old) * young + old * (0.2 * np.tanh(1.5 * z["old_age_income"]) + 0.05 * z["bedrooms"].clip(-2, 2) ** 2)
        )
        + 3 * old * care
    )
    return table.assign(truth=risk, deaths=np.random.default_rng(3).poisson(table["expected"] * risk))


def simulated() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, SHARED / "tools/simulate_england.py", folder], check=True)
        results = lsoa_risk.run(Path(folder, "study.toml"), Path(folder, "out"), report=False)
        areas, model, truth = results.areas, results.fit.model, pd.read_parquet(Path(folder, "truth.parquet"))
        first = results.table.merge(truth.rename(columns={"f1": "truth"})[["area", "sex", "ages", "truth"]])
    x = areas[model.columns].join(pd.get_dummies(areas["urban_rural"], drop_first=True)).to_numpy(float)
    for name, table in (("the simulated England", first), ("effects that change shape", changing_shape(areas, first))):
        fits = {
            method: replace(model, method=method).fit(areas, table).table["f1"] for method in ("tuned", "published")
        }
        print(f"Root mean square error of F1, {name}")
        for stratum, rows in table.groupby(["sex", "ages"], sort=False):
            live = (rows["expected"] > 0).to_numpy()
            found = {method: f1[rows.index] for method, f1 in fits.items()}
            for rival in (rivals.glm, rivals.forest, rivals.boosting):
                found[rival.__name__] = rival(
                    x[live], rows["deaths"].to_numpy()[live], rows["expected"].to_numpy()[live], x
                )
            print(
                *stratum,
                *(f"{method} {np.sqrt(((f1 - rows['truth']) ** 2).mean()):.3f}" for method, f1 in found.items()),
                flush=True,
            )


if __name__ == "__main__":
    {"real": real, "simulated": simulated}[sys.argv[1]]()
