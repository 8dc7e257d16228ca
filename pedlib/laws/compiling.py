"""Compile a law's two sums, once: they are kept for the process, and on disk for the next one."""

import hashlib
import importlib.util
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from numba import cfunc

from pedlib._support.files import atomic, cache_folder
from pedlib.errors import InputError
from pedlib.kernels.written_laws import SIGNATURE
from pedlib.laws.generating import module_source
from pedlib.laws.law import ForceLaw

_ONE_AT_A_TIME = threading.Lock()


def address(law: ForceLaw, function: str) -> int:
    """Where the compiled "sum_forces" or "sum_derivatives" of this law is."""
    with _ONE_AT_A_TIME:
        return _compiled(getattr(_module(law.formula, tuple(law.declared)), function)).address


@cache  # which also keeps the machine code alive
def _compiled(function: Callable[..., None]) -> Any:
    options = {"_nrt": False, "error_model": "numpy"}
    try:
        return cfunc(SIGNATURE, cache=True, **options)(function)
    except RuntimeError:  # there is no writable folder for the cache
        return cfunc(SIGNATURE, **options)(function)


@cache
def _module(formula: tuple[str, ...], names: tuple[str, ...]) -> ModuleType:
    """Numba caches only what comes from a file. Its name is a digest of the source, so it is never stale."""
    source = module_source(formula, names).encode()
    name = f"pedlib_law_{hashlib.sha256(source).hexdigest()[:16]}"
    if name in sys.modules:  # another law with the same formula
        return sys.modules[name]
    try:
        path = _written(cache_folder() / "laws" / f"{name}.py", source)
    except InputError:
        path = _written(Path(_scratch().name) / f"{name}.py", source)
    specification: Any = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    sys.modules[name] = module  # where Numba looks for it
    return module


def _written(path: Path, source: bytes) -> Path:
    with suppress(OSError):
        if path.read_bytes() == source:  # to write it again would make Numba compile it again
            return path
    with atomic(path) as scratch:
        scratch.write_bytes(source)
    return path


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as the process."""
    return tempfile.TemporaryDirectory(prefix="pedlib-")
