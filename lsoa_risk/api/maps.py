"""Gather what a map needs: names, outlines, the index's hexagons and towns, and the figures of each area's card."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from lsoa_risk import log
from lsoa_risk.api.lookup import life_expectancies
from lsoa_risk.errors import InputError, plural
from lsoa_risk.index.edition import Edition
from lsoa_risk.io.names import with_names
from lsoa_risk.io.results import StoredResults
from lsoa_risk.io.source import FileName, Source, Tabular
from lsoa_risk.report.hexagons import LAYOUT, TOWNS
from lsoa_risk.report.interactive import Lives, write_page
from lsoa_risk.report.mapping import GEOPACKAGE, PAGE, MapOptions, draw_map, write_map
from lsoa_risk.risk.margins import with_margins

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

GivenNames: TypeAlias = Tabular | Sequence[FileName] | None
GivenBoundaries: TypeAlias = FileName | Sequence[FileName] | None

_NO_BOUNDARY = "has no boundary for"  # one file's warning, which the next file may make untrue


@dataclass(frozen=True, kw_only=True)
class PlaceFiles:
    """Names and outlines that the caller has, beyond those of the results."""

    names: GivenNames = None
    boundaries: GivenBoundaries = None


def map_figure(results: StoredResults, options: MapOptions, files: PlaceFiles) -> "Figure":
    """Return what `Results.map` documents."""
    with log.recording():
        return draw_map(_for_maps(results, files, borrow_layout=True), options)


def save_map(results: StoredResults, out: Path, options: MapOptions, files: PlaceFiles) -> None:
    """Do what `Results.save_map` documents."""
    suffix = out.suffix.lower()
    with log.recording():
        log.progress("Drawing the map", 0)
        mapped = _for_maps(results, files, borrow_layout=suffix != GEOPACKAGE)
        if suffix == PAGE:
            mapped.table = with_margins(results.table)
            write_page(mapped, out, options, _lives(results))
        else:
            write_map(mapped, out, options)


def _for_maps(results: StoredResults, files: PlaceFiles, borrow_layout: bool) -> StoredResults:
    """Return a copy of the results, with more names and shapes. The caller's own stay as they were."""
    areas = results.areas
    boundaries = results.boundaries
    mapped = copy.copy(results)
    mapped.table = results.table
    if files.names is not None:
        areas = with_names(areas, Source.of(files.names))
    if files.boundaries:
        boundaries = _with_outlines(boundaries, Source.of(files.boundaries).paths, areas)
    mapped.areas = _with_index_layout(areas) if borrow_layout else areas
    mapped.boundaries = boundaries
    return mapped


def _with_index_layout(areas: pd.DataFrame) -> pd.DataFrame:
    """Return a study's areas with the built-in index's towns; and its hexagons, if it has one for every area."""
    if not set(LAYOUT).isdisjoint(areas):
        return areas
    layout = Edition.named(None).areas().set_index("area").reindex(areas["area"]).set_axis(areas.index)
    if layout["hex_row"].notna().all():
        return areas.join(layout[list(LAYOUT)])
    return areas.join(layout[list(TOWNS)]) if layout["town"].notna().any() else areas


def _with_outlines(own: "GeoDataFrame | None", paths: Sequence[Path], areas: pd.DataFrame) -> "GeoDataFrame":
    """Return `area` and `geometry` from these files, and then from the results' `own`. An area's first is kept."""
    from lsoa_risk.sources.shapes import ShapeFile, shape_files

    # Of the index's areas, maps show those that have hexagons.
    codes = pd.Index(areas.dropna(subset=areas.columns.intersection(["hex_row"]))["area"])
    with log.captured() as said:
        parts = [file.outlines(codes) for path in paths for file in shape_files(path) or [ShapeFile(path)]]
    for warning in said.warnings:
        if _NO_BOUNDARY not in warning:
            log.warn(warning)
    if own is not None:
        parts.append(own)
    outlines = pd.concat([part.to_crs(parts[0].crs) for part in parts]).drop_duplicates("area")
    if absent := len(codes.difference(outlines["area"])):
        log.warn(f"There is no outline for {plural(absent, 'area')}. Add a file that has them, if you have one.")
    return outlines


def _lives(results: StoredResults) -> Lives | None:
    """Return the life expectancies for the cards, or None if the results have no national rates that give any."""
    try:
        with log.captured():  # its warnings are worded for a valuation
            local, national = life_expectancies(results)
    except InputError:
        return None
    return Lives(local=local, national=national)
