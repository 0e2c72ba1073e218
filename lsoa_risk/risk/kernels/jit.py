"""The one way in which kernels are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from lsoa_risk.risk.kernels.simd import LANES

F = TypeVar("F", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:8]
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile on first use, and cache the machine code wherever that can be written."""
    # numba names the cache after this, so it holds what numba would miss. One is a change in another file that the
    # function calls. The other is the width of a pack: under NUMBA_CPU_NAME=generic, unlike processors share a cache,
    # and code for wide packs would write past the end of rows that were padded for narrow ones.
    function.__qualname__ += f"_{_DIGEST}_{LANES}"
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the home folder is writable
        return cast(F, numba.njit(**_OPTIONS)(function))
