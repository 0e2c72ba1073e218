"""The names of towns on a map."""

from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from lsoa_risk.data.arrays import Floats
from lsoa_risk.report.style import INK

_POINTS_IN_AN_INCH = 72
_ROOM_FOR_A_TOWN = 1.1  # square inches of a panel
_FONT_SIZES = (7.0, 8.5)  # points, on the narrowest and the widest panels
_PANEL_WIDTHS = (3.0, 7.0)  # inches, of those panels
_OVERHANG = 6  # points by which a name may pass the panel's side
_ROOM_AROUND_A_DOT = 1.5  # points
_ROOM_AROUND_A_NAME = 0.8
# Where a name may go, best first: its offset from the dot in points, and its alignments.
_SIDES = (
    ((0, 2.5), "center", "bottom"),
    ((0, -3), "center", "top"),
    ((3.5, 0), "left", "center"),
    ((-3.5, 0), "right", "center"),
)


class TownLabels(Artist):
    """Dots and names for as many towns as fit. They are chosen as they are drawn, when the panel's size is known."""

    zorder = 4

    def __init__(self, ax: Axes, names: list[str], places: Floats) -> None:
        """The most important town comes first. `places` is [town, (x, y)]."""
        super().__init__()
        self.ax = ax
        self.names = names
        self.places = places
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        labels = self.chosen(renderer)
        x, y = np.reshape([label.xy for label in labels], (-1, 2)).T
        dots = Line2D(x, y, linestyle="", marker="o", markersize=3.2, color=INK, markeredgecolor="white")
        dots.set(markeredgewidth=0.5, transform=self.ax.transData, figure=self.ax.figure)
        for artist in (dots, *labels):
            artist.draw(renderer)

    def chosen(self, renderer: RendererBase) -> list[Annotation]:
        """Return the labels to draw. None covers another, or another's dot, or leaves the panel's side."""
        point = _pixels_in_a_point(renderer)
        width, height = np.asarray(self.ax.bbox.size) / (_POINTS_IN_AN_INCH * point)
        most = int(width * height / _ROOM_FOR_A_TOWN)
        font_size = float(np.interp(width, _PANEL_WIDTHS, _FONT_SIZES))
        panel = self.ax.bbox.padded(_OVERHANG * point)
        pixels = self.ax.transData.transform(self.places[:most])
        dots = [Bbox([pixel, pixel]).padded(_ROOM_AROUND_A_DOT * point) for pixel in pixels]

        labels: list[Annotation] = []
        taken: list[Bbox] = []
        for town, dot in enumerate(dots):
            if dot.count_overlaps(taken):
                continue
            free = {}
            for label, box in self._candidates(town, font_size, renderer):
                is_inside = panel.x0 <= box.x0 and box.x1 <= panel.x1
                if is_inside and not box.count_overlaps(taken):
                    free[label] = box
            if not free:
                continue
            other_dots = [*dots[:town], *dots[town + 1 :]]
            towns_hidden = {label: box.count_overlaps(other_dots) for label, box in free.items()}
            best = min(free, key=towns_hidden.__getitem__)  # in a tie, the first side
            labels.append(best)
            taken += [free[best], dot]
        return labels

    def _candidates(self, town: int, font_size: float, renderer: RendererBase) -> Iterator[tuple[Annotation, Bbox]]:
        """Yield the town's label on each side of its dot, with the room that it needs in pixels."""
        x, y = self.places[town]
        padding = _ROOM_AROUND_A_NAME * _pixels_in_a_point(renderer)
        for offset, across, up in _SIDES:
            label = Annotation(self.names[town], (x, y), offset, textcoords="offset points", ha=across, va=up)
            label.set(fontsize=font_size, color=INK, parse_math=False, figure=self.ax.figure)
            label.set_path_effects([withStroke(linewidth=2.2, foreground="white")])
            label.axes = self.ax
            yield label, label.get_window_extent(renderer).padded(padding)


def _pixels_in_a_point(renderer: RendererBase) -> float:
    return float(np.asarray(renderer.points_to_pixels(1.0)))
