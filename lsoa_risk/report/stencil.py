"""Quick maps for a report. The areas are traced once, and each map only looks up a colour for each pixel."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import PIL.Image
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL.ImageDraw import ImageDraw

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.report.geography import Shapes, as_geometry, middles, rings
from lsoa_risk.report.images import DOTS_PER_INCH
from lsoa_risk.report.style import GREY
from lsoa_risk.report.towns import TownLabels

if TYPE_CHECKING:
    from geopandas import GeoSeries

# A pixel that shows no area has one of these in place of an area's position, and so takes one of the last two colours.
SEA = -1
COAST = -2

_WIDTH = 560  # pixels
_SHAPES = (0.4, 1.6)  # the least and the most height for a width of 1
_SHARE_FILLED = 0.96  # of the width or the height
_FINER = 2  # times the pixels, while tracing. An outline takes every pixel that it touches, which enlarges it.
_ALL_DOTS = 0.2  # of the picture, shared among the areas that have no outline
_DOT_RADII = (1.0, 7.0)  # pixels
_OPAQUE = 255


@dataclass(frozen=True)
class Stencil:
    codes: pd.Index
    area_at: Ints  # [row, column]: the position among the codes of the area there, or SEA or COAST
    names: PIL.Image.Image | None = None  # the towns' labels, on a clear ground

    @classmethod
    def of(cls, shapes: Shapes, towns: pd.Series) -> "Stencil":
        """Trace the shapes. `towns` holds names, indexed by area, with the most important first."""
        frame = _Frame.around(shapes.total_bounds)
        area_at = _with_coast(_traced(as_geometry(shapes), frame))
        names = _names(towns.tolist(), middles(shapes, towns.index), frame) if len(towns) else None
        return cls(codes=shapes.index, area_at=area_at, names=names)

    def halved(self) -> "Stencil":
        """Return it at half the size, which leaves no room for names."""
        smaller = self.area_at[::2, ::2]
        return Stencil(codes=self.codes, area_at=_with_coast(np.maximum(smaller, SEA)))

    def paint(self, colours: np.ndarray) -> np.ndarray:
        """Return the map as bytes, [row, column, RGBA], from each area's colour as bytes, [area, RGBA]."""
        coast = np.multiply([*to_rgb(GREY), 1], _OPAQUE)
        sea = np.full(4, _OPAQUE)
        palette = np.vstack([colours, coast, sea]).astype(np.uint8)
        pixels = palette.take(self.area_at, axis=0)
        if self.names is None:
            return pixels
        return np.asarray(PIL.Image.alpha_composite(PIL.Image.fromarray(pixels), self.names))


@dataclass(frozen=True)
class _Frame:
    """Where the map lies in its picture."""

    centre: Floats  # x and y, in the map's units
    size: Ints  # width and height, in pixels
    scale: float  # pixels in one of the map's units

    @classmethod
    def around(cls, bounds: Floats) -> "_Frame":
        lower, upper = np.reshape(bounds, (2, 2))
        extent = np.maximum(upper - lower, 1)  # a single point has none
        shape = np.clip(extent[1] / extent[0], *_SHAPES)
        size = np.array([_WIDTH, round(_WIDTH * shape)])
        return cls(centre=(lower + upper) / 2, size=size, scale=_SHARE_FILLED * float(min(size / extent)))

    def pixels(self, places: Floats) -> Floats:
        """Return places, as [place, (x, y)], in pixels from the top left."""
        return self.size / 2 + (places - self.centre) * [self.scale, -self.scale]


def _traced(geometry: "GeoSeries", frame: _Frame) -> Ints:
    """Return the position of the area at each pixel, as [row, column]."""
    width, height = _FINER * frame.size
    image = PIL.Image.new("I", (width, height), SEA)
    pen = ImageDraw(image)
    is_point = (geometry.geom_type == "Point").to_numpy()
    if not is_point.all():
        _trace_outlines(pen, geometry[~is_point], np.flatnonzero(~is_point), frame)

    room_for_a_dot = _ALL_DOTS * frame.size.prod() / len(geometry)
    radius = _FINER * np.clip(np.sqrt(room_for_a_dot / np.pi), *_DOT_RADII)
    centres = _FINER * frame.pixels(shapely.get_coordinates(geometry[is_point].to_numpy()))
    boxes = np.hstack([centres - radius, centres + radius])
    for position, box in zip(np.flatnonzero(is_point).tolist(), boxes.tolist(), strict=True):
        pen.ellipse(box, fill=position)
    return np.asarray(image)[::_FINER, ::_FINER]


def _trace_outlines(pen: ImageDraw, outlines: "GeoSeries", positions: Ints, frame: _Frame) -> None:
    """Fill every ring, from the largest to the smallest, so that a hole shows the sea or the area that lies in it."""
    vertices, ring_starts, area_starts = rings(outlines)
    x, y = (vertices - frame.centre).T
    swept = x * np.roll(y, -1) - y * np.roll(x, -1)  # the shoelace formula's terms
    swept[ring_starts[1:] - 1] = 0  # a ring's last vertex repeats its first
    signed_size = np.add.reduceat(swept, ring_starts[:-1])
    is_hole = signed_size < 0

    owner = np.searchsorted(area_starts, ring_starts[:-1], side="right") - 1
    fills = np.where(is_hole, SEA, positions[owner]).tolist()
    size = np.abs(signed_size) * np.where(is_hole, 1 + 1e-6, 1)  # a hole goes before the area that just fills it
    corners = (_FINER * frame.pixels(vertices)).ravel().tolist()  # x, y, x, y, ...
    starts = (2 * ring_starts).tolist()
    for ring in np.argsort(-size, kind="stable").tolist():
        pen.polygon(corners[starts[ring] : starts[ring + 1]], fill=fills[ring])


def _with_coast(area_at: Ints) -> Ints:
    """Mark the sea's pixels that touch land, so that a near-white area does not melt into the page."""
    land = np.pad(area_at != SEA, 1)
    touches_land = land[:-2, 1:-1] | land[2:, 1:-1] | land[1:-1, :-2] | land[1:-1, 2:]
    return np.where(touches_land & (area_at == SEA), COAST, area_at)


def _names(towns: list[str], places: Floats, frame: _Frame) -> PIL.Image.Image:
    width, height = frame.size
    inches = (frame.size + 0.5) / DOTS_PER_INCH  # the canvas rounds its pixels down
    figure = Figure(tuple(inches), dpi=DOTS_PER_INCH, facecolor="none")
    canvas = FigureCanvasAgg(figure)
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    ax.set_axis_off()
    ax.add_artist(TownLabels(ax, towns, frame.pixels(places)))
    canvas.draw()
    return PIL.Image.fromarray(np.array(canvas.buffer_rgba()))
