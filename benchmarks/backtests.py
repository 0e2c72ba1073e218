"""Rolling back-tests on England's real national and decile data, as docs/backtests.md gives them.

python benchmarks/backtests.py [national] [deciles] [gravity]    (needs ../shared; all three by default)
python benchmarks/backtests.py earlier FOLDER                    (scores the default of a checkout of older code)
"""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED

import lsoa_risk
from lsoa_risk.api.populations import Populations
from lsoa_risk.api.projection_result import stored_paths
from lsoa_risk.data.selection import Selection
from lsoa_risk.io.source import Source
from lsoa_risk.models.projection.backtest import mean_scores, score

warnings.simplefilter("ignore", lsoa_risk.LsoaRiskWarning)
NATION = SHARED / "data/groups/england_wales_1961_2019.csv"
DECILES = SHARED / "data/groups/england_imd_decile_2001_2019.csv"
AGES = "40-89"
ORIGINS = range(2011, 2019)  # for the deciles
SAVE_ONE = """
import sys, lsoa_risk
table, ages, years, out = sys.argv[1:]
lsoa_risk.project(table, "m6", 1, ages=ages, years=years).save(out, report=False)
"""


def show(title: str, scores: pd.DataFrame, horizons: list[int]) -> None:
    """Print the mean scores of both sexes: over all cases, at some horizons, and in the end deciles."""
    print(f"\n{title}")
    parts = [
        mean_scores(scores, ["measure"]),
        mean_scores(scores[scores["horizon"].isin(horizons)].sort_values("horizon"), ["measure", "horizon"]),
        mean_scores(scores[scores["group"].isin(["1", "10"])], ["measure", "group"]),
    ]
    table = pd.concat(parts).sort_values("measure", kind="stable")
    print(table.to_string(index=False, na_rep="", float_format="{:.4f}".format), flush=True)


def national() -> None:
    projection = lsoa_risk.project(NATION, "lc", 1, ages=AGES, backtest=2019 - 1985)
    show("England and Wales, lc, origins 1985-2018", projection.tables["backtest_scores"], [1, 5, 10, 20])


def deciles() -> None:
    for dynamics in ("coherent", "independent"):
        projection = lsoa_risk.project(DECILES, "m6", 1, ages=AGES, dynamics=dynamics, backtest=len(ORIGINS))
        show(f"Deciles, m6, {dynamics}", projection.tables["backtest_scores"], [1, 4, 8])


def gravity() -> None:
    projection = lsoa_risk.project(DECILES, "gravity", 1, ages="55-89", backtest=len(ORIGINS))
    show("Deciles, gravity, ages 55-89", projection.tables["backtest_scores"], [1, 4, 8])


def earlier(checkout: Path) -> None:
    """Have other code project from each origin, and score its saved paths as today's are scored."""
    by_sex = {data.sex: data for data in Populations(Source.of(DECILES), Selection(ages=AGES)).each(joined=False)}
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    rng = np.random.default_rng(1)
    scores = []
    for origin in ORIGINS:
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "projection")
            command = [sys.executable, "-W", "ignore", "-c", SAVE_ONE, str(DECILES), AGES, f"2001-{origin}", str(out)]
            subprocess.run(command, env=environment, cwd=folder, check=True)
            for paths in stored_paths(out)[0]:
                scores.append(score(paths, by_sex[paths.populations[0][0]], 65, rng))
    show(f"Deciles, m6, the default of {checkout.name}", pd.concat(scores, ignore_index=True), [1, 4, 8])


if __name__ == "__main__":
    jobs = {"national": national, "deciles": deciles, "gravity": gravity}
    if sys.argv[1:2] == ["earlier"]:
        earlier(Path(sys.argv[2]))
    else:
        for name in sys.argv[1:] or jobs:
            jobs[name]()
