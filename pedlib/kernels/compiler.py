"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.ccallback import CFunc

from pedlib.kernels.disk_cache import cache_for
from pedlib.model import NAMES

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
DIGEST = hashlib.sha256(_SOURCES + repr(NAMES).encode()).hexdigest()[:12]


# Without Numba's runtime no references are counted, which for a small crowd costs as much as its pairs. So
# kernels make no arrays. Each wrapper that Numba adds would hold another copy of the code to compile.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    kernel = njit(_with_digest(function), nogil=True, **_OPTIONS)
    kernel._cache = cache_for(function)  # where cache=True would put Numba's own
    return kernel


def by_address(signature: Any, function: Callable[..., Any], makes_arrays: bool = True) -> Any:
    """Compile a function that kernels call by its `address`, so that only those who need it wait for it."""
    options = {"_nrt": makes_arrays, "error_model": "numpy"}
    kernel = CFunc(_with_digest(function), (signature.args, signature.return_type), {}, options)
    kernel._cache = cache_for(function)
    kernel.compile()
    return kernel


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


def _with_digest(function: Callable[..., Any]) -> Callable[..., Any]:
    # Numba notices a change only in the function's own file, and would go on using stale code from the
    # others. The cache is keyed by name, so the name carries a digest of all of them, and of the
    # list of parameters.
    function.__qualname__ = f"{function.__name__}_{DIGEST}"
    return function
