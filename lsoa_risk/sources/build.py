"""Write the areas table and the study file, and say what is still missing."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.spans import gaps, hull
from lsoa_risk.data.strata import PUBLISHED_YEARS
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.folders import BUILD
from lsoa_risk.io.output import check_folder
from lsoa_risk.io.source import FileName
from lsoa_risk.io.write import write_csv
from lsoa_risk.sources import counts
from lsoa_risk.sources.areas import join_facts, lacks_older_residents, with_derived_columns
from lsoa_risk.sources.counts import Releases
from lsoa_risk.sources.facts import NUISANCE, PREDICTORS
from lsoa_risk.sources.manifest import read_manifest
from lsoa_risk.sources.survey import Survey, survey

Tables = dict[str, dict[str, Any]]


@dataclass(frozen=True, repr=False)
class Built:
    areas: pd.DataFrame
    study: Path | None
    missing: list[str]
    folder: Path

    def __repr__(self) -> str:
        lines = [f"{self.folder / 'areas.csv'} has {len(self.areas):,} areas."]
        lines += [f"Still missing: {item}" for item in self.missing]
        onward = f'Next: lsoa-risk run "{self.study}" --out results'
        return "\n".join([*lines, onward if self.study else "There is not yet enough for a study file."])


def build_study(folder: FileName, out: FileName | None = None) -> Built:
    """Turn a folder of England's published files into areas.csv and study.toml, in `out` or its subfolder `study`.

    The result has the `areas` table, the path of the `study` (None if there is too little for one), and a list of what
    is `missing`.
    """
    folder = Path(folder)
    out = folder / "study" if out is None else Path(out)
    with log.recording() as said:
        check_folder(out)
        found = survey(folder)
        vintage = _census(found)
        areas = join_facts([fact for fact in found.facts if fact.vintage == vintage])
        if not len(areas):
            causes = said.warnings or ["Run `lsoa-risk data fetch` first."]
            raise InputError(f"{folder}: no usable file describes England's LSOAs. {' '.join(causes)}")
        people = counts.choose(found.counts, "population", vintage, PUBLISHED_YEARS)
        deaths = counts.choose(found.counts, "deaths", vintage, hull(people.years or [PUBLISHED_YEARS]))
        older = counts.older_residents(people, areas.index) if lacks_older_residents(areas) else None
        areas = with_derived_columns(areas, older)

        missing, tables = _missing(areas, deaths, people, vintage), _study(areas, deaths, people, found)
        with BUILD.write(out, {"missing": missing, **said.messages().for_record()}) as partial:
            write_csv(areas, partial / "areas.csv")
            if tables:
                (partial / "study.toml").write_text(_as_toml(tables, out), encoding="utf-8")
        return Built(areas, out / "study.toml" if tables else None, missing, out)


def _census(found: Survey) -> int:
    """The one whose codes have the most of a study. Most codes are in both, so the two must never be joined."""

    def merit(year: int) -> tuple[int, int]:
        columns = {name for fact in found.facts if fact.vintage == year for name in fact.table}
        measures = {file.measure for file in found.counts if file.vintage == year}
        return len(measures) * bool(columns), len(columns)

    best = max((2011, 2021), key=merit)
    for fact in found.facts:
        if fact.vintage != best:
            log.warn(f"Not used: {fact.label}, as its areas are those of {fact.vintage}, not {best}.")
    return best


def _has_positions(areas: pd.DataFrame) -> bool:
    return {"lon", "lat"} <= set(areas) or {"easting", "northing"} <= set(areas)


def _missing(areas: pd.DataFrame, deaths: Releases, people: Releases, vintage: int) -> list[str]:
    """Each thing that the published study needs, with the manifest's word for it."""
    wanted = {name: name for name in (*PREDICTORS, *NUISANCE) if name not in areas}
    if "nursing_residents" in areas:
        wanted |= dict.fromkeys(set(NUISANCE) & set(wanted), "residents_60")
    if "urban_rural" not in areas:
        wanted["urban_rural"] = "district" if "ruc" in areas and "district" not in areas else "urban_rural"
    if not _has_positions(areas):
        wanted["the areas' centroids"] = "position"
    if any(file.by_msoa for file in deaths.files) and "msoa" not in areas:
        wanted["each area's MSOA"] = "msoa"
    for measure, releases in (("deaths", deaths), ("population", people)):
        if absent := gaps(PUBLISHED_YEARS, releases.years):
            wanted[f"{measure} for {listed(absent, 9)}"] = measure
    if vintage != 2011:
        return [f"{item}: add a table of it by {vintage} LSOA" for item in wanted]
    needed = [entry for entry in read_manifest() if entry.needed]
    sources = {item: [entry for entry in needed if gift in entry.gives] for item, gift in wanted.items()}
    return [f"{item}: get " + "; ".join(f"{e.name} ({e.title})" for e in entries) for item, entries in sources.items()]


def _study(areas: pd.DataFrame, deaths: Releases, people: Releases, found: Survey) -> Tables | None:
    predictors, by_msoa = [name for name in PREDICTORS if name in areas], any(file.by_msoa for file in deaths.files)
    if not (predictors and "urban_rural" in areas and _has_positions(areas) and people.years):
        return None
    exact = counts.shared_years(deaths, people.years)
    years = exact or counts.shared_years(deaths, [hull(people.years)])
    if years is None or (by_msoa and "msoa" not in areas):
        return None
    deaths, people = deaths.during(years), people.during(years) if exact else people
    tables: Tables = {
        "areas": {"file": "areas.csv", "predictors": predictors, "nuisance": [n for n in NUISANCE if n in areas]},
        "deaths": {"file": [file.path for file in deaths.files]} | ({"level": "msoa"} if by_msoa else {}),
        "population": {"file": [file.path for file in people.files]},
        "fit": {
            "years": str(years),
            "sexes": [MALE, FEMALE] if deaths.by_sex and people.by_sex else [PERSONS],
            "ages": [str(band) for band in counts.age_bands(deaths, people)],
        },
    }
    if not exact:
        tables["population"]["missing_years"] = "interpolate"
        log.warn(f"There is no population for all of {years}, so the study interpolates it.")
    if found.boundaries:
        tables["areas"]["boundaries"] = found.boundaries[0]
    if found.national and not deaths.by_age:  # otherwise the areas' own totals are England's rates
        tables["national"] = {"file": found.national[0]}
    return tables


def _as_toml(tables: Tables, folder: Path) -> str:
    def relative(path: Path) -> str:
        try:
            return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
        except ValueError:  # on another Windows drive
            return path.resolve().as_posix()

    def written(value: str | Path | Sequence[str | Path]) -> str:
        return json.dumps(value, default=relative, ensure_ascii=False)  # text and lists are the same in TOML

    lines = [f'title = "England, {tables["fit"]["years"]}"']
    for name, keys in tables.items():
        lines += ["", f"[{name}]", *(f"{key} = {written(value)}" for key, value in keys.items())]
    return "\n".join(lines) + "\n"
