"""Turn the rows of any source into trajectories, or refuse them. Unit and rate are never guessed."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pedlib._support.checks import number
from pedlib.errors import InputError
from pedlib.recordings import clock, heights, misreadings
from pedlib.recordings.columns import PER_METRE
from pedlib.recordings.options import ReadingOptions
from pedlib.recordings.rows import Rows, Unclear
from pedlib.recordings.stand_ins import SeenRows, find_stand_ins
from pedlib.trajectories import (
    FROM_TIMES,
    Floats,
    Ints,
    Source,
    Trajectories,
    number_people,
    track_order,
)

_FARTHEST = 1e12  # beyond any map coordinate in millimetres, and any clock in seconds
_EQUATOR = 6_378_137.0  # the radius of WGS 84, in metres
_FLATTENING = 1 / 298.257223563  # and its shape


def standardise(rows: Rows, options: ReadingOptions, name: str, sha256: str | None = None) -> Trajectories:
    """Check `rows`, and bring them to metres and frames with what they state and what the user gives."""
    misreadings.check_thousands(rows)
    unit, unit_from = _unit(rows, options)
    if "frame" not in rows.values:
        _, person = number_people(rows.values["id"])
        clock.drop_ends_between_frames(rows, person, _times(rows), options.fps)
    ids, person = number_people(rows.values["id"])
    frame, rate, fps_from = _frames(rows, person, options)
    position = _positions(rows)
    unseen = np.isnan(position[:, 0]) | np.isnan(position[:, 1])
    if unseen.all():
        raise InputError("No row has a position. Check the file, and its columns with --columns.")
    when = _times(rows) if frame is None else frame
    word = "time" if frame is None else "frame"
    kept = _without_repeats(rows, np.flatnonzero(~unseen), person, when, position, word)

    seconds = None
    if rate is not None:
        seconds = when[kept] if frame is None else frame[kept] / rate
    in_metres = partial(_on_the_floor, unit=unit, options=options)
    stand_in, of_stand_ins = find_stand_ins(
        SeenRows(
            person=person[kept],
            time=seconds,
            position=position.take(kept, axis=0),
            unit=unit,
            in_metres=in_metres,
        )
    )
    unseen[kept[stand_in]] = True
    kept = kept[~stand_in]
    position = in_metres(position.take(kept, axis=0))
    if frame is None:
        assert rate is not None
        origin, frame, position = clock.resample(person[kept], when[kept], position, rate)
        kept = kept[origin]
    else:
        frame = frame[kept]
    seen, track = number_people(person[kept])
    table = Trajectories(
        ids=ids[seen], person=track, frame=frame.astype(np.int64), position=position, fps=rate or 1
    )

    height = heights.sample_heights(table, rows.values["z"][kept], rows, unit) if "z" in rows.values else None
    misreadings.check(table, height, rows, unit, rate)
    assert unit is not None  # or the check has refused it
    concerns = (*rows.concerns, *of_stand_ins)
    if height is not None and unit in PER_METRE:
        concerns += heights.judge_heights(height, rows.labels["z"])
    source = Source(
        name=name,
        format=rows.format,
        sha256=sha256,
        unit=unit,
        unit_from=unit_from,
        fps_from=fps_from,
        unseen_rows=int(unseen.sum()),
        synthetic=rows.synthetic,
        concerns=concerns,
    )
    table = replace(table, source=source, walkable_area=rows.walkable_area, periodic_x=rows.periodic_x)
    return table.split_at_long_gaps()


def _unit(rows: Rows, options: ReadingOptions) -> tuple[str | None, str]:
    """The unit of the positions, if it is known, and who says so."""
    given = options.unit if options.to_floor is None else "pixels"
    if rows.unit == "pixels" and given != "pixels":
        raise InputError(
            "Its positions are in pixels. Give --scale, the metres that a pixel covers, if the camera looked "
            "straight down, and otherwise --homography."
        )
    if rows.unit and rows.unit not in (*PER_METRE, "pixels", "degrees"):
        raise InputError(f"Its positions are in {rows.unit}. Convert them to m, cm or mm on the floor.")
    if given == "pixels" and rows.unit not in (None, given):
        raise InputError(
            f"The {rows.unit_from} says {rows.unit}, not pixels. Leave --scale or --homography out."
        )
    if given and rows.unit and given != rows.unit:
        raise InputError(f"--unit says {given}, but the {rows.unit_from} says {rows.unit}. Leave --unit out.")
    return (rows.unit, rows.unit_from) if rows.unit else (given, options.origin)


def _positions(rows: Rows) -> Floats:
    for axis in "xy":
        values = rows.values[axis]
        rows.refuse(np.abs(values) > _FARTHEST, f"{axis} is {{}}. Leave an unknown position empty.", values)
    return np.column_stack([rows.values["x"], rows.values["y"]])


def _on_the_floor(position: Floats, unit: str | None, options: ReadingOptions) -> Floats:
    """The positions in metres. Without a unit they stay as they are."""
    if options.to_floor is not None:
        x, y, depth = (row[0] * position[:, 0] + row[1] * position[:, 1] + row[2] for row in options.to_floor)
        are_on_one_side = np.all(depth > 0) or np.all(depth < 0)
        if not are_on_one_side or np.any(np.hypot(x, y) > _FARTHEST * np.abs(depth)):
            raise InputError(
                "The homography puts people beyond the horizon. It must take (x, y, 1) in pixels to metres: "
                "you may have its inverse, or one for (y, x, 1)."
            )
        return np.column_stack([x / depth, y / depth])
    if unit != "degrees":
        return position / PER_METRE[unit or "m"]
    if np.any(np.abs(position) > (360, 90)):
        raise Unclear("Its positions are no degrees: x must be the longitude, and y the latitude.")
    # Metres east and north of the middle. Over the length of a walk, the globe is flat enough.
    middle = np.median(position, axis=0)
    latitude = np.radians(middle[1])
    eccentricity = _FLATTENING * (2 - _FLATTENING)
    bulge = 1 - eccentricity * np.sin(latitude) ** 2
    radii = _EQUATOR / np.sqrt(bulge) * np.array([np.cos(latitude), (1 - eccentricity) / bulge])
    return np.radians((position - middle + 180) % 360 - 180) * radii


def _times(rows: Rows) -> Floats:
    time = rows.values["time"]
    if rows.seconds:
        time = time * rows.seconds
    rows.refuse(np.abs(time) > 1e7 * _FARTHEST, "the time is {}. Mend or delete it.", time)
    if "frame" not in rows.values:
        rows.refuse(np.isnan(time), "the time is missing. Fill it in or delete the row.")
    return time


def _frames(rows: Rows, person: Ints, options: ReadingOptions) -> tuple[Floats | None, float | None, str]:
    """The frames (None if the times need resampling), the rate if it is known, and where that is from."""
    fps = options.fps
    if rows.fps:
        number(f"The frame rate in its {rows.fps_from}", rows.fps, 1e-4, 1e6)
    if fps and rows.fps and not clock.same_rate(fps, rows.fps):
        raise InputError(f"--fps says {fps:g}, but the {rows.fps_from} says {rows.fps:g}. Leave --fps out.")
    rate = rows.fps or fps
    origin = rows.fps_from if rows.fps else options.origin
    frame = rows.values.get("frame")
    measured = None
    if frame is not None:
        rows.refuse(np.isnan(frame), "the frame is missing. Fill it in or delete the row.")
        whole = np.round(np.clip(frame, -(2.0**53), 2.0**53))
        rows.refuse(
            (np.abs(frame - whole) > 1e-6) | (np.abs(whole) >= 2**53),
            "the frame is {}, but frames are whole numbers of up to 15 digits. If that column holds "
            "something else, say so with --columns.",
            shown=frame,
            error=Unclear,
        )
        frame = whole
        if "time" in rows.values:
            measured = clock.rate_of(rows, frame, _times(rows), rate)
    else:
        time = _times(rows)
        grid = clock.frames_of(person, time, rate)
        if grid is None:
            mean_rate = (len(np.unique(time)) - 1) / (np.ptp(time) or 1)
            _check_time_unit(rows, mean_rate or 1)
            if rate is None:
                raise Unclear(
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
        raise Unclear(
            f"Its times give {measured:g} fps, but {said} says {rate:g}. Remove the one that is wrong. "
            "If the time column counts frames, say so with --columns."
        )
    number("The frame rate from its times", measured, 1e-4, 1e6)
    return (frame, rate, origin) if rows.fps else (frame, measured, FROM_TIMES)


def _check_time_unit(rows: Rows, rate: float) -> None:
    if rows.seconds is None and rate <= 0.25:
        raise Unclear(
            f"Its times advance by {1 / rate:g} a frame, which is not likely to be seconds. State their unit "
            "(s, ms, us or ns) in the header or with --columns."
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
        raise Unclear(
            f"Person {str(rows.values['id'][one])[:40]} has two positions at {word} {when[one]:.15g}, on "
            f"{rows.place(one)} and {rows.place(other)}. Delete one or, if the file holds several runs, "
            "choose one with --select."
        )
    return np.delete(kept, again + 1)
