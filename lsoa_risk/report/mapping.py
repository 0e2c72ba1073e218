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
from lsoa_risk.report.hexagons import LAYOUT, has_layout, labelled_towns
from lsoa_risk.report.maps import Atlas
from lsoa_risk.report.places import areas_within
from lsoa_risk.report.style import NAMES, stratum_name, styled

PICTURES = (".png", ".svg", ".pdf")
FORMATS = (*PICTURES, ".html", ".gpkg")
EACH = "each"  # in place of an age band
_USUAL_PANELS = ("f1", "f2", "risk")
_USUAL_COLUMN = "risk"  # where there is room for only one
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
    """Write a map in the format that the file's extension names."""
    suffix = out.suffix.lower()
    if suffix in PICTURES:
        _write_picture(results, out, options)
    elif suffix == ".html":
        _write_page(results, out, options)
    elif suffix == ".gpkg":
        _write_geopackage(results, out, options)
    else:
        raise InputError(f"{out}: the name must end in one of {listed(FORMATS, len(FORMATS))}.")


def draw_map(results: StoredResults, options: MapOptions) -> Figure:
    """Return a figure for one sex, with a panel for each column or for each age band."""
    areas = areas_within(results.areas, options.within)
    sex = _sex(results.table, options.sex)
    of_sex = results.table[results.table["sex"] == sex]
    table = of_sex.merge(areas, on="area", suffixes=_CLASH_SUFFIXES).set_index("area")
    if options.show is not None:
        _require_mappable(options.show, table, areas)

    panels = {}
    if options.ages == EACH:
        column = options.show or _USUAL_COLUMN
        for ages, rows in table.groupby("ages", sort=False, observed=True):
            panels[stratum_name(sex, str(ages))] = (column, rows[column])
        subtitle = NAMES.get(column, column)
    else:
        band = _band(results, options.ages)
        rows = table[table["ages"] == band]
        columns = (options.show,) if options.show else _USUAL_PANELS
        for column in columns:
            panels[NAMES.get(column, column)] = (column, rows[column])
        subtitle = stratum_name(sex, band)
    if options.within:
        subtitle = f"{options.within}: {subtitle}"

    drawn = shapes(areas, results.boundaries)
    towns = labelled_towns(rows_drawn(areas, drawn))
    return Atlas(drawn, towns).figure(panels, results.title, subtitle)


def default_stratum(results: StoredResults) -> tuple[str, str]:
    """Return the sex and the age band that are shown when none is asked for."""
    return _sex(results.table, None), _band(results, None)


def _write_picture(results: StoredResults, out: Path, options: MapOptions) -> None:
    figure = draw_map(results, options)
    with new_file(out) as path, styled():
        figure.savefig(path, dpi=_DOTS_PER_INCH)


def _write_page(results: StoredResults, out: Path, options: MapOptions) -> None:
    from lsoa_risk.report.interactive import interactive_map

    areas = areas_within(results.areas, options.within)
    table = _chosen_strata(results, options)
    settings = results.record["settings"]["areas"]
    first_sex = _sex(table, options.sex)
    first_band = _band(results, None if options.ages == EACH else options.ages)
    page = interactive_map(
        title=results.title,
        areas=areas,
        shapes=shapes(areas, results.boundaries),
        table=table,
        predictors=[*settings["predictors"], *settings["nuisance"]],
        first_layer=options.show or _USUAL_COLUMN,
        first_stratum=(first_sex, first_band),
    )
    with new_file(out) as path:
        path.write_text(page, encoding="utf-8")


def _write_geopackage(results: StoredResults, out: Path, options: MapOptions) -> None:
    """Write a layer for each sex and age band."""
    areas = areas_within(results.areas, options.within)
    table = _chosen_strata(results, options)
    geometry = as_geometry(shapes(areas, results.boundaries))
    outlines = geometry.reindex(areas["area"]).rename("geometry").reset_index()
    with new_file(out) as path, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # hexagons have none, on purpose
        for (sex, band), rows in table.groupby(["sex", "ages"], sort=False, observed=True):
            layer = outlines.merge(rows, on="area").merge(areas, on="area", suffixes=_CLASH_SUFFIXES)
            layer.to_file(path, layer=f"{sex}_{band}", driver="GPKG")


def _chosen_strata(results: StoredResults, options: MapOptions) -> pd.DataFrame:
    """Return the results' rows for a format that can hold many strata: all, unless a sex or a band is asked for."""
    table = results.table
    if options.sex is not None:
        table = table[table["sex"] == _sex(table, options.sex)]
    if options.ages not in (None, EACH):
        table = table[table["ages"] == _band(results, options.ages)]
    return table


def _require_mappable(column: str, table: pd.DataFrame, areas: pd.DataFrame) -> None:
    choices = [name for name in table.select_dtypes("number") if table[name].notna().any()]
    if has_layout(areas):
        choices = [name for name in choices if name not in LAYOUT]
    if column not in choices:
        raise InputError(f"There is no column '{column}' to map. {suggestion(column, choices)}")


def _sex(table: pd.DataFrame, wanted: str | None) -> str:
    """Return the sex as the results write it; by default, their first."""
    sexes = list(table["sex"].unique())
    sex = sexes[0] if wanted is None else parse_sex(wanted)
    if sex is None or sex not in sexes:
        raise InputError(f"The results have no sex '{wanted}'. Choose from {listed(sexes)}.")
    return sex


def _band(results: StoredResults, wanted: str | None) -> str:
    """Return the age band as the results write it; by default, the one that forms the deciles."""
    bands = list(results.table["ages"].unique())
    if not wanted:
        spans = [parse_age(band) or ALL for band in bands]
        return str(decile_band(spans, results.record["settings"]["deciles"].get("ages")))
    band = parse_age(wanted)
    if band is None or str(band) not in bands:
        raise InputError(f"The results have no age band '{wanted}'. Choose from {listed(bands, 20)}, or '{EACH}'.")
    return str(band)
