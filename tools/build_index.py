"""Rebuild the built-in index from its sources.

python tools/build_index.py [--shared DIR] [--out DIR]

It fits England's joint study with more predictors, then Wales and Scotland, lays out the map, and writes the edition's
folder in the package. A released edition never changes: to ship other figures, give EDITION a new name.
"""

import argparse
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import britain_checks
import census_2021
import geopandas as gpd
import hexagons
import index_card
import numpy as np
import pandas as pd
import tomli_w
import towns
from index_checks import SEXES, England, residents_per_death
from scotland import Scotland
from wales import Wales

from lsoa_risk.data.geography import CENSUSES, geography_of
from lsoa_risk.index.edition import EDITIONS, write_edition
from lsoa_risk.rates.graduation import graduate, recent_improvement
from lsoa_risk.rates.groups import groups_by_rank
from lsoa_risk.risk import profiles
from lsoa_risk.risk.fit import fit_risk
from lsoa_risk.study.prepare import Prepared, prepare

EDITION = "2026a"
TITLE = "Great Britain's neighbourhood mortality index"
DECILE_AGES = "70-79"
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


def checks(england: England, tables: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
    """Return the card's checks, from each nation's risks."""
    rows: list[dict[str, Any]] = []

    def add(name: str, independence: str, fitted: float, real: float | None = None) -> None:
        shown = None if real is None else round(real, 3)
        rows.append({"check": name, "value": round(fitted, 3), "real": shown, "independence": independence})

    english = tables["England"]
    lost = england.years_lost_correlation(english)
    add("England: correlation with LSOAs' years of life lost, in logarithms", "Not fitted; same years", lost)
    for sex, value in england.life_expectancy_correlations(english).items():
        add(f"England: correlation with MSOAs' {sex} life expectancy", "Not fitted; same deaths", value)
    for (sex, ages), pair in england.decile_ratios(english).iterrows():
        add(f"England: most deprived tenth's death rate over the least's, {sex}s aged {ages}", "Fitted", *pair)
    for nation in ("Wales", "Scotland"):
        levels = britain_checks.levels(england, nation, tables[nation])
        sex, ages = np.log(levels["fitted"] / levels["real"]).abs().idxmax()
        add(
            f"{nation}: death rate over England's, where it misses most ({sex}s aged {ages})",
            "Fitted",
            *levels.loc[sex, ages],
        )
    for sex, pair in britain_checks.scottish_gaps(england, tables["Scotland"]).iterrows():
        add(f"Scotland: years of {sex} life between the first and last deciles", "Not fitted; real is 2019-2021", *pair)
    for sex, pair in britain_checks.scottish_early_ratios(england, tables["Scotland"]).iterrows():
        add(f"Scotland: first quintile's death rate over the last's, {sex}s under 75", "Not fitted; same deaths", *pair)
    return rows


def card(england: England, study: Prepared, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    return {
        "edition": EDITION,
        "title": TITLE,
        "areas": sum(table["area"].nunique() for table in tables.values()),
        "geography": "the LSOAs and data zones of 2011",
        "censuses": list(CENSUSES),
        "method": study.model.method,
        "years": str(study.years),
        "sexes": list(SEXES),
        "ages": list(tables["England"]["ages"].unique()),
        "decile_ages": DECILE_AGES,
        "base_years": "{}-{}".format(*BASE_YEARS),
        "improvement_years": "{}-{}".format(*IMPROVEMENT_YEARS),
        "predictors": list(study.model.predictors),
        "nuisance": list(study.model.nuisance),
        "nations": index_card.NATIONS,
        "sources": index_card.SOURCES,
        "credits": index_card.CREDITS,
        "checks": checks(england, tables),
        "limits": index_card.LIMITS,
    }


def with_deciles(table: pd.DataFrame, english: pd.DataFrame) -> pd.DataFrame:
    """Place every area by England's cut points, so that a decile means the same risk everywhere."""
    parts = []
    for sex in SEXES:
        rows = table[(table["sex"] == sex) & (table["ages"] == DECILE_AGES)]
        ranked = english[(english["sex"] == sex) & (english["ages"] == DECILE_AGES)]["f1_no_care"].to_numpy()
        parts.append(rows[["area", "sex"]].assign(decile=groups_by_rank(rows["f1_no_care"].to_numpy(), among=ranked)))
    return table.drop(columns="decile").merge(pd.concat(parts))


def places(data: Path) -> pd.DataFrame:
    """Return `area, nation, region, lon, lat, residents` for every area of 2011."""
    names = ("england/lsoa_areas", "britain/wales_areas", "britain/scotland_areas")
    table = pd.concat([pd.read_parquet(data / f"{name}.parquet") for name in names], ignore_index=True)
    table["nation"] = [geography_of(code).nation for code in table["area"]]
    table["region"] = table["region"].fillna(table["nation"])
    return table[["area", "nation", "region", "lon", "lat", "residents"]].sort_values("area", ignore_index=True)


def areas_table(data: Path, old: pd.DataFrame, codes: list[str]) -> pd.DataFrame:
    """Return a row for each code, with a hexagon for those that are `old`."""
    names = ("england/lsoa_boundaries", "britain/wales_boundaries", "britain/scotland_boundaries")
    outlines = pd.concat([gpd.read_parquet(data / f"{name}.parquet").to_crs("EPSG:4326") for name in names])
    layout = towns.with_towns(old, hexagons.lay_out(old, outlines)).astype({"hex_column": "Int16", "hex_row": "Int16"})
    table = pd.DataFrame({"area": codes, "nation": [geography_of(code).nation for code in codes]})
    return table.merge(layout, how="left")


def build(shared: Path, out: Path) -> None:
    england = England(shared / "data")
    with tempfile.TemporaryDirectory() as scratch:
        study = prepare(write_study(shared, england, Path(scratch)))
    fit = fit_risk(study.model, study.inputs)
    welsh, welsh_sources = Wales.read(england, study.inputs).results()
    scottish, scottish_sources = Scotland.read(england, study.inputs, list(study.model.nuisance)).results()
    tables = {"England": fit.table, "Wales": welsh, "Scotland": scottish}

    old = places(england.data)
    of_2011 = pd.concat(tables.values(), ignore_index=True)
    changes = pd.read_csv(england.data / "as_published/lsoa11_to_lsoa21.csv")
    pairs = changes[["LSOA11CD", "LSOA21CD"]].set_axis(["parent", "child"], axis=1).drop_duplicates()
    new = census_2021.new_areas(of_2011, pairs, old.set_index("area")["residents"])
    table = with_deciles(pd.concat([of_2011, new], ignore_index=True), fit.table)

    summaries = {
        "risk_by_decile": profiles.risk_by_decile(fit.table),
        "risk_by_region": profiles.risk_by_region(of_2011, old),
        "slopes_by_age": profiles.slopes_by_age(fit.table, fit.slopes()),
        "sources": pd.concat([fit.diagnostics["sources"], welsh_sources, scottish_sources]),
    }
    csv = {f"table_{name}": rows.round(4) for name, rows in summaries.items()}
    csv["base_table"] = base_table(england)
    areas = areas_table(england.data, old, sorted(table["area"].unique()))
    write_edition(out, table, areas, card(england, study, tables), csv)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("--out", type=Path, default=EDITIONS / EDITION)
    arguments = parser.parse_args()
    build(arguments.shared, arguments.out)
