"""The model fitter beside R's gnm, on England's real deciles; and the memory of affluence groups.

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


def simulated_records(people: int, years: int) -> pd.DataFrame:
    """Return a row for each person and year. Three in ten die, all in the last year."""
    rng = np.random.default_rng(0)
    rows = people * years
    year = np.tile(np.arange(years), people)
    return pd.DataFrame(
        {
            "id": np.repeat(np.arange(people), years),
            "year": 2000 + year,
            "age": np.repeat(rng.integers(50, 75, people), years) + year,
            "income": rng.integers(0, 10**6, rows),
            "wealth": rng.integers(0, 10**6, rows),
            "died": ((year == years - 1) & (rng.random(rows) < 0.3)).astype(int),
        }
    )


def compare_with_gnm() -> None:
    printed = subprocess.check_output(["Rscript", Path(__file__).with_name("gnm.R"), PATH], text=True)
    gnm_seconds, gnm_loglik = map(float, printed.split())
    print(f"gnm, m6: {gnm_seconds:.1f} s, log-likelihood {gnm_loglik:.2f}")

    table = lsoa_risk.read_mortality(PATH).query("sex == 'female'")
    m6_seconds = seconds(lambda: lsoa_risk.fit_models(table, "m6", **CELLS), 3)
    loglik = lsoa_risk.fit_models(table, "m6", **CELLS).table["loglik"][0]
    print(f"lsoa_risk, m6: {m6_seconds:.3f} s, {loglik:.2f}; ratio {gnm_seconds / m6_seconds:.0f}")

    all_seconds = seconds(lambda: lsoa_risk.fit_models(table, **CELLS))
    print(f"all fourteen models: {all_seconds:.1f} s, {all_seconds / gnm_seconds:.2f} of gnm's time for m6")
    compare_maxima(lsoa_risk.fit_models(table, **CELLS).table)


def compare_maxima(fits: pd.DataFrame) -> None:
    """Print how far each log-likelihood is above the best that is known."""
    known = pd.read_csv(SHARED / "data/reference/group_model_maxima.csv")
    both = fits.merge(known[known["file"] == PATH.name], on=["sex", "model"], suffixes=("", "_known"))
    gains = both["loglik"] - both["loglik_known"]
    print(f"{len(both)} known maxima: the log-likelihoods differ by {gains.min():+.3f} to {gains.max():+.3f}")


def print_cost(work: str, argument: object) -> None:
    """Run this script with an argument, and print the time and memory that it took."""
    cost = step(argument)
    print(f"{work}: {cost['seconds']:.0f} s, peak {cost['peak_gb']:.2f} GB")


def main() -> None:
    print(machine())
    compare_with_gnm()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "records.csv")
        simulated_records(people=500_000, years=20).to_csv(path, index=False)
        print_cost("affluence groups of 10 million simulated person-years", path)


if __name__ == "__main__":
    if sys.argv[1:]:
        report(seconds=seconds(lambda: lsoa_risk.affluence_groups(sys.argv[1])))
    else:
        main()
