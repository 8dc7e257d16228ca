"""How much a door or a corridor lets through, while the flow is steady."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pedlib._support.geometry import Area, as_area
from pedlib._support.records import Record
from pedlib.errors import InputError
from pedlib.measures.crossings import flow, middle_of
from pedlib.measures.neighbours import nearest_neighbour_distances
from pedlib.measures.statistics import TOO_CLOSE, SpeedCurve
from pedlib.trajectories import HasTrajectories, Trajectories, as_trajectories

_SNAPSHOTS = 0.4  # seconds apart; frames in between show nothing new
_SLICE = 2.0  # seconds, over which a stream's density and speed are averaged
_CLASS = 0.5  # people a square metre
_FEWEST_SLICES = 3  # in a class


class DoorStatistics(Record):
    """The result of :func:`door_statistics`. It is also a dictionary.

    Attributes:
        flow: People a second, over the middle 80 % of those who pass.
        jam: The mean density before the door in that time, in people a square metre.
        close: The share of their time that people have someone within 0.3 m.
    """

    flow: float
    jam: float
    close: float


def door_statistics(
    data: Trajectories | HasTrajectories, line: ArrayLike | shapely.LineString, jam: Area, view: Area
) -> DoorStatistics:
    """The flow through a door, the density of the jam before it, and how often people come too close.

    Args:
        data: A recording or a simulated run.
        line: Across the door, as in :func:`flow`.
        jam: The polygon in which density is counted, in metres.
        view: The polygon in which closeness is counted. To compare with a recording, what its cameras saw.

    Returns:
        The :class:`DoorStatistics`.
    """
    table = as_trajectories(data)
    passed = flow(table, line)
    if passed.steady is None or passed.steady_rate is None:
        raise InputError(f"Too few people ({passed.people}) cross the line for a flow. Check where it lies.")
    jam, view = as_area("jam", jam), as_area("view", view)

    stride = table.frame_step * max(1, round(_SNAPSHOTS * table.fps / table.frame_step))
    snapshots = table.select((table.frame - table.frame.min()) % stride == 0)
    begins, ends = passed.steady
    steady = (snapshots.time >= begins) & (snapshots.time <= ends)
    in_the_jam = steady & shapely.contains_xy(jam, *snapshots.position.T)
    moments = max(1, len(np.unique(snapshots.frame[steady])))

    in_view = snapshots.select(shapely.contains_xy(view, *snapshots.position.T))
    return DoorStatistics(
        flow=passed.steady_rate,
        jam=float(in_the_jam.sum() / moments / jam.area),
        close=float(np.mean(nearest_neighbour_distances(in_view) < TOO_CLOSE)),
    )


def stream_speeds(data: Trajectories | HasTrajectories, area: Area) -> SpeedCurve:
    """The speed of a one-way stream against its density, in a stretch of a corridor.

    The time in which the middle 80 % of the people enter the area is cut into slices of 2 s. Each gives a
    density, which is the head count over the area's size, and the speed of their mean velocity. The slices
    are averaged in classes of 0.5 people a square metre.

    Args:
        data: A recording or a simulated run.
        area: The stretch from wall to wall, as a polygon in metres.

    Returns:
        A :class:`SpeedCurve`, with a point for each class that has three slices or more.
    """
    table = as_trajectories(data)
    area = as_area("area", area)
    velocity = table.velocities()
    rows = np.flatnonzero(shapely.contains_xy(area, *table.position.T) & ~np.isnan(velocity[:, 0]))
    if not len(rows):
        raise InputError(f"No one in {table!r} walks in the area. Check where it lies.")
    _, first = np.unique(table.person[rows], return_index=True)
    begins, ends = middle_of(np.sort(table.frame[rows[first]]))[[0, -1]]

    sightings = max(1, round(_SLICE * table.fps / table.frame_step))  # of one person in a slice
    which = (table.frame[rows] - begins) // (sightings * table.frame_step)
    counts = (which >= 0) & (which < (ends - begins) // (sightings * table.frame_step))
    _, which, heads = np.unique(which[counts], return_inverse=True, return_counts=True)
    density = heads / sightings / area.area
    speed = np.hypot(*(np.bincount(which, along) for along in velocity[rows[counts]].T)) / heads

    _, group, slices = np.unique(np.rint(density / _CLASS), return_inverse=True, return_counts=True)
    density, speed = (np.bincount(group, each) / slices for each in (density, speed))
    enough = slices >= _FEWEST_SLICES
    return SpeedCurve(density=density[enough].tolist(), speed=speed[enough].tolist())
