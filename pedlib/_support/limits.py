"""The one guard against work that cannot end well: too large for the memory, or too long to wait for.

Callers ask before they allocate or start, and say which of the user's arguments to change.
"""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pedlib.errors import InputError

#: Work is counted in pairs of people. One core of an ordinary computer manages about so many in a second.
PAIRS_A_SECOND = 3e8
_MOST_HOURS = 4.0
_TRIFLE = 2**26  # bytes: for less it is not worth asking the system
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


class _GroupNames(NamedTuple):
    """What one version of Linux's control groups calls a group's figures."""

    limit: str  # a file
    usage: str  # a file
    file_cache: tuple[str, ...]  # the lines in memory.stat that count what the system can take back


_VERSION_1 = _GroupNames(
    "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")
)
_VERSION_2 = _GroupNames("memory.max", "memory.current", ("inactive_file", "active_file"))


def check_memory(needed: float, task: str, remedy: str) -> None:
    """Refuse a task that needs more bytes than this process can have."""
    if needed <= _TRIFLE:
        return
    free = free_memory()
    if needed > free:
        raise InputError(f"{task} takes {needed / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free. {remedy}")


def check_work(pairs: float, task: str, remedy: str) -> None:
    """Refuse a task that would take hours, unless `PEDLIB_MAX_HOURS` allows it."""
    hours = pairs / PAIRS_A_SECOND / 3600
    if hours > _most_hours():
        raise InputError(
            f"{task} would take about {hours:,.0f} hours. {remedy} To run it all the same, set the "
            "environment variable PEDLIB_MAX_HOURS to more than that."
        )


def free_memory() -> float:
    """The bytes that are left: on the computer, under `ulimit`, and in a container, whichever is least."""
    import psutil

    return max(0, min([psutil.virtual_memory().available, *_left_under_ulimit(), *_left_in_container()]))


def _left_under_ulimit() -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        import psutil

        used = psutil.Process().memory_info()
        taken_by_kind = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: getattr(used, "data", 0)}
        for kind, taken in taken_by_kind.items():
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                yield limit - taken


def _left_in_container() -> Iterator[int]:
    """Linux limits containers and batch jobs by control groups, and a group's parents limit it too."""
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text(encoding="utf-8").splitlines():
            _, controllers, own = line.split(":", 2)
            if controllers == "":
                root = _GROUPS
                names = _VERSION_2
            elif controllers == "memory":
                root = _GROUPS / "memory"
                names = _VERSION_1
            else:
                continue
            for group in (Path(own), *Path(own).parents):
                with suppress(OSError, ValueError):  # a group may be hidden, or have the limit "max"
                    yield _left_in_group(root / group.relative_to("/"), names)


def _left_in_group(folder: Path, names: _GroupNames) -> int:
    allowed = (folder / names.limit).read_text("utf-8")
    used = (folder / names.usage).read_text("utf-8")
    statistics = (folder / "memory.stat").read_text("utf-8")
    figures = dict(line.split() for line in statistics.splitlines())
    reclaimable = sum(int(figures.get(name, 0)) for name in names.file_cache)
    return int(allowed) - int(used) + reclaimable


def _most_hours() -> float:
    given = os.environ.get("PEDLIB_MAX_HOURS") or _MOST_HOURS
    with suppress(ValueError):
        hours = float(given)
        if not math.isnan(hours):
            return hours
    raise InputError(f"PEDLIB_MAX_HOURS must be a number of hours, such as 24, not {given!r}.")
