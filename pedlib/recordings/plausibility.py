"""Catch a missing or wrong unit, rate or column order by what it would make people do."""

import numpy as np

from pedlib.errors import InputError
from pedlib.recordings.columns import PER_METRE
from pedlib.recordings.rows import Rows
from pedlib.trajectories import Trajectories

FASTEST = 10.0  # m/s: no crowd has a higher median speed
DENSEST = 20.0  # people a square metre: twice what a crush reaches
_WALKING = 1.3  # m/s: hints name the reading that comes nearest to this
_USUAL_RATES = (25, 16, 10)


def check(table: Trajectories, rows: Rows, unit: str | None, fps: float | None) -> None:
    """Refuse `table`, which is still in the file's own unit, if it is not a crowd in `unit` at `fps`."""
    for axis in "xy":
        _check_thousands(rows, axis)
    # With no rate yet, the table runs at 1 fps, and this is the distance a frame.
    pace = _median_speed(table) / table.fps
    if rows.order == "assumed" and _is_swapped(table, unit):
        effect = (
            f"people move at {pace * fps / PER_METRE[unit]:.3g} m/s"
            if unit and fps and pace
            else "tracks jump"
        )
        raise InputError(
            f"Read as id, frame, x, y, {effect}. The column order seems to be frame, id, x, y: if so, give "
            "--columns frame,id,x,y (columns= in Python), and if not, --columns id,frame,x,y."
            + ("" if unit and fps else f" It also needs {_options(unit, fps)}.")
        )
    if rows.order != "given" and table.people == len(table) > 5 and np.ptp(table.frame) > 0:
        raise InputError(
            "No one is seen twice, so the column taken as the id may count rows. Name the column that tells "
            "people apart with --columns, in order as in -,id,frame,x,y or by name as in id=track."
        )
    if rows.order != "given" and _is_upright(table, rows):
        raise InputError(
            "People move in x and z while y hardly changes, so y may be the height. Name the two axes of the "
            "floor with --columns, as in id,frame,x,-,y, or confirm them as in id,frame,x,y."
        )
    if unit is None or fps is None:
        lacks = " and no ".join(["unit"] * (unit is None) + ["frame rate"] * (fps is None))
        raise InputError(f"It states no {lacks}. Give {_options(unit, fps)}.{_hint(pace, unit, fps)}")
    speed, hint = pace * fps / PER_METRE[unit], _hint(pace, None, fps)
    reading = f"As {unit} at {fps:g} fps"
    if speed > FASTEST:
        cause = "The unit is likely wrong." if hint else "The unit or the frame rate is likely wrong."
        if _is_swapped(table, unit):
            cause, hint = "The column order is likely wrong: id and frame seem to be swapped.", ""
        raise InputError(
            f"{reading}, people move at {speed:.3g} m/s. {cause}{hint} Check --unit, --fps and --columns, "
            "and what the file states."
        )
    width, depth = (np.ptp(axis) / PER_METRE[unit] for axis in table.position.T)
    if hint and speed < 0.3 and unit != "m":
        present = np.unique(table.frame, return_counts=True)[1].max()
        crushed = present > 2 and present > DENSEST * (width + 0.3) * (depth + 0.3)
        crawling = rows.unit is None and speed < 0.05 and max(width, depth) < 1 <= table.duration
        if crushed or crawling:
            raise InputError(
                f"{reading}, people move at {speed:.2g} m/s within {width:.2g} m by {depth:.2g} m. "
                f"The unit is likely wrong.{hint} Check --unit, and what the file states."
            )
    if "frame" not in rows.values and rows.seconds is None and fps <= 1 and 0 < speed < 0.2:
        raise InputError(
            f"With its times as seconds, people move at {speed:.2g} m/s. If that column counts frames, give "
            "--fps and --columns, as in id,frame,x,y. If it holds seconds, say so, as in id,time_s,x,y."
        )


def _median_speed(table: Trajectories) -> float:
    """The median speed, or 0 if no one is seen twice. Of a large crowd, a sample of the people is enough."""
    stride = min(len(table) // 20_000, table.people // 50) + 1
    speeds = table.select(table.person % stride == 0).speeds()
    speeds = speeds[~np.isnan(speeds)]
    return float(np.median(speeds)) if len(speeds) else 0.0


def _options(unit: str | None, fps: float | None) -> str:
    wanted = {"--unit m|cm|mm": "unit="} if unit is None else {}
    wanted |= {"--fps": "fps="} if fps is None else {}
    return f"{' and '.join(wanted)} ({' and '.join(wanted.values())} in Python)"


def _hint(pace: float, unit: str | None, fps: float | None) -> str:
    """How fast people walk under the likeliest unit, at the known rate or at some usual ones."""
    if not pace:
        return ""
    rates = [fps] if fps else _USUAL_RATES
    middle = pace * rates[len(rates) // 2]
    likely = unit or min(PER_METRE, key=lambda name: abs(np.log(middle / PER_METRE[name] / _WALKING)))
    if fps and not 0.1 < middle / PER_METRE[likely] < 3:
        return ""
    first, *others = [(rate, pace * rate / PER_METRE[likely]) for rate in rates]
    rest = "".join(f"; at {rate:g} fps, {speed:.2g} m/s" for rate, speed in others)
    return f" As {likely} at {first[0]:g} fps, people walk {first[1]:.2g} m/s{rest}."


def _check_thousands(rows: Rows, axis: str) -> None:
    """Read as decimals, whole numbers with a thousands mark step from 998 to 1.004."""
    size = np.abs(rows.values[axis])
    hundreds = size[size >= 100]
    if len(hundreds) and 800 < hundreds.max() < 1000 and np.all(hundreds == np.round(hundreds)):
        rows.refuse(
            (size > 1) & (size < 1.2) & ~np.any((size > 0) & (size < 1)),
            f"{axis} is {{}} among whole numbers, so its mark may stand for thousands. "
            "Save the file without thousands separators.",
            rows.values[axis],
        )


def _is_swapped(table: Trajectories, unit: str | None) -> bool:
    """Whether tracks are far smoother with the roles of id and frame exchanged."""
    if table.ids.dtype.kind != "i":
        return False
    order = np.argsort(table.frame, kind="stable")
    read, swapped = (
        np.hypot(*np.diff(table.position[rows], axis=0).T)[np.diff(track[rows]) == 0]
        for rows, track in ((slice(None), table.person), (order, table.frame))
    )
    if len(swapped) < 4:
        return False
    if not len(read):  # a single frame, or one person's track
        return unit is not None and np.median(swapped) < 0.2 * PER_METRE[unit]
    return bool(3 * np.median(swapped) < np.median(read))


def _is_upright(table: Trajectories, rows: Rows) -> bool:
    """Whether y is the height and z an axis of the floor, as in game engines and motion capture."""
    z = rows.values.get("z")
    if z is None or rows.order == "assumed" or not np.isfinite(z).any():
        return False
    depth = np.ptp(z[np.isfinite(z)])
    width, height = (np.ptp(axis) for axis in table.position.T)
    same = rows.values["id"][1:] == rows.values["id"][:-1]
    ordered = same.mean() > 0.5 if len(same) else False
    # A height differs between people but not along a track, and an axis of the floor does both.
    walks = not ordered or np.nansum(np.abs(np.diff(z)[same])) > depth / 2
    return bool(walks and depth > 4 * height and depth > 0.2 * width and np.nanmin(z) < 0.3 * np.nanmax(z))
