"""Names and outlines for the index's areas, which it does not ship, from the user's data folder.

Publishers' files are for one or two nations, so each nation is taken from the first file that covers its 2011 areas.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.geography import is_2021_code
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.source import FileName, Source

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from lsoa_risk.sources.shapes import ShapeFile

NAMES = ("name", "region", "district", "district_name", "msoa")
_PUBLISHED = ["name", "district", "district_name"]  # no file in the manifest has regions
_PUBLISHED_NATIONS = {"E", "W"}  # nor has any Scotland
_BUILT = Path("study", "areas.csv")  # what `data build` writes
_SOURCES = ("district", "old_age_income", "position", "urban_rural")  # what the files with names give, fullest first
# The two censuses share up to 97% of their codes, so this also turns away a file for the other one.
_LEAST_COVER = 0.99


def fetched_names(folder: FileName, codes: Iterable[str]) -> pd.DataFrame | None:
    """Return `area` and whichever of `NAMES` the folder has, with a row for each of `codes` in order; or None.

    Only the table that `data build` wrote and the manifest's lookups are opened, since to look through every
    download would take minutes. Within a nation, each column comes whole from one file. What none gives is NaN.
    """
    folder = Path(folder)
    if not folder.is_dir():
        return None
    names = pd.DataFrame(index=pd.Index(codes, name="area"), columns=list(NAMES), dtype=object)
    nation = _nations(names.index)
    with log.recording():
        for path in _name_files(folder):
            try:
                found = _names_in(path, names.index)
            except InputError as error:
                log.warn(f"Not used for names: {error}")
                continue
            is_unfilled = ~names.notna().groupby(nation).transform("any")
            names = names.mask(is_unfilled, found)
            is_filled = names[_PUBLISHED].notna().groupby(nation).any()
            if is_filled[is_filled.index.isin(_PUBLISHED_NATIONS)].all(axis=None):
                break
    names = names.dropna(axis="columns", how="all")
    return names.infer_objects().reset_index() if len(names.columns) else None


def fetched_outlines(folder: FileName, codes: Iterable[str]) -> "GeoDataFrame | None":
    """Return `area` and `geometry`, in order of code, from files in or below the folder, zipped or not; or None.

    A nation that no file covers has no rows. Up to 1% of a nation's 2011 areas may be missing, with a warning.
    """
    folder = Path(folder)
    if not folder.is_dir():
        return None
    wanted = pd.Index(codes)
    parts: list[GeoDataFrame] = []
    with log.recording():
        for file in _shape_files(folder):
            try:
                outlines = _outlines_in(file, wanted)
            except InputError as error:
                if not parts:  # after that, it may only repeat a nation
                    log.warn(f"Not used for outlines: {error}")
                continue
            parts.append(outlines)
            wanted = wanted[~_nations(wanted).isin(_nations(outlines["area"]))]
            if wanted.empty:
                break
    if not parts:
        return None
    return pd.concat([part.to_crs(parts[0].crs) for part in parts]).sort_values("area", ignore_index=True)


def _name_files(folder: Path) -> Iterator[Path]:
    from lsoa_risk.sources.manifest import read_manifest

    entries = [entry for entry in read_manifest() if not entry.on_2021_codes]
    paths = [folder / _BUILT]
    for source in _SOURCES:
        paths += [folder / entry.file for entry in entries if source in entry.gives and entry.file]
    return filter(Path.is_file, paths)


def _names_in(path: Path, codes: pd.Index) -> pd.DataFrame:
    """Return `NAMES`, indexed by `codes`, with NaN where the file lacks a column, an area or most of a nation."""
    from lsoa_risk.sources.facts import is_fact_heading, read_facts

    with log.captured():  # its messages are worded for a study
        for sheet in Source([path]).open(path, is_fact_heading):
            facts = read_facts(sheet)
            if facts is not None and not facts.by_msoa:
                covered = _in_covered_nations(codes, facts.table.index, path.name)
                names = facts.table.filter(NAMES).reindex(covered).reindex(index=codes, columns=list(NAMES))
                return names.mask(names == "").astype(object)
    raise InputError(f"{path.name}: it has no table of LSOAs. Delete it, and fetch or build it again.")


def _shape_files(folder: Path) -> Iterator["ShapeFile"]:
    from lsoa_risk.sources.shapes import shape_files

    for path in sorted(folder.rglob("*")):
        is_hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if is_hidden or not path.is_file():
            continue
        try:
            yield from shape_files(path)
        except InputError as error:
            log.warn(f"Not used for outlines: {error}")


def _outlines_in(file: "ShapeFile", codes: pd.Index) -> "GeoDataFrame":
    """Return the outlines of the nations that the file covers."""
    import shapely

    from lsoa_risk.sources.shapes import is_saved_map

    if file.path.suffix.lower() == ".gpkg" and is_saved_map(file.read(rows=1)):
        raise InputError(f"{file.label}: it is a saved map of the index. Move it to another folder.")
    with log.captured():  # its messages are worded for a study
        outlines = file.outlines(codes)
    outlines = outlines[shapely.area(outlines.geometry.to_numpy()) > 0]
    if outlines.empty:
        raise InputError(f"{file.label}: it holds points or lines, not outlines.")
    covered = _in_covered_nations(codes, pd.Index(outlines["area"]), file.label)
    if absent := int((~_of_2011(covered).isin(outlines["area"])).sum()):
        log.warn(f"{file.label} has no outline for {plural(absent, 'area')}, which maps leave out.")
    return outlines[outlines["area"].isin(covered)]


def _in_covered_nations(codes: pd.Index, given: pd.Index, label: str) -> pd.Index:
    """Return the codes of each nation whose 2011 areas are nearly all `given`, or raise InputError if there is none."""
    of_2011 = _of_2011(codes)
    is_given = pd.Series(of_2011.isin(given))
    cover = is_given.groupby(_nations(of_2011)).mean()
    covered_nations = cover.index[cover >= _LEAST_COVER]
    if covered_nations.empty:
        raise InputError(
            f"{label}: it covers {is_given.sum():,} of the index's {plural(len(of_2011), 'area')} of 2011, so it is "
            "for another census or for part of a nation. Replace it with one that covers England, Wales or Scotland."
        )
    return codes[_nations(codes).isin(covered_nations)]


def _of_2011(codes: pd.Index) -> pd.Index:
    return pd.Index([code for code in codes if not is_2021_code(code)], dtype=codes.dtype)


def _nations(codes: pd.Index | pd.Series) -> pd.Index:
    """Return each code's first letter."""
    return pd.Index(codes).str[0]
