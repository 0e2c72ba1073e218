"""A quick way to draw many plain charts: those with no legend, colour bar or slanted text."""

from collections.abc import Iterable

from matplotlib import rc_context, rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import Bbox

from lsoa_risk.report.images import DOTS_PER_INCH, Drawing, Image, drawn_image
from lsoa_risk.report.style import styled

# Margins, in inches
_EDGE = 0.04
_LINE = 0.18  # of text
_TICK = 0.1  # and the gap before its label
_RIGHT = 0.18  # half of the last tick's label

_TICKS_MEASURED = 2  # the longest, since letters differ in width
_MOST_STEPS = 4  # between ticks. Their labels take longer to draw than all of the data.


class Easel:
    """One pair of axes on which charts take turns.

    Making axes and their ticks, and measuring them for a layout, cost more than drawing does.
    """

    def __init__(self) -> None:
        with styled():
            self._figure = Figure(dpi=DOTS_PER_INCH)
            self._canvas = FigureCanvasAgg(self._figure)
            self._ax = self._figure.add_axes((0, 0, 1, 1))

    def images(self, drawings: Iterable[Drawing], width: float, height: float) -> list[Image]:
        """Return an image of each chart, of this size in inches."""
        self._figure.set_size_inches(width, height)
        images = []
        with styled(), rc_context({"text.hinting": "none"}):  # the browser scales the image, so hints would be wasted
            for draw in drawings:
                self._wipe()
                draw(self._ax)
                self._thin_ticks()
                self._set_margins(width, height)
                images.append(drawn_image(self._canvas, self._ax))
        return images

    def _wipe(self) -> None:
        """Leave the axes as new, but for the objects that make up their ticks."""
        ax = self._ax
        for artist in [*ax.lines, *ax.collections, *ax.patches]:
            artist.remove()
        ax.containers.clear()
        ax.set_prop_cycle(None)
        ax.set(xscale="linear", yscale="linear", xlim=(0, 1), ylim=(0, 1))  # a scale brings its own ticks and formats
        ax.set_title("")
        ax.set_xlabel("", fontsize=rcParams["axes.labelsize"])
        ax.set_ylabel("", fontsize=rcParams["axes.labelsize"])
        if ax.yaxis.majorTicks[0].gridline.get_visible():
            ax.grid(False)
        ax.relim()
        ax.set_autoscale_on(True)

    def _thin_ticks(self) -> None:
        for axis in (self._ax.xaxis, self._ax.yaxis):
            locator = axis.get_major_locator()
            if isinstance(locator, AutoLocator):  # the chart did not choose its own
                locator.set_params(nbins=_MOST_STEPS, min_n_ticks=3)

    def _set_margins(self, width: float, height: float) -> None:
        """Place the axes, their title and their names, so that drawing need not measure anything."""
        ax = self._ax
        title_lines = len(ax.get_title().splitlines())
        top = _EDGE + _LINE * max(title_lines, 0.5)  # half a line leaves room for a tick's label
        bottom = _EDGE + _TICK + 2 * _LINE
        left = _EDGE + _TICK + self._widest_tick()
        if ax.get_ylabel():
            left += _LINE
        box = Bbox.from_extents(left / width, bottom / height, 1 - _RIGHT / width, 1 - top / height)
        ax.set_position(box)

        middle_x, middle_y = box.get_points().mean(axis=0)
        ax.xaxis.set_label_coords(middle_x, (_EDGE + _LINE) / height, self._figure.transFigure)
        ax.yaxis.set_label_coords((_LINE - _EDGE) / width, middle_y, self._figure.transFigure)
        ax.set_title(ax.get_title(), y=1, fontsize=ax.title.get_fontsize())

    def _widest_tick(self) -> float:
        """Return the width of the y axis's labels, in inches."""
        self._ax.set_position((0, 0, 1, 1))  # some ticks depend on the height, which must not be the last chart's
        ticks = self._ax.yaxis.get_major_formatter().format_ticks(list(self._ax.get_yticks()))
        longest = sorted(ticks, key=len)[-_TICKS_MEASURED:]
        font = FontProperties(size=rcParams["ytick.labelsize"])
        renderer = self._canvas.get_renderer()
        pixels = [renderer.get_text_width_height_descent(text, font, False)[0] for text in longest]
        return max(pixels, default=0) / DOTS_PER_INCH
