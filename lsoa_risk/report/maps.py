"""Maps of risk, as matplotlib figures."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import AffineDeltaTransform, Bbox

from lsoa_risk.data.arrays import Floats
from lsoa_risk.report.geography import Shapes, as_geometry, middles, paths
from lsoa_risk.report.hexagons import CORNERS, NOTE, Hexagons
from lsoa_risk.report.style import GREY, INK, NAMES, RATIOS, RISK_COLOURS, SelfShowing, ratio_scale, styled

if TYPE_CHECKING:
    from geopandas import GeoSeries

_PANEL = 4.3  # inches wide
_MANY = 3000  # areas, beyond which a vector file holds them as a picture
_ROOM_FOR_A_TOWN = 1.1  # square inches of a panel
_TOWN_TYPE = (7.0, 8.5)  # points, on the narrowest and the widest panels
_PANEL_WIDTHS = (3.0, 7.0)  # inches, of those panels
# Where a name may go, best first: its offset from the dot in points, and its alignments.
_SIDES = (
    ((0, 2.5), "center", "bottom"),
    ((0, -3), "center", "top"),
    ((3.5, 0), "left", "center"),
    ((-3.5, 0), "right", "center"),
)


@dataclass(frozen=True)
class Scale:
    colours: ScalarMappable
    ticks: list[float] | None
    label: str
    clipped: bool


def scale_for(column: str, values: Floats) -> Scale:
    if column in RATIOS:
        norm, ticks = ratio_scale(values)
        base = "the rate that F1 gives" if column == "f2" else "the national rate"
        return Scale(ScalarMappable(norm, RISK_COLOURS), ticks, f"Times {base} (log scale)", True)
    if column == "decile":
        steps = BoundaryNorm(np.arange(0.5, 11), 10)
        return Scale(
            ScalarMappable(steps, mpl.colormaps["RdBu"].resampled(10)), list(range(1, 11)), "1 = highest risk", False
        )
    low, high = np.nanquantile(values, [0.01, 0.99])
    return Scale(ScalarMappable(Normalize(low, high, clip=True), "viridis"), None, NAMES.get(column, column), True)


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
        width, height = np.asarray(self.ax.bbox.size) / (72 * point)
        most = int(width * height / _ROOM_FOR_A_TOWN)
        size = float(np.interp(width, _PANEL_WIDTHS, _TOWN_TYPE))
        panel = self.ax.bbox.padded(6 * point)
        labels: list[Annotation] = []
        taken: list[Bbox] = []
        dots = [Bbox([pixel, pixel]).padded(1.5 * point) for pixel in self.ax.transData.transform(self.places[:most])]
        for town, dot in enumerate(dots):
            if dot.count_overlaps(taken):
                continue
            obstacles = [*taken, *dots[:town], *dots[town + 1 :]]
            free = [
                (box.count_overlaps(obstacles), side, label, box)
                for side, (label, box) in enumerate(self._candidates(town, size, renderer))
                if panel.x0 <= box.x0 and box.x1 <= panel.x1 and not box.count_overlaps(taken)
            ]
            if free:
                *_, label, box = min(free)  # the side that hides the fewest lesser towns
                labels.append(label)
                taken += [box, dot]
        return labels

    def _candidates(self, town: int, size: float, renderer: RendererBase) -> Iterator[tuple[Annotation, Bbox]]:
        """Yield the town's label on each side of its dot, with the room that it needs."""
        x, y = self.places[town]
        for offset, across, up in _SIDES:
            label = Annotation(self.names[town], (x, y), offset, textcoords="offset points", ha=across, va=up)
            label.set(fontsize=size, color=INK, parse_math=False, figure=self.ax.figure)
            label.set_path_effects([withStroke(linewidth=2.2, foreground="white")])
            label.axes = self.ax
            yield label, label.get_window_extent(renderer).padded(0.8 * _pixels_in_a_point(renderer))


def _pixels_in_a_point(renderer: RendererBase) -> float:
    return float(np.asarray(renderer.points_to_pixels(1.0)))


