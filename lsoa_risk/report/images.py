"""Charts as small images that a page holds within itself."""

import base64
import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import PIL.Image
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubplotParams
from matplotlib.layout_engine import TightLayoutEngine

from lsoa_risk.report.style import styled

Drawing = Callable[[Axes], Any]  # a chart that lacks only its axes

DOTS_PER_INCH = 160
_PADDING = 0.45  # around a chart, in heights of its text
_ALWAYS_FITS = 16  # letters
_SHARE_FILLED = 0.96  # of its room, by a label that had to shrink
_WHITE = 255  # the brightness of white, and its place at the end of the palette
_COMPRESSION = 2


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
            images.append(drawn_image(canvas, ax))
            for drawn in figure.axes:
                figure.delaxes(drawn)
    return images


def drawn_image(canvas: FigureCanvasAgg, ax: Axes) -> Image:
    """Draw a chart that has been laid out, and return its image."""
    _shrink_long_labels(ax, canvas.figure)
    canvas.draw()
    return image_of(np.asarray(canvas.buffer_rgba()), _description(ax))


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
