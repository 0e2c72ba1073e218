"""Which colour stands for which value, and the key that says so."""

from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, LogNorm, Normalize

from lsoa_risk.data.arrays import Floats
from lsoa_risk.report.style import DECILES, NAMES, RISK_COLOURS

RATIOS = ("f1", "f1_no_care", "f1_average_care", "f2", "risk")
DECILE_EDGES = np.arange(0.5, len(DECILES) + 1)

# The ratios at which a scale may end, each with the tick that comes between it and 1.
_INNER_TICKS = {1.02: 1.01, 1.05: 1.025, 1.1: 1.05, 1.2: 1.1, 1.5: 1.25, 2.0: 1.5, 2.5: 1.5, 3.0: 1.75, 4.0: 2.0}
_SHARE_HELD = 0.98
_NEAR_ENOUGH = 0.95  # a scale may fall this short of that share's spread, rather than jump to the next size
_SMALLEST_RATIO = 1e-3  # a risk of 0 has no logarithm
_NARROW = 1.06  # a scale that ends below this needs a third decimal


@dataclass(frozen=True, kw_only=True)
class Scale:
    colours: ScalarMappable
    ticks: list[float] | None  # None leaves them to matplotlib
    label: str
    clipped: bool  # whether values may lie beyond its ends


def scale_for(column: str, values: Floats) -> Scale:
    """Return the scale that suits a column: ratios about 1, deciles, or the middle 98% of anything else."""
    if column in RATIOS:
        norm, ticks = ratio_scale(values)
        base = "the rate that F1 gives" if column == "f2" else "the national rate"
        colours = ScalarMappable(norm, RISK_COLOURS)
        return Scale(colours=colours, ticks=ticks, label=f"Times {base} (log scale)", clipped=True)
    if column == "decile":
        steps = BoundaryNorm(DECILE_EDGES, len(DECILES))
        colours = ScalarMappable(steps, mpl.colormaps["RdBu"].resampled(len(DECILES)))
        return Scale(colours=colours, ticks=list(DECILES), label="1 = highest risk", clipped=False)
    low, high = np.nanquantile(values, [0.01, 0.99])
    colours = ScalarMappable(Normalize(low, high, clip=True), "viridis")
    return Scale(colours=colours, ticks=None, label=NAMES.get(column, column), clipped=True)


def ratio_scale(values: Floats) -> tuple[LogNorm, list[float]]:
    """Return a log scale centred on 1 that holds about 98% of the values, and its five ticks."""
    distances = np.abs(np.log(np.maximum(values, _SMALLEST_RATIO)))
    spread = np.quantile(distances, _SHARE_HELD)
    wide_enough = [end for end in _INNER_TICKS if np.log(end) >= _NEAR_ENOUGH * spread]
    end = min(wide_enough, default=max(_INNER_TICKS))
    inner = _INNER_TICKS[end]
    return LogNorm(1 / end, end, clip=True), [1 / end, 1 / inner, 1, inner, end]


def add_key(axes: list[Axes], scale: Scale, length: float) -> None:
    """Put a colour bar under these axes. `length` is its share of their width."""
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
        digits = 3 if scale.ticks[-1] < _NARROW else 2
        bar.set_ticks(scale.ticks, labels=[f"{round(tick, digits):g}" for tick in scale.ticks])
    bar.minorticks_off()
    bar.set_label(scale.label)
    bar.outline.set_visible(False)  # type: ignore[operator]
