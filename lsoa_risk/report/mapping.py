"""Choose what a map shows, and write it."""

import warnings
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from lsoa_risk.data.labels import parse_age, parse_sex, tidy
from lsoa_risk.data.spans import ALL
from lsoa_risk.data.strata import decile_band
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.io.output import new_file
from lsoa_risk.io.results import StoredResults
from lsoa_risk.report.geography import as_geometry, rows_drawn, shapes
from lsoa_risk.report.hexagons import LAYOUT, around, has_layout, labelled_towns
from lsoa_risk.report.maps import Atlas
from lsoa_risk.report.style import NAMES, stratum_name, styled

PICTURES = (".png", ".svg", ".pdf")
FORMATS = (*PICTURES, ".html", ".gpkg")
EACH = "each"
_PLACES = ("region", "district_name", "district")
_FETCH = (
    "`lsoa-risk data fetch` brings the names of districts, "
    "and `lsoa-risk data fetch boundaries` says where to get real outlines."
)


def write_map(
    results: StoredResults, out: Path, show: str | None, sex: str | None, ages: str | None, within: str | None
) -> None:
    suffix = out.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"{out}: the name must end in one of {listed(FORMATS, 9)}.")
    if suffix in PICTURES:
        figure = draw_map(results, show, sex, ages, within)
        with new_file(out) as path, styled():
            figure.savefig(path, dpi=200)
        return
    areas, table = _areas_within(results.areas, within), results.table
    table = table if sex is None else table[table["sex"] == _sex(table, sex)]
    table = table if ages in (None, EACH) else table[table["ages"] == _band(results, ages)]
    if suffix == ".html":
        from lsoa_risk.report.interactive import interactive_map

        settings = results.record["settings"]["areas"]
        predictors = [*settings["predictors"], *settings["nuisance"]]
        first = (_sex(table, sex), _band(results, None if ages == EACH else ages))
        page = interactive_map(
            results.title, areas, shapes(areas, results.boundaries), table, predictors, show or "risk", first
        )
        with new_file(out) as path:
            path.write_text(page, encoding="utf-8")
        return
    outlines = as_geometry(shapes(areas, results.boundaries)).reindex(areas["area"]).rename("geometry").reset_index()
    with new_file(out) as path, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # hexagons have none, on purpose
        for (of_sex, band), rows in table.groupby(["sex", "ages"], sort=False, observed=True):
            layer = outlines.merge(rows, on="area").merge(areas, on="area", suffixes=("", "_of_area"))
            layer.to_file(path, layer=f"{of_sex}_{band}", driver="GPKG")


def draw_map(results: StoredResults, show: str | None, sex: str | None, ages: str | None, within: str | None) -> Figure:
    areas, sex = _areas_within(results.areas, within), _sex(results.table, sex)
    table = (
        results.table[results.table["sex"] == sex].merge(areas, on="area", suffixes=("", "_of_area")).set_index("area")
    )
    choices = [name for name in table.select_dtypes("number") if table[name].notna().any()]
    if has_layout(areas):
        choices = [name for name in choices if name not in LAYOUT]
    if show is not None and show not in choices:
        raise InputError(f"There is no column '{show}' to map. {suggestion(show, choices)}")
    if ages == EACH:
        show = show or "risk"
        bands = table.groupby("ages", sort=False, observed=True)
        panels = {stratum_name(sex, str(band)): (show, rows[show]) for band, rows in bands}
        subtitle = NAMES.get(show, show)
    else:
        band = _band(results, ages)
        rows = table[table["ages"] == band]
        panels = {NAMES.get(name, name): (name, rows[name]) for name in ([show] if show else ["f1", "f2", "risk"])}
        subtitle = stratum_name(sex, band)
    drawn = shapes(areas, results.boundaries)
    towns = labelled_towns(rows_drawn(areas, drawn))
    return Atlas(drawn, towns).figure(panels, results.title, f"{within}: {subtitle}" if within else subtitle)


def default_stratum(results: StoredResults) -> tuple[str, str]:
    return _sex(results.table, None), _band(results, None)


def _sex(table: pd.DataFrame, wanted: str | None) -> str:
    sexes = list(table["sex"].unique())
    sex = sexes[0] if wanted is None else parse_sex(wanted)
    if sex is None or sex not in sexes:
        raise InputError(f"The results have no sex '{wanted}'. Choose from {listed(sexes)}.")
    return sex


def _band(results: StoredResults, wanted: str | None) -> str:
    """By default, the band that forms the deciles."""
    bands = list(results.table["ages"].unique())
    if not wanted:
        return str(
            decile_band([parse_age(band) or ALL for band in bands], results.record["settings"]["deciles"].get("ages"))
        )
    band = parse_age(wanted)
    if band is None or str(band) not in bands:
        raise InputError(f"The results have no age band '{wanted}'. Choose from {listed(bands, 20)}, or '{EACH}'.")
    return str(band)


def _areas_within(areas: pd.DataFrame, name: str | None) -> pd.DataFrame:
    """Return the rows of a region or a district, or failing that of a window around a labelled town."""
    if name is None:
        return areas
    columns = [column for column in _PLACES if column in areas]
    for column in columns:
        if same := [value for value in areas[column].dropna().unique() if tidy(value) == tidy(name)]:
            return areas[areas[column].isin(same)]
    for code, town in labelled_towns(areas).items():
        if tidy(town) == tidy(name):
            return around(areas, str(code))
    raise InputError(_no_such_place(areas, columns, name))


def _no_such_place(areas: pd.DataFrame, columns: list[str], name: str) -> str:
    places = pd.unique(areas[columns].to_numpy().ravel())
    towns = sorted(labelled_towns(areas))
    if has_layout(areas) and columns:
        kinds = "town, region or district" if "region" in columns else "town or district"
        return f"There is no {kinds} '{name}'. {suggestion(name, [*towns, *places[pd.notna(places)]])}"
    if has_layout(areas):
        return f"The map has no town '{name}'. Choose from {listed(towns, len(towns))}. {_FETCH}"
    if columns:
        return f"There is no region or district '{name}'. {suggestion(name, places)}"
    return (
        f"The areas table had no `region` or `district_name` column, so '{name}' cannot be found. "
        "Add one and run again."
    )
