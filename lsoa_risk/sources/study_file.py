"""Draft the study file that a folder's downloads allow."""

import os
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from lsoa_risk import log
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.spans import hull
from lsoa_risk.sources import counts
from lsoa_risk.sources.areas import has_positions
from lsoa_risk.sources.counts import Releases
from lsoa_risk.sources.facts import NUISANCE, PREDICTORS

AREAS_FILE = "areas.csv"


def draft_study(
    areas: pd.DataFrame,
    *,
    deaths: Releases,
    population: Releases,
    boundaries: Path | None,
    national: Path | None,
    folder: Path,
) -> str | None:
    """Return the text of a study file that will be kept in `folder`, or None if there is too little for one."""
    predictors = [name for name in PREDICTORS if name in areas]
    if not (predictors and "urban_rural" in areas and has_positions(areas) and population.years):
        return None
    if deaths.by_msoa and "msoa" not in areas:
        return None
    years_with_both = counts.shared_years(deaths, population.years)
    years = years_with_both or counts.shared_years(deaths, [hull(population.years)])
    if years is None:
        return None
    deaths = deaths.during(years)
    if years_with_both:
        population = population.during(years)

    study: dict[str, Any] = {
        "title": f"England, {years}",
        "areas": {
            "file": AREAS_FILE,
            "predictors": predictors,
            "nuisance": [name for name in NUISANCE if name in areas],
        },
        "deaths": {"file": [_relative(path, folder) for path in deaths.paths]},
        "population": {"file": [_relative(path, folder) for path in population.paths]},
        "fit": {
            "years": str(years),
            "sexes": [MALE, FEMALE] if deaths.by_sex and population.by_sex else [PERSONS],
            "ages": [str(band) for band in counts.age_bands(deaths, population)],
        },
    }
    if deaths.by_msoa:
        study["deaths"]["level"] = "msoa"
    if not years_with_both:
        study["population"]["missing_years"] = "interpolate"
        log.warn(f"There is no population for all of {years}, so the study interpolates it.")
    if boundaries:
        study["areas"]["boundaries"] = _relative(boundaries, folder)
    if national and not deaths.by_age:  # otherwise the areas' own totals are England's rates
        study["national"] = {"file": _relative(national, folder)}
    return tomli_w.dumps(study)


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()
