"""Write interface.json and format_1/, from simulated data. This is only ever run with the released commit, af31a96.

What it wrote stands for the programs and folders that users have kept. If a test of it fails, mend the package:
writing it again with later code would hide the break. To check where it came from, copy this folder, without
those two, into an export of that commit, and run there:

    python -m tests.release.write_examples
"""

import contextlib
import itertools
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import lsoa_risk
from tests.release import examples, interface
from tests.simulated import AGES, make_areas

AREAS = 40
MEMBERS = 40
YEARS = range(2013, 2019)
PATHS = 10

STUDY = """\
title = "Simulated, {name}"

[areas]
file = "areas.csv"
predictors = ["a", "b"]
nuisance = ["care"]

[deaths]
{deaths}

[population]
file = "population.parquet"

[fit]
years = "2013-2018"
{fit}
"""
TUNED = STUDY.format(
    name="by area",
    deaths='file = "deaths.parquet"',
    fit='ages = ["60-69", "70-79"]\nmethod = "tuned"',
)
LEVEL = STUDY.format(
    name="by larger units",
    deaths='file = "unit_deaths.parquet"\nlevel = "msoa"',
    fit='ages = ["70-79"]\nk1 = 8\nk2 = 10',
)


def write_studies(rng):
    """Write the two study files and their tables. Return the areas."""
    areas = make_areas(AREAS, classes=(1, 2)).round(4)
    areas = areas.sort_values("urban_rural", kind="stable")
    areas["msoa"] = [f"M{i // 2:03d}" for i in range(AREAS)]
    by_area = areas.set_index("area")

    keys = itertools.product(YEARS, ("male", "female"), areas["area"], AGES)
    cells = pd.DataFrame(keys, columns=["year", "sex", "area", "age"])
    people = rng.integers(150, 250, len(cells))
    base_rate = 0.01 * 1.6 ** cells["age"].map(AGES.index)
    by_sex = np.where(cells["sex"] == "male", 1.0, 0.7)
    improvement = 0.98 ** (cells["year"] - YEARS[0])
    risk = np.exp(0.25 * by_area["a"] + 0.1 * np.sin(2 * by_area["lon"]) + by_area["care"])
    deaths = cells.assign(deaths=rng.poisson(people * base_rate * by_sex * improvement * cells["area"].map(risk)))
    in_units = deaths.assign(area=deaths["area"].map(by_area["msoa"]))
    unit_deaths = in_units.groupby(list(cells), as_index=False).sum()

    areas.to_csv("areas.csv", index=False)
    cells.assign(population=people).to_parquet("population.parquet", index=False)
    deaths.to_parquet("deaths.parquet", index=False)
    unit_deaths.to_parquet("unit_deaths.parquet", index=False)
    Path("tuned.toml").write_text(TUNED)
    Path("level.toml").write_text(LEVEL)
    return areas


def write_members(areas, rng):
    """Write a lookup, and members of whom one has no postcode and one has an unknown one."""
    postcodes = [f"AB{i + 1} 1AA" for i in range(AREAS)]
    pd.DataFrame({"postcode": postcodes, "area": areas["area"]}).to_csv("postcodes.csv", index=False)
    members = {
        "id": range(MEMBERS),
        "postcode": [*rng.choice(postcodes, MEMBERS - 2), "", "AB99 9ZZ"],
        "sex": rng.choice(["M", "F"], MEMBERS),
        "birth_date": np.datetime64("1930-01-01") + rng.integers(0, 10_000, MEMBERS),
        "pension": rng.integers(2_000, 30_000, MEMBERS),
    }
    pd.DataFrame(members).to_csv("members.csv", index=False)


def write_folders():
    """Write what users keep. Every path is relative, so that none of the writer's is recorded."""
    for name in examples.RESULTS:
        lsoa_risk.run(f"{name}.toml", name, report=False)
    examples.score(Path(), "tuned").save("scored.csv")
    lsoa_risk.project("tuned", "m6", 1, ages="75-89", paths=PATHS).save("m6", report=False)
    gravity = lsoa_risk.project("tuned", "gravity", 1, ages="75-89", paths=PATHS, chains=2, draws=10)
    gravity.save("gravity", report=False)


def write_figures():
    """Write the release's answers, each as a table in figures/."""
    here = Path()
    figures = {"models": examples.fit_models(here).table}
    for results in examples.RESULTS:
        figures[f"predict_{results}"] = examples.predict(here, results)
        figures[f"scores_{results}"] = examples.score(here, results).table
        figures[f"total_{results}"] = examples.value(here, results).tables["total"]
    for projection in examples.PROJECTIONS:
        tables = examples.value(here, "tuned", projection).tables
        figures[f"total_{projection}"] = tables["total"]
        figures[f"longevity_{projection}"] = tables["longevity"]
    Path("figures").mkdir()
    for name, table in figures.items():
        table.to_csv(f"figures/{name}.csv", index=False, float_format="%.12g")


def write_interface():
    """Write the interface, a name to a line."""
    names = interface.describe_python(examples.constructed(), examples.received(Path()))
    names |= interface.describe_commands()
    lines = [f"{json.dumps(name)}: {json.dumps(names[name])}" for name in sorted(names)]
    examples.INTERFACE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    examples.STORED.mkdir()  # fails if the examples are there, so that they are never replaced
    warnings.simplefilter("ignore", lsoa_risk.LsoaRiskWarning)
    rng = np.random.default_rng(1)
    with contextlib.chdir(examples.STORED):
        areas = write_studies(rng)
        write_members(areas, rng)
        new_areas = make_areas(8, seed=1, classes=(1, 2)).round(4)
        new_areas.assign(area="NEW" + new_areas["area"]).to_csv("new_areas.csv", index=False)
        write_folders()
        write_figures()
        write_interface()


if __name__ == "__main__":
    main()
