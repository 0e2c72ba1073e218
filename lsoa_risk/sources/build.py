"""Write the areas table and the study file, and say what is still missing."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lsoa_risk import log
from lsoa_risk.account import Account
from lsoa_risk.data.spans import gaps, hull
from lsoa_risk.data.strata import PUBLISHED_YEARS
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.folders import BUILD
from lsoa_risk.io.output import check_folder
from lsoa_risk.io.write import write_csv
from lsoa_risk.sources import counts
from lsoa_risk.sources.areas import has_positions, join_facts, lacks_older_residents, with_derived_columns
from lsoa_risk.sources.counts import Releases
from lsoa_risk.sources.facts import NUISANCE, PREDICTORS
from lsoa_risk.sources.manifest import read_manifest
from lsoa_risk.sources.shapes import ShapeFile
from lsoa_risk.sources.study_file import AREAS_FILE, draft_study
from lsoa_risk.sources.survey import Survey, survey

_STUDY_FILE = "study.toml"
_BOUNDARIES_FILE = "boundaries.parquet"


@dataclass(frozen=True, repr=False, kw_only=True)
class Built:
    """What `build_study` made."""

    areas: pd.DataFrame
    study: Path | None  # None if there is too little for one
    missing: list[str]
    folder: Path
    accounts: tuple[Account, ...] = ()  # of the files that describe the areas

    def __repr__(self) -> str:
        lines = [f"{self.folder / AREAS_FILE} has {len(self.areas):,} areas."]
        lines += [f"Still missing: {item}" for item in self.missing]
        if self.study:
            lines.append(f'Next: lsoa-risk run "{self.study}" --out results')
        else:
            lines.append("There is not yet enough for a study file.")
        return "\n".join(lines)


def build(folder: Path, out: Path) -> Built:
    """Write into `out` the areas table, and any study file, that the downloads in `folder` allow."""
    with log.recording() as said:
        check_folder(out)
        found = survey(folder)
        log.progress("Joining the tables", 0)
        vintage = _best_vintage(found)
        areas = join_facts([fact for fact in found.facts if fact.vintage == vintage])
        if not len(areas):
            causes = said.warnings or ["Run `lsoa-risk data fetch` first."]
            raise InputError(f"{folder}: no usable file describes England's LSOAs. {' '.join(causes)}")

        population = counts.choose(found.counts, "population", vintage, counts.years_to_aim_for(found.counts, vintage))
        deaths = counts.choose(found.counts, "deaths", vintage, hull(population.years or [PUBLISHED_YEARS]))
        older = counts.older_residents(population, areas.index) if lacks_older_residents(areas) else None
        areas = with_derived_columns(areas, older)

        missing = _with_remedies(_lacking(areas, deaths, population, vintage), vintage)
        outlines = _best_boundaries(found, vintage, areas)
        study = draft_study(
            areas,
            deaths=deaths,
            population=population,
            boundaries=_kept_at(outlines, out) if outlines else None,
            national=next(iter(found.national), None),
            folder=out,
        )
        with BUILD.write(out, {"missing": missing, **said.messages().for_record()}) as partial:
            write_csv(areas, partial / AREAS_FILE)
            if study:
                (partial / _STUDY_FILE).write_text(study, encoding="utf-8")
            if study and outlines and outlines.member:
                outlines.outlines(pd.Index(areas["area"])).to_parquet(partial / _BOUNDARIES_FILE)
        study_file = out / _STUDY_FILE if study else None
        return Built(areas=areas, study=study_file, missing=missing, folder=out, accounts=tuple(said.accounts))


def _best_vintage(found: Survey) -> int:
    """Return the census whose codes have the most of a study. Most codes are in both, so never join the two."""

    def merit(year: int) -> tuple[int, int]:
        columns = {name for fact in found.facts if fact.vintage == year for name in fact.table}
        if not columns:
            return 0, 0
        measures = {file.measure for file in found.counts if file.vintage == year}
        return len(measures), len(columns)

    best = max((2011, 2021), key=merit)
    for fact in found.facts:
        if fact.vintage != best:
            log.warn(f"Not used: {fact.label}, as its areas are those of {fact.vintage}, not {best}.")
    return best


def _best_boundaries(found: Survey, vintage: int, areas: pd.DataFrame) -> ShapeFile | None:
    """Return the file of this census that outlines the most of the areas."""
    cover = {}
    for boundaries in found.boundaries:
        if boundaries.vintage != vintage:
            log.warn(
                f"Not used: {boundaries.file.label}, as its areas are those of {boundaries.vintage}, not {vintage}."
            )
        elif covered := int(areas["area"].isin(boundaries.codes).sum()):
            cover[boundaries.file] = covered
    return max(cover, key=lambda file: cover[file], default=None)


def _kept_at(outlines: ShapeFile, out: Path) -> Path:
    """Return where the study will find them. Zipped ones are unpacked beside it, once."""
    return out / _BOUNDARIES_FILE if outlines.member else outlines.path


def _lacking(areas: pd.DataFrame, deaths: Releases, population: Releases, vintage: int) -> dict[str, str]:
    """Return each thing that the published study needs and that is absent, with the manifest's word for it."""
    lacking = {name: name for name in PREDICTORS if name not in areas}
    for share in NUISANCE:
        if share not in areas:
            lacking[share] = "residents_60" if "nursing_residents" in areas else share
    if "urban_rural" not in areas:
        only_lacks_london = "ruc" in areas and "district" not in areas
        lacking["urban_rural"] = "district" if only_lacks_london else "urban_rural"
    if not has_positions(areas):
        lacking["the areas' centroids"] = "position"
    if deaths.by_msoa and "msoa" not in areas:
        lacking["each area's MSOA"] = "msoa"

    # No deaths for the published study's years are to be had on 2021 codes, so there any years will do.
    wanted = PUBLISHED_YEARS if vintage == 2011 else hull(deaths.years or population.years or [PUBLISHED_YEARS])
    for measure, releases in (("deaths", deaths), ("population", population)):
        if vintage == 2021 and not releases.years:
            lacking[measure] = measure
        elif absent := gaps(wanted, releases.years):
            lacking[f"{measure} for {listed(absent, 9)}"] = measure
    return lacking


def _with_remedies(lacking: dict[str, str], vintage: int) -> list[str]:
    """Return a line for each thing, which says where to get it."""
    if vintage == 2011:
        entries = [entry for entry in read_manifest() if entry.needed]
    else:
        entries = [entry for entry in read_manifest() if entry.on_2021_codes]
    lines = []
    for item, word in lacking.items():
        sources = [f"{entry.name} ({entry.title})" for entry in entries if word in entry.gives]
        remedy = f"get {'; '.join(sources)}" if sources else f"add a table of it by {vintage} LSOA"
        lines.append(f"{item}: {remedy}")
    return lines
