"""Refuse a table whose unit, rate or order of columns is missing, or so wrong that it shows no crowd.

A refusal suggests a value only if the file itself is evidence for it. That people would then walk at a usual
speed is no evidence: many wrong readings give one.
"""

import shlex

import numpy as np

from pedlib.recordings import heights
from pedlib.recordings.columns import HOW, PER_METRE
from pedlib.recordings.plausibility import is_crushed, median_speed
from pedlib.recordings.sheet import Sheet, Unclear
from pedlib.trajectories import Floats, Ints, Trajectories

_FASTEST = 10.0  # m/s: no crowd has a higher median speed
_SAMPLE = 20_000  # rows
_NO_UNIT = (
    "It states no unit. Give --unit (unit= in Python): m, cm or mm, or degrees for longitude and latitude. "
    "For pixels, give --scale or --homography."
)
_NO_RATE = (
    "It states no frame rate. Give --fps (fps= in Python): by how much the number of the frame rises in a "
    "second, even if not every frame was kept."
)


def check(
    table: Trajectories, height: heights.Heights | None, sheet: Sheet, unit: str | None, fps: float | None
) -> None:
    """With no unit the table is in that of its file, and with no rate at 1 fps."""
    speed = median_speed(table)
    no_unit = [_NO_UNIT] if unit is None else []
    no_rate = [_NO_RATE] if fps is None else []
    if sheet.order_is_assumed and _is_swapped(table, unit):
        are_frames = table.ids.dtype.kind == "i"  # or else times, which give the rate
        order = "frame,id,x,y" if are_frames else "time,id,x,y"
        text = (
            "It has no header, and in the usual order (id, frame, x, y) its tracks do not look like walks. "
            f"They are smoother if the second column is the id, as with --columns {order}."
        )
        raise Unclear(" ".join([text, *no_unit, *(no_rate if are_frames else [])]))
    if table.people == len(table) > 5 and np.ptp(table.frame) > 0 and "id" not in sheet.given:
        raise Unclear(f"No one is seen twice, so the column taken as the id may count rows. {HOW}")
    may_be_upright = unit and not sheet.order_is_assumed and "y" not in sheet.given
    if may_be_upright and height is not None and heights.y_is_the_height(height):
        axes = shlex.quote(f"x={sheet.labels['x']},y={sheet.labels['z']}")
        raise Unclear(
            "People spread over x and z while y hardly changes, so y may be the height. Name the two axes of "
            f"the floor, as in --columns {axes}, even if they are x and y."
        )
    if unit is None or fps is None:
        missing = no_unit + no_rate
        if sheet.order_is_assumed:
            missing.append("With no header and no --columns, its columns are taken as id, frame, x and y.")
        raise Unclear(" ".join(missing) + (_in_each_unit(speed) if fps and speed else ""))
    if "id" not in sheet.labels and table.jumps().sum() > 0.2 * len(table):
        raise Unclear(f"There is no column for id, and as one person's track the rows jump about. {HOW}")
    _check_pace(table, sheet, unit, speed)


def _check_pace(table: Trajectories, sheet: Sheet, unit: str, speed: float) -> None:
    reading = f"As {unit} at {table.fps:g} fps, people move at {speed:.3g} m/s"
    units = _in_each_unit(speed * PER_METRE[unit]) if unit in PER_METRE else ""
    if speed > _FASTEST:
        scale = "The scale or homography" if unit == "pixels" else "The unit"
        cause = f"{scale} is likely wrong, or else the rate or the columns.{units}"
        if _is_swapped(table, unit):
            cause = "The column order is likely wrong: id and frame seem to be swapped."
        raise Unclear(f"{reading}. {cause}")
    would_walk = any(0.1 < factor * speed < 3 for factor in {"cm": [100], "mm": [10, 1000]}.get(unit, []))
    if would_walk and speed < 0.3:
        width, depth = np.ptp(table.position, axis=0)
        is_crawling = sheet.unit is None and speed < 0.05 and max(width, depth) < 1 <= table.duration
        if is_crawling or is_crushed(table):
            marks = " Or a point or comma in its numbers marks thousands." if unit == "mm" else ""
            reading += f" within {width:.2g} m by {depth:.2g} m"
            raise Unclear(f"{reading}. The unit is likely wrong.{marks}{units}")
    if "frame" not in sheet.values and sheet.seconds is None and table.fps <= 1 and 0 < speed < 0.8:
        text = (
            f"With its times as seconds, people move at {speed:.2g} m/s. Whole numbers may be frames. Say "
            "with --columns whether that column counts frames (frame, and give --fps), or seconds (time_s)."
        )
        if speed < 0.2:
            raise Unclear(text)
        sheet.warn("times_may_be_frames", text)


