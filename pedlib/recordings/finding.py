"""Find a catalogued recording: in `PEDLIB_DATA`, then in the cache, then by download."""

import os
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from pedlib.errors import InputError
from pedlib.files import atomic, cache_folder, sha256, shipped_root
from pedlib.recordings.catalogue import Entry, catalogue
from pedlib.recordings.clock import same_rate
from pedlib.recordings.opening import open_sheet
from pedlib.recordings.options import Homography, ReadingOptions, Selection
from pedlib.recordings.reading import naming, read_trajectories
from pedlib.recordings.roles import rows_of
from pedlib.recordings.rows import Rows, parse_area
from pedlib.recordings.standardising import standardise
from pedlib.trajectories import Trajectories


class RecordingUnavailable(InputError):
    """A catalogued recording is not on this computer and could not be downloaded."""


def load_recording(name: str) -> Trajectories:
    """Read a catalogued recording, with the catalogue's unit, rate, columns and walkable area.

    Raises:
        RecordingUnavailable: If it is not on this computer and cannot be downloaded.
    """
    return _read(find_recording(name), _entry(name))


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
    """Read a file as :func:`read_trajectories` does or, if there is none, the catalogued one of that name."""
    entry = None if os.path.lexists(file) else catalogue().get(file)
    if entry is None:
        return read_trajectories(file, unit, fps, columns, select=select, scale=scale, homography=homography)
    if scale is not None or homography is not None:
        raise InputError(f"{file} is not in pixels. Leave --scale or --homography out.")
    as_catalogued = load_recording(file)
    if unit is fps is columns is None and not select:
        return as_catalogued
    known_rate = as_catalogued.fps if entry.other_fps else entry.fps
    if (unit and entry.unit not in (None, unit)) or (fps and known_rate and not same_rate(fps, known_rate)):
        given = f"--unit {unit}" if unit and unit != entry.unit else f"--fps {fps:g}"
        known = entry.unit if given.startswith("--unit") else f"{known_rate:g} fps"
        raise InputError(f"{given} contradicts the catalogue, which says {known} for {file}. Leave it out.")
    rate = known_rate if fps is None else fps
    table = read_trajectories(
        find_recording(file), unit or entry.unit, rate, columns or entry.columns, select=select
    )
    return replace(table, walkable_area=as_catalogued.walkable_area)


def find_recording(name: str, download: bool = True) -> Path:
    """The path of a catalogued recording, checked against the catalogue.

    It is looked for in the folder `PEDLIB_DATA` and then in the cache (`PEDLIB_CACHE`, or the user's
    cache folder). Failing that it is downloaded, unless `download` is false or `PEDLIB_OFFLINE` is 1.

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
    for copy in _copies(entry.name):
        if not (fault := _fault(copy, entry)):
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
        f"{entry.url} and put it, as {entry.name}, in a folder that PEDLIB_DATA names."
    )


def _entry(name: str) -> Entry:
    entries = {known.lower(): entry for known, entry in catalogue().items()}
    if str(name).lower() in entries:
        return entries[str(name).lower()]
    near = "".join(f" Did you mean {known}?" for known in get_close_matches(str(name), catalogue(), n=1))
    raise InputError(
        f"{name!r} is not in the catalogue.{near} It holds {', '.join(catalogue())}. "
        "Read a file of your own with pedlib.read_trajectories."
    )


def _copies(name: str) -> Iterator[Path]:
    """Files of this name, whatever their case, since the archive has changed it between revisions."""
    if folder := os.environ.get("PEDLIB_DATA"):
        yield from sorted(
            path for path in Path(folder).expanduser().glob("*") if path.name.lower() == name.lower()
        )
    if os.path.isfile(cached := cache_folder() / name):  # noqa: PTH113  (false, not an error, if unreadable)
        yield cached


def _fault(path: Path, entry: Entry) -> str | None:
    """Why this file is not the catalogued one, or None if it is."""
    try:
        if entry.sha256:
            return None if sha256(path) == entry.sha256 else "its checksum is not the catalogue's."
        people = len(set(_read(path, entry).ids))
    except (InputError, OSError) as error:
        return str(error)
    return None if people == entry.people else f"it holds {people} people, not {entry.people}."


def _download(entry: Entry, url: str) -> Path:
    from pedlib.recordings.downloading import fetch

    target = cache_folder() / entry.name
    failures: list[str] = []
    sources = [(url, entry.in_archive, entry.archive_sha256)]
    if entry.mirror:
        sources.append((entry.mirror, False, entry.mirror_git_hash))
    for address, in_archive, checksum in sources:
        try:
            with atomic(target) as scratch:
                fetch(address, scratch, in_archive, checksum)
                if fault := _fault(scratch, entry):
                    raise InputError(f"What arrived was discarded: {fault}")
            return target
        except InputError as error:
            failures.append(f"At {address}: {error}" if failures else str(error))
    raise InputError(" ".join(failures))


def _rate(rows: Rows, entry: Entry) -> float | None:
    """The catalogue's frame rate. Of two, the one at which the recording lasts as long as it should."""
    if not (entry.fps and entry.other_fps and entry.duration) or "frame" not in rows.values:
        return entry.fps
    frames = np.nanmax(rows.values["frame"]) - np.nanmin(rows.values["frame"])
    for rate in (entry.fps, entry.other_fps):
        if abs(frames / rate / entry.duration - 1) < 0.15:
            return rate
    raise InputError(
        f"it states no frame rate, and at neither {entry.fps:g} nor {entry.other_fps:g} fps does it last "
        f"about {entry.duration:g} s. Read it with pedlib.read_trajectories, and give the rate."
    )


def _read(path: Path, entry: Entry) -> Trajectories:
    with naming(path):
        rows = rows_of(open_sheet(path, [])[0], ReadingOptions(columns=entry.columns))
        lacking = ReadingOptions.checked(
            None if rows.unit else entry.unit, None if rows.fps else _rate(rows, entry)
        )
        if rows.walkable_area is None and entry.walkable_area:
            rows.walkable_area = parse_area([entry.walkable_area])
        rows.synthetic |= entry.synthetic
        table = standardise(rows, lacking, entry.name, sha256(path))
    origins = table.source.unit_from, table.source.fps_from
    unit_from, fps_from = (origin.replace("argument", "catalogue") for origin in origins)
    return replace(table, source=replace(table.source, unit_from=unit_from, fps_from=fps_from))
