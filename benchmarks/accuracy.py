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
    """Print held-out deviances on the real study, with the usual folds and predictors and with others."""
    study = prepare(SHARED / "studies/england_msoa.toml", OTHERS)
    units = study.units(0, [*study.model.columns, *OTHERS])
    deaths = study.inputs.deaths[:, 0]
    expected = study.inputs.expected[:, 0]
    usual = np.arange(len(units))
    shuffled = np.random.default_rng(0).permutation(len(units))
    for name, order, predictors in (
        ("usual", usual, study.model.predictors),
        ("random folds", shuffled, study.model.predictors),
        ("other predictors", usual, OTHERS),
    ):
        folds = Folds(units.iloc[order], deaths[order], expected[order], count=10)
        for method in ("published", "poisson", "tuned"):
            settings = replace(study.model, predictors=predictors, method=method)._settings(study.inputs)
            deviances = folds.two_stages(settings)
            print(name, method, f"F1 {deviances.f1:.3f}, F1*F2 {deviances.risk:.3f}", flush=True)


def changing_shape(areas: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with a second `truth`, and deaths that are drawn from it.

    With age, a threshold in employment gives way to a saturating effect of income and a U in bedrooms.
    """
    numbers = areas.set_index("area").select_dtypes(float)
    standardised = numbers.apply(lambda x: (x - x.mean()) / x.std())
    z = standardised.loc[table["area"]].reset_index()
    care = table["area"].map(numbers["care_home_nursing"])
    oldness = (table["ages"].str[:2].astype(int) - 40) / 40  # 0 at 40-49, and 1 at 80-89

    when_young = 0.45 * np.clip(z["employment"], 0, 2.5) + 0.15 * np.tanh(z["old_age_income"]) * (z["born_uk"] > 0)
    when_old = 0.2 * np.tanh(1.5 * z["old_age_income"]) + 0.05 * z["bedrooms"].clip(-2, 2) ** 2
    risk = np.exp((1 - oldness) * when_young + oldness * when_old) + 3 * oldness * care
    return table.assign(truth=risk, deaths=np.random.default_rng(3).poisson(table["expected"] * risk))


def print_errors(model: lsoa_risk.RiskModel, areas: pd.DataFrame, table: pd.DataFrame) -> None:
    """Print each method's root mean square error against the table's `truth`, a line for each stratum."""
    classes = pd.get_dummies(areas["urban_rural"], drop_first=True)
    x = areas[model.columns].join(classes).to_numpy(float)
    fits = {method: replace(model, method=method).fit(areas, table).table["f1"] for method in ("tuned", "published")}
    for stratum, rows in table.groupby(["sex", "ages"], sort=False):
        deaths = rows["deaths"].to_numpy()
        expected = rows["expected"].to_numpy()
        live = expected > 0
        found = {method: f1[rows.index] for method, f1 in fits.items()}
        for rival in (rivals.glm, rivals.forest, rivals.boosting):
            found[rival.__name__] = rival(x[live], deaths[live], expected[live], x)
        errors = {method: np.sqrt(((f1 - rows["truth"]) ** 2).mean()) for method, f1 in found.items()}
        print(*stratum, *(f"{method} {error:.3f}" for method, error in errors.items()), flush=True)


def simulated() -> None:
    """Print the errors against both simulated truths."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, SHARED / "tools/simulate_england.py", folder], check=True)
        results = lsoa_risk.run(Path(folder, "study.toml"), Path(folder, "out"), report=False)
        areas = results.areas
        model = results.fit.model
        truth = pd.read_parquet(Path(folder, "truth.parquet")).rename(columns={"f1": "truth"})
        first = results.table.merge(truth[["area", "sex", "ages", "truth"]])
    for name, table in (("the simulated England", first), ("effects that change shape", changing_shape(areas, first))):
        print(f"Root mean square error of F1, {name}")
        print_errors(model, areas, table)


if __name__ == "__main__":
    {"real": real, "simulated": simulated}[sys.argv[1]]()