def _in_each_unit(units_a_second: float) -> str:
    speeds = [f"{units_a_second / size:.3g} m/s as {unit}" for unit, size in PER_METRE.items()]
    return f" People's median speed would be {', '.join(speeds)}."


def check_thousands(sheet: Sheet) -> None:
    """Read as decimals, whole numbers with a thousands mark go 850, 990, 1.130, 1.270."""
    x, y = (np.abs(sheet.values[axis]) for axis in "xy")
    if np.any((x > 0) & (x < 1)):  # no number with a thousands mark begins with 0
        return
    is_position = (x != y) & np.isfinite(x) & np.isfinite(y)  # (999, 999) may stand for unseen
    sizes = np.append(x[is_position], y[is_position])
    if not len(sizes) or not 100 <= sizes.max() < 1000:
        return
    marked = sizes[sizes != np.round(sizes)]
    has_three_decimals = np.all(np.abs(1000 * marked - np.round(1000 * marked)) < 1e-6)
    # Positions that truly have decimals have them among the hundreds too, or come near those that do not.
    are_all_small = len(marked) and marked.min() > 1 and marked.max() < 0.5 * sizes[sizes >= 100].min()
    if has_three_decimals and are_all_small:
        fault = (
            f"is {{}} among whole numbers up to {sizes.max():g}, so its point or comma may mark thousands."
        )
        for axis, size in zip("xy", (x, y), strict=True):
            is_marked = is_position & (size != np.round(size))
            sheet.refuse(is_marked, f"{axis} {fault} Save the file without such marks.", sheet.values[axis])


def _is_swapped(table: Trajectories, unit: str | None) -> bool:
    """Whether tracks are far more like walks with the roles of id and frame exchanged."""
    if len(table) > _SAMPLE:
        table = table.select(np.arange(len(table)) < _SAMPLE)
    by_frame = np.argsort(table.frame, kind="stable")
    step, roughness = _gait(table.position, table.person)
    swapped_step, swapped_roughness = _gait(table.position[by_frame], table.frame[by_frame])
    if np.isnan(swapped_step) or len(table) - len(np.unique(table.frame)) < 4:
        return False
    if np.isnan(step):  # a single frame, or one person's track
        return unit is not None and swapped_step < 0.2
    if 3 * swapped_step < step:
        return True
    # People who walk abreast are about as far apart as the steps of a thinned file. Steps are more alike.
    is_smoother = swapped_roughness < 0.5 and not roughness < 2 * swapped_roughness + 0.3
    ids_skip = table.ids.dtype.kind == "i" and table.people >= 10 and np.gcd.reduce(np.diff(table.ids)) > 1
    ids_look_like_frames = ids_skip and table.frame_step == 1 and swapped_roughness < 0.5
    return bool(swapped_step < 2 * step and (is_smoother or ids_look_like_frames))


def _gait(position: Floats, track: Ints) -> tuple[float, float]:
    """The usual length of a step, and by what share of that one step differs from the next. NaN if none."""
    steps = np.diff(position, axis=0)
    within = np.diff(track) == 0
    changes = np.diff(steps, axis=0)[within[1:] & within[:-1]]
    length = float(np.median(np.hypot(*steps[within].T))) if within.any() else np.nan
    roughness = float(np.median(np.hypot(*changes.T))) / length if len(changes) and length else np.nan
    return length, roughness
