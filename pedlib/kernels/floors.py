"""A floor with exits as the kernels take it: its walls and exits as straight edges, sorted into squares.

A person meets only the edges that are listed for the square in which they stand, so a step costs the same on
any floor. `steering.py` has what the kernels do with them.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from pedlib._support.geometry import Area
from pedlib._support.meshes import segments_of
from pedlib.kernels.route_lookup import NO_ROUTES, RouteMesh, route_mesh
from pedlib.routes import find_routes
from pedlib.scene import Corridor, Room
from pedlib.trajectories import Floats, Ints

WALL_REACH = 1.2  # metres: no wall pushes from further away, and no step may be longer
_OPEN_ROUND_AN_EXIT = 0.3  # metres in which walls do not push, or they could hold people off a shallow exit
_MOST_SQUARES = 20_000

#: An edge starts at (x, y) and runs along a unit tangent, with the people on its left. It is `joined` if
#: another edge that pushes starts at its end.
EDGE = np.dtype(
    [(name, float) for name in ("x", "y", "tangent_x", "tangent_y", "length")]
    + [(name, bool) for name in ("pushes", "joined", "is_exit")],
    align=True,
)


class Floor(NamedTuple):
    """The edges and routes of a floor."""

    edges: np.ndarray  # of EDGE
    near: Ints  # the edges within reach of each square, one square after another
    first_near: Ints  # where each square's begin, and then their number
    left: float  # the corner of the grid of squares
    bottom: float
    side: float
    columns: int
    rows: int
    routes: RouteMesh
    has_routes: bool  # false in an endless corridor, where the walls only push


class Steering(NamedTuple):
    """A floor, with what one run on it needs."""

    floor: Floor
    wall_strength: float
    desired: Floats  # work space: everyone's desired velocity in this step
    held: Floats  # work space for the adjoint


@lru_cache(maxsize=32)
def closed_floor(room: Room) -> Floor:
    """For a run in which people leave by the exits, and by nothing else."""
    exits = shapely.union_all(room.exits)
    outline = sides(room.area)
    round_the_exits = exits.buffer(_OPEN_ROUND_AN_EXIT, join_style="mitre")
    edges = [
        _edges(_clipped(outline, shapely.difference, round_the_exits), pushes=True),
        _edges(_clipped(outline, shapely.intersection, round_the_exits)),
        _edges(sides(exits)[:, ::-1], is_exit=True),
    ]
    return _in_squares(np.concatenate(edges, dtype=EDGE), room.area, route_mesh(find_routes(room)))


@lru_cache(maxsize=32)
def open_floor(room: Room, entrances: shapely.Geometry | None = None) -> Floor:
    """For following a recording, which says when people come and go. They walk on through the exits."""
    round_the_exits = shapely.union_all(room.exits).buffer(_OPEN_ROUND_AN_EXIT, join_style="mitre")
    openings = shapely.union_all([round_the_exits, entrances])
    walls = _edges(_clipped(sides(room.area), shapely.difference, openings), pushes=True)
    return _in_squares(walls, room.area, route_mesh(find_routes(room)))


def endless_floor(corridor: Corridor) -> Floor:
    """The two walls of a corridor, which go on past its periodic ends."""
    left, right = corridor.x[0] - 2 * WALL_REACH, corridor.x[1] + 2 * WALL_REACH
    bottom, top = corridor.y
    walls = np.array([[(left, bottom), (right, bottom)], [(right, top), (left, top)]])
    return _in_squares(_edges(walls, pushes=True), corridor.area, NO_ROUTES)._replace(has_routes=False)


def sides(area: Area) -> Floats:
    """The two ends of each side of a polygon and its holes, with the inside on the left: (sides, 2, 2)."""
    return segments_of(shapely.remove_repeated_points(shapely.orient_polygons(area)))


def _clipped(ends: Floats, operation: np.ufunc, mask: shapely.Geometry) -> Floats:
    """The pieces that an operation leaves of each side, in its direction."""
    pieces, side = shapely.get_parts(operation(shapely.linestrings(ends), mask), return_index=True)
    is_a_line = shapely.length(pieces) > 0
    pieces, side = pieces[is_a_line], side[is_a_line]
    found = np.stack([shapely.get_coordinates(shapely.get_point(pieces, end)) for end in (0, -1)], axis=1)
    is_reversed = (np.diff(found, axis=1) * np.diff(ends[side], axis=1)).sum(axis=2, keepdims=True) < 0
    return np.where(is_reversed, found[:, ::-1], found)


def _edges(ends: Floats, pushes: bool = False, is_exit: bool = False) -> np.ndarray:
    start, end = ends[:, 0], ends[:, 1]
    edges = np.zeros(len(ends), EDGE)
    edges["x"], edges["y"] = start.T
    edges["length"] = np.sqrt(((end - start) ** 2).sum(axis=1))
    edges["tangent_x"], edges["tangent_y"] = (end - start).T / edges["length"]
    edges["pushes"] = pushes
    edges["joined"] = np.isin(end @ [1, 1j], start @ [1, 1j])
    edges["is_exit"] = is_exit
    return edges


def _in_squares(edges: np.ndarray, area: Area, routes: RouteMesh) -> Floor:
    left, bottom, right, top = np.add(area.bounds, WALL_REACH * np.array([-1, -1, 1, 1])).tolist()
    side = max(1.0, math.sqrt((right - left) * (top - bottom) / _MOST_SQUARES))
    columns, rows = math.ceil((right - left) / side), math.ceil((top - bottom) / side)
    row, column = np.divmod(np.arange(rows * columns), columns)
    centres = shapely.points(left + (column + 0.5) * side, bottom + (row + 0.5) * side)

    start = np.column_stack([edges["x"], edges["y"]])
    end = start + edges["length"][:, None] * np.column_stack([edges["tangent_x"], edges["tangent_y"]])
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
    square, edge = tree.query(centres, "dwithin", WALL_REACH + 0.71 * side)
    order = np.lexsort((edge, square))
    first_near = np.searchsorted(square[order], np.arange(rows * columns + 1))
    return Floor(edges, edge[order], first_near, left, bottom, side, columns, rows, routes, has_routes=True)
