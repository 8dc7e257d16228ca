"""Turn a sheet whose columns have their roles into trajectories. Unit and rate are never guessed."""

from dataclasses import replace
from functools import partial

import numpy as np

from pedlib._support.checks import number
from pedlib.errors import InputError
from pedlib.recordings import clock, heights, misreadings
from pedlib.recordings.columns import PER_METRE
from pedlib.recordings.options import ReadingOptions
from pedlib.recordings.sheet import Sheet, Unclear
from pedlib.recordings.stand_ins import find_stand_ins
from pedlib.trajectories import (
    FROM_TIMES,
    JUMP_LENGTH,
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


def standardise(sheet: Sheet, options: ReadingOptions, name: str, sha256: str | None = None) -> Trajectories:
    """Check the rows, and bring them to metres and frames with what they state and what the user gives."""
    misreadings.check_thousands(sheet)
    unit, unit_from = _unit(sheet, options)
    ids, person = number_people(sheet.values["id"])
    has_frames = "frame" in sheet.values
    if not has_frames and len(extra := clock.ends_between_frames(person, _times(sheet), options.fps)):
        sheet = sheet.take(np.delete(np.arange(len(person)), extra))
        person = np.delete(person, extra)
        text = f"Rows that begin or end a track between two frames ({len(extra):,}) were left out."
        sheet.warn("rows_between_frames", text)
    frame, rate, fps_from = _frames(sheet, person, options)
    when = _times(sheet) if frame is None else frame
    for axis in "xy":
        values = sheet.values[axis]
        sheet.refuse(np.abs(values) > _FARTHEST, f"{axis} is {{}}. Leave an unknown position empty.", values)
    position = np.column_stack([sheet.values["x"], sheet.values["y"]])
    kept, unseen = _without_repeats(sheet, person, when, position, "time" if frame is None else "frame")

    in_metres = partial(_on_the_floor, unit=unit, options=options)
    position = position.take(kept, axis=0)
    seconds = when[kept] / (1 if frame is None else rate) if rate and unit else None
    shortest_jump = JUMP_LENGTH * PER_METRE.get(unit or "", 0)
    stand_in = find_stand_ins(sheet, person[kept], seconds, position, shortest_jump, in_metres)
    kept = kept[~stand_in]
    position = in_metres(position.compress(~stand_in, axis=0))
    if frame is None:
        assert rate is not None
        origin, frame, position = clock.resample(person[kept], when[kept], position, rate)
        kept = kept[origin]
    else:
        frame = frame[kept]
    seen, track = number_people(person[kept])
    table = Trajectories(ids[seen], track, frame.astype(np.int64), position, rate or 1)

    z = sheet.values.get("z")
    height = None if z is None else heights.sample_heights(table, z[kept], sheet.height_unit, unit)
    misreadings.check(table, height, sheet, unit, rate)
    assert unit is not None  # or the check has refused it
    if height is not None and unit in PER_METRE:
        sheet.concerns += heights.judge_heights(height, sheet.labels["z"])
    source = Source(
        name=name,
        format=sheet.format,
        sha256=sha256,
        unit=unit,
        unit_from=unit_from,
        fps_from=fps_from,
        unseen_rows=unseen + int(stand_in.sum()),
        synthetic=sheet.synthetic,
        concerns=sheet.concerns,
    )
    table = replace(table, source=source, walkable_area=sheet.walkable_area, periodic_x=sheet.periodic_x)
    return table.split_at_long_gaps()


def _unit(sheet: Sheet, options: ReadingOptions) -> tuple[str | None, str]:
    """The unit of the positions, if it is known, and who says so."""
    given = options.unit if options.to_floor is None else "pixels"
    if sheet.unit == "pixels" and given != "pixels":
        raise Unclear(
            f"Its positions, {sheet.labels['x']} and {sheet.labels['y']}, are in pixels. Give --scale, the "
            "metres that a pixel covers, if the camera looked straight down, and otherwise --homography."
        )
    if sheet.unit and sheet.unit not in (*PER_METRE, "pixels", "degrees"):
        raise InputError(f"Its positions are in {sheet.unit}. Convert them to m, cm or mm on the floor.")
    stated = f"{sheet.unit_from} says {sheet.unit}"
    if given == "pixels" and sheet.unit not in (None, given):
        raise InputError(f"The {stated}, not pixels. Leave --scale or --homography out.")
    if given and sheet.unit and given != sheet.unit:
        raise InputError(f"--unit says {given}, but the {stated}. Leave --unit out.")
    return (sheet.unit, sheet.unit_from) if sheet.unit else (given, options.origin)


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


def _times(sheet: Sheet) -> Floats:
    time = sheet.values["time"] * (sheet.seconds or 1)
    sheet.refuse(np.abs(time) > 1e7 * _FARTHEST, "the time is {}. Mend or delete it.", time)
    if "frame" not in sheet.values:
        sheet.refuse(np.isnan(time), "the time is missing. Fill it in or delete the row.")
    return time


def _frames(sheet: Sheet, person: Ints, options: ReadingOptions) -> tuple[Floats | None, float | None, str]:
    """The frames (None if the times need resampling), the rate if it is known, and where that is from."""
    fps = options.fps
    if sheet.fps:
        number(f"The frame rate in its {sheet.fps_from}", sheet.fps, 1e-4, 1e6)
    if fps and sheet.fps and not clock.same_rate(fps, sheet.fps):
        raise InputError(f"--fps says {fps:g}, but the {sheet.fps_from} says {sheet.fps:g}. Leave --fps out.")
    rate = sheet.fps or fps
    origin = sheet.fps_from if sheet.fps else options.origin
    frame = sheet.values.get("frame")
    measured = None
    if frame is not None:
        sheet.refuse(np.isnan(frame), "the frame is missing. Fill it in or delete the row.")
        whole = np.round(np.clip(frame, -(2.0**53), 2.0**53))
        is_odd = (np.abs(frame - whole) > 1e-6) | (np.abs(whole) >= 2**53)
        fault = "the frame is {}, but frames are whole numbers of up to 15 digits. If that column holds "
        sheet.refuse(is_odd, f"{fault}something else, say so with --columns.", frame, Unclear)
        frame = whole
        if "time" in sheet.values:
            measured = clock.rate_of(sheet, frame, _times(sheet), rate)
    else:
        time = _times(sheet)
        grid = clock.frames_of(person, time, rate)
        if grid is None:
            mean_rate = (len(np.unique(time)) - 1) / (np.ptp(time) or 1)
            _check_time_unit(sheet, mean_rate or 1)
            if rate is None:
                raise Unclear(
                    "Its times give no steady frame rate. Give --fps (fps= in Python), and the tracks "
                    "are interpolated at that rate."
                )
            return None, rate, f"{origin}, by resampling"
        frame, measured = grid
    if measured is None:
        return frame, rate, origin
    _check_time_unit(sheet, measured)
    if rate and not clock.same_rate(rate, measured):
        said = f"the {origin}" if sheet.fps else "--fps"
        raise Unclear(
            f"Its times give {measured:g} fps, but {said} says {rate:g}. Remove the one that is wrong. "
            "If the time column counts frames, say so with --columns."
        )
    number("The frame rate from its times", measured, 1e-4, 1e6)
    return (frame, rate, origin) if sheet.fps else (frame, measured, FROM_TIMES)


def _check_time_unit(sheet: Sheet, rate: float) -> None:
    if sheet.seconds is None and rate <= 0.25:
        raise Unclear(
            f"Its times advance by {1 / rate:g} a frame, which is not likely to be seconds. Say whether "
            f"{sheet.labels['time']} is a frame, time_s, time_ms, time_us or time_ns, in the header or with "
            "--columns."
        )


def _without_repeats(
    sheet: Sheet, person: Ints, when: Floats, position: Floats, word: str
) -> tuple[Ints, int]:
    """The rows with a position, in order of person and time, and how many have none. Repeats count once."""
    is_unseen = np.isnan(position[:, 0]) | np.isnan(position[:, 1])
    if is_unseen.all():
        raise Unclear("No row has a position. Check the file, and its columns with --columns.")
    kept = np.flatnonzero(~is_unseen)
    kept = kept[track_order(person[kept], when[kept])]
    again = np.flatnonzero((np.diff(person[kept]) == 0) & (np.diff(when[kept]) == 0))
    clash = again[(position[kept[again]] != position[kept[again + 1]]).any(axis=1)]
    if len(clash):
        at = clash[np.argmin(kept[clash + 1])]
        one, other = int(kept[at]), int(kept[at + 1])
        remedy = "Delete one or, if the file holds several runs, choose one with --select."
        raise Unclear(
            f"Person {str(sheet.values['id'][one])[:40]} has two positions at {word} {when[one]:.15g}, on "
            f"{sheet.place(one)} and {sheet.place(other)}. "
            + next((each.text for each in sheet.concerns if each.code == "runs_by_column"), remedy)
        )
    return np.delete(kept, again + 1), len(np.unique(person[is_unseen] + 1j * when[is_unseen]))
