"""Which colour stands for which value, and the key that says so."""

from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, LogNorm, Normalize

from lsoa_risk.data.arrays import Floats
from lsoa_risk.report.style import DECILES, NAMES, RISK_COLOURS

RATIOS = ("f1", "f1_no_care", "f1_average_care", "f2", "risk", "risk_no_care", "risk_average_care")
THE_NATION = "the nation"
DECILE_EDGES = np.arange(0.5, len(DECILES) + 1)

_HEADINGS = {
    "risk_no_care": "Relative risk without care homes",
    "risk_average_care": "Relative risk with average care homes",
}
# The ratios at which a scale may end, each with its ticks as percentages below and above 1.
_TICKS = {
    1 / 0.98: (-2, -1, 0, 1, 2),
    1 / 0.94: (-6, -3, 0, 3, 6),
    1 / 0.9: (-10, -5, 0, 5, 10),
    1.25: (-20, -10, 0, 10, 25),
    1.5: (-30, -15, 0, 20, 50),
    2.0: (-50, -30, 0, 40, 100),
    2.5: (-60, -35, 0, 60, 150),
    3.0: (-65, -40, 0, 75, 200),
    4.0: (-75, -50, 0, 100, 300),
}
_SHARE_HELD = 0.98
_NEAR_ENOUGH = 0.95  # a scale may fall this short of that share's spread, rather than jump to the next size
_SMALLEST_RATIO = 1e-3  # a risk of 0 has no logarithm


@dataclass(frozen=True, kw_only=True)
class Scale:
    colours: ScalarMappable
    ticks: list[float] | None  # None leaves them to matplotlib
    tick_labels: list[str] | None = None
    label: str
    clipped: bool  # whether values may lie beyond its ends


def heading_of(column: str) -> str:
    """Return a column's name in words, or as it is if it is the user's own."""
    return _HEADINGS.get(column) or NAMES.get(column, column)


def scale_for(column: str, values: Floats, nation: str = THE_NATION) -> Scale:
    """Return the scale that suits a column: ratios about 1, deciles, or the middle 98% of anything else."""
    if column in RATIOS:
        norm, ticks = ratio_scale(values)
        base = "expected" if column == "f2" else nation
        words = [_in_words(tick, base) for tick in ticks]
        label = "Death rate, against what F1 leads one to expect" if column == "f2" else "Death rate"
        return Scale(
            colours=ScalarMappable(norm, RISK_COLOURS), ticks=ticks, tick_labels=words, label=label, clipped=True
        )
    if column == "decile":
        steps = BoundaryNorm(DECILE_EDGES, len(DECILES))
        colours = ScalarMappable(steps, mpl.colormaps["RdBu"].resampled(len(DECILES)))
        words = [str(decile) for decile in DECILES]
        words[0] += "\nHighest"
        words[-1] += "\nLowest"
        label = "Tenths of areas, by socio-economic risk"
        return Scale(colours=colours, ticks=list(DECILES), tick_labels=words, label=label, clipped=False)
    low, high = np.nanquantile(values, [0.01, 0.99])
    colours = ScalarMappable(Normalize(low, high, clip=True), "viridis")
    return Scale(colours=colours, ticks=None, label=heading_of(column), clipped=True)


def ratio_scale(values: Floats) -> tuple[LogNorm, list[float]]:
    """Return a log scale centred on 1 that holds about 98% of the values, and its five ticks."""
    distances = np.abs(np.log(np.maximum(values, _SMALLEST_RATIO)))
    spread = np.nanquantile(distances, _SHARE_HELD)
    wide_enough = [end for end in _TICKS if np.log(end) >= _NEAR_ENOUGH * spread]
    end = min(wide_enough, default=max(_TICKS))
    return LogNorm(1 / end, end, clip=True), [(100 + percent) / 100 for percent in _TICKS[end]]


def _in_words(ratio: float, base: str) -> str:
    """Return words such as "30% above England", on two lines."""
    if ratio == 1:
        return f"Same as\n{base}"
    return f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}\n{base}"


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
        bar.set_ticks(scale.ticks, labels=scale.tick_labels, fontsize="small")
    bar.minorticks_off()
    bar.set_label(scale.label)
    bar.outline.set_visible(False)  # type: ignore[operator]
