"""Count the lanes of a counterflow or the stripes of a crossing, and say how clean they are."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pedlib._support.checks import floats, number, positive
from pedlib._support.records import Record
from pedlib.errors import InputError
from pedlib.measures.streams import STANDING, find_streams
from pedlib.simulator import Run
from pedlib.trajectories import Floats, HasTrajectories, Ints, Trajectories, as_trajectories, rows_by_frame

_MAJORITY = 0.75  # of a strip, for it to belong to a lane
_TWO_STREAMS = 0.8  # of all walkers, for the two largest streams to set the direction of the lanes


class FinalLanes(Record):
    """The lanes at the end of a run, as means over its last frames. It is also a dictionary with these keys.

    Attributes:
        count: The number of lanes, of both streams together.
        spacing: The distance in metres from the middle of a lane to the next. NaN if no frame has two lanes.
        order: Of all pairs who share a strip, the share that go the same way. Clean lanes give 1.
        chance: The order expected if the directions were shuffled.
        formed: Whether there are at least two lanes, with an order at least halfway from chance to 1.
    """

    count: float
    spacing: float
    order: float
    chance: float
    formed: bool


class _Sightings(NamedTuple):
    time: Floats  # of each sighting
    position: Floats
    person: Ints
    headings: Floats  # of each person: the direction of their stream, or 0 if they stand


class _Bands(NamedTuple):
    """The lanes of one frame. `lanes` says what the values mean."""

    number: int
    spacing: float
    order: float
    chance: float


def lanes(
    data: Trajectories | HasTrajectories, along: ArrayLike | None = None, reach: float = 0.25
) -> pd.DataFrame:
    r"""Measure lanes, or stripes, in every frame.

    Two streams can pass undisturbed only in bands that lie along the difference of their directions.
    In a counterflow these are lanes, and at a right-angle crossing they are diagonal stripes.

    Each person's *strip* runs through them in that direction and extends `reach` to either side.
    A person is *in a lane* if they have company in their strip and at least three quarters of the strip,
    they included, go their way. Going across the bands, each change of stream among these people begins
    a new lane. The count means little unless the order is well above its chance level.

    A simulated person's stream is that of their desired velocity at the start, and a recorded person's is
    that of their whole track. People who stand are left out, as are frames in which no one walks.

    Args:
        data: A simulated run or a recording.
        along: The direction of the bands, such as ``(0, 1)`` for a corridor along y. People are then
            divided by whether they go with it or against it. By default it is found from the streams.
        reach: Half the width of a strip, in metres.

    Returns:
        A row for each frame, with these columns.

        - ``time`` in seconds, and the number of ``people`` who walk.
        - ``count``: the number of lanes, of both streams together.
        - ``spacing``: the mean distance in metres from the middle of a lane to the next; NaN below two.
        - ``order``: of all pairs who share a strip, the share that go the same way. Clean lanes give 1.
          Where no two people share a strip, it equals the chance level.
        - ``chance``: the order expected if the directions were shuffled, which for streams of
          :math:`m` and :math:`n` people is :math:`(m(m-1) + n(n-1)) / ((m+n)(m+n-1))`.

    Raises:
        InputError: If no one walks, or there are more than two streams and `along` is not given.
    """
    return _measure(data, along, reach, last=np.inf)


def final_lanes(data: Trajectories | HasTrajectories, last: float = 5.0, reach: float = 0.25) -> FinalLanes:
    """The means of :func:`lanes` over the `last` seconds, in the form that :func:`pedlib.sweep` takes.

    Args:
        data: A simulated run or a recording.
        last: How many seconds at the end to average over.
        reach: Half the width of a strip, in metres.

    Returns:
        A :class:`FinalLanes`, with the lanes' number, spacing and order, and whether they have formed.

    Example:
        >>> recording = pedlib.load_recording("synthetic_counterflow.txt")
        >>> end = pedlib.measures.final_lanes(recording, last=20)
        >>> print(f"order {end.order:.2f}, by chance {end.chance:.2f}, lanes formed: {end.formed}")
        order 0.77, by chance 0.47, lanes formed: True
    """
    table = _measure(data, None, reach, number("last", last, 0))
    count = float(table["count"].mean())
    spacing = float(table["spacing"].mean())
    order = float(table["order"].mean())
    chance = float(table["chance"].mean())
    formed = count >= 2 and order >= (1 + chance) / 2
    return FinalLanes(count=count, spacing=spacing, order=order, chance=chance, formed=formed)


def _measure(
    data: Trajectories | HasTrajectories, along: ArrayLike | None, reach: float, last: float
) -> pd.DataFrame:
    reach = positive("reach", reach)
    seen = _sightings(data)
    walks = np.linalg.norm(seen.headings, axis=1) > 0
    if not walks.any():
        raise InputError("No one walks, so there are no lanes to measure. Choose a longer recording.")
    direction = _band_direction(seen.headings[walks]) if along is None else _direction(along)

    kept = walks[seen.person]
    kept &= seen.time >= seen.time[kept].max() - last - 1e-9
    time = seen.time[kept]
    x, y = seen.position[kept].T
    along_x, along_y = direction
    across = (y * along_x - x * along_y) / np.hypot(along_x, along_y)
    forward = (seen.headings @ direction > 0)[seen.person[kept]]

    times, frame = np.unique(time, return_inverse=True)
    bands = [_bands(across[rows], forward[rows], reach) for rows in rows_by_frame(frame)]
    return pd.DataFrame(
        {
            "time": times,
            "people": np.bincount(frame),
            "count": [each.number for each in bands],
            "spacing": [each.spacing for each in bands],
            "order": [each.order for each in bands],
            "chance": [each.chance for each in bands],
        }
    )


def _sightings(data: Trajectories | HasTrajectories) -> _Sightings:
    if isinstance(data, Run):
        # By what they want: someone swept along in the wrong lane is disorder, not a member of that lane.
        step, person = np.nonzero(~np.isnan(data.positions[..., 0]))
        desired = data.crowd.desired_at(0.0)
        speed = np.linalg.norm(desired, axis=1, keepdims=True)
        headings = desired / np.where(speed, speed, 1)
        return _Sightings(data.times[step], data.positions[step, person], person, headings)
    table = as_trajectories(data)
    streams = find_streams(table)
    headings = np.zeros((table.people, 2))
    walking = streams.membership != STANDING
    headings[walking] = streams.directions[streams.membership[walking]]
    return _Sightings(table.time, table.position, table.person, headings)


def _direction(along: ArrayLike) -> Floats:
    direction = floats("along", along)
    is_direction = direction.shape == (2,) and np.isfinite(direction).all() and direction.any()
    if not is_direction:
        raise InputError(f"along must be a direction, such as (1, 0), not {along!r}.")
    return direction


def _band_direction(headings: Floats) -> Floats:
    directions, sizes = np.unique(headings.round(6) + 0.0, axis=0, return_counts=True)
    largest = np.argsort(-sizes, kind="stable")[:2]
    if sizes[largest].sum() < _TWO_STREAMS * len(headings):
        raise InputError(
            f"People walk in {len(sizes)} directions, and lanes need two. Give along=(x, y), the "
            "direction of the lanes, or select the people of two streams."
        )
    if len(largest) == 1:
        return directions[largest[0]]
    first, second = directions[largest]
    return first - second


def _bands(across: Floats, forward: np.ndarray, reach: float) -> _Bands:
    """The lanes of people who stand at these places across the bands, and go forward or back along them."""
    people = len(across)
    if people == 1:
        return _Bands(number=1, spacing=np.nan, order=1.0, chance=1.0)
    going_forward = int(forward.sum())
    chance = 1 - 2 * going_forward * (people - going_forward) / (people * (people - 1))

    by_place = np.argsort(across)
    across = across[by_place]
    forward = forward[by_place]
    strip_start = np.searchsorted(across, across - reach)
    strip_end = np.searchsorted(across, across + reach, "right")
    in_strip = strip_end - strip_start
    forward_before = np.concatenate([[0], np.cumsum(forward)])
    forward_in_strip = forward_before[strip_end] - forward_before[strip_start]
    alike = np.where(forward, forward_in_strip, in_strip - forward_in_strip)
    pairs = in_strip.sum() - people
    order = (alike.sum() - people) / pairs if pairs else chance

    in_lane = (in_strip > 1) & (alike >= _MAJORITY * in_strip)
    if not in_lane.any():
        return _Bands(number=0, spacing=np.nan, order=order, chance=chance)
    lane_starts = np.flatnonzero(np.diff(forward[in_lane])) + 1
    members = np.split(across[in_lane], lane_starts)
    count = len(members)
    spacing = (members[-1].mean() - members[0].mean()) / (count - 1) if count > 1 else np.nan
    return _Bands(number=count, spacing=spacing, order=order, chance=chance)
