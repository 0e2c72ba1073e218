"""Choose what a map shows, and write it."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from lsoa_risk.data.labels import parse_age, parse_sex, tidy
from lsoa_risk.data.spans import ALL
from lsoa_risk.data.strata import decile_band
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.io.output import new_file
from lsoa_risk.report.geography import shapes
from lsoa_risk.report.maps import Atlas
from lsoa_risk.report.style import NAMES, stratum_name, styled

if TYPE_CHECKING:
    from lsoa_risk.study.results import Results

PICTURES = (".png", ".svg", ".pdf")
FORMATS = (*PICTURES, ".html", ".gpkg")
EACH = "each"


def write_map(
    results: "Results", out: Path, show: str | None, sex: str | None, ages: str | None, within: str | None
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
    outlines = shapes(areas, results.boundaries).rename("geometry").reset_index()
    with new_file(out) as path:
        for (of_sex, band), rows in table.groupby(["sex", "ages"], sort=False):
            layer = outlines.merge(rows, on="area").merge(areas, on="area", suffixes=("", "_of_area"))
            layer.to_file(path, layer=f"{of_sex}_{band}", driver="GPKG")


def draw_map(results: "Results", show: str | None, sex: str | None, ages: str | None, within: str | None) -> Figure:
    areas, sex = _areas_within(results.areas, within), _sex(results.table, sex)
    table = (
        results.table[results.table["sex"] == sex].merge(areas, on="area", suffixes=("", "_of_area")).set_index("area")
    )
    choices = [name for name in table.select_dtypes("number") if table[name].notna().any()]
    if show is not None and show not in choices:
        raise InputError(f"There is no column '{show}' to map. {suggestion(show, choices)}")
    if ages == EACH:
        show = show or "risk"
        panels = {stratum_name(sex, str(band)): (show, rows[show]) for band, rows in table.groupby("ages", sort=False)}
        subtitle = NAMES.get(show, show)
    else:
        band = _band(results, ages)
        rows = table[table["ages"] == band]
        panels = {NAMES.get(name, name): (name, rows[name]) for name in ([show] if show else ["f1", "f2", "risk"])}
        subtitle = stratum_name(sex, band)
    return Atlas(shapes(areas, results.boundaries)).figure(
        panels, results.title, f"{within}: {subtitle}" if within else subtitle
    )


def default_stratum(results: "Results") -> tuple[str, str]:
    return _sex(results.table, None), _band(results, None)


def _sex(table: pd.DataFrame, wanted: str | None) -> str:
    sexes = list(table["sex"].unique())
    sex = sexes[0] if wanted is None else parse_sex(wanted)
    if sex is None or sex not in sexes:
        raise InputError(f"The results have no sex '{wanted}'. Choose from {listed(sexes)}.")
    return sex


def _band(results: "Results", wanted: str | None) -> str:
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
    if name is None:
        return areas
    columns = [column for column in ("region", "district_name", "district") if column in areas]
    if not columns:
        raise InputError(
            f"The areas table had no `region` or `district_name` column, so '{name}' cannot be found. "
            "Add one and run again."
        )
    for column in columns:
        if same := [value for value in areas[column].dropna().unique() if tidy(value) == tidy(name)]:
            return areas[areas[column].isin(same)]
    raise InputError(
        f"There is no region or district '{name}'. {suggestion(name, pd.unique(areas[columns].to_numpy().ravel()))}"
    )
