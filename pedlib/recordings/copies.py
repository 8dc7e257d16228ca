"""Read a copy of a catalogued recording, and check that it is that recording.

The paper's own two runs have no trusted checksum, and circulate in two layouts. A copy's columns say which
layout it has, and the layout gives whatever the file does not state. The tracks can refute that reading,
but never choose it: at 16 and at 25 fps, people walk at a credible pace.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from pedlib._support.files import git_hash, sha256
from pedlib.errors import InputError
from pedlib.recordings.catalogue import Entry, Layout
from pedlib.recordings.file_types import open_sheet
from pedlib.recordings.options import ReadingOptions
from pedlib.recordings.plausibility import median_speed
from pedlib.recordings.reader import naming
from pedlib.recordings.roles import with_roles
from pedlib.recordings.sheet import Sheet, parse_area
from pedlib.recordings.standardisation import standardise
from pedlib.trajectories import Concern, Trajectories
from pedlib.words import listed

_SMALLEST, _LARGEST = 4.0, 40.0  # metres along the longer side of a laboratory's view
_SLOWEST, _FASTEST = 0.1, 2.0  # m/s, as a median: from a jam to a brisk walk


def fault_of(path: Path, entry: Entry) -> str | None:
    """Why this file is not the catalogued one, or None if it is."""
    try:
        if entry.sha256:
            return None if sha256(path) == entry.sha256 else "its checksum is not the catalogue's."
        people = len(set(read_copy(path, entry).ids))
        if people == entry.people or git_hash(path) == entry.mirror_git_hash:
            return None
    except (InputError, OSError) as error:
        return str(error)
    return f"it holds {people} people, not {entry.people}."


def read_copy(path: Path, entry: Entry) -> Trajectories:
    """The trajectories in a copy, with the catalogue's facts wherever the file states none."""
    with naming(path):
        sheet, _ = open_sheet(path, [])
        rows = with_roles(sheet, ReadingOptions(columns=entry.columns))
        if rows.walkable_area is None and entry.walkable_area:
            rows.walkable_area = parse_area([entry.walkable_area])
        rows.synthetic |= entry.synthetic
        for layout in entry.layouts:
            if layout.columns in (None, len(sheet.columns)):
                return _in_layout(rows, layout, entry, path)
        return _completed(rows, entry.unit, entry.fps, entry, path)


def _completed(rows: Sheet, unit: str | None, fps: float | None, entry: Entry, path: Path) -> Trajectories:
    lacking = ReadingOptions.checked(unit=None if rows.unit else unit, fps=None if rows.fps else fps)
    table = standardise(rows, replace(lacking, origin="catalogue"), entry.name, sha256(path))
    return replace(table, exits=tuple(map(shapely.from_wkt, entry.exits)))


def _in_layout(rows: Sheet, layout: Layout, entry: Entry, path: Path) -> Trajectories:
    """Read the rows as their layout says, check that, and note what was assumed."""
    states_rate = bool(rows.fps) or "time" in rows.values
    assumed = []
    if not rows.unit:
        assumed.append(f"positions in {layout.unit}")
    if not states_rate:
        assumed.append(f"{layout.fps:g} fps")
    # A wrong axis betrays another copy than we took it for, which matters only if we rely on that.
    along = layout.along if assumed else None
    if along:
        assumed.append(f"a corridor along {along}")
    reading = f"It has the layout of {layout.name}, so we assume {listed(assumed)}. " if assumed else ""
    try:
        table = _completed(rows, layout.unit, None if states_rate else layout.fps, entry, path)
        measured = _check(table, along)
    except InputError as error:
        raise InputError(
            f"{reading}{error} If it is the right run, let its first lines state what is true of it, as in "
            "'# framerate: 25' and '# id frame x/cm y/cm z/cm'."
        ) from None
    stated = []
    if rows.unit:
        stated.append(f"positions in {table.source.unit}")
    if states_rate:
        stated.append(f"{table.fps:g} fps")
    if stated:
        reading += f"The file states {listed(stated)}. "
    note = reading + (
        f"So read, it holds {len(set(table.ids))} people (the paper counts {entry.people}), {measured}. "
        "We take its axes to be those of a map: in a mirror image, left and right would change places."
    )
    concerns = (Concern(code="copy_layout", text=note), *table.source.concerns)
    return replace(table, source=replace(table.source, concerns=concerns))


def _check(table: Trajectories, along: str | None) -> str:
    """Refuse a reading that shows no laboratory crowd. Otherwise say what it shows."""
    extent = np.ptp(np.quantile(table.position, [0.01, 0.99], axis=0), axis=0).max()
    if not _SMALLEST <= extent <= _LARGEST:
        raise InputError(
            f"Its tracks span {extent:.3g} m, and not {_SMALLEST:g} to {_LARGEST:g} m, so the unit is "
            "likely wrong."
        )
    speed = median_speed(table)
    if not _SLOWEST <= speed <= _FASTEST:
        raise InputError(
            f"People move at {speed:.2g} m/s, and not at {_SLOWEST:g} to {_FASTEST:g} m/s, so the rate is "
            "likely wrong."
        )
    covered = np.abs(table.position[table.last_row] - table.position[table.first_row]).sum(axis=0)
    axis = "xy"[covered.argmax()]
    if along and axis != along:
        raise InputError(f"People walk along {axis}, so it is another copy, perhaps with another rate.")
    return f"who walk at a median of {speed:.2f} m/s, and lasts {table.duration:.0f} s"
