"""Charts as small images that a page holds within itself."""

import base64
import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import PIL.Image
from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubplotParams
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.transforms import Bbox

from lsoa_risk.report.style import styled

Drawing = Callable[[Axes], Any]  # a chart that lacks only its axes

DOTS_PER_INCH = 160
_PADDING = 0.45  # around a chart, in heights of its text
_ALWAYS_FITS = 16  # letters
_SHARE_FILLED = 0.96  # of its room, by a label that had to shrink
_WHITE = 255  # the brightness of white, and its place at the end of the palette
_COMPRESSION = 2
# The margins of a plain chart, in inches
_EDGE = 0.04
_LINE = 0.18  # of text
_TICK = 0.1  # and the gap before its label
_RIGHT = 0.18  # half of the last tick's label
_TICKS_MEASURED = 2  # the longest, since letters differ in width


@dataclass(frozen=True)
class Image:
    source: str  # a data URL
    description: str  # for those who cannot see it
    title: str = ""  # set above it, as text


def data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def image_of(pixels: np.ndarray, description: str, title: str = "") -> Image:
    """Return bytes, as [row, column, RGB or RGBA], as an opaque image.

    With a palette, a PNG is a third of the size and is written in half the time. White has an entry to itself, or pale
    colours would tint it.
    """
    opaque = PIL.Image.fromarray(pixels).convert("RGB")
    indexed = opaque.quantize(_WHITE, PIL.Image.Quantize.FASTOCTREE)
    palette = bytes(indexed.getpalette() or ()).ljust(3 * _WHITE)
    indexed.putpalette(palette + bytes([_WHITE] * 3))
    is_white = np.asarray(opaque.convert("L")) == _WHITE
    indexed.paste(_WHITE, mask=PIL.Image.fromarray(is_white))
    png = io.BytesIO()
    indexed.save(png, "png", compress_level=_COMPRESSION)
    return Image(data_url(png.getvalue()), description, title)


def chart_images(drawings: Iterable[Drawing], width: float, height: float) -> list[Image]:
    """Return an image of each chart, of this size in inches.

    Each is laid out in one pass and drawn once, where `savefig` would do both twice. They take turns on one canvas,
    which remembers the size of each text that it has measured.
    """
    layout = TightLayoutEngine(pad=_PADDING)
    images = []
    with styled():
        figure = Figure((width, height), dpi=DOTS_PER_INCH)
        canvas = FigureCanvasAgg(figure)
        for draw in drawings:
            figure.subplotpars = SubplotParams()
            ax = figure.add_subplot()
            draw(ax)
            layout.execute(figure)
            _shrink_long_labels(ax, figure)
            canvas.draw()
            images.append(image_of(np.asarray(canvas.buffer_rgba()), _description(ax)))
            for drawn in figure.axes:
                figure.delaxes(drawn)
    return images


def plain_chart_images(drawings: Iterable[Drawing], width: float, height: float) -> list[Image]:
    """Return the same in a third of the time, for charts with no legend, colour bar or slanted text.

    Making axes and their ticks, and measuring them for a layout, cost more than drawing. So these charts take turns on
    one pair of axes, whose margins follow from the text.
    """
    images = []
    with styled(), rc_context({"text.hinting": "none"}):  # the browser scales the image, so hints would be wasted
        figure = Figure((width, height), dpi=DOTS_PER_INCH)
        canvas = FigureCanvasAgg(figure)
        ax = figure.add_axes((0, 0, 1, 1))
        for draw in drawings:
            draw(ax)
            _set_margins(ax, figure, canvas)
            _shrink_long_labels(ax, figure)
            canvas.draw()
            images.append(image_of(np.asarray(canvas.buffer_rgba()), _description(ax)))
            _wipe(ax)
    return images


def _set_margins(ax: Axes, figure: Figure, canvas: FigureCanvasAgg) -> None:
    """Place the axes, their title and their names, so that drawing need not measure anything."""
    width, height = figure.get_size_inches()
    title_lines = len(ax.get_title().splitlines())
    top = _EDGE + _LINE * max(title_lines, 0.5)  # half a line leaves room for a tick's label
    bottom = _EDGE + _TICK + 2 * _LINE
    ax.set_position((0, bottom / height, 1, 1 - (bottom + top) / height))  # the ticks depend on the height

    ticks = ax.yaxis.get_major_formatter().format_ticks(list(ax.get_yticks()))
    longest = sorted(ticks, key=len)[-_TICKS_MEASURED:]
    font = FontProperties(size=rcParams["ytick.labelsize"])
    pixels = [canvas.get_renderer().get_text_width_height_descent(text, font, False)[0] for text in longest]
    left = _EDGE + _TICK + max(pixels, default=0) / DOTS_PER_INCH
    if ax.get_ylabel():
        left += _LINE
    box = Bbox.from_extents(left / width, bottom / height, 1 - _RIGHT / width, 1 - top / height)
    ax.set_position(box)

    middle_x, middle_y = box.get_points().mean(axis=0)
    ax.xaxis.set_label_coords(middle_x, (_EDGE + _LINE) / height, figure.transFigure)
    ax.yaxis.set_label_coords((_LINE - _EDGE) / width, middle_y, figure.transFigure)
    ax.set_title(ax.get_title(), y=1, fontsize=ax.title.get_fontsize())


def _wipe(ax: Axes) -> None:
    """Leave the axes as new, but for their ticks."""
    for artist in [*ax.lines, *ax.collections, *ax.patches]:
        artist.remove()
    ax.containers.clear()
    ax.set_prop_cycle(None)
    ax.set(xscale="linear", yscale="linear", xlim=(0, 1), ylim=(0, 1))  # a scale brings its own ticks and formats
    ax.set_title("")
    ax.set_xlabel("", fontsize=rcParams["axes.labelsize"])
    ax.set_ylabel("", fontsize=rcParams["axes.labelsize"])
    ax.relim()
    ax.set_autoscale_on(True)


def _shrink_long_labels(ax: Axes, figure: Figure) -> None:
    """Keep the title and the axes' names on the canvas. The layout makes room for their height, not their length."""
    for label, along in ((ax.title, 0), (ax.xaxis.label, 0), (ax.yaxis.label, 1)):
        if len(label.get_text()) < _ALWAYS_FITS:
            continue
        start, end = label.get_window_extent().get_points()[:, along]
        middle = (start + end) / 2
        room = 2 * min(middle, figure.bbox.size[along] - middle)
        if end - start > room > 0:
            label.set_fontsize(label.get_fontproperties().get_size() * _SHARE_FILLED * room / (end - start))


def _description(ax: Axes) -> str:
    """Return a chart's title and the names of its axes, as in "Males: Death rate by Age"."""
    axes = " by ".join(filter(None, [ax.get_ylabel(), ax.get_xlabel()]))
    return ": ".join(filter(None, [ax.get_title(), axes])).replace("\n", " ")
