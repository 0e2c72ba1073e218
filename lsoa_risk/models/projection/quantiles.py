"""Quantiles over simulated paths, and the names of their columns."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from lsoa_risk.data.arrays import Floats

USUAL = (0.05, 0.25, 0.5, 0.75, 0.95)


@cache
def column_of(probability: float) -> str:
    """Return "q05" for 0.05, and "q99.5" for 0.995."""
    whole, point, decimals = f"{100 * probability:.8f}".rstrip("0").rstrip(".").partition(".")
    return f"q{whole:0>2}{point}{decimals}"


def quantiles(values: Floats, probabilities: Sequence[float] = USUAL) -> dict[str, Any]:
    """Return each column's quantile over the first axis, as numpy.quantile would. Sorting is several times quicker."""
    ranked = values.T.copy()
    ranked.sort(axis=-1)
    last = len(values) - 1
    position = np.array(probabilities) * last
    rank = position.astype(int)
    below = ranked[..., rank]
    above = ranked[..., np.minimum(rank + 1, last)]
    found = below + (position - rank) * (above - below)
    return dict(zip(map(column_of, probabilities), found.T, strict=True))
