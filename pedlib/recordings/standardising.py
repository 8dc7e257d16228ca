"""Turn the rows of any source into trajectories, or refuse them. Unit and rate are never guessed."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pedlib.errors import InputError, number, positive
from pedlib.recordings import clock, plausibility
from pedlib.recordings.columns import PER_METRE, length_unit
from pedlib.recordings.rows import Rows
from pedlib.trajectories import Floats, Ints, Source, Trajectories, number_people, track_order

_FARTHEST = 1e12  # beyond any map coordinate in millimetres, and any clock in seconds


def check_arguments(unit: str | None, fps: float | None) -> tuple[str | None, float | None]:
    """The unit in its short spelling and the rate as a float."""
    if unit is not None and length_unit(str(unit)) not in PER_METRE:
        raise InputError(f"unit must be m, cm or mm, not {unit!r}.")
    rate = None if fps is None else number("fps", positive("fps", fps), 1e-4, 1e6)
    return unit and length_unit(str(unit)), rate


def standardise(
    rows: Rows, unit: str | None, fps: float | None, name: str, sha256: str | None = None
) -> Trajectories:
    """Check `rows`, and bring them to metres and frames with what they state and what the user gives."""
    position = _positions(rows)
    seen = ~(np.isnan(position[:, 0]) | np.isnan(position[:, 1]))
    if not seen.any():
        raise InputError("No row has a position. Check the file, and its columns with --columns.")
    _apply_constant_columns(rows)
    if rows.unit and rows.unit not in PER_METRE:
        raise InputError(f"Its positions are in {rows.unit}. Convert them to m, cm or mm on the floor.")
    if unit and rows.unit and unit != rows.unit:
        raise InputError(f"--unit says {unit}, but the {rows.unit_from} says {rows.unit}. Leave --unit out.")
    ids, person = number_people(rows.values["id"])
    frame, rate, fps_from = _frames(rows, person, fps)
    kept = np.flatnonzero(seen)
    if frame is None:
        time = _times(rows)
        kept = _without_repeats(rows, kept, person, time, position, "time")
        steps = np.diff(time[kept])[np.diff(person[kept]) == 0]
        gap = 3 * float(np.median(steps)) if len(steps) else 0
        origin, frame, position = clock.resample(person[kept], time[kept], position[kept], rate or 1, gap)
        kept = kept[origin]
    else:
        kept = _without_repeats(rows, kept, person, frame, position, "frame")
        frame, position = frame[kept], position.take(kept, axis=0)
    table = Trajectories.from_rows(person[kept], frame, position, rate or 1)
    table = replace(table, ids=ids[table.ids])
    unit_from, unit = (rows.unit_from, rows.unit) if rows.unit else ("argument", unit)
    plausibility.check(table, rows, unit, rate)
    assert unit is not None  # or the check has refused it
    unseen = int(np.count_nonzero(~seen))
    return replace(
        table,
        position=table.position / PER_METRE[unit],
        walkable_area=rows.walkable_area,
        periodic_x=rows.periodic_x,
        source=Source(name, rows.format, sha256, unit, unit_from, fps_from, unseen, rows.synthetic),
    )


def _positions(rows: Rows) -> Floats:
    if not len(rows.values["id"]):
        raise InputError("It has no rows. Check that it was saved or copied whole.")
    for axis in "xy":
        values = rows.values[axis]
        rows.refuse(np.abs(values) > _FARTHEST, f"{axis} is {{}}. Leave an unknown position empty.", values)
    return np.column_stack([rows.values["x"], rows.values["y"]])


def _times(rows: Rows) -> Floats:
    time = rows.values["time"]
    if rows.seconds:
        time = time * rows.seconds
    rows.refuse(np.abs(time) > 1e7 * _FARTHEST, "the time is {}. Mend or delete it.", time)
    return time


def _apply_constant_columns(rows: Rows) -> None:
    """A table has no header lines, so it may state its rate, unit or origin in a column."""
    first: dict[str, Any] = {}
    for role in sorted(rows.values.keys() & {"fps", "unit", "synthetic"}):
        values = rows.values[role]
        filled = ~np.isnan(values) if values.dtype.kind == "f" else values != ""
        if filled.any():
            first[role] = values[filled][0]
            if role == "fps" or (role == "unit" and length_unit(str(first[role]))):
                fault = f"the {role} changes. Keep each recording in a table of its own."
                rows.refuse(filled & (values != first[role]), fault)
    unit, fps = length_unit(str(first.get("unit"))), first.get("fps")
    if (unit and rows.unit not in (None, unit)) or (fps and rows.fps and not clock.same_rate(fps, rows.fps)):
        raise InputError("Its header and its unit or fps column disagree. Remove the one that is wrong.")
    if unit:
        rows.unit, rows.unit_from = unit, "unit column"
    if fps is not None:
        rows.fps, rows.fps_from = positive("Its fps column", fps), "fps column"
    rows.synthetic |= str(first.get("synthetic")).lower() in ("true", "yes", "1", "1.0")


def _frames(rows: Rows, person: Ints, fps: float | None) -> tuple[Floats | None, float | None, str]:
    """The frames (None if the times need resampling), the rate if it is known, and where that is from."""
    if rows.fps:
        number(f"The frame rate in its {rows.fps_from}", rows.fps, 1e-4, 1e6)
    if fps and rows.fps and not clock.same_rate(fps, rows.fps):
        raise InputError(f"--fps says {fps:g}, but the {rows.fps_from} says {rows.fps:g}. Leave --fps out.")
    rate, origin = (rows.fps, rows.fps_from) if rows.fps else (fps, "argument")
    frame, measured = rows.values.get("frame"), None
    if frame is not None:
        rows.refuse(np.isnan(frame), "the frame is missing. Fill it in or delete the row.")
        whole = np.round(np.clip(frame, -(2.0**53), 2.0**53))
        rows.refuse(
            (np.abs(frame - whole) > 1e-6) | (np.abs(whole) >= 2**53),
            "the frame is {}, but frames are whole numbers of up to 15 digits. If that column holds "
            "something else, say so with --columns, as in id,time,x,y.",
            frame,
        )
        frame = whole
        if "time" in rows.values:
            measured = clock.rate_of(rows, frame, _times(rows), rate)
    else:
        time = _times(rows)
        rows.refuse(np.isnan(time), "the time is missing. Fill it in or delete the row.")
        grid = clock.frames_of(person, time, rate)
        if grid is None:
            _check_time_unit(rows, (len(np.unique(time)) - 1) / (np.ptp(time) or 1) or 1)
            if rate is None:
                raise InputError(
                    "Its times give no steady frame rate. Give --fps (fps= in Python), and the tracks "
                    "are interpolated at that rate."
                )
            return None, rate, f"{origin}, by resampling"
        frame, measured = grid
    if measured is None:
        return frame, rate, origin
    _check_time_unit(rows, measured)
    if rate and not clock.same_rate(rate, measured):
        said = f"the {origin}" if rows.fps else "--fps"
        raise InputError(
            f"Its times give {measured:g} fps, but {said} says {rate:g}. Remove the one that is wrong. "
            "If the time column counts frames, say so with --columns, as in id,frame,x,y."
        )
    number("The frame rate from its times", measured, 1e-4, 1e6)
    return (frame, rate, origin) if rows.fps else (frame, measured, "times")


def _check_time_unit(rows: Rows, rate: float) -> None:
    if rows.seconds is None and rate <= 0.25:
        raise InputError(
            f"Its times advance by {1 / rate:g} a frame, which is not likely to be seconds. State their unit "
            "(s, ms, us or ns) in the header or with --columns, as in id,time_ms,x,y."
        )


def _without_repeats(
    rows: Rows, kept: Ints, person: Ints, when: NDArray[Any], position: Floats, word: str
) -> Ints:
    """The rows in order of person and time, with those that are given twice over taken once."""
    kept = kept[track_order(person[kept], when[kept])]
    again = np.flatnonzero((np.diff(person[kept]) == 0) & (np.diff(when[kept]) == 0))
    clash = again[(position[kept[again]] != position[kept[again + 1]]).any(axis=1)]
    if len(clash):
        at = clash[np.argmin(kept[clash + 1])]
        one, other = int(kept[at]), int(kept[at + 1])
        raise InputError(
            f"Person {str(rows.values['id'][one])[:40]} has two positions at {word} {when[one]:.15g}, on "
            f"{rows.place(one)} and {rows.place(other)}. Delete one, give each run its own file, or, if the "
            "columns are mixed up, give --columns."
        )
    return np.delete(kept, again + 1)
