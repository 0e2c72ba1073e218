"""The demo: write a simulated country's files, then use them as a user would."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from lsoa_risk.errors import Log
from lsoa_risk.io.output import check_folder, new_folder
from lsoa_risk.io.write import write_csv
from lsoa_risk.study.demo.country import simulate_country
from lsoa_risk.study.demo.mortality import simulate_mortality
from lsoa_risk.study.demo.portfolio import DATE, simulate_members, simulate_postcodes
from lsoa_risk.study.modelling import fit_models
from lsoa_risk.study.projecting import project
from lsoa_risk.study.results import Results
from lsoa_risk.study.run import run_study

ENGLAND = 32_844
SEED = 2001
MEMBERS = 40_000

STUDY = """\
# Everything in this folder is SIMULATED. Copy this file and its tables as templates for your own study.
title = "A simulated country, 2001-2018"

[areas]
file = "areas.csv"
boundaries = "boundaries.parquet"  # optional; GeoPackage, GeoJSON and shapefiles work too
predictors = [
  "old_age_income", "employment", "bedrooms", "higher_education_65", "born_uk",
  "overcrowding", "affordability", "air_quality", "no_central_heating",
]
nuisance = ["care_home_nursing", "care_home_residential"]

[deaths]
file = "deaths.csv"  # wide here; a long table (area, sex, year, age, deaths) works too

[population]
file = "population.csv"

[national]  # optional; without it, the study's own totals give the national rates
file = "national.csv"

[fit]
years = "2001-2018"
sexes = ["male", "female"]
ages = ["40-49", "50-59", "60-69", "70-79", "80-89"]
k1 = {k1}
k2 = {k2}
"""


def write_inputs(out: Path, size: int, log: Log) -> None:
    check_folder(out)
    rng, task = np.random.default_rng(SEED), "Simulating a country"
    log.progress(task, 0.05)
    country = simulate_country(size, rng)
    log.progress(task, 0.35)
    mortality = simulate_mortality(country, rng)
    log.progress(task, 0.4)
    with new_folder(out, "demo.json", {"simulated": True, "areas": size, "seed": SEED}) as folder:
        study = STUDY.format(k1=min(2500, size // 13), k2=min(250, size // 13))
        (folder / "study.toml").write_text(study, encoding="utf-8")
        country.boundaries.to_parquet(folder / "boundaries.parquet")
        write_csv(country.areas, folder / "areas.csv")
        write_csv(mortality.deaths, folder / "deaths.csv")
        write_csv(mortality.population, folder / "population.csv")
        write_csv(mortality.national, folder / "national.csv")
        lookup = simulate_postcodes(country.areas, rng)
        write_csv(lookup, folder / "postcodes.csv")
        write_csv(simulate_members(lookup, mortality.truth, mortality.national, MEMBERS, rng), folder / "members.csv")
        mortality.truth.to_parquet(folder / "truth.parquet", index=False)
    log.progress(task, 0.2)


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


def tour(out: Path, size: int, log: Log) -> Iterator[str]:
    """Run each step in turn, and yield what there is to say about it."""
    write_inputs(out, size, log)
    results = run_study(out / "study.toml", out / "results", log)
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
