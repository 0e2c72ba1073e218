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

DATE = "2025-01-01"
ONE_MEMBER = pd.DataFrame({"lsoa": ["E01000001"], "sex": "M", "age": 65, "pension": 1})
FULL_BASIS = {  # with the default spouses and guarantees
    "date": DATE,
    "interest": np.linspace(0.04, 0.05, 20).tolist(),
    "inflation": 0.025,
    "improvements": {"long_term": 0.0125},
    "experience": {"start": "2019-01-01", "exclude_years": [2020, 2021]},
    "benefits": {"increase": "inflation", "revaluation": 0.025},
}


def bare(folder: Path) -> None:
    """The peer: the same joins, with no cleaning, statuses or ages."""
    members = pd.read_csv(folder / "members.csv")
    lookup = pd.read_csv(folder / "lookup.csv")
    risk = pd.read_csv(folder / "risk.csv")
    located = members.merge(lookup[["postcode", "lsoa11cd"]], "left").rename(columns={"lsoa11cd": "area"})
    scored = located.merge(risk[["area", "f1", "f2", "risk", "decile"]], "left")
    scored.to_csv(folder / "bare.csv", index=False)


def score(folder: Path) -> None:
    results = lsoa_risk.load()
    results.score(folder / "members.csv", folder / "lookup.csv", date=DATE).save(folder / "scored.csv")


def value(folder: Path) -> None:
    results = lsoa_risk.load()
    results.value(folder / "scored.csv", 0.04, improvement=0.015).save(folder / "valuation")


def recommend(folder: Path) -> None:
    results = lsoa_risk.load()
    results.value(folder / "scored.csv", basis=FULL_BASIS).save(folder / "recommendation")


STEPS = {"bare": bare, "score": score, "value": value, "recommend": recommend}


def made_up_members(size: int, postcodes: pd.Series, rng: np.random.Generator) -> pd.DataFrame:
    birthdays = pd.date_range("1930-01-01", "1979-12-31")
    born = rng.integers(len(birthdays), size=size)
    age = (pd.Timestamp(DATE) - birthdays).days.to_numpy()[born] / 365.25
    has_died = rng.random(size) < 0.04 * np.exp(0.08 * (age - 65))
    days_of_death = pd.date_range("2019-01-01", "2024-12-31").strftime("%d/%m/%Y")
    return pd.DataFrame(
        {
            "id": range(size),
            "postcode": rng.choice(postcodes, size),
            "sex": rng.choice(["M", "F"], size),
            "dob": birthdays.strftime("%d/%m/%Y")[born],
            "pension": rng.lognormal(8.5, 1, size).round(2),
            "member_status": np.where(age < 62, "deferred", rng.choice(["pensioner", "dependant"], size, p=[0.8, 0.2])),
            "date_of_death": np.where(has_died, rng.choice(days_of_death, size), ""),
        }
    )


def show(name: str, run: dict[str, float], against: dict[str, float]) -> None:
    ratio = run["seconds"] / against["seconds"]
    print(f"  {name}: {run['seconds']:.1f} s; ratio {ratio:.2f}; peak {run['peak_gb']:.2f} GB")


def main(folder: Path) -> None:
    one_stratum = lsoa_risk.load().table.query("sex == 'male' and ages == '70-79'")
    one_stratum.to_csv(folder / "risk.csv", index=False)
    lookup = pd.read_parquet(SHARED / "data/england/postcodes.parquet")
    lookup.to_csv(folder / "lookup.csv", index=False)
    rng = np.random.default_rng(0)
    print(machine())
    lsoa_risk.load().value(ONE_MEMBER, basis=FULL_BASIS)  # compiles the payments, once for all the steps
    for size in (100_000, 1_000_000):
        made_up_members(size, lookup["postcode"], rng).to_csv(folder / "members.csv", index=False)
        cache = str(folder / f"cache{size}")  # empty, so that the first scoring has to index the lookup
        peer = step("bare", folder, LSOA_RISK_CACHE=cache)
        indexing = step("score", folder, LSOA_RISK_CACHE=cache)
        cached = step("score", folder, LSOA_RISK_CACHE=cache)
        valuing = step("value", folder, LSOA_RISK_CACHE=cache)
        recommending = step("recommend", folder, LSOA_RISK_CACHE=cache)
        print(f"{size:,} members: pandas {peer['seconds']:.1f} s")
        show("score, indexing", indexing, against=peer)
        show("score, cached", cached, against=peer)
        show("value", valuing, against=cached)
        show("value with a full basis, over value", recommending, against=valuing)


if __name__ == "__main__":
    if sys.argv[1:]:
        step_name, step_folder = sys.argv[1:]
        report(seconds=seconds(lambda: STEPS[step_name](Path(step_folder))))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
