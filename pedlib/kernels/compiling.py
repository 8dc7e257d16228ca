"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from pedlib.model import NAMES

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
DIGEST = hashlib.sha256(_SOURCES + repr(NAMES).encode()).hexdigest()[:12]


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba notices a change only in the function's own file, and would go on using stale code from the
    # others. The cache is keyed by name, so the name carries a digest of all of them, and of the
    # list of parameters.
    function.__qualname__ += f"_{DIGEST}"
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # neither the package's folder nor the user's cache folder is writable
        return njit(function, nogil=True, error_model="numpy")


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only other kernels call, and that makes no array."""
    # Without Numba's runtime no references are counted, which for a small crowd costs as much as its pairs.
    return njit(function, _nrt=False, forceinline=True, error_model="numpy", no_cpython_wrapper=True)


def allocating(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only other kernels call, and that may make arrays."""
    return njit(function, _nrt=True, error_model="numpy", no_cpython_wrapper=True)
