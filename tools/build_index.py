"""Rebuild the built-in index from its sources.

python tools/build_index.py [--shared DIR] [--out DIR]

It fits the joint study with more predictors, lays out the map, and writes the edition's folder in the package. A
released edition never changes: to ship other figures, give EDITION a new name.
"""

import argparse
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import geopandas as gpd
import hexagons
import index_card
import numpy as np
import pandas as pd
import tomli_w
import towns
from index_checks import SEXES, England, residents_per_death

import lsoa_risk
from lsoa_risk.index.edition import EDITIONS, write_edition
from lsoa_risk.rates.graduation import graduate, recent_improvement
from lsoa_risk.risk import profiles

EDITION = "2026a"
TITLE = "England's neighbourhood mortality index"
BASE_YEARS = (2017, 2019)
IMPROVEMENT_YEARS = (2010, 2019)

# None of these holds deaths or ill health. They were kept because they lower the deviance on held-out MSOAs.
MORE_PREDICTORS = [
    "income",
    "education",
    "crime",
    "geographical_barriers",
    "higher_education_16",
    "no_qualifications_16",
    "managers",
    "routine_work",
    "owner_occupied",
]


def make_up_of_people(england: England) -> pd.DataFrame:
    """Return predictors from each area's ages and sexes. Students, for one, dilute its rates of deprivation."""

    def people(low: int, high: int, sexes: tuple[str, ...] = SEXES) -> pd.Series:
        cells = england.cells
        return cells[cells["age"].between(low, high) & cells["sex"].isin(sexes)].groupby("area")["people"].sum()

    columns = {
        "young_adults": np.log(people(15, 24) / people(25, 64)),
        "children": people(0, 14) / people(15, 64),
        "older_adults": people(60, 74) / people(25, 74),
        "men": people(40, 74, ("male",)) / people(40, 74),
    }
    return pd.DataFrame(columns)


def write_study(shared: Path, england: England, folder: Path) -> Path:
    """Write the shared joint study again, with the index's own areas table and predictors."""
    source = shared / "studies/england_joint.toml"
    study = tomllib.loads(source.read_text(encoding="utf-8"))
    for table in (*study["deaths"], study["population"], study["national"]):
        table["file"] = str((source.parent / table["file"]).resolve())
    make_up = make_up_of_people(england)
    old_deaths = england.cells.query("age >= 60").groupby("area")["expected"].sum()
    care = residents_per_death(england.areas, study["areas"]["nuisance"], old_deaths)
    england.areas.join([make_up, care]).reset_index(names="area").to_parquet(folder / "areas.parquet")
    predictors = [*study["areas"]["predictors"], *MORE_PREDICTORS, *make_up]
    study["areas"] = {"file": "areas.parquet", "predictors": predictors, "nuisance": list(care)}
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def base_table(england: England) -> pd.DataFrame:
    parts = []
    for sex in SEXES:
        closed = england.national.query("age < 90").set_index("sex").loc[sex]
        recent = closed[closed["year"].between(*BASE_YEARS)].groupby("age")[["deaths", "exposure"]].sum()
        m = graduate(recent["deaths"].to_numpy(float), recent["exposure"].to_numpy(float))
        decade = closed[closed["year"].between(*IMPROVEMENT_YEARS)].set_index(["year", "age"])
        improvement = recent_improvement((decade["deaths"] / decade["exposure"]).unstack().to_numpy())
        rates = {"m": [float(f"{rate:.5g}") for rate in m], "improvement": improvement.round(5) + 0.0}
        parts.append(pd.DataFrame({"sex": sex, "age": range(len(m)), **rates}))
    return pd.concat(parts)


def checks(england: England, table: pd.DataFrame) -> list[dict[str, Any]]:
    lost = england.years_lost_correlation(table)
    rows = [("Correlation with each LSOA's years of life lost, in logarithms", lost, None, "Not fitted; same years")]
    for sex, value in england.life_expectancy_correlations(table).items():
        rows.append((f"Correlation with each MSOA's {sex} life expectancy", value, None, "Not fitted; same deaths"))
    for (sex, ages), ratio in england.decile_ratios(table).iterrows():
        name = f"Most deprived tenth's death rate over the least's, {sex}s aged {ages}"
        rows.append((name, ratio["fitted"], round(ratio["real"], 3), "Fitted"))
    return [
        {"check": name, "value": round(value, 3), "real": real, "independence": independence}
        for name, value, real, independence in rows
    ]


def card(england: England, results: lsoa_risk.Results) -> dict[str, Any]:
    settings = results.record["settings"]
    return {
        "edition": EDITION,
        "title": TITLE,
        "areas": len(results.areas),
        "geography": "the LSOAs of 2011",
        **{name: settings["fit"][name] for name in ("method", "years", "sexes", "ages")},
        "decile_ages": "70-79",
        "base_years": "{}-{}".format(*BASE_YEARS),
        "improvement_years": "{}-{}".format(*IMPROVEMENT_YEARS),
        **{name: settings["areas"][name] for name in ("predictors", "nuisance")},
        "sources": index_card.SOURCES,
        "credits": index_card.CREDITS,
        "checks": checks(england, results.table),
        "limits": index_card.LIMITS,
    }


def build(shared: Path, out: Path) -> None:
    england = England(shared / "data")
    with tempfile.TemporaryDirectory() as scratch:
        results = lsoa_risk.run(write_study(shared, england, Path(scratch)), Path(scratch, "results"), report=False)
        summaries = {
            "risk_by_decile": profiles.risk_by_decile(results.table),
            "risk_by_region": profiles.risk_by_region(results.table, results.areas),
            "slopes_by_age": profiles.slopes_by_age(results.table, results.slopes),
            "sources": pd.DataFrame(results.record["sources"]),
        }
        csv = {f"table_{name}": table.round(4) for name, table in summaries.items()}
        areas = england.areas.reset_index()
        outlines = gpd.read_parquet(shared / "data/england/lsoa_boundaries.parquet")
        layout = towns.with_towns(areas, hexagons.lay_out(areas, outlines))
        write_edition(out, results.table, layout, card(england, results), csv | {"base_table": base_table(england)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("--out", type=Path, default=EDITIONS / EDITION)
    arguments = parser.parse_args()
    build(arguments.shared, arguments.out)
