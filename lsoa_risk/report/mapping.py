"""Choose what a map shows, and write it."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from lsoa_risk.data.labels import parse_age, parse_sex
from lsoa_risk.data.spans import ALL
from lsoa_risk.data.strata import decile_band
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.io.output import new_file
from lsoa_risk.io.results import StoredResults
from lsoa_risk.report.geography import as_geometry, rows_drawn, shapes
from lsoa_risk.report.hexagons import LAYOUT, labelled_towns
from lsoa_risk.report.maps import Atlas
from lsoa_risk.report.places import areas_within, place_title
from lsoa_risk.report.scales import THE_NATION, heading_of
from lsoa_risk.report.style import stratum_name, styled

PICTURES = (".png", ".svg", ".pdf")
PAGE = ".html"
GEOPACKAGE = ".gpkg"
FORMATS = (*PICTURES, PAGE, GEOPACKAGE)
EACH = "each"  # in place of an age band
_USUAL_PANELS = ("f1", "f2", "risk")
_USUAL_COLUMN = "risk"  # where there is room for only one
_WITH_OWN_CARE = ("f1", "risk")
_OWN_CARE = "Areas have their own care homes here. Scores and lookups assume average ones."
_SAME_F1 = 1e-9
_DOTS_PER_INCH = 200
_CLASH_SUFFIXES = ("", "_of_area")  # for a column that both the results and the areas have


@dataclass(frozen=True, kw_only=True)
class MapOptions:
    """What a map shows, as the user wrote it. None leaves the choice to the results."""

    show: str | None = None  # a numeric column of the results or of the areas
    sex: str | None = None
    ages: str | None = None  # an age band, or EACH
    within: str | None = None  # a region, a district or a town


def write_map(results: StoredResults, out: Path, options: MapOptions) -> None:
    """Write a picture or a GeoPackage, as the file's extension says."""
    suffix = out.suffix.lower()
    if suffix in PICTURES:
        _write_picture(results, out, options)
    elif suffix == GEOPACKAGE:
        _write_geopackage(results, out, options)
    else:
        raise InputError(f"{out}: the name must end in one of {listed(FORMATS, len(FORMATS))}.")


def draw_map(results: StoredResults, options: MapOptions) -> Figure:
    """Return a figure for one sex, with a panel for each column or for each age band."""
    areas = areas_within(results.areas, options.within)
    sex = choose_sex(results.table, options.sex)
    of_sex = results.table[results.table["sex"] == sex]
    table = of_sex.merge(areas, on="area", suffixes=_CLASH_SUFFIXES).set_index("area")
    table["risk_no_care"] = table["f1_no_care"] * table["f2"]
    table["risk_average_care"] = table["f1_average_care"] * table["f2"]
    if options.show is not None:
        _require_mappable(options.show, table)

    panels = {}
    if options.ages == EACH:
        column = options.show or _USUAL_COLUMN
        for ages, rows in table.groupby("ages", sort=False, observed=True):
            panels[stratum_name(sex, str(ages))] = (column, rows[column])
        subtitle = heading_of(column)
    else:
        band = choose_band(results, options.ages)
        rows = table[table["ages"] == band]
        columns = (options.show,) if options.show else _USUAL_PANELS
        for column in columns:
            panels[heading_of(column)] = (column, rows[column])
        subtitle = stratum_name(sex, band)
    if options.within:
        subtitle = f"{place_title(results.areas, options.within)}: {subtitle}"

    drawn = shapes(areas, results.boundaries)
    towns = labelled_towns(rows_drawn(areas, drawn))
    shows_own_care = any(column in _WITH_OWN_CARE for column, _ in panels.values()) and has_care_homes(of_sex)
    notes = [_OWN_CARE] if shows_own_care else []
    return Atlas(drawn, towns, nation_of(results)).figure(panels, results.title, subtitle, notes)


def nation_of(results: StoredResults) -> str:
    """Return what the risks are relative to, as it would follow "30% above"."""
    return "England" if results.edition else THE_NATION


def has_care_homes(table: pd.DataFrame) -> bool:
    """Return whether the three cases differ. They do not in a study that has no nuisance columns."""
    return bool(((table["f1"] - table["f1_no_care"]).abs() > _SAME_F1).any())


def default_stratum(results: StoredResults) -> tuple[str, str]:
    """Return the sex and the age band that are shown when none is asked for."""
    return choose_sex(results.table, None), choose_band(results, None)


def _write_picture(results: StoredResults, out: Path, options: MapOptions) -> None:
    figure = draw_map(results, options)
    with new_file(out) as path, styled():
        figure.savefig(path, dpi=_DOTS_PER_INCH)


def _write_geopackage(results: StoredResults, out: Path, options: MapOptions) -> None:
    """Write a layer for each sex and age band."""
    areas = areas_within(results.areas, options.within)
    table = chosen_strata(results, options)
    geometry = as_geometry(shapes(areas, results.boundaries))
    outlines = geometry.reindex(areas["area"]).rename("geometry").reset_index()
    with new_file(out) as path, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # hexagons have none, on purpose
        for (sex, band), rows in table.groupby(["sex", "ages"], sort=False, observed=True):
            layer = outlines.merge(rows, on="area").merge(areas, on="area", suffixes=_CLASH_SUFFIXES)
            layer.to_file(path, layer=f"{sex}_{band}", driver="GPKG")


def chosen_strata(results: StoredResults, options: MapOptions) -> pd.DataFrame:
    """Return the results' rows for a format that can hold many strata: all, unless a sex or a band is asked for."""
    table = results.table
    if options.sex is not None:
        table = table[table["sex"] == choose_sex(table, options.sex)]
    if options.ages not in (None, EACH):
        table = table[table["ages"] == choose_band(results, options.ages)]
    return table


def _require_mappable(column: str, table: pd.DataFrame) -> None:
    choices = [name for name in table.select_dtypes("number") if name not in LAYOUT and table[name].notna().any()]
    if column not in choices:
        raise InputError(f"There is no column '{column}' to map. {suggestion(column, choices)}")


def choose_sex(table: pd.DataFrame, wanted: str | None) -> str:
    """Return the sex as the results write it; by default, their first."""
    sexes = list(table["sex"].unique())
    sex = sexes[0] if wanted is None else parse_sex(wanted)
    if sex is None or sex not in sexes:
        raise InputError(f"The results have no sex '{wanted}'. Choose from {listed(sexes)}.")
    return sex


def choose_band(results: StoredResults, wanted: str | None) -> str:
    """Return the age band as the results write it; by default, the one that forms the deciles."""
    bands = list(results.table["ages"].unique())
    if not wanted:
        spans = [parse_age(band) or ALL for band in bands]
        return str(decile_band(spans, results.record["settings"]["deciles"].get("ages")))
    band = parse_age(wanted)
    if band is None or str(band) not in bands:
        raise InputError(f"The results have no age band '{wanted}'. Choose from {listed(bands, 20)}, or '{EACH}'.")
    return str(band)
