"""Write a simulated country as ordinary input files."""

import datetime
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from lsoa_risk import defaults, log
from lsoa_risk.demo.country import simulate_country
from lsoa_risk.demo.mortality import Mortality, simulate_mortality
from lsoa_risk.demo.portfolio import DATE, simulate_members, simulate_postcodes
from lsoa_risk.errors import InputError
from lsoa_risk.io.folders import DEMO
from lsoa_risk.io.output import check_folder
from lsoa_risk.io.source import FileName
from lsoa_risk.io.write import write_csv
from lsoa_risk.portfolio.assumption.template import basis_template

SEED = 2001
MEMBERS = 40_000
FEWEST_AREAS = 1000
MOST_AREAS = 99_999  # their codes have five digits
AREAS_PER_NEIGHBOUR = 13  # England's areas over the published k1, which a small country scales down
TRUTH_DECIMALS = 4
TASK = "Simulating a country"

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

[diagnostics]
deprivation = "old_age_income"  # the report sets its deciles beside F1's
# cases = ["D", "E"]  # each of these, and each period, is a further fit
# periods = ["2001-2009", "2010-2018"]

[report]
ages = "65-89"  # of the standardised rates
classes = {{ 1 = "Conurbation", 2 = "City or town", 3 = "Rural town", 4 = "Village", 5 = "Capital" }}
"""


def demo_study(out: FileName, areas: int = defaults.DEMO_AREAS) -> Path:
    """Write the demo's simulated country as input files. The same number of areas always gives the same country.

    Beside the study's tables are a pension scheme (members.csv), its postcodes.csv and basis.toml, and the true risks
    (truth.parquet).

    Args:
        out: The folder to write.
        areas: How many areas the country has, from 1,000 to 99,999. By default, as many as England.

    Returns:
        The path of the study file, for `run`.

    Example:
        >>> study = lsoa_risk.demo_study("island", areas=1000)
        >>> study.as_posix()
        'island/study.toml'
        >>> len(pd.read_csv("island/areas.csv"))
        1000
    """
    with log.recording():
        return _write_country(Path(out), areas)


def _write_country(out: Path, size: int) -> Path:
    if not FEWEST_AREAS <= size <= MOST_AREAS:
        raise InputError(f"The simulated country needs from {FEWEST_AREAS:,} to {MOST_AREAS:,} areas, not {size:,}.")
    check_folder(out)
    rng = np.random.default_rng(SEED)
    log.progress(TASK, 0.05)
    country = simulate_country(size, rng)
    log.progress(TASK, 0.35)
    mortality = simulate_mortality(country, rng)
    log.progress(TASK, 0.4)

    record = {"simulated": True, "areas": size, "seed": SEED}
    with DEMO.write(out, record) as folder, ThreadPoolExecutor(1) as background:
        writing = background.submit(_write_counts, mortality, folder)  # Arrow lets go of the interpreter
        lookup = simulate_postcodes(country.areas, rng)
        members = simulate_members(lookup, mortality.truth, mortality.national, MEMBERS, rng)
        (folder / "study.toml").write_text(_study_text(size), encoding="utf-8")
        (folder / "basis.toml").write_text(basis_template(datetime.date.fromisoformat(DATE)), encoding="utf-8")
        country.boundaries.to_parquet(folder / "boundaries.parquet", compression="zstd")
        write_csv(country.areas, folder / "areas.csv")
        write_csv(mortality.national, folder / "national.csv")
        write_csv(lookup, folder / "postcodes.csv")
        write_csv(members, folder / "members.csv")
        mortality.truth.round(TRUTH_DECIMALS).to_parquet(folder / "truth.parquet", index=False, compression="zstd")
        writing.result()
    log.progress(TASK, 0.2)
    return out / "study.toml"


def _write_counts(mortality: Mortality, folder: Path) -> None:
    write_csv(mortality.deaths, folder / "deaths.csv")
    write_csv(mortality.population, folder / "population.csv")


def _study_text(size: int) -> str:
    most_neighbours = size // AREAS_PER_NEIGHBOUR
    return STUDY.format(
        k1=min(defaults.K1, most_neighbours),
        k2=min(defaults.K2, most_neighbours),
    )
