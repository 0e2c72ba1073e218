"""The cost of 10,000 paths over 50 years with their summaries, on England's real female deciles.

python benchmarks/projection.py [FOLDER]    (needs ../shared; FOLDER is a checkout of other code to run beside it)
"""

import sys
import time
import warnings
from pathlib import Path

from common import SHARED, machine, report, seconds, step

import lsoa_risk

warnings.simplefilter("ignore", lsoa_risk.LsoaRiskWarning)
DECILES = SHARED / "data/groups/england_imd_decile_2001_2019.csv"
ONE_RUN = "--one-run"


def project() -> None:
    lsoa_risk.project(DECILES, "m6", 50, paths=10_000, sex="female", ages="40-89", years="2001-2017")


def one_run() -> None:
    start = time.process_time()
    elapsed = seconds(project)
    report(seconds=elapsed, cpu_seconds=time.process_time() - start)


def measure(name: str, checkout: Path) -> dict[str, float]:
    """Run a checkout's code in a process of its own, and print what that cost."""
    cost = step(ONE_RUN, PYTHONPATH=str(checkout.resolve()))
    print(f"{name}: {cost['seconds']:.1f} s, {cost['cpu_seconds']:.1f} CPU-s, peak {cost['peak_gb']:.2f} GB")
    return cost


def main(others: list[str]) -> None:
    print(machine())
    ours = measure("this code", Path(__file__).parents[1])
    for other in others:
        theirs = measure(other, Path(other))
        print(
            f"ratio {ours['seconds'] / theirs['seconds']:.2f}; by CPU {ours['cpu_seconds'] / theirs['cpu_seconds']:.2f}"
        )


if __name__ == "__main__":
    if sys.argv[1:] == [ONE_RUN]:
        one_run()
    else:
        main(sys.argv[1:])
