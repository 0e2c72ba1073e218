"""A small country whose risks are known, and its deaths totalled in the ways that publishers total them."""

import itertools
import json
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

import lsoa_risk
from lsoa_risk.log import captured

YEARS = (2011, 2012, 2013)
SEXES = ("male", "female")
BANDS = ["40-59", "60-74", "75+"]
# For each age group: men's death rate, an area's usual people of one sex, the slope of log risk, what a care share
# of 1 adds to the risk, and the band.
AGES = pd.DataFrame(
    [
        ("0-39", 0.001, 400, 0.40, 0.05, "0-39"),
        ("40-59", 0.006, 260, 0.40, 0.1, "40-59"),
        ("60-69", 0.016, 120, 0.32, 0.4, "60-74"),
        ("70-74", 0.032, 50, 0.25, 0.8, "60-74"),
        ("75-84", 0.070, 60, 0.16, 1.4, "75+"),
        ("85+", 0.180, 20, 0.06, 2.0, "75+"),
    ],
    columns=["age", "rate", "usual", "slope", "care_effect", "ages"],
)
WOMENS_SHARE_OF_RATE = 0.68
AREAS_IN_MSOA = 4
AREAS_IN_DISTRICT = 40
KEYS = ["sex", "year", "age"]


@dataclass(frozen=True)
class Country:
    areas: pd.DataFrame
    cells: pd.DataFrame  # a row for each area, sex, year and age, with its units, counts and true `f1` and `f2`

    @property
    def population(self):
        return self.cells[["area", *KEYS, "population"]]

    @property
    def national(self):
        """At the true national rates."""
        totals = self.cells.groupby(KEYS, as_index=False)[["expected", "population"]].sum()
        return totals.rename(columns={"expected": "deaths", "population": "exposure"})

    def where(self, condition):
        """Return the same country with only some of its cells."""
        return Country(self.areas, self.cells.query(condition))

    def deaths(self, level="area", by=KEYS, exposure=False):
        """Return a long table, with its zeros."""
        counts = ["deaths", "population"] if exposure else ["deaths"]
        table = self.cells.groupby([level, *by], as_index=False)[counts].sum()
        return table.rename(columns={level: "area", "population": "exposure"})

    def smr(self, level="msoa"):
        """Return ratios for all ages and for 0-74, over all years."""
        parts = []
        for age, cells in (("all", self.cells), ("0-74", self.cells[self.cells["ages"] != "75+"])):
            totals = cells.groupby(level)[["deaths", "expected"]].sum()
            ratio = 100 * totals["deaths"] / totals["expected"]
            years = f"{cells['year'].min()}-{cells['year'].max()}"
            parts.append(pd.DataFrame({"area": totals.index, "year": years, "age": age, "smr": ratio.to_numpy()}))
        return pd.concat(parts, ignore_index=True)

    def counts(self, level="area"):
        """Return deaths and expected deaths by band, as `RiskModel.fit` takes them."""
        cells = self.cells[self.cells["ages"].isin(BANDS)]
        table = cells.groupby([level, "sex", "ages"], as_index=False)[["deaths", "expected"]].sum()
        return table.rename(columns={level: "area"})

    def truth(self, table):
        """Return the true `f1` and `risk` for the rows of a table of results."""
        cells = self.cells
        means = cells.assign(f1=cells["f1"] * cells["expected"], risk=cells["f1"] * cells["f2"] * cells["expected"])
        totals = means.groupby(["area", "sex", "ages"])[["f1", "risk", "expected"]].sum()
        rows = totals.loc[pd.MultiIndex.from_frame(table[["area", "sex", "ages"]].astype(str))]
        return rows[["f1", "risk"]].div(rows["expected"], axis=0).set_axis(table.index)

    def published(self):
        """Return four tables like England's, as {name: (level, table)}."""
        return {
            "totals": ("msoa", self.where("year < 2013").deaths("msoa", ["year"])),
            "ratios": ("msoa", self.where("year > 2011").smr()),
            "districts": ("district", self.where("year == 2012").deaths("district", exposure=True)),
            "deciles": ("decile", self.deaths("decile")),
        }

    def write(self, folder, tables, *, fit=None, nuisance=("care",), **inputs):
        """Write a joint study and return its file. `inputs` replace its other tables, and None leaves one out."""
        folder.mkdir(exist_ok=True)
        inputs = {"areas": self.areas, "population": self.population, "national": self.national} | inputs
        sections = []
        for name, table in inputs.items():
            if table is not None:
                table.to_csv(folder / f"{name}.csv", index=False)
                keys = {"predictors": ["a", "b"], "nuisance": list(nuisance)} if name == "areas" else {}
                sections.append(_section(f"[{name}]", {"file": f"{name}.csv"} | keys))
        for name, (level, table) in tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
            sections.append(_section("[[deaths]]", {"file": f"{name}.csv", "level": level}))
        sections.append(_section("[fit]", {"method": "joint", "years": "2011-2013", "ages": BANDS} | (fit or {})))
        path = folder / "study.toml"
        path.write_text("\n".join(sections))
        return path


