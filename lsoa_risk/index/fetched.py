"""Names and outlines for the index's areas, which it does not ship, from the user's data folder."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lsoa_risk import log
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.source import FileName, Source

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

NAMES = ("name", "region", "district", "district_name")
_PUBLISHED = {"name", "district", "district_name"}  # no file in the manifest has regions
_BUILT = Path("study", "areas.csv")  # what `data build` writes
_SOURCES = ("district", "old_age_income", "position", "urban_rural")  # what the files with names give, fullest first
_SHAPES = (".gpkg", ".geojson", ".shp", ".fgb")
# The two censuses share up to 97% of their codes, so this also turns away a file for the other one.
_LEAST_COVER = 0.99


def fetched_names(folder: FileName, codes: Iterable[str]) -> pd.DataFrame | None:
    """Return `area` and whichever of `NAMES` the folder has, with a row for each of `codes` in order; or None.

    Only the table that `data build` wrote and the manifest's lookups are opened, since to look through every
    download would take minutes. Each column comes whole from one file.
    """
    folder = Path(folder)
    if not folder.is_dir():
        return None
    names = pd.DataFrame(index=pd.Index(codes, name="area"))
    with log.recording():
        for path in _name_files(folder):
            try:
                found = _names_in(path, names.index)
            except InputError as error:
                log.warn(f"Not used for names: {error}")
                continue
            names = names.assign(**{column: found[column] for column in found if column not in names})
            if _PUBLISHED.issubset(names):
                break
    columns = [column for column in NAMES if column in names]
    return names[columns].reset_index() if columns else None


def fetched_outlines(folder: FileName, codes: Iterable[str]) -> "GeoDataFrame | None":
    """Return `area` and `geometry`, in order of code, from the first file in or below the folder to suit; or None.

    Up to 1% of the areas may be missing, with a warning.
    """
    folder = Path(folder)
    if not folder.is_dir():
        return None
    wanted = pd.Index(codes)
    with log.recording():
        for path in sorted(folder.rglob("*")):
            is_hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
            try:
                if not is_hidden and _holds_shapes(path):
                    outlines = _outlines_in(path, wanted)
                    break
            except InputError as error:
                log.warn(f"Not used for outlines: {error}")
        else:
            return None
        if absent := len(wanted) - len(outlines):
            log.warn(f"{path.name} has no outline for {plural(absent, 'area')}, which maps leave out.")
        return outlines


def _name_files(folder: Path) -> Iterator[Path]:
    from lsoa_risk.sources.manifest import read_manifest

    entries = read_manifest()
    paths = [folder / _BUILT]
    for source in _SOURCES:
        paths += [folder / entry.file for entry in entries if source in entry.gives and entry.file]
    return filter(Path.is_file, paths)


def _names_in(path: Path, codes: pd.Index) -> pd.DataFrame:
    """Return the columns of `NAMES` that the file has, indexed by `codes`."""
    from lsoa_risk.sources.facts import is_fact_heading, read_facts

    with log.captured():
        sheets = Source([path]).open(path, is_fact_heading)
    for sheet in sheets:
        facts = read_facts(sheet)
        if facts is not None and not facts.by_msoa:
            _check_cover(path, int(codes.isin(facts.table.index).sum()), len(codes))
            names = facts.table.filter(NAMES).reindex(codes)
            return names.mask(names == "").dropna(axis="columns", how="all")
    raise InputError(f"{path.name}: it has no table of LSOAs. Delete it, and fetch or build it again.")


def _holds_shapes(path: Path) -> bool:
    if path.suffix.lower() not in (".parquet", ".geoparquet") or not path.is_file():
        return path.suffix.lower() in _SHAPES
    import pyarrow.parquet as pq

    try:
        return b"geo" in (pq.read_schema(path).metadata or {})
    except (OSError, ValueError) as error:
        raise InputError(f"{path.name}: the file cannot be read ({error}). Download it again.") from None


def _outlines_in(path: Path, codes: pd.Index) -> "GeoDataFrame":
    import shapely

    from lsoa_risk.io.boundaries import read_boundaries

    if _is_saved_map(path):  # whose hexagons would pass for places
        raise InputError(f"{path.name}: it is a saved map of the index. Move it to another folder.")
    with log.captured():  # its messages are worded for a study
        outlines = read_boundaries(path, codes)
    sizes = shapely.area(outlines.geometry.to_numpy())
    is_outline = sizes > 0
    if not is_outline.any():
        raise InputError(f"{path.name}: it holds points or lines, not outlines.")
    _check_cover(path, int(is_outline.sum()), len(codes))
    return outlines[is_outline].reset_index(drop=True)


def _is_saved_map(path: Path) -> bool:
    import geopandas as gpd

    try:
        return path.suffix.lower() == ".gpkg" and "hex_column" in gpd.read_file(path, layer=0, rows=1)
    except (ValueError, RuntimeError, OSError):  # `read_boundaries` says what is wrong
        return False


def _check_cover(path: Path, covered: int, wanted: int) -> None:
    if covered < _LEAST_COVER * wanted:
        raise InputError(
            f"{path.name}: it covers {covered:,} of the index's {plural(wanted, 'area')}, so it is for another census "
            "or for part of the country. Replace it with one that covers them all."
        )
