"""Write a simulated country as ordinary input files."""

from pathlib import Path

import numpy as np

from lsoa_risk import log
from lsoa_risk.demo.country import simulate_country
from lsoa_risk.demo.mortality import simulate_mortality
from lsoa_risk.demo.portfolio import simulate_members, simulate_postcodes
from lsoa_risk.errors import InputError
from lsoa_risk.io.folders import DEMO
from lsoa_risk.io.output import check_folder
from lsoa_risk.io.source import FileName
from lsoa_risk.io.write import write_csv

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


def demo_study(out: FileName, areas: int = ENGLAND) -> Path:
    """Write the demo's simulated country into the folder `out`, and return the path of its study file.

    Beside the study's tables are a pension scheme (members.csv), its postcodes.csv, and the true risks (truth.parquet).
    """
    if not 1000 <= areas <= 99_999:
        raise InputError(f"The simulated country needs from 1,000 to 99,999 areas, not {areas:,}.")
    with log.recording():
        _write(Path(out), areas)
    return Path(out, "study.toml")


def _write(out: Path, size: int) -> None:
    check_folder(out)
    rng, task = np.random.default_rng(SEED), "Simulating a country"
    log.progress(task, 0.05)
    country = simulate_country(size, rng)
    log.progress(task, 0.35)
    mortality = simulate_mortality(country, rng)
    log.progress(task, 0.4)
    with DEMO.write(out, {"simulated": True, "areas": size, "seed": SEED}) as folder:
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
