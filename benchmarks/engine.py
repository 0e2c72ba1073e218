"""Ten strata on England's real LSOAs with simulated counts, beside R's locfit and a random forest.

python benchmarks/engine.py [floor] [peers] [tenfold] [methods]    (by default, all)

It needs ../shared, and for the peers R with locfit. Where the processor has AVX-512, `floor` is run with and without.
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, machine, report, seconds, step
from llvmlite.binding import get_host_cpu_features

from lsoa_risk import RiskModel
from lsoa_risk.sources.facts import NUISANCE, PREDICTORS

MODEL = RiskModel(PREDICTORS, NUISANCE, k1=2500, k2=250)
STRATA = 10
COPIES = 10  # of England, to see how the time grows
MULTIPLY_ADDS = 74e9  # in one fit
MATRIX_SIZE = 3000
ROUNDS = 5

# OpenBLAS is told too, since it falls back to AVX2 on a processor that it does not know, which would raise the floor.
INSTRUCTIONS = {
    "avx512f": {"OPENBLAS_CORETYPE": "SkylakeX"},
    "avx2": {"OPENBLAS_CORETYPE": "Haswell", "NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"},
}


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


def time_fits() -> None:
    """Report the seconds for a process's first fit, for later ones, and for the floor, which takes turns with them."""
    fit = partial(MODEL.fit, *inputs())
    first = seconds(fit)
    matrix = np.random.default_rng(0).random((MATRIX_SIZE, MATRIX_SIZE))
    fits = []
    products = []
    for _ in range(ROUNDS):
        fits.append(seconds(fit))
        products.append(seconds(lambda: matrix @ matrix))
        time.sleep(0.5)  # BLAS's threads spin for a while
    report(first=first, warm=min(fits), floor=min(products) * MULTIPLY_ADDS / MATRIX_SIZE**3)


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


def time_copies() -> None:
    """Report how many times as long the copies take."""
    england = inputs()
    copies = copies_of(*england)
    once = []
    for_copies = []
    for _ in range(2):
        once.append(seconds(partial(MODEL.fit, *england), 3))
        for_copies.append(seconds(partial(MODEL.fit, *copies)))
    report(ratio=min(for_copies) / min(once))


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


def floor() -> None:
    """Print the times of fitting and compiling, for each set of vector instructions."""
    features = get_host_cpu_features()
    usable = {name: settings for name, settings in INSTRUCTIONS.items() if features.get(name)}
    for name, settings in (usable or {"this processor": {}}).items():
        with tempfile.TemporaryDirectory() as folder:
            cold = step("time_fits", NUMBA_CACHE_DIR=folder, **settings)
            cached = step("time_fits", NUMBA_CACHE_DIR=folder, **settings)
        warm = min(cold["warm"], cached["warm"])
        least = min(cold["floor"], cached["floor"])
        print(f"{name}: {warm:.2f} s warm, peak {cached['peak_gb']:.2f} GB")
        print(f"  the floor: {least:.2f} s; ratio {warm / least:.2f}")
        print(f"  first fit: {cold['first'] - warm:.1f} s more to compile, {cached['first'] - warm:.1f} from the cache")


def peers() -> None:
    """Print the times of locfit and a forest, which fit one stratum at a time."""
    areas, counts = inputs()
    fits = []
    locfits = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(ROUNDS):
            fits.append(seconds(partial(MODEL.fit, areas, counts), 2))
            locfits.append(locfit(areas, counts[: len(areas)], Path(folder)))
    warm = min(fits)
    by_locfit, difference = min(locfits)
    by_forest = forest(areas, counts[: len(areas)])
    print(f"lsoa_risk, ten strata, both stages: {warm:.2f} s")
    print(f"locfit, stage 1: {by_locfit:.0f} s a stratum; ratio {STRATA * by_locfit / warm:.0f}")
    print(f"  F1 differs by {difference:.0e}")
    print(f"random forest: {by_forest:.0f} s a stratum; ratio {STRATA * by_forest / warm:.0f}")


def tenfold() -> None:
    """Print the cost of ten times the areas."""
    print("ten times the areas: {ratio:.1f} times as long, peak {peak_gb:.2f} GB".format(**step("time_copies")))


def methods() -> None:
    """Print the time of the tuned method."""
    england = inputs()
    published = seconds(partial(MODEL.fit, *england), 3)
    tuned = seconds(partial(replace(MODEL, method="tuned").fit, *england), 2)
    print(f"tuned: {tuned:.1f} s, {tuned / published:.1f} published fits")


if __name__ == "__main__":
    if not sys.argv[1:]:
        print(machine())
    for part in sys.argv[1:] or ["floor", "peers", "tenfold", "methods"]:
        globals()[part]()
