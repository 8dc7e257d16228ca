"""Catch a missing or wrong unit, rate or column order by what it would make people do."""

import numpy as np

from pedlib.recordings import heights
from pedlib.recordings.plausibility import is_crushed, median_speed
from pedlib.recordings.rows import Rows, Unclear
from pedlib.trajectories import Floats, Ints, Trajectories

_FASTEST = 10.0  # m/s: no crowd has a higher median speed


def check(
    table: Trajectories, height: heights.Heights | None, rows: Rows, unit: str | None, fps: float | None
) -> None:
    """Refuse a table that is no crowd. With no unit it is in that of its file, and with no rate at 1 fps."""
    if rows.order == "assumed" and _is_swapped(table, unit):
        raise Unclear(
            "It has no header, and in the usual order (id, frame, x, y) its tracks do not look like walks. "
            "Say what the columns hold with --columns (columns= in Python)."
        )
    no_one_is_seen_twice = table.people == len(table) > 5 and np.ptp(table.frame) > 0
    if no_one_is_seen_twice and "id" not in rows.given:
        raise Unclear(
            "No one is seen twice, so the column taken as the id may count rows. Name the column that tells "
            "people apart with --columns."
        )
    may_be_upright = unit and rows.order == "named" and "y" not in rows.given
    if may_be_upright and height is not None and heights.y_is_the_height(height):
        raise Unclear(
            "People spread over x and z while y hardly changes, so y may be the height. Name the two axes of "
            "the floor with --columns, even if they are x and y."
        )
    if unit is None and fps is None:
        raise Unclear(
            "It states no unit and no frame rate. Give --unit and --fps (unit= and fps= in Python)."
        )
    if unit is None:
        raise Unclear("It states no unit. Give --unit (unit= in Python).")
    if fps is None:
        raise Unclear("It states no frame rate. Give --fps (fps= in Python).")
    speed = median_speed(table)
    reading = f"As {unit} at {fps:g} fps"
    if rows.has_no_ids and table.jumps().sum() > 0.2 * len(table):
        raise Unclear(
            "There is no column for id, and as one person's track the rows jump about. Name the column that "
            "tells people apart with --columns."
        )
    if speed > _FASTEST:
        scale = "The scale or homography" if unit == "pixels" else "The unit"
        cause = f"{scale} is likely wrong, or else the rate or the columns."
        if _is_swapped(table, unit):
            cause = "The column order is likely wrong: id and frame seem to be swapped."
        raise Unclear(f"{reading}, people move at {speed:.3g} m/s. {cause}")
    width, depth = (np.ptp(axis) for axis in table.position.T)
    crawling = rows.unit is None and speed < 0.05 and max(width, depth) < 1 <= table.duration
    would_walk = any(0.1 < factor * speed < 3 for factor in {"cm": [100], "mm": [10, 1000]}.get(unit, []))
    if would_walk and speed < 0.3 and (crawling or is_crushed(table)):
        marks = " Or a point or comma in its numbers marks thousands." if unit == "mm" else ""
        raise Unclear(
            f"{reading}, people move at {speed:.2g} m/s within {width:.2g} m by {depth:.2g} m. "
            f"The unit is likely wrong.{marks}"
        )
    seconds_are_assumed = "frame" not in rows.values and rows.seconds is None
    if seconds_are_assumed and fps <= 1 and 0 < speed < 0.2:
        raise Unclear(
            f"With its times as seconds, people move at {speed:.2g} m/s. Say with --columns whether that "
            "column counts frames, or holds seconds (time_s)."
        )


def check_thousands(rows: Rows) -> None:
    """Read as decimals, whole numbers with a thousands mark go 850, 990, 1.130, 1.270."""
    x, y = (np.abs(rows.values[axis]) for axis in "xy")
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
        for axis, size in zip("xy", (x, y), strict=True):
            rows.refuse(
                is_position & (size != np.round(size)),
                f"{axis} is {{}} among whole numbers up to {sizes.max():g}, so its point or comma may mark "
                "thousands. Save the file without thousands separators.",
                rows.values[axis],
            )


def _is_swapped(table: Trajectories, unit: str | None) -> bool:
    """Whether tracks are far more like walks with the roles of id and frame exchanged."""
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
