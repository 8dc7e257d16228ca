"""Count the lanes of a counterflow or the stripes of a crossing, and say how clean they are."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pedlib._support.checks import floats, number, positive
from pedlib.errors import InputError
from pedlib.measures.streams import STANDING, find_streams
from pedlib.simulator import Run
from pedlib.trajectories import Floats, HasTrajectories, Ints, Trajectories, as_trajectories, rows_by_frame

_MAJORITY = 0.75  # of a strip, for it to belong to a lane
_TWO_STREAMS = 0.8  # of all walkers, for the two largest streams to set the direction of the lanes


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


def final_lanes(
    data: Trajectories | HasTrajectories, last: float = 5.0, reach: float = 0.25
) -> dict[str, float]:
    """The means of :func:`lanes` over the `last` seconds, in the form that :func:`pedlib.sweep` takes.

    Returns:
        ``count``, ``spacing``, ``order`` and ``chance``, and whether lanes have ``formed``: at least two,
        with an order at least halfway from chance to 1.
    """
    table = _measure(data, None, reach, number("last", last, 0))
    means = {name: float(table[name].mean()) for name in ("count", "spacing", "order", "chance")}
    return means | {"formed": means["count"] >= 2 and means["order"] >= (1 + means["chance"]) / 2}


def _measure(
    data: Trajectories | HasTrajectories, along: ArrayLike | None, reach: float, last: float
) -> pd.DataFrame:
    reach = positive("reach", reach)
    time, position, person, headings = _sightings(data)
    walks = np.linalg.norm(headings, axis=1) > 0
    if not walks.any():
        raise InputError("No one walks, so there are no lanes to measure. Choose a longer recording.")
    direction = _band_direction(headings[walks]) if along is None else _direction(along)
    across = (position[:, 1] * direction[0] - position[:, 0] * direction[1]) / np.hypot(*direction)
    forward = (headings @ direction > 0)[person]
    kept = walks[person]
    kept &= time >= time[kept].max() - last - 1e-9
    time, across, forward = time[kept], across[kept], forward[kept]
    frames = rows_by_frame(np.unique(time, return_inverse=True)[1])
    measured = [(time[rows[0]], len(rows), *_bands(across[rows], forward[rows], reach)) for rows in frames]
    return pd.DataFrame(measured, columns=["time", "people", "count", "spacing", "order", "chance"])


def _sightings(data: Trajectories | HasTrajectories) -> tuple[Floats, Floats, Ints, Floats]:
    """Time, position and person of each sighting, and each person's stream direction (0 if they stand)."""
    if isinstance(data, Run):
        # By what they want: someone swept along in the wrong lane is disorder, not a member of that lane.
        step, person = np.nonzero(~np.isnan(data.positions[..., 0]))
        desired = data.crowd.desired_at(0.0)
        speed = np.linalg.norm(desired, axis=1, keepdims=True)
        return data.times[step], data.positions[step, person], person, desired / np.where(speed, speed, 1)
    table = as_trajectories(data)
    streams = find_streams(table)
    headings = np.zeros((table.people, 2))
    walking = streams.membership != STANDING
    headings[walking] = streams.directions[streams.membership[walking]]
    return table.time, table.position, table.person, headings


def _direction(along: ArrayLike) -> Floats:
    direction = floats("along", along)
    if direction.shape != (2,) or not np.isfinite(direction).all() or not direction.any():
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
    return directions[largest[0]] - (directions[largest[1]] if len(largest) == 2 else 0)


def _bands(across: Floats, forward: np.ndarray, reach: float) -> tuple[int, float, float, float]:
    """Count, spacing, order and chance level of one frame."""
    people, ahead = len(across), int(forward.sum())
    if people == 1:
        return 1, np.nan, 1.0, 1.0
    chance = 1 - 2 * ahead * (people - ahead) / (people * (people - 1))

    by_place = np.argsort(across)
    across, forward = across[by_place], forward[by_place]
    low, high = np.searchsorted(across, across - reach), np.searchsorted(across, across + reach, "right")
    running = np.concatenate([[0], np.cumsum(forward)])
    strip, strip_forward = high - low, running[high] - running[low]
    alike = np.where(forward, strip_forward, strip - strip_forward)
    pairs = strip.sum() - people
    order = (alike.sum() - people) / pairs if pairs else chance

    in_lane = (strip > 1) & (alike >= _MAJORITY * strip)
    if not in_lane.any():
        return 0, np.nan, order, chance
    members = np.split(across[in_lane], np.flatnonzero(np.diff(forward[in_lane])) + 1)
    count = len(members)
    spacing = (members[-1].mean() - members[0].mean()) / (count - 1) if count > 1 else np.nan
    return count, spacing, order, chance
