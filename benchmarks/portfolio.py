"""Scoring and valuing made-up members on real postcodes, beside a bare pandas read, merge and write.

python benchmarks/portfolio.py    (needs ../shared)
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, machine, report, seconds, step

import lsoa_risk

warnings.simplefilter("ignore", lsoa_risk.LsoaRiskWarning)


def bare(folder: Path) -> None:
    members, lookup, risk = (pd.read_csv(folder / name) for name in ("members.csv", "lookup.csv", "results/risk.csv"))
    joined = members.merge(lookup[["postcode", "lsoa11cd"]], "left").rename(columns={"lsoa11cd": "area"})
    joined.merge(risk[["area", "f1", "f2", "risk", "decile"]], "left").to_csv(folder / "bare.csv", index=False)


def score(folder: Path) -> None:
    lsoa_risk.load(folder / "results").score(folder / "members.csv", folder / "lookup.csv").save(folder / "scored.csv")


def value(folder: Path) -> None:
    lsoa_risk.load(folder / "results").value(folder / "scored.csv", 0.04, improvement=0.015).save(folder / "valuation")


def main(folder: Path) -> None:
    lsoa_risk.run(SHARED / "studies/england_msoa.toml", folder / "results", report=False)
    lookup, rng = pd.read_parquet(SHARED / "data/england/postcodes.parquet"), np.random.default_rng(0)
    lookup.to_csv(folder / "lookup.csv", index=False)
    print(machine())
    for size in (100_000, 1_000_000):
        born = pd.date_range("1930-01-01", "1965-12-31").strftime("%d/%m/%Y")
        columns = {"postcode": lookup["postcode"], "sex": ["M", "F"], "dob": born}
        members = pd.DataFrame(
            {"id": range(size)} | {name: rng.choice(values, size) for name, values in columns.items()}
        )
        members.assign(pension=rng.lognormal(8.5, 1, size).round(2)).to_csv(folder / "members.csv", index=False)
        cache = {"LSOA_RISK_CACHE": str(folder / f"cache{size}")}
        peer, first, again, valued = (step(name, folder, **cache) for name in ("bare", "score", "score", "value"))
        print(f"{size:,} members: pandas {peer['seconds']:.1f} s")
        for name, run, against in (
            ("score, indexing", first, peer),
            ("score, cached", again, peer),
            ("value", valued, again),
        ):
            print(
                f"  {name}: {run['seconds']:.1f} s; ratio {run['seconds'] / against['seconds']:.2f}; peak "
                f"{run['peak_gb']:.2f} GB"
            )


if __name__ == "__main__":
    if sys.argv[1:]:
        report(seconds=seconds(lambda: globals()[sys.argv[1]](Path(sys.argv[2]))))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
