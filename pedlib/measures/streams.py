"""Find the streams of a crowd: the groups of people who head the same way."""

from dataclasses import dataclass

import numpy as np

from pedlib.trajectories import Floats, HasTrajectories, Ints, Trajectories, as_trajectories

STANDING = -1
STANDING_SPEED = 0.1  # m/s from first to last sighting; slower people belong to no stream
_WIDTH = np.cos(np.radians(25))  # headings this near to a stream's direction count towards it


@dataclass(frozen=True, eq=False)
class Streams:
    """Streams, the largest first.

    Attributes:
        directions: For each stream, a unit vector from where its members come to where they go.
        velocities: For each stream, its members' median speed along their median heading, in metres a
            second. Where a route bends, this follows its longest stretch.
        membership: For each person, the index of their stream, or -1 for someone who stands.
    """

    directions: Floats
    velocities: Floats
    membership: Ints

    def __len__(self) -> int:
        return len(self.directions)

    @property
    def speeds(self) -> Floats:
        """For each stream, its members' median speed, in metres a second."""
        return np.linalg.norm(self.velocities, axis=1)

    @property
    def sizes(self) -> Ints:
        """For each stream, the number of its members."""
        return np.bincount(self.membership[self.membership != STANDING], minlength=len(self))


def assign_streams(trajectories: Trajectories, directions: Floats) -> Ints:
    """For each person, the nearest of these unit directions, or -1 for someone who stands."""
    headings, walking = _headings(trajectories)
    return _nearest(headings, walking, directions)


def find_streams(trajectories: Trajectories | HasTrajectories) -> Streams:
    """Group people by the direction from their first sighting to their last.

    Streams are the modes of these directions, found by mean shift. There may be any number of them, in
    any direction, and turning or mirroring the recording turns or mirrors them.

    Args:
        trajectories: A recording or a simulated run.

    Returns:
        The streams, the largest first. For each there are its unit vector in ``directions``, its
        ``velocities`` and ``speeds`` in metres a second, and its number of people in ``sizes``.
        ``membership`` gives each person's stream, or -1 for someone who stands.

    Example:
        >>> streams = pedlib.find_streams(pedlib.load_recording("synthetic_counterflow.txt"))
        >>> streams.sizes.tolist()
        [48, 48]
        >>> streams.speeds.round(1).tolist()
        [1.2, 1.2]
    """
    table = as_trajectories(trajectories)
    headings, walking = _headings(table)
    modes = _modes(headings[walking])
    nearest = _nearest(headings, walking, modes)
    used, sizes = np.unique(nearest[walking], return_counts=True)
    directions = modes[used[np.argsort(-sizes, kind="stable")]]
    membership = _nearest(headings, walking, directions)
    velocities = table.velocities()
    stream_of_row = membership[table.person]
    medians = [_median_velocity(velocities[stream_of_row == k], way) for k, way in enumerate(directions)]
    return Streams(directions, np.reshape(medians, (-1, 2)), membership)


def _median_velocity(velocities: Floats, direction: Floats) -> Floats:
    normal = np.array([-direction[1], direction[0]])
    turn = np.median(np.arctan2(velocities @ normal, velocities @ direction))
    speed = np.median(np.linalg.norm(velocities, axis=1))
    return speed * (np.cos(turn) * direction + np.sin(turn) * normal)


def _headings(table: Trajectories) -> tuple[Floats, np.ndarray]:
    """Each person's unit direction of travel, and whether they walk at all."""
    way = table.position[table.last_row] - table.position[table.first_row]
    elapsed = (table.frame[table.last_row] - table.frame[table.first_row]) / table.fps
    length = np.linalg.norm(way, axis=1)
    walking = length > STANDING_SPEED * elapsed
    return way / np.where(walking, length, 1)[:, None], walking


def _nearest(headings: Floats, walking: np.ndarray, directions: Floats) -> Ints:
    if not len(directions):
        return np.full(len(headings), STANDING)
    return np.where(walking, np.argmax(headings @ directions.T, axis=1), STANDING)


def _modes(headings: Floats) -> Floats:
    """Climb from a sample of the headings to the modes, and keep those that stand apart."""
    # Evenly by direction, and not by id: ids that alternate between two streams could hide one of them.
    by_direction = np.argsort(np.arctan2(headings[:, 1], headings[:, 0]), kind="stable")
    stride = max(1, len(headings) // 200)
    modes = headings[np.sort(by_direction[::stride])]
    for _ in range(30):
        near = modes @ headings.T > _WIDTH
        total = near @ headings
        modes = total / np.linalg.norm(total, axis=1, keepdims=True)
    kept: list[Floats] = []
    for mode in modes[np.argsort(-near.sum(axis=1), kind="stable")]:
        if all(mode @ other < _WIDTH for other in kept):
            kept.append(mode)
    return np.array(kept).reshape(-1, 2)
