"""The look that every figure shares."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

RISK_COLOURS = "RdBu_r"  # ColorBrewer's, safe for colour-blind readers
INK = "#222222"
GREY = "#8a8a8a"
# From Okabe and Ito's palette, which is safe too
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
# Theirs again, and then some of Paul Tol's
_DISTINCT = ("#222222", "#56b4e9", GREEN, "#cc79a7", "#e69f00", BLUE, ORANGE, "#999933", "#882255", GREY, "#332288")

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
DECILES = range(1, 11)

_STYLE: Any = {
    "font.size": 9.5,
    "text.parse_math": False,  # users' titles may hold dollar signs
    "text.color": INK,
    "axes.titlesize": 10.5,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "figure.titlesize": 13,
    "savefig.facecolor": "white",
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in our style, and leave the user's own settings as they were."""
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
        return as_png(self, dpi=80)


def sex_name(sex: str) -> str:
    """Return "Males", "Females" or "Persons"."""
    return sex.capitalize().removesuffix("s") + "s"


def stratum_name(sex: str, ages: str) -> str:
    """Return a name such as "Males aged 60-69"."""
    who = sex_name(sex)
    return f"{who}, all ages" if ages == "all" else f"{who} aged {ages}"


def axes(ax: Axes | None) -> Axes:
    """Return the caller's axes, or those of a new pyplot figure, which a notebook shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    # A notebook's backend sets itself up with the first figure, which the style's context would undo.
    figure = pyplot.figure(layout="constrained")
    with styled():
        return figure.add_subplot()


def ordered_colours(count: int) -> list[Any]:
    """Return a colour for each of some groups in order, dark to light, with no white in the middle."""
    if count <= 1:
        return [BLUE]
    shades = np.linspace(0, 0.92, count)  # the last yellow is too pale to see
    return list(mpl.colormaps["viridis"](shades))


def distinct_colours(names: Sequence[str]) -> dict[str, str]:
    """Return a colour for each of some things that have no order; none if they are too many to tell apart."""
    return dict(zip(names, _DISTINCT, strict=False)) if len(names) <= len(_DISTINCT) else {}


def with_limits(ax: Axes, x: Any, value: Any, low: Any, high: Any, **style: Any) -> None:
    """Draw points, each with a bar from its lower limit to its upper."""
    value = np.asarray(value, float)
    below = value - np.asarray(low, float)
    above = np.asarray(high, float) - value
    style = {"fmt": "o", "markersize": 4, "linewidth": 1, **style}
    ax.errorbar(x, value, yerr=np.maximum([below, above], 0), **style)
