"""The demo: write a simulated country's files, then use them as a user would."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from lsoa_risk import log
from lsoa_risk.api.comparison import fit_models
from lsoa_risk.api.projection import project
from lsoa_risk.api.results import Results
from lsoa_risk.api.study import run
from lsoa_risk.demo.files import demo_study
from lsoa_risk.demo.portfolio import DATE
from lsoa_risk.demo.second_core import second_core

MODELS = ("m6", "m7", "m8", "m12")
_FOR_CHARTS = (__name__, "lsoa_risk.report.models", "lsoa_risk.report.projection")


def tour(out: Path, size: int) -> Iterator[str]:
    """Run each step in turn, and yield what there is to say about it. A second core draws the models' charts."""
    # Between these small products, idle BLAS threads would spin on the other core.
    with second_core(imports=_FOR_CHARTS) as start, threadpool_limits(1, "blas"):
        study = demo_study(out, size)
        results = run(study, out / "results")
        comparing = start(partial(_compare_models, results.folder, out / "models"))
        yield results.summary()

        truth = pd.read_parquet(out / "truth.parquet")
        recovered = recovery(results, truth).to_string(index=False, float_format="{:.3f}".format)
        yield f"How well the simulated truth was recovered (crude is an area's own deaths / expected):\n{recovered}"

        projection = project(results.folder, "m6", horizon=30)
        saving = start(partial(projection.save, out / "projection"))
        scores = results.score(out / "members.csv", out / "postcodes.csv", date=DATE)
        scores.save(out / "scored.csv")
        valuation = results.value(out / "scored.csv", rate=0.04, projection=projection, date=DATE)
        valuation.save(out / "valuation")

        log.progress("Comparing the models", 0)
        yield comparing()
        yield str(projection)
        yield f"A simulated pension scheme of {scores}"
        yield str(valuation)

        results.save_map(out / "map.png")
        results.save_map(out / "map.html")
        log.progress("Drawing the projection", 0)
        saving()


def _compare_models(results: Path, out: Path) -> str:
    comparison = fit_models(results, MODELS, sex="male")
    comparison.save(out)
    return str(comparison)


def recovery(results: Results, truth: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each stratum: how close the estimates came to the truth, beside the areas' crude ratios."""
    both = results.table.merge(truth, on=["area", "sex", "ages"], suffixes=("", "_true"))
    peopled = both[both["expected"] > 0]
    rows = []
    for (sex, ages), areas in peopled.groupby(["sex", "ages"], sort=False):
        true_risk = areas["f1_true"] * areas["f2_true"]
        crude_risk = areas["deaths"] / areas["expected"]
        row = {
            "sex": sex,
            "ages": ages,
            "F1 correlation": areas["f1"].corr(areas["f1_true"]),
            "F2 correlation": areas["f2"].corr(areas["f2_true"]),
            "risk RMSE": _root_mean_square(areas["risk"] - true_risk),
            "crude RMSE": _root_mean_square(crude_risk - true_risk),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _root_mean_square(errors: pd.Series) -> float:
    return np.sqrt((errors**2).mean())
