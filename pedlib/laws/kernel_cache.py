"""Compile a law's kernels once, and keep them on disk. Only a law that is not there yet needs SymPy."""

import hashlib
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from pedlib._support.files import atomic, cache_folder
from pedlib.errors import InputError
from pedlib.kernels.compiler import DIGEST, by_address
from pedlib.kernels.written_laws import SIGNATURE

_ONE_AT_A_TIME = threading.Lock()
_GENERATOR = [
    Path(__file__).with_name(f"{name}.py").read_bytes()
    for name in ("formula", "codegen", "stages", "kernel_cache")
]


def address(formula: tuple[str, ...], names: tuple[str, ...], function: str) -> int:
    """Where the compiled "sum_forces" or "sum_derivatives" of this formula is."""
    with _ONE_AT_A_TIME:
        return _compiled(getattr(_module(formula, names), function)).address


@cache  # which also keeps the machine code alive
def _compiled(function: Callable[..., None]) -> Any:
    return by_address(SIGNATURE, function, makes_arrays=False)


@cache
def _module(formula: tuple[str, ...], names: tuple[str, ...]) -> ModuleType:
    """Numba caches only what comes from a file. Its name is a digest of all that goes into it."""
    key = repr((formula, names, DIGEST, _GENERATOR)).encode()
    name = f"pedlib_law_{hashlib.sha256(key).hexdigest()[:16]}"
    path = cache_folder() / "laws" / f"{name}.py"
    source = _intact(path)
    if source is None:
        from pedlib.laws.codegen import module_source  # it needs SymPy, which is slow to import

        source = module_source(formula, names).encode()
        with suppress(InputError):  # the folder is full or read-only, so each process compiles for itself
            _write(path, source)
    module = ModuleType(name)
    exec(compile(source, path, "exec"), vars(module))  # what was checked, and no bytecode that lies beside it
    sys.modules[name] = module  # where Numba looks for it
    return module


def _heading(path: Path, source: bytes) -> bytes:
    checksum = hashlib.sha256(path.name.encode() + source).hexdigest()
    return f"# Written by pedlib for one force law. It can be deleted. Checksum: {checksum}".encode()


def _intact(path: Path) -> bytes | None:
    """The source in this file, unless that is missing or damaged."""
    with suppress(OSError):
        heading, newline, rest = path.read_bytes().partition(b"\n")
        if heading == _heading(path, newline + rest):
            return newline + rest
    return None


def _write(path: Path, source: bytes) -> None:
    """The source begins with an empty line, which takes the heading."""
    with atomic(path) as scratch:
        scratch.write_bytes(_heading(path, source) + source)