class Atlas:
    """Draws any values on one set of shapes. `towns` holds names, indexed by area, with the most important first."""

    def __init__(self, shapes: Shapes, towns: pd.Series | None = None) -> None:
        self.shapes = shapes
        self.towns = towns

    def draw(self, ax: Axes, values: pd.Series, scale: Scale) -> None:
        """`values` is indexed by area."""
        colours = scale.colours.to_rgba(
            np.maximum(values.reindex(self.shapes.index).to_numpy(float), scale.colours.norm.vmin or -np.inf)
        )
        if isinstance(self.shapes, Hexagons):
            _paint_hexagons(ax, self.shapes, colours)
            least_extent = 1
        else:
            self._paint_places(ax, self.shapes, colours)
            least_extent = 1000  # metres
        if self.towns is not None and len(self.towns):
            ax.add_artist(TownLabels(ax, self.towns.tolist(), middles(self.shapes, self.towns.index)))
        west, south, east, north = self.shapes.total_bounds
        margin = 0.02 * max(east - west, north - south, least_extent)
        ax.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect="equal")
        ax.set_axis_off()

    @cached_property
    def _paths(self) -> list[Path]:
        outlines = as_geometry(self.shapes)
        return paths(outlines[outlines.geom_type != "Point"])

    def _paint_places(self, ax: Axes, shapes: "GeoSeries", colours: Floats) -> None:
        is_point = (shapes.geom_type == "Point").to_numpy()
        many = len(shapes) > _MANY
        if not is_point.all():
            faces = colours[~is_point]
            # A grey copy underneath shows only at the coast, where a near-white area would melt into the page.
            ax.add_collection(
                PathCollection(self._paths, facecolors=GREY, edgecolors=GREY, linewidths=0.7, rasterized=many),
                autolim=False,
            )
            ax.add_collection(
                PathCollection(
                    self._paths,
                    facecolors=faces,
                    edgecolors=faces,
                    linewidths=0.12,
                    antialiaseds=not many,
                    rasterized=many,
                ),
                autolim=False,
            )
        if is_point.any():
            points = shapes[is_point]
            size = np.clip(25_000 / len(shapes), 1.2, 40)
            ax.scatter(points.x, points.y, 1.9 * size, GREY, linewidths=0, rasterized=many)
            ax.scatter(points.x, points.y, size, colours[is_point], linewidths=0, rasterized=many)

    def figure(self, panels: Mapping[str, tuple[str, pd.Series]], title: str, subtitle: str) -> Figure:
        """A panel for each heading, from its column's name and values. Panels of one column share a scale."""
        west, south, east, north = self.shapes.total_bounds
        across = min(len(panels), 3 if len(panels) != 5 else 5)
        down = -(-len(panels) // across)
        width = {1: 7.0, 5: 2.9}.get(across, _PANEL)
        height = width * np.clip((north - south + 1) / (east - west + 1), 0.4, 1.6)
        shared = len({column for column, _ in panels.values()}) == 1
        # F1 and the product share a scale, so that the eye can compare them.
        families = {
            heading: "f1" if column in RATIOS and column != "f2" else column for heading, (column, _) in panels.items()
        }
        scales = {
            family: scale_for(
                family, np.concatenate([panels[heading][1] for heading in panels if families[heading] == family])
            )
            for family in set(families.values())
        }
        with styled():
            figure = SelfShowing((width * across, height * down + 1.5), layout="constrained")
            axes = list(figure.subplots(down, across, squeeze=False).flat)
            for ax in axes[len(panels) :]:
                ax.set_axis_off()
            for ax, (heading, (_, values)) in zip(axes, panels.items(), strict=False):
                self.draw(ax, values, scales[families[heading]])
                ax.set_title(heading)
                if not shared:
                    add_key([ax], scales[families[heading]], 0.7)
            if shared:
                add_key(axes, next(iter(scales.values())), 0.6 if across == 1 else 0.35)
            figure.suptitle("\n".join([*textwrap.wrap(title, int(9 * width * across)), subtitle]))
            if isinstance(self.shapes, Hexagons):
                figure.supxlabel(NOTE, fontsize="medium")
        return figure


def _paint_hexagons(ax: Axes, hexagons: Hexagons, colours: Floats) -> None:
    """Stamp one path at every centre, which is much quicker than a path for each area."""
    hexagon = Path(np.vstack([CORNERS, CORNERS[:1]]), closed=True)
    many = len(colours) > _MANY
    coast = PathCollection([hexagon], offsets=hexagons.centres[hexagons.on_coast], color=GREY, linewidths=1.2)
    land = PathCollection([hexagon], offsets=hexagons.centres, facecolors=colours)
    if many:
        land.set(linewidth=0, antialiased=False)  # or the page would show through the seams
    else:
        land.set(linewidth=0.15, edgecolor="white")
    sizing = AffineDeltaTransform(ax.transData)  # type: ignore[arg-type]
    for layer in (coast, land):
        layer.set(transform=sizing, offset_transform=ax.transData)
        layer.set(rasterized=many, snap=False)
        ax.add_collection(layer, autolim=False)


def add_key(axes: list[Axes], scale: Scale, length: float) -> None:
    bar = axes[0].figure.colorbar(
        scale.colours,
        ax=axes,
        location="bottom",
        shrink=length,
        aspect=28,
        pad=0.01,
        extend="both" if scale.clipped else "neither",
    )
    if scale.ticks:
        digits = 3 if scale.ticks[-1] < 1.06 else 2
        bar.set_ticks(scale.ticks, labels=[f"{round(tick, digits):g}" for tick in scale.ticks])
    bar.minorticks_off()
    bar.set_label(scale.label)
    bar.outline.set_visible(False)  # type: ignore[operator]
