"""The demo: write a simulated country's files, then use them as a user would."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from lsoa_risk.api.comparison import fit_models
from lsoa_risk.api.projection import project
from lsoa_risk.api.results import Results
from lsoa_risk.api.study import run
from lsoa_risk.demo.files import demo_study
from lsoa_risk.demo.portfolio import DATE


def recovery(results: Results, truth: pd.DataFrame) -> pd.DataFrame:
    """For each stratum, how close the estimates came to the truth, beside each area's own deaths over expected."""
    both = results.table.merge(truth, on=["area", "sex", "ages"], suffixes=("", "_true"))
    rows = []
    for (sex, ages), part in both[both["expected"] > 0].groupby(["sex", "ages"], sort=False):
        true_risk = part["f1_true"] * part["f2_true"]
        rows.append(
            {
                "sex": sex,
                "ages": ages,
                "F1 correlation": part["f1"].corr(part["f1_true"]),
                "F2 correlation": part["f2"].corr(part["f2_true"]),
                "risk RMSE": np.sqrt(((part["risk"] - true_risk) ** 2).mean()),
                "crude RMSE": np.sqrt(((part["deaths"] / part["expected"] - true_risk) ** 2).mean()),
            }
        )
    return pd.DataFrame(rows)


def tour(out: Path, size: int) -> Iterator[str]:
    """Run each step in turn, and yield what there is to say about it."""
    results = run(demo_study(out, size), out / "results")
    yield results.summary()
    table = recovery(results, pd.read_parquet(out / "truth.parquet"))
    yield "How well the simulated truth was recovered (crude is an area's own deaths / expected):\n" + table.to_string(
        index=False, float_format="{:.3f}".format
    )
    results.save_map(out / "map.png")
    results.save_map(out / "map.html")
    compared = fit_models(results.folder, ["m6", "m7", "m8", "m12"], sex="male")
    compared.save(out / "models")
    yield str(compared)
    projection = project(results.folder, "m6", 30)
    projection.save(out / "projection")
    yield str(projection)
    scores = results.score(out / "members.csv", out / "postcodes.csv", date=DATE)
    scores.save(out / "scored.csv")
    yield f"A simulated pension scheme of {scores}"
    valuation = results.value(out / "scored.csv", 0.04, projection=projection, date=DATE)
    valuation.save(out / "valuation")
    yield str(valuation)
    yield f"Everything is in {out}. Start with results/report.html and map.html; study.toml is a template."
