"""The look that every figure shares."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from lsoa_risk.data.arrays import Floats

RISK_COLOURS = "RdBu_r"  # ColorBrewer's, safe for colour-blind readers
INK, GREY = "#222222", "#8a8a8a"
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"  # Okabe and Ito's

NAMES = {
    "f1": "Socio-economic risk, F1",
    "f1_no_care": "F1 without care homes",
    "f1_average_care": "F1 with average care homes",
    "f1_se": "Standard error of F1",
    "f2": "Remaining spatial risk, F2",
    "f2_se": "Standard error of F2",
    "risk": "Relative risk, F1 \u00d7 F2",
    "decile": "F1 decile (1 = highest risk)",
}
RATIOS = ("f1", "f1_no_care", "f1_average_care", "f2", "risk")

_STYLE: Any = {
    "font.size": 9.5,
    "text.parse_math": False,  # users' titles may hold dollar signs
    "text.color": INK,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "legend.frameon": False,
    "figure.titlesize": 13,
    "savefig.facecolor": "white",
}


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE):
        yield


def as_png(figure: Figure, dpi: int, compression: int = 6) -> bytes:
    data = io.BytesIO()
    with styled():
        figure.savefig(data, format="png", dpi=dpi, pil_kwargs={"compress_level": compression})
    return data.getvalue()


class SelfShowing(Figure):
    """A figure that a notebook shows even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        return as_png(self, 80)


def ratio_scale(values: Floats) -> tuple[LogNorm, list[float]]:
    """A log scale centred on 1 that holds about 98% of the values, and its ticks."""
    spread = np.quantile(np.abs(np.log(np.maximum(values, 1e-3))), 0.98)
    limits = {1.02: 1.01, 1.05: 1.025, 1.1: 1.05, 1.2: 1.1, 1.5: 1.25, 2.0: 1.5, 2.5: 1.5, 3.0: 1.75, 4.0: 2.0}
    limit = next((limit for limit in limits if np.log(limit) >= 0.95 * spread), 4.0)
    return LogNorm(1 / limit, limit, clip=True), [1 / limit, 1 / limits[limit], 1, limits[limit], limit]


def stratum_name(sex: str, ages: str) -> str:
    who = "Persons" if sex == "persons" else f"{sex.capitalize()}s"
    return f"{who}, all ages" if ages == "all" else f"{who} aged {ages}"


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new pyplot figure, which a notebook shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    # A notebook's backend sets itself up with the first figure, which the style's context would undo.
    figure = pyplot.figure(layout="constrained")
    with styled():
        return figure.add_subplot()


def ordered_colours(count: int) -> list[Any]:
    """For groups in order, dark to light, with no white in the middle."""
    return list(mpl.colormaps["viridis"](np.linspace(0, 0.92, count))) if count > 1 else [BLUE]


def with_limits(ax: Axes, x: Any, value: Any, low: Any, high: Any, **style: Any) -> None:
    value = np.asarray(value, float)
    errors = np.maximum([value - np.asarray(low, float), np.asarray(high, float) - value], 0)
    usual: dict[str, Any] = {"fmt": "o", "markersize": 4, "linewidth": 1}
    ax.errorbar(x, value, errors, **usual | style)
