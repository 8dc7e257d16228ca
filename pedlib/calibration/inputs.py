"""What the model needs besides its parameters: where people want to go, and where the walls are."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely

from pedlib._support.checks import vectors
from pedlib._support.geometry import Area
from pedlib.calibration.options import VelocityOption, WallOption
from pedlib.errors import InputError
from pedlib.measures.streams import assign_streams, find_streams
from pedlib.scene import Obstacles
from pedlib.trajectories import Floats, Ints, Trajectories

_SHOULDER = 0.2  # metres from the outermost track to a wall
_CRACK = 0.3  # unused strips up to twice this wide are floor all the same
_DOOR = 0.8  # an edge this near to where tracks begin or end is open
_FEWEST_TRACKS, _MOST_TRACKS = 20, 1000  # to outline the ground
_LONGEST_WALL = 500.0  # metres


class Goals(NamedTuple):
    """The desired velocities: one for each stream or, if `directions` is None, one for each person."""

    velocities: Floats
    directions: Floats | None  # a person belongs to the stream whose direction is nearest to their own

    def membership(self, part: Trajectories, all_ids: np.ndarray) -> Ints:
        """For each person in a part of the recording, their row of `velocities`; -1 if they stand."""
        if self.directions is None:
            returns = np.arange(part.people) - np.searchsorted(part.ids, part.ids)  # of the same label
            return np.searchsorted(all_ids, part.ids) + returns
        return assign_streams(part, self.directions)

    def at_speed(self, speed: float) -> "Goals":
        return Goals(speed * headings(self.velocities), self.directions)


def find_goals(option: VelocityOption, training: Trajectories, all_ids: np.ndarray) -> Goals:
    """The user's desired velocities, or else those of the streams in the training part."""
    if option.source == "given":
        given = option.by_person
        if isinstance(given, Mapping):
            if missing := [label for label in all_ids.tolist() if label not in given]:
                raise InputError(f"desired_velocities lacks the id {missing[0]!r} ({len(missing)} in all).")
            given = np.array([given[label] for label in all_ids.tolist()], dtype=object)
        return Goals(vectors("desired_velocities", given, len(all_ids)), None)  # type: ignore[arg-type]
    if option.streams is not None:
        return Goals(option.streams, option.streams / np.linalg.norm(option.streams, axis=1, keepdims=True))
    found = find_streams(training)
    if not len(found):
        return Goals(np.zeros((1, 2)), np.array([[1.0, 0.0]]))  # no one walks, so no one is led anywhere
    # Rounded, so that the last bits of NumPy's trigonometry cannot reach the dynamics.
    return Goals(found.velocities.round(6), found.directions.round(6))


def headings(velocities: Floats) -> Floats:
    """The unit vector of each velocity, or 0 if that is 0."""
    speeds = np.linalg.norm(velocities, axis=1, keepdims=True)
    return (velocities / np.where(speeds > 0, speeds, 1)).round(9)


def median_speed(velocities: Floats) -> float:
    return float(np.median(np.linalg.norm(velocities, axis=1)).round(6))


def known_walls(option: WallOption, table: Trajectories) -> Obstacles | None:
    """The walls that the user or the file gives, as fixed agents."""
    if option.source != "file":
        return option.given
    if table.walkable_area is None:
        raise InputError(
            f"walls='file', but {table!r} has no geometry. Give the walls themselves, or 'auto'."
        )
    return _closed_edges(table.walkable_area, table)


def inferred_walls(table: Trajectories) -> Obstacles | None:
    """Fixed agents round the ground that the tracks cover, if there are enough tracks to outline it."""
    table = table.split_at_jumps()
    seen_twice = np.flatnonzero(table.last_row > table.first_row)
    if len(seen_twice) < _FEWEST_TRACKS:
        return None
    chosen = seen_twice[:: math.ceil(len(seen_twice) / _MOST_TRACKS)]
    tracks = [shapely.LineString(table.position[table.first_row[i] : table.last_row[i] + 1]) for i in chosen]
    strips = shapely.buffer(
        shapely.simplify(tracks, 0.05, preserve_topology=False), _SHOULDER + _CRACK, quad_segs=4
    )
    ground = shapely.union_all(strips).buffer(-_CRACK)
    return _closed_edges(ground, table) if ground.length < _LONGEST_WALL else None


def _closed_edges(area: Area, table: Trajectories) -> Obstacles | None:
    """Agents along the outline, except where people come into view and leave it."""
    ends = np.concatenate([table.first_row, table.last_row])
    while_filming = (table.frame[ends] > table.frame.min()) & (table.frame[ends] < table.frame.max())
    passages = shapely.points(table.position[ends[while_filming]])
    doors = shapely.union_all(shapely.buffer(passages, _DOOR, quad_segs=4))
    edges = shapely.line_merge(area.boundary.difference(doors))
    return None if edges.is_empty else Obstacles(Obstacles.along(edges).positions.round(6))
