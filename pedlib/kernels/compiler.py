"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from numba import cfunc, njit

from pedlib.model import NAMES

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
DIGEST = hashlib.sha256(_SOURCES + repr(NAMES).encode()).hexdigest()[:12]


# Without Numba's runtime no references are counted, which for a small crowd costs as much as its pairs. So
# kernels make no arrays. Each wrapper that Numba adds would hold another copy of the code to compile.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return _cached(partial(njit, nogil=True, **_OPTIONS), function)


def by_address(signature: Any, function: Callable[..., Any]) -> Any:
    """Compile a function that kernels call by its `address`, so that only those who need it wait for it."""
    return _cached(partial(cfunc, signature, _nrt=True, error_model="numpy"), function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only other kernels call."""
    return njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


def shared(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for a long function, of which its callers need no copy each."""
    return njit(function, forceinline=False, no_cpython_wrapper=True, **_OPTIONS)


def pasted(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for the outer layers of a long kernel, each of which would compile all that is inside it."""
    return njit(function, inline="always", no_cpython_wrapper=True, **_OPTIONS)


def allocating(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for a function that may make arrays."""
    return njit(function, no_cpython_wrapper=True, **_OPTIONS | {"_nrt": True})


def _cached(compiler: Callable[..., Any], function: Callable[..., Any]) -> Any:
    # Numba notices a change only in the function's own file, and would go on using stale code from the
    # others. The cache is keyed by name, so the name carries a digest of all of them, and of the
    # list of parameters.
    function.__qualname__ = f"{function.__name__}_{DIGEST}"
    try:
        return compiler(cache=True)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache folder is writable
        return compiler()(function)
