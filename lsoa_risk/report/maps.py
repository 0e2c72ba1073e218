"""Maps of risk, as matplotlib figures."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path

from lsoa_risk.data.arrays import Floats
from lsoa_risk.report.geography import paths
from lsoa_risk.report.style import GREY, NAMES, RATIOS, RISK_COLOURS, SelfShowing, ratio_scale, styled

_PANEL = 4.3  # inches wide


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


class Atlas:
    """Draws any values on one set of projected shapes."""

    def __init__(self, shapes: gpd.GeoSeries) -> None:
        self.shapes = shapes
        self.is_point = (shapes.geom_type == "Point").to_numpy()

    @cached_property
    def _paths(self) -> list[Path]:
        return paths(self.shapes[~self.is_point])

    def draw(self, ax: Axes, values: pd.Series, scale: Scale) -> None:
        """`values` is indexed by area."""
        colours = scale.colours.to_rgba(
            np.maximum(values.reindex(self.shapes.index).to_numpy(float), scale.colours.norm.vmin or -np.inf)
        )
        many = len(self.shapes) > 3000
        if not self.is_point.all():
            faces = colours[~self.is_point]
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
        if self.is_point.any():
            points, size = self.shapes[self.is_point], np.clip(25_000 / len(self.shapes), 1.2, 40)
            ax.scatter(points.x, points.y, 1.9 * size, GREY, linewidths=0, rasterized=many)
            ax.scatter(points.x, points.y, size, colours[self.is_point], linewidths=0, rasterized=many)
        west, south, east, north = self.shapes.total_bounds
        margin = 0.02 * max(east - west, north - south, 1000)
        ax.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect="equal")
        ax.set_axis_off()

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
        return figure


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
