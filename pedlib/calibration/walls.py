"""The walls of a recording, as fixed agents: the user's, the file's, or those that the tracks outline."""

import math

import numpy as np
import shapely

from pedlib._support.geometry import Area
from pedlib.calibration.options import WallOption
from pedlib.errors import InputError
from pedlib.scene import Obstacles
from pedlib.trajectories import Trajectories

_SHOULDER = 0.2  # metres from the outermost track to a wall
_CRACK = 0.3  # unused strips up to twice this wide are floor all the same
_DOOR = 0.8  # an edge this near to where tracks begin or end is open
_FEWEST_TRACKS, _MOST_TRACKS = 20, 1000  # to outline the ground
_LONGEST_WALL = 500.0  # metres


def known_walls(option: WallOption, table: Trajectories, index: int = 0) -> Obstacles | None:
    """The walls that the user or the file gives, as fixed agents. A floor with exits needs none."""
    if table.exits:
        return None
    if option.source != "file":
        return option.given[index % len(option.given)] if option.given else None
    if table.walkable_area is None:
        raise InputError(
            f"walls='file', but {table!r} has no geometry. Give the walls themselves, or 'auto'."
        )
    return _closed_edges(table.walkable_area, table)


def inferred_walls(table: Trajectories) -> Obstacles | None:
    """Fixed agents round the ground that the tracks cover, if there are enough tracks to outline it."""
    if table.exits:  # then its floor is known
        return None
    table = table.split_at_jumps()
    seen_twice = np.flatnonzero(table.last_row > table.first_row)
    if len(seen_twice) < _FEWEST_TRACKS:
        return None
    chosen = seen_twice[:: math.ceil(len(seen_twice) / _MOST_TRACKS)]
    tracks = [shapely.LineString(table.position[table.first_row[i] : table.last_row[i] + 1]) for i in chosen]
    simplified = shapely.simplify(tracks, 0.05, preserve_topology=False)
    strips = shapely.buffer(simplified, _SHOULDER + _CRACK, quad_segs=4)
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