def relabelled(table, column, labels):
    """Return the table with these labels of one column replaced."""
    return table.assign(**{column: table[column].map(lambda label: labels.get(label, label))})


def _section(heading, keys):
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None]
    return "\n".join([heading, *lines, ""])


def run(study, report=False):
    """Run a study into `out` beside it. Its warnings are in the record, and are not raised."""
    with captured():
        return lsoa_risk.run(study, study.parent / "out", report=report)


@cache
def country(size=400, seed=0, spatial=0.0, crowd=1.0):
    """Return a country in which each sex and age has a mean risk of 1.

    Args:
        spatial: The height of a wave in log F2 from west to east.
        crowd: Multiplies every population.
    """
    rng = np.random.default_rng(seed)
    areas = _areas(size, rng)
    keys = pd.DataFrame(itertools.product(areas["area"], SEXES, YEARS, AGES["age"]), columns=["area", *KEYS])
    cells = keys.merge(AGES, on="age").merge(areas, on="area")
    cells["population"] = rng.poisson(crowd * cells["usual"])
    rate = cells["rate"] * np.where(cells["sex"] == "male", 1, WOMENS_SHARE_OF_RATE)
    cells["expected"] = cells["population"] * rate

    def with_mean_1(risk):
        groups = [cells["sex"], cells["age"]]
        fitted = (risk * cells["expected"]).groupby(groups).transform("sum")
        return risk * cells["expected"].groupby(groups).transform("sum") / fitted

    care = cells["care_effect"] * cells["care"]
    cells["f1"] = with_mean_1(np.exp(cells["slope"] * cells["a"]) + care)
    cells["f2"] = with_mean_1(cells["f1"] * np.exp(spatial * np.sin(3 * cells["lon"]))) / cells["f1"]
    cells["deaths"] = rng.poisson(cells["expected"] * cells["f1"] * cells["f2"])
    return Country(areas, cells)


def _areas(size, rng):
    """`a` sets the risk, and is alike within an MSOA and a district. `b` has no effect."""
    msoa = np.arange(size) // AREAS_IN_MSOA
    district = np.arange(size) // AREAS_IN_DISTRICT
    a = 0.5 * rng.normal(size=size)[district] + 0.7 * rng.normal(size=size)[msoa] + 0.5 * rng.normal(size=size)
    return pd.DataFrame(
        {
            "area": [f"A{number:04d}" for number in range(size)],
            "msoa": [f"M{number:03d}" for number in msoa],
            "district": [f"D{number:02d}" for number in district],
            "decile": 1 + (-a).argsort().argsort() * 10 // size,
            "region": np.where(district % 2, "North", "South"),
            "urban_rural": rng.choice([1, 2, 4], size),
            "lon": rng.uniform(-3, 1, size)[msoa] + rng.normal(0, 0.01, size),
            "lat": rng.uniform(51, 55, size)[msoa] + rng.normal(0, 0.01, size),
            "a": a,
            "b": 10 + a + 3 * rng.normal(size=size),
            "care": rng.uniform(0, 0.3, size) * (rng.random(size) < 0.4),
        }
    )
