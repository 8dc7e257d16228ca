"""Where the compendium's own files are, and how to write a file whole or not at all."""

import hashlib
import os
import platform
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pedlib.errors import InputError

PathLike = str | os.PathLike[str]

_PARTIAL = ".partial-"
_OURS = f"{_PARTIAL}{hashlib.sha256(platform.node().encode()).hexdigest()[:8]}-"  # and then the process
_A_DAY = 86_400  # seconds


def shipped_root() -> Path:
    """The folder with `book/`, `notebooks/` and `data/`: inside an installed wheel, or the checkout."""
    package = Path(__file__).parents[1]
    return package / "_sources" if (package / "_sources").is_dir() else package.parent


def cache_folder() -> Path:
    """Where downloads and compiled force laws are kept."""
    if chosen := os.environ.get("PEDLIB_CACHE"):
        return Path(chosen).expanduser()
    import platformdirs

    return platformdirs.user_cache_path("pedlib")


def sha256(path: PathLike) -> str:
    """The checksum of a file's bytes."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def git_hash(path: Path) -> str:
    """The checksum by which Git knows a file's bytes."""
    with path.open("rb") as file:
        header = f"blob {path.stat().st_size}\0".encode()
        return hashlib.file_digest(file, lambda: hashlib.sha1(header)).hexdigest()


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Give a scratch path that takes the place of `path` only if the block ends without error."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_leftovers(target.parent)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=f"{_OURS}{os.getpid()}-") as folder:
            scratch = Path(folder) / target.name
            yield scratch
            scratch.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}. Choose another path.") from error


def _remove_leftovers(folder: Path) -> None:
    """Remove the scratch folders of writers that were killed. Of another computer's we know only the age."""
    for scratch in folder.glob(f"{_PARTIAL}*"):
        import psutil

        writer, _, _ = scratch.name.removeprefix(_OURS).partition("-")
        is_orphan = writer.isdecimal() and not psutil.pid_exists(int(writer))
        with suppress(OSError):
            if is_orphan or time.time() - scratch.stat().st_mtime > _A_DAY:
                shutil.rmtree(scratch)


def check_writable(folder: PathLike) -> None:
    """Refuse a folder that cannot take results, before long work and without creating it."""
    upwards = (Path(folder), *Path(folder).absolute().parents)
    nearest = next(path for path in upwards if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write to {folder}: {nearest} is no writable folder. Choose another.")
