"""The ways in which kernels are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:8]
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F, **options: Any) -> F:
    """Compile on first use, and cache the machine code wherever that can be written."""
    # numba names the cache after this, and would otherwise miss a change in another file that the function calls.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # neither the install nor the home folder is writable
        return cast(F, numba.njit(**_OPTIONS, **options)(function))


def in_place(function: F) -> F:
    """A `kernel` that makes no arrays. It need not count references to them, so it compiles sooner."""
    return kernel(function, _nrt=False)


def step(function: F) -> F:
    """Part of an `in_place` kernel, which Python cannot call. It is cached as part of each kernel that does."""
    return numba.extending.register_jitable(_nrt=False, **_OPTIONS)(function)
