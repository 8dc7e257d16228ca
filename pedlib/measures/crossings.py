"""The flow of people across a line."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from pedlib._support.checks import vectors
from pedlib.errors import InputError
from pedlib.trajectories import (
    JUMP_LENGTH,
    JUMP_SPEED,
    Floats,
    HasTrajectories,
    Ints,
    Trajectories,
    as_trajectories,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Flow:
    """How many people passed a line, when, and at what rate. The rates count both directions together.

    Attributes:
        people: How many passed.
        to_left: How many of them passed to the left, as seen from the line's first point towards its second.
        to_right: How many passed to the right.
        times: When each of them passed, in seconds, in rising order.
        width: The length of the line, in metres.
        rate: People a second between the first and the last. None if no time lies between them.
        specific: That rate for each metre of the line.
        steady: When the middle 80 % of the people began and ceased to pass, in seconds. None without a rate.
        steady_rate: People a second in that time, which leaves out the first to rush and the last to dawdle.
        steady_specific: That rate for each metre of the line.
    """

    people: int
    to_left: int
    to_right: int
    times: Floats = field(repr=False)
    width: float
    rate: float | None
    specific: float | None
    steady: tuple[float, float] | None
    steady_rate: float | None
    steady_specific: float | None


def flow(trajectories: Trajectories | HasTrajectories, line: ArrayLike | shapely.LineString) -> Flow:
    """Count the people who pass a line.

    A step back over the line undoes a step forward. So someone who sways on it passes once, at their first
    crossing, and someone who turns back for good does not pass. On a ring, each lap counts. Someone who
    crosses exactly where two pieces of a straight line meet is counted by one of them.

    Args:
        trajectories: A recording or a simulated run.
        line: Its two ends in metres, as ``[(x0, y0), (x1, y1)]`` or as a Shapely line.

    Returns:
        The count in each direction, the times of passing in seconds, and the rates in people a second.

    Example:
        >>> recording = pedlib.load_recording("synthetic_counterflow.txt")
        >>> passed = pedlib.measures.flow(recording, [(0, -1), (0, 5)])
        >>> passed.people == passed.to_left + passed.to_right == len(passed.times)
        True
    """
    table = as_trajectories(trajectories)
    ends = _ends(line)
    person, times, direction = _crossings(table, ends)
    passages = _passages(person, direction)
    times = np.sort(times[passages])
    middle = middle_of(times)
    width = float(np.hypot(*(ends[1] - ends[0])))
    rate, steady_rate = rate_of(times), rate_of(middle)
    return Flow(
        people=len(times),
        to_left=int(np.sum(direction[passages] > 0)),
        to_right=int(np.sum(direction[passages] < 0)),
        times=times,
        width=width,
        rate=rate,
        specific=None if rate is None else rate / width,
        steady=None if steady_rate is None else (float(middle[0]), float(middle[-1])),
        steady_rate=steady_rate,
        steady_specific=None if steady_rate is None else steady_rate / width,
    )


def rate_of(times: Floats) -> float | None:
    """People a second from the first of these sorted times to the last, if any time lies between them."""
    if len(times) < 2 or times[-1] == times[0]:
        return None
    return (len(times) - 1) / float(times[-1] - times[0])


def middle_of(times: Floats) -> Floats:
    """These sorted times without their first and last tenth."""
    tenth = len(times) // 10
    return times[tenth : len(times) - tenth]


def _ends(line: ArrayLike | shapely.LineString) -> Floats:
    try:
        ends = vectors(
            "line", np.asarray(line.coords)[:, :2] if isinstance(line, shapely.LineString) else line, 2
        )
    except (InputError, IndexError):
        raise InputError(
            f"line must be two points in metres, such as [(0, -1), (0, 1)], not {line!r}."
        ) from None
    if np.array_equal(*ends):
        raise InputError(f"Both ends of the line are at {ends[0].tolist()}. Give two different points.")
    return ends


def _crossings(table: Trajectories, ends: Floats) -> tuple[Ints, Floats, Ints]:
    """For each step over the line: who takes it, when, and whether to the left (1) or to the right (-1)."""
    # With the ends in a fixed order, swapping them changes nothing but the direction.
    is_swapped = tuple(ends[0]) > tuple(ends[1])
    start, end = ends[::-1] if is_swapped else ends
    along = end - start
    x, y = table.position.T
    leftness = along[0] * (y - start[1]) - along[1] * (x - start[0])
    side = _sides(table, leftness)
    row = np.flatnonzero(side[:-1] * side[1:] < 0)
    row = row[table.person[row] == table.person[row + 1]]

    step = table.position[row + 1] - table.position[row]
    seconds = (table.frame[row + 1] - table.frame[row]) / table.fps
    share = leftness[row] / (leftness[row] - leftness[row + 1])  # of the step, before the line
    point = table.position[row] + share[:, None] * step
    hits = ((point - start) @ along >= 0) & ((point - end) @ along < 0)
    hits &= ~_are_jumps(table, step, seconds)

    times = table.frame[row] / table.fps + share * seconds
    direction = side[row + 1].astype(np.int64) * (-1 if is_swapped else 1)
    return table.person[row][hits], times[hits], direction[hits]


def _sides(table: Trajectories, leftness: Floats) -> Floats:
    """For each row, 1 on the left and -1 on the right. On the line, people keep the side they came from."""
    side = np.sign(leftness)
    if side.all():
        return side
    is_settled = side != 0
    is_settled[table.first_row] = True
    return side[np.maximum.accumulate(np.where(is_settled, np.arange(len(side)), 0))]


def _are_jumps(table: Trajectories, step: Floats, seconds: Floats) -> NDArray[np.bool_]:
    """Which steps no one walked: they go round a periodic end, or are too long and too fast."""
    jumps = np.hypot(*step.T) > np.maximum(JUMP_LENGTH, JUMP_SPEED * seconds)
    if table.periodic_x and table.walkable_area is not None:
        left, _, right, _ = table.walkable_area.bounds
        jumps |= np.abs(step[:, 0]) > (right - left) / 2
    return jumps


def _passages(person: Ints, direction: Ints) -> Ints:
    """Which of the crossings count: those that take someone further than before, and are not undone."""
    _, first, who = np.unique(person, return_index=True, return_inverse=True)
    in_all = np.bincount(who, direction).astype(np.int64)[who]
    running = np.cumsum(direction)
    so_far = (running - (running - direction)[first][who]) * np.sign(in_all)
    lasting = np.flatnonzero((so_far >= 1) & (so_far <= np.abs(in_all)))
    _, earliest = np.unique(who[lasting] * len(person) + so_far[lasting], return_index=True)
    return lasting[earliest]
