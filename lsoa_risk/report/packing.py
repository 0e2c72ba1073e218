"""Numbers and text, packed small for the interactive map. templates/map/unpack.js is the reverse."""

import base64
import json
import zlib

import numpy as np
from numpy.typing import ArrayLike

from lsoa_risk.data.arrays import Floats

Json = dict[str, object]

_NEAR_HALF = 1e-6  # of a step


def packed_numbers(values: ArrayLike, decimals: int = 0) -> Json:
    """Return a list of values, or a [stratum, area] table of them, rounded as Python would print them.

    A value is (`base` + code) / 10 ** `decimals`, and code 0 is a missing one. Each code is stored as its step from
    the one `lag` places before, which is the same area in the stratum before, since those steps are small. Steps are
    folded as 0, -1, 1, -2, ..., and all their lowest bytes come first.
    """
    table = np.asarray(values, float)
    lag = table.shape[1] if table.ndim == 2 else 1
    whole = _in_steps(table.ravel(), decimals)
    known = np.isfinite(whole)
    base = int(whole.min(where=known, initial=0)) - 1
    codes = np.where(known, whole - base, 0).astype(np.int32)
    steps = codes.copy()
    steps[lag:] -= codes[:-lag]
    folded = ((steps << 1) ^ (steps >> 31)).astype("<u4")
    width = (int(folded.max(initial=1)).bit_length() + 7) // 8
    planes = folded.view(np.uint8).reshape(-1, 4)[:, :width].T
    # Such steps seldom repeat a pattern, and to search for one takes most of zlib's time.
    packed = _deflated(planes.tobytes(), zlib.Z_RLE)
    return {"count": len(codes), "base": base, "decimals": decimals, "lag": lag, "bytes": packed}


def packed_text(columns: dict[str, list[str]]) -> str:
    """Return columns of text as compressed JSON."""
    return _deflated(json.dumps(columns).encode(), zlib.Z_DEFAULT_STRATEGY)


def _in_steps(values: Floats, decimals: int) -> Floats:
    """Return whole numbers of the last decimal place. Multiplying can tip a near half, so Python rounds those."""
    scale = 10.0**decimals
    scaled = values * scale
    whole = np.rint(scaled)
    with np.errstate(invalid="ignore"):  # an infinite value has no fraction
        is_doubtful = np.abs(scaled - whole) > 0.5 - _NEAR_HALF
    doubtful, position = np.unique(values[is_doubtful], return_inverse=True)
    printed = np.array([round(value, decimals) for value in doubtful.tolist()])
    whole[is_doubtful] = np.rint(printed * scale)[position]
    return whole


def _deflated(data: bytes, strategy: int) -> str:
    packer = zlib.compressobj(level=3, strategy=strategy)
    return base64.b64encode(packer.compress(data) + packer.flush()).decode()
