"""Files of shapes, zipped or not. The geography portal gives both boundaries and centroids in the same formats."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow.parquet as pq

from lsoa_risk.data.areas import BRITISH_NATIONAL_GRID
from lsoa_risk.data.geography import vintage
from lsoa_risk.errors import InputError
from lsoa_risk.io.boundaries import read_boundaries
from lsoa_risk.io.tables.unpack import members, reading
from lsoa_risk.sources.facts import Facts, with_named_positions

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_SHAPES = (".gpkg", ".geojson", ".shp", ".fgb")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_PARQUET = (".parquet", ".geoparquet")
_LSOA_CODE = r"[ESW]01[0-9]{6}"


@dataclass(frozen=True)
class ShapeFile:
    """A file of shapes, or one such file inside a zip."""

    path: Path
    member: str | None = None

    @property
    def label(self) -> str:
        return f"{self.path.name}, {self.member}" if self.member else self.path.name

    def read(self, rows: int | None = None) -> "GeoDataFrame":
        """Return its first layer; at least the first `rows` of it, if that is given."""
        import geopandas as gpd

        with self._on_disk() as path:
            try:
                is_parquet = path.suffix.lower() in _PARQUET
                shapes = gpd.read_parquet(path) if is_parquet else gpd.read_file(path, layer=0, rows=rows)
            except (ValueError, RuntimeError, OSError) as error:
                cause = str(error).replace(str(path), path.name)
                raise InputError(f"{self.label}: no shapes can be read ({cause}). Download it again.") from None
        if not isinstance(shapes, gpd.GeoDataFrame):
            raise InputError(f"{self.label}: it holds a table with no shapes. Download it as CSV.")
        return shapes

    def outlines(self, codes: pd.Index) -> "GeoDataFrame":
        """Return `area` and `geometry`, in order of code, for those of the areas that it has."""
        with self._on_disk() as path:
            return read_boundaries(path, codes)

    @contextmanager
    def _on_disk(self) -> Iterator[Path]:
        if self.member is None:
            yield self.path
            return
        wanted = PurePosixPath(self.member)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            for member in members(self.path):
                name = PurePosixPath(member.name)
                is_part = name.with_suffix("") == wanted.with_suffix("") and name.suffix.lower() in _SHAPEFILE_PARTS
                if name == wanted or is_part:
                    with reading(self.label), member.open() as packed, _inside(folder, name).open("wb") as unpacked:
                        shutil.copyfileobj(packed, unpacked)
            yield _inside(folder, wanted)


def _inside(folder: str, name: PurePosixPath) -> Path:
    """Return a place for a zip's member. Its own folders are dropped, so that it cannot land outside `folder`."""
    return Path(folder, name.name.replace("\\", "_").replace(":", "_"))


@dataclass(frozen=True, kw_only=True)
class Boundaries:
    """A file that holds outlines of LSOAs."""

    file: ShapeFile
    vintage: int
    codes: pd.Index


def shape_files(path: Path) -> list[ShapeFile]:
    """Return the files of shapes that this file is or holds; none if it is of another kind."""
    suffix = path.suffix.lower()
    if suffix in _SHAPES or (suffix in _PARQUET and _is_geoparquet(path)):
        return [ShapeFile(path)]
    if suffix != ".zip":
        return []
    names = [member.name for member in members(path)]
    return [ShapeFile(path, name) for name in names if PurePosixPath(name).suffix.lower() in _SHAPES]


def _is_geoparquet(path: Path) -> bool:
    with reading(path.name):
        return b"geo" in (pq.read_schema(path).metadata or {})


def is_saved_map(shapes: "GeoDataFrame") -> bool:
    """Return whether these are the package's own hexagons, which would pass for places."""
    return "hex_column" in shapes


def recognise_shapes(file: ShapeFile) -> Boundaries | Facts | None:
    """Return polygons as boundaries, and points as centroids; or None if they are neither, or are not of LSOAs."""
    shapes = file.read()
    shapes = shapes[~(shapes.geometry.isna() | shapes.geometry.is_empty)]
    codes = _lsoa_codes(shapes)
    if codes is None or is_saved_map(shapes):
        return None
    year = vintage(codes.dropna().tolist())
    if shapes.geom_type.str.endswith("Polygon").any():
        return Boundaries(file=file, vintage=year, codes=pd.Index(codes.dropna().unique()))
    if not shapes.geom_type.str.endswith("Point").all():
        return None
    if codes.dropna().duplicated().any():
        raise InputError(f"{file.label}: it has several points in one LSOA, so they are not the LSOAs' centroids.")
    table = _positions(shapes, file.label).set_axis(pd.Index(codes, name="area"))
    return Facts(label=file.label, by_msoa=False, vintage=year, edition=0, table=table[table.index.notna()])


def _lsoa_codes(shapes: "GeoDataFrame") -> pd.Series | None:
    """Return the column with the most distinct LSOA codes, with NaN for anything else in it."""
    columns = []
    for name in shapes.columns.drop(shapes.geometry.name):
        text = shapes[name].astype(str).str.strip().str.upper()
        codes = text.where(text.str.fullmatch(_LSOA_CODE))
        if codes.notna().any():
            columns.append(codes)
    return max(columns, key=lambda codes: codes.nunique(), default=None)


def _positions(shapes: "GeoDataFrame", label: str) -> pd.DataFrame:
    """Return the points as `easting` and `northing`, or as `lon` and `lat`."""
    import shapely

    points = shapes.geometry
    if points.crs is not None:
        points = points.to_crs("EPSG:4326" if points.crs.is_geographic else BRITISH_NATIONAL_GRID)
    centres = shapely.centroid(points.to_numpy())  # a point may be stored as a multipoint of one
    return with_named_positions(pd.DataFrame({"x": shapely.get_x(centres), "y": shapely.get_y(centres)}), label)
