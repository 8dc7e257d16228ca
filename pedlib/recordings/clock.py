"""Turn a column of times into frames and a frame rate."""

import math

import numpy as np

from pedlib.errors import InputError
from pedlib.recordings.sheet import Sheet, check_size
from pedlib.trajectories import Floats, Ints, track_order

_JITTER = 0.45  # of a frame: times may scatter this widely, as rounded ones do, and still be on a grid
_FINEST = 1000  # frames a second: no one needs a walk interpolated more finely


def same_rate(one: float, other: float) -> bool:
    """Whether two rates differ by rounding alone, as 33.33 and 100/3 do but 29.97 and 30 do not."""
    return math.isclose(one, other, rel_tol=2e-4)


def rate_of(sheet: Sheet, frame: Floats, time: Floats, expected: float | None) -> float | None:
    """The rate at which `frame` advances with `time`, or None if too few times are given to tell."""
    known = np.isfinite(time)
    frames = frame[known]
    times = time[known]
    if len(np.unique(frames)) < 2 or np.ptp(times) == 0:
        return None
    period = _period(frames, times)
    error = _errors(frame, time, period)
    # Times may be rounded more coarsely than a frame.
    allowed = 0.75 * max(period, np.diff(np.unique(times)).min())
    if period <= 0 or np.nanmax(error) > allowed:
        # One wild time would bend the fitted line, so blame by the median slope.
        moved = np.diff(frames) != 0
        error = _errors(frame, time, np.median(np.diff(times)[moved] / np.diff(frames)[moved]))
        fault = "the time {} does not fit the frame at any steady rate. Mend it, or keep only one of the two "
        sheet.refuse(error == np.nanmax(error), f"{fault}columns with --columns.", time)
    return _simplest_rate(frames, times, expected)


def frames_of(person: Ints, time: Floats, expected: float | None) -> tuple[Floats, float] | None:
    """The frame of each time and the rate, or None if the times lie on no steady grid."""
    moments, moment_of_row = np.unique(time, return_inverse=True)
    if len(moments) == 1:
        return (np.round(time * expected), expected) if expected else None
    order = track_order(person, time)
    steps = np.diff(time[order])[np.diff(person[order]) == 0]
    steps = steps[steps > 0] if steps.any() else np.diff(moments)
    usual = np.quantile(steps, 0.5, method="lower")
    shortest = np.diff(moments).min()
    for step in (usual, max(shortest, usual / 12)):
        near = steps[np.abs(steps - step) < 0.6 * step]
        typical = near.mean() if len(near) else step
        count = np.append(0, np.cumsum(np.round(np.diff(moments) / typical)))
        if not count[-1]:
            continue
        period = _period(count, moments)
        if _scatter(count, moments, period) <= _JITTER * period:
            fps = _simplest_rate(count, moments, expected)
            if step < usual and expected and not same_rate(fps, expected):
                return None  # uneven times lie on some fine grid, but that is not their rate
            return count[moment_of_row] + np.round(moments[0] * fps), fps
    return None


def ends_between_frames(person: Ints, time: Floats, expected: float | None) -> Ints:
    """The rows that some simulators add at the very moment when someone comes or goes, on no frame."""
    none = np.zeros(0, np.int64)
    steps = np.diff(np.unique(time))
    if len(steps) < 4 or np.ptp(steps) < 0.05 * np.median(steps):
        return none
    order = track_order(person, time)
    same = np.diff(person[order]) == 0
    inner = order[np.append(False, same) & np.append(same, False)]
    grid = frames_of(person[inner], time[inner], None) if len(np.unique(time[inner])) > 3 else None
    if grid is None or (expected and not same_rate(grid[1], expected)):
        return none
    phase = (time - time[inner[0]]) * grid[1]
    offset = np.abs(phase - np.round(phase))
    return np.flatnonzero(offset > 0.05 + 2 * offset[inner].max())


def resample(
    person: Ints, time: Floats, position: Floats, fps: float, across_gaps: bool = False
) -> tuple[Ints, Floats, Floats]:
    """Interpolate each track linearly at every frame. A gap is a pause of more than three usual steps.

    Returns:
        For each new row, the next old row of the same person, the frame and the position.
    """
    order = track_order(person, time)
    steps = np.diff(time[order])
    same = np.diff(person[order]) == 0
    own_steps = steps[same & (steps > 0)]
    usual = float(np.median(own_steps)) if len(own_steps) else 0.0
    if fps > _FINEST and fps * usual > 10:
        raise InputError(
            f"At --fps {fps:g}, {fps * usual:,.0f} rows would be made up for each of its own. Give a rate "
            f"near its own {1 / usual:.2g} rows a second."
        )
    longest_step = np.inf if across_gaps else 3 * usual
    breaks = np.flatnonzero(~same | (steps > longest_step)) + 1
    first = np.ceil(time[order[np.append(0, breaks)]] * fps - 1e-6)
    last = np.floor(time[order[np.append(breaks, len(order)) - 1]] * fps + 1e-6)
    check_size(np.sum(last - first + 1), "Give a lower --fps, or split it by time.")
    if np.abs([first, last]).max() >= 2**53:
        raise InputError(f"Its times are too large to count in frames at --fps {fps:g}. Check their unit.")
    first[1:] = np.where(same[breaks - 1], np.maximum(first[1:], last[:-1] + 1), first[1:])  # no frame twice
    parts = []
    for track, start, end in zip(np.split(order, breaks), first, last, strict=True):
        frame = start + np.arange(end - start + 1)
        origin = track[np.minimum(np.searchsorted(time[track], frame / fps), len(track) - 1)]
        places = np.column_stack([np.interp(frame / fps, time[track], v) for v in position[track].T])
        parts.append((origin, frame, places))
    origin, frame, places = map(np.concatenate, zip(*parts, strict=True))
    if not len(frame):
        raise InputError(f"No one is seen at any frame at {fps:g} fps. Give a higher --fps.")
    return origin, frame, places


def _errors(frame: Floats, time: Floats, period: float) -> Floats:
    offset = time - (frame - frame[0]) * period
    return np.abs(offset - np.nanmedian(offset))


def _period(frames: Floats, times: Floats) -> float:
    centred = frames - frames.mean()
    return float(np.sum(centred * (times - times[0])) / np.sum(centred**2))


def _scatter(frames: Floats, times: Floats, period: float) -> float:
    return float(np.ptp((times - times[0]) - (frames - frames[0]) * period))


def _simplest_rate(frames: Floats, times: Floats, expected: float | None) -> float:
    """The roundest rate that fits the times about as well as the best one does."""
    period = _period(frames, times)
    allowed = 1.5 * _scatter(frames, times, period) + 8 * np.spacing(np.abs(times).max()) + 1e-9 * period
    whole = round(1 / period)
    candidates = [expected, whole, whole * 1000 / 1001]  # video often runs at 30000/1001
    for digits in range(1, 9):
        candidates += [float(f"{1 / period:.{digits}g}"), 1 / float(f"{period:.{digits}g}")]
    fitting = (rate for rate in candidates if rate and _scatter(frames, times, 1 / rate) <= allowed)
    return float(next(fitting, 1 / period))
