"""Find a catalogued recording: in `PEDLIB_DATA`, then in the cache, then by download."""

import os
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import shapely

from pedlib._support.files import atomic, cache_folder, shipped_root
from pedlib._support.geometry import Area
from pedlib.errors import InputError
from pedlib.recordings.catalogue import Entry, catalogue, entry_named
from pedlib.recordings.clock import same_rate
from pedlib.recordings.columns import length_unit
from pedlib.recordings.copies import fault_of, read_copy
from pedlib.recordings.options import Homography, Selection
from pedlib.recordings.reader import read_trajectories
from pedlib.trajectories import Trajectories


class RecordingUnavailable(InputError):
    """A catalogued recording is not on this computer and could not be downloaded."""


def load_recording(name: str) -> Trajectories:
    """Read a catalogued recording, with the catalogue's unit, rate, columns, walkable area and exits.

    Args:
        name: The name of its file. :func:`pedlib.find_recording` says where it is looked for.

    Returns:
        The trajectories, in metres.

    Raises:
        RecordingUnavailable: If it is not on this computer and cannot be downloaded.

    Example:
        >>> recording = pedlib.load_recording("synthetic_counterflow.txt")
        >>> recording.people, round(recording.duration)
        (96, 48)
    """
    return read_copy(find_recording(name), _entry(name))


def start_area(name: str) -> Area:
    """Where people waited before a catalogued run. The recording itself is not needed.

    Args:
        name: The name of its file, such as "b120_combined.txt".

    Returns:
        That part of the floor, as a Shapely polygon in metres.

    Example:
        >>> pedlib.start_area("b120_combined.txt").bounds
        (-3.5, -11.0, 3.5, -3.0)
    """
    entry = _entry(name)
    if entry.start_area is None:
        known = ", ".join(other.name for other in catalogue().values() if other.start_area)
        raise InputError(
            f"The catalogue has no start area for {entry.name}. Draw one, or choose from {known}."
        )
    return shapely.from_wkt(entry.start_area)


def open_recording(
    file: str,
    unit: str | None = None,
    fps: float | None = None,
    columns: str | None = None,
    *,
    select: Selection | None = None,
    scale: float | None = None,
    homography: Homography | None = None,
) -> Trajectories:
    """Read a file as :func:`pedlib.read_trajectories` does or, if there is none, a catalogued recording.

    Args:
        file: The path of a file or a folder, or a name in the catalogue.
        unit: The unit of the positions, such as "m" or "cm". It must not contradict the file or catalogue.
        fps: Frames a second. It must not contradict them either.
        columns: What the columns hold, if their names do not say, such as "frame,id,x,y".
        select: Which rows to keep, such as "type=pedestrian" or "id!=7,9".
        scale: For a file in pixels, the metres that one covers.
        homography: For a file in pixels, the 3 by 3 matrix that takes (x, y, 1) to metres, or a file of it.

    Returns:
        The trajectories in metres, with the walkable area and the exits if they are known.
    """
    entry = None if os.path.lexists(file) else entry_named(file)
    if entry is None:
        return read_trajectories(file, unit, fps, columns, select=select, scale=scale, homography=homography)
    if scale is not None or homography is not None:
        raise InputError(f"{file} is not in pixels. Leave --scale or --homography out.")
    as_catalogued = load_recording(file)
    if unit is None and fps is None and columns is None and not select:
        return as_catalogued
    known_unit = as_catalogued.source.unit if entry.layouts else entry.unit
    known_rate = as_catalogued.fps if entry.layouts else entry.fps
    if unit and known_unit not in (None, length_unit(str(unit))):
        raise _contradiction(f"--unit {unit}", f"{known_unit} for {file}")
    if fps and known_rate and not same_rate(fps, known_rate):
        raise _contradiction(f"--fps {fps:g}", f"{known_rate:g} fps for {file}")
    rate = known_rate if fps is None else fps
    table = read_trajectories(
        find_recording(file), unit or known_unit, rate, columns or entry.columns, select=select
    )
    assumptions = [concern for concern in as_catalogued.source.concerns if concern.code == "copy_layout"]
    source = replace(table.source, concerns=(*assumptions, *table.source.concerns))
    return replace(table, source=source, walkable_area=as_catalogued.walkable_area, exits=as_catalogued.exits)


def _contradiction(given: str, known: str) -> InputError:
    return InputError(f"{given} contradicts the catalogue, which says {known}. Leave it out.")


def find_recording(name: str, download: bool = True) -> Path:
    """The path of a catalogued recording, checked against the catalogue.

    It is looked for in the folder `PEDLIB_DATA` and then in the cache (`PEDLIB_CACHE`, or the user's
    cache folder). Failing that it is downloaded, unless `download` is false or `PEDLIB_OFFLINE` is 1.

    Args:
        name: The name of its file, such as "synthetic_counterflow.txt". Case does not matter.
        download: Whether to download it if it is not on this computer.

    Returns:
        The path of the first copy that passes the check.

    Raises:
        RecordingUnavailable: If there is no sound copy. The message says how to get one.
    """
    entry = _entry(name)
    if entry.url is None:
        shipped = shipped_root() / "data" / entry.name
        if not shipped.is_file():
            raise RecordingUnavailable(f"{shipped} is missing. It comes with pedlib, so install that again.")
        return shipped
    faults = []
    for copy in _copies(entry):
        fault = fault_of(copy, entry)
        if not fault:
            return copy
        faults.append(f" {copy} was passed over: {fault}")
    if os.environ.get("PEDLIB_OFFLINE", "").strip().lower() not in ("", "0", "false", "no"):
        reason = "PEDLIB_OFFLINE forbids downloads."
    elif not download:
        reason = "no download was asked for."
    else:
        try:
            return _download(entry, entry.url)
        except InputError as error:
            reason = f"its download failed. {error}"
    raise RecordingUnavailable(
        f"{entry.name} is not in PEDLIB_DATA or the cache, and {reason}{''.join(faults)} Get it from "
        f"{' or '.join(filter(None, (entry.url, entry.mirror)))} and put it, as {entry.name}, in a folder "
        "that PEDLIB_DATA names."
    )


def _entry(name: str) -> Entry:
    if entry := entry_named(name):
        return entry
    near = "".join(f" Did you mean {known}?" for known in get_close_matches(str(name), catalogue(), n=1))
    raise InputError(
        f"{name!r} is not in the catalogue.{near} It holds {', '.join(catalogue())}. "
        "Read a file of your own with pedlib.read_trajectories."
    )


def _copies(entry: Entry) -> Iterator[Path]:
    if folder := os.environ.get("PEDLIB_DATA"):
        yield from sorted(path for path in Path(folder).expanduser().glob("*") if entry.is_named(path.name))
    cached = cache_folder() / entry.name
    if os.path.isfile(cached):  # noqa: PTH113  (false if unreadable)
        yield cached


def _download(entry: Entry, url: str) -> Path:
    from pedlib.recordings.download import fetch  # slow to import, and most calls download nothing

    target = cache_folder() / entry.name
    failures: list[str] = []
    sources = [(url, entry.in_archive, entry.archive_sha256)]
    if entry.mirror:
        sources.append((entry.mirror, False, entry.mirror_git_hash))
    for address, in_archive, checksum in sources:
        try:
            with atomic(target) as scratch:
                fetch(address, scratch, in_archive, checksum, entry.spellings)
                if fault := fault_of(scratch, entry):
                    raise InputError(f"What arrived was discarded: {fault.replace(str(scratch), entry.name)}")
            return target
        except InputError as error:
            failures.append(f"At {address}: {error}" if failures else str(error))
    raise InputError(" ".join(failures))
