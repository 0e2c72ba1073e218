"""Small simulated inputs."""

import itertools

import numpy as np
import pandas as pd

PREDICTORS = ["a", "b"]
NUISANCE = ["care"]


def make_areas(size, seed=0, classes=(1, 2, 4)):
    """Return areas with two correlated predictors, `a` and `b`, and a share of people in `care`."""
    rng = np.random.default_rng(seed)
    a = rng.normal(size=size)
    return pd.DataFrame(
        {
            "area": [f"A{i:05d}" for i in range(size)],
            "urban_rural": rng.choice(classes, size),
            "lon": rng.uniform(-3, 1, size),
            "lat": rng.uniform(51, 55, size),
            "a": a,
            "b": 10 + 2 * a + 3 * rng.normal(size=size),
            "care": rng.uniform(0, 0.3, size) * (rng.random(size) < 0.4),
        }
    )


def make_counts(areas, seed=0, strata=1, mean=30):
    """Return deaths and expected deaths. The strata are males and females aged 0-9, then 10-19, and so on."""
    rng = np.random.default_rng(seed + 1000)
    parts = []
    for s in range(strata):
        expected = rng.gamma(6, mean / 6, len(areas))
        risk = np.exp(0.25 * areas["a"] + 0.05 * np.sin(areas["lon"] * 2)) + 2 * areas["care"]
        decade, sex = divmod(s, 2)
        keys = {"area": areas["area"], "sex": ["male", "female"][sex], "ages": f"{10 * decade}-{10 * decade + 9}"}
        parts.append(pd.DataFrame(keys | {"deaths": rng.poisson(expected * risk), "expected": expected}))
    return pd.concat(parts, ignore_index=True)


AGES = ["60-64", "65-69", "70-74", "75-79", "80-84", "85-89", "90+"]

STUDY = """\
[areas]
file = "areas.csv"
predictors = ["a", "b"]
nuisance = ["care"]

[deaths]
file = "deaths.csv"

[population]
file = "population.csv"

[fit]
years = "2011-2013"
ages = ["60-69", "70-79"]
k1 = 40
k2 = 30
"""


def write_study(folder, size=120):
    """A study in long tables. Returns its file, and the areas, deaths and population."""
    rng = np.random.default_rng(5)
    areas = make_areas(size, classes=(1, 2)).assign(msoa=[f"M{i // 2:03d}" for i in range(size)])
    keys = itertools.product((2011, 2012, 2013), ("male", "female"), areas["area"], AGES)
    cells = pd.DataFrame(keys, columns=["year", "sex", "area", "age"])
    population = cells.assign(population=rng.integers(40, 120, len(cells)))
    risk = np.exp(0.25 * cells["area"].map(areas.set_index("area")["a"]))
    rate = 0.01 * 1.6 ** cells["age"].map(AGES.index)
    deaths = cells.assign(deaths=rng.poisson(population["population"] * rate * risk)).query("deaths > 0")
    for name, table in {"areas": areas, "deaths": deaths, "population": population}.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml", areas, deaths, population


def edit(path, old, new):
    """Replace the first `old` in a file, which must have one."""
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))
