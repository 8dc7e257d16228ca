"""Turn geometry, or the edge of the ground that people used, into fixed agents."""

from typing import TypeAlias

import numpy as np
import shapely

from pedlib.errors import InputError
from pedlib.simulation.crowd import Obstacles
from pedlib.trajectories import Area, Trajectories

Walls: TypeAlias = str | shapely.Geometry | Obstacles | None

_SHOULDER = 0.2  # metres from the outermost track to a wall
_CRACK = 0.3  # unused strips up to twice this wide are floor all the same
_DOOR = 0.8  # an edge this near to where tracks begin or end is open
_FEWEST_TRACKS, _MOST_TRACKS, _LONGEST_WALL = 20, 1000, 500.0


def given_walls(walls: Walls, table: Trajectories) -> Obstacles | None:
    """The fixed agents that the argument `walls` asks for; "auto" and "none" give none."""
    if isinstance(walls, Obstacles | None):
        return walls
    if isinstance(walls, shapely.Geometry):
        return Obstacles.along(walls)
    if not isinstance(walls, str) or walls not in ("auto", "none", "file"):
        raise InputError(f"walls must be 'auto', 'none', 'file', a Shapely geometry or Obstacles: {walls!r}.")
    if walls != "file":
        return None
    if table.walkable_area is None:
        raise InputError(
            f"walls='file', but {table!r} has no geometry. Give the walls themselves, or 'auto'."
        )
    return _closed_edges(table.walkable_area, table)


def inferred_walls(table: Trajectories) -> Obstacles | None:
    """Fixed agents round the ground that the tracks cover, if there are enough tracks to outline it."""
    seen_twice = np.flatnonzero(table.last_row > table.first_row)
    if len(seen_twice) < _FEWEST_TRACKS:
        return None
    chosen = seen_twice[:: -(-len(seen_twice) // _MOST_TRACKS)]
    tracks = [shapely.LineString(table.position[table.first_row[i] : table.last_row[i] + 1]) for i in chosen]
    strips = shapely.buffer(
        shapely.simplify(tracks, 0.05, preserve_topology=False), _SHOULDER + _CRACK, quad_segs=4
    )
    ground = shapely.union_all(strips).buffer(-_CRACK)
    return _closed_edges(ground, table) if ground.length < _LONGEST_WALL else None


def _closed_edges(area: Area, table: Trajectories) -> Obstacles | None:
    """Agents along the outline, except where people come into view and leave it."""
    ends = np.concatenate([table.first_row, table.last_row])
    ends = ends[(table.frame[ends] > table.frame.min()) & (table.frame[ends] < table.frame.max())]
    doors = shapely.union_all(shapely.buffer(shapely.points(table.position[ends]), _DOOR, quad_segs=4))
    edges = shapely.line_merge(area.boundary.difference(doors))
    return None if edges.is_empty else Obstacles(Obstacles.along(edges).positions.round(6))
