"""Ten strata on England's real LSOAs with simulated counts, beside R's locfit and a random forest.

python benchmarks/engine.py    (needs ../shared, R with locfit, and scikit-learn)
"""

import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, machine, report, seconds, step

from lsoa_risk import RiskModel
from lsoa_risk.sources.facts import NUISANCE, PREDICTORS

MODEL = RiskModel(PREDICTORS, NUISANCE, k1=2500, k2=250)
STRATA = 10
COPIES = 10  # of England, to see how the time grows
MULTIPLY_ADDS = 74e9  # in one fit
MATRIX_SIZE = 3000


def inputs() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the real areas, and simulated counts."""
    areas = pd.read_parquet(SHARED / "data/england/lsoa_areas.parquet")
    rng = np.random.default_rng(1)
    risk = np.exp(3 * (areas["employment"] - 0.1)) + 2 * areas["care_home_nursing"]
    parts = []
    for sex in ("male", "female"):
        for age in range(40, 90, 10):
            expected = rng.gamma(8, 0.5 * 1.06 ** (age - 40), len(areas))
            keys = {"area": areas["area"], "sex": sex, "ages": f"{age}-{age + 9}"}
            parts.append(pd.DataFrame(keys | {"expected": expected, "deaths": rng.poisson(expected * risk)}))
    return areas, pd.concat(parts, ignore_index=True)


def ours() -> None:
    """Report the seconds for a process's first fit, and for later ones."""
    areas, counts = inputs()
    first = seconds(lambda: MODEL.fit(areas, counts))
    report(first=first, warm=seconds(lambda: MODEL.fit(areas, counts), 3))


def methods() -> None:
    """Report the seconds for each method."""
    areas, counts = inputs()
    times = {}
    for name in ("published", "tuned"):
        model = replace(MODEL, method=name)
        times[name] = seconds(partial(model.fit, areas, counts), 2)
    report(**times)


def copies_of(areas: pd.DataFrame, counts: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return copies of England side by side, each area's predictors moved by a third of a standard deviation or so."""
    rng = np.random.default_rng(2)
    names = list(PREDICTORS)

    def codes(table: pd.DataFrame, copy: int) -> pd.Series:
        return f"X{copy:02}" + table["area"].str[3:]

    shifted = [areas.assign(area=codes(areas, n), lon=areas["lon"] + 10 * n) for n in range(COPIES)]
    copies = pd.concat(shifted, ignore_index=True)
    copies[names] += rng.normal(0, areas[names].std() / 3, (len(copies), len(names)))
    return copies, pd.concat([counts.assign(area=codes(counts, n)) for n in range(COPIES)], ignore_index=True)


def tenfold() -> None:
    """Report how many times as long the copies take."""
    england = inputs()
    once = seconds(partial(MODEL.fit, *england), 4)
    report(ratio=seconds(partial(MODEL.fit, *copies_of(*england)), 2) / once)


def locfit(areas: pd.DataFrame, counts: pd.DataFrame, folder: Path) -> tuple[float, float]:
    """Return the seconds for one stratum, and the largest difference from our F1."""
    x = areas[MODEL.columns].copy()
    x[list(PREDICTORS)] = (x - x.mean())[list(PREDICTORS)] / x[list(PREDICTORS)].std(ddof=0)
    table = areas[["area", "urban_rural"]].join(x.add_prefix("x_"))
    table["ratio"] = counts["deaths"] / counts["expected"]
    table["expected"] = counts["expected"]
    table["target"] = (table.index % 20 == 0).astype(int)
    table.to_csv(folder / "in.csv", index=False)
    command = ["Rscript", Path(__file__).with_name("locfit.R"), folder / "in.csv", str(MODEL.k1), folder / "out.csv"]
    took = float(subprocess.check_output(command, text=True))
    both = pd.read_csv(folder / "out.csv").merge(MODEL.fit(areas, counts).table)
    return took, (both["locfit"].clip(lower=0.05) - both["f1"]).abs().max()


def forest(areas: pd.DataFrame, counts: pd.DataFrame) -> float:
    """Return the seconds for one stratum."""
    from sklearn.ensemble import RandomForestRegressor

    x = areas[[*MODEL.columns, "urban_rural"]]
    model = RandomForestRegressor(500, min_samples_leaf=50, max_features=1 / 3, n_jobs=-1)
    return seconds(lambda: model.fit(x, counts["deaths"] / counts["expected"], counts["expected"]).predict(x))


def main() -> None:
    areas, counts = inputs()
    with tempfile.TemporaryDirectory() as folder:
        cold = step("ours", NUMBA_CACHE_DIR=folder)
        cached = step("ours", NUMBA_CACHE_DIR=folder)
        by_locfit, difference = locfit(areas, counts[: len(areas)], Path(folder))
    by_forest = forest(areas, counts[: len(areas)])
    warm = min(cold["warm"], cached["warm"])
    print(machine())
    print(f"lsoa_risk, ten strata, both stages: {warm:.2f} s warm, peak {cached['peak_gb']:.2f} GB")
    print(
        f"first fit: {cold['first'] - warm:.1f} s more to compile, {cached['first'] - warm:.1f} s more from the cache"
    )
    print(
        f"locfit, stage 1: {by_locfit:.0f} s a stratum; ratio {STRATA * by_locfit / warm:.0f}; F1 differs by "
        f"{difference:.0e}"
    )
    print(f"random forest: {by_forest:.0f} s a stratum; ratio {STRATA * by_forest / warm:.0f}")

    matrix = np.random.default_rng(0).random((MATRIX_SIZE, MATRIX_SIZE))
    floor = MULTIPLY_ADDS / MATRIX_SIZE**3 * seconds(lambda: matrix @ matrix, 3)
    print(f"74 billion multiply-adds as a matrix product: {floor:.2f} s; ratio {warm / floor:.1f}")
    both = step("methods")
    print(f"tuned: {both['tuned']:.1f} s, {both['tuned'] / both['published']:.1f} published fits")
    print("ten times the areas: {ratio:.1f} times as long, peak {peak_gb:.1f} GB".format(**step("tenfold")))


if __name__ == "__main__":
    if sys.argv[1:]:  # one step, in a process of its own
        globals()[sys.argv[1]]()
    else:
        main()
