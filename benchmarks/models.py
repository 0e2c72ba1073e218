"""The model fitter beside R's gnm, on England's real deciles; and the memory of projections and affluence groups.

python benchmarks/models.py    (needs ../shared, and R with gnm)
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, machine, report, seconds, step

import lsoa_risk

warnings.simplefilter("ignore", lsoa_risk.LsoaRiskWarning)
PATH = SHARED / "data/groups/england_imd_decile_2001_2019.csv"
CELLS = {"sex": "female", "ages": "40-89", "years": "2001-2017"}


def records(people: int, years: int) -> pd.DataFrame:
    rng, year = np.random.default_rng(0), np.tile(np.arange(years), people)
    table = pd.DataFrame({"id": np.repeat(np.arange(people), years), "year": 2000 + year})
    table["age"] = np.repeat(rng.integers(50, 75, people), years) + year
    money = {name: rng.integers(0, 10**6, len(table)) for name in ("income", "wealth")}
    return table.assign(**money, died=1 * ((year == years - 1) & (rng.random(len(table)) < 0.3)))


def main() -> None:
    took, loglik = map(
        float, subprocess.check_output(["Rscript", Path(__file__).with_name("gnm.R"), PATH], text=True).split()
    )
    table = lsoa_risk.read_mortality(PATH).query("sex == 'female'")
    one = seconds(lambda: lsoa_risk.fit_models(table, "m6", **CELLS), 3)
    every = seconds(lambda: lsoa_risk.fit_models(table, **CELLS))
    print(machine())
    print(f"gnm, m6: {took:.1f} s, log-likelihood {loglik:.2f}")
    print(
        f"lsoa_risk, m6: {one:.3f} s, {lsoa_risk.fit_models(table, 'm6', **CELLS).table['loglik'][0]:.2f}; ratio "
        f"{took / one:.0f}"
    )
    print(f"all fourteen models: {every:.1f} s, {every / took:.2f} of gnm's time for m6")
    print("10,000 paths over 50 years for ten groups: {seconds:.0f} s, peak {peak_gb:.2f} GB".format(**step("paths")))
    with tempfile.TemporaryDirectory() as folder:
        records(500_000, 20).to_csv(path := Path(folder, "records.csv"), index=False)
        print(
            "affluence groups of 10 million simulated person-years: {seconds:.0f} s, peak {peak_gb:.2f} GB".format(
                **step(path)
            )
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["paths"]:
        report(seconds=seconds(lambda: lsoa_risk.project(PATH, "m6", 50, paths=10_000, **CELLS)))
    elif sys.argv[1:]:
        report(seconds=seconds(lambda: lsoa_risk.affluence_groups(sys.argv[1])))
    else:
        main()
