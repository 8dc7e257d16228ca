"""Reflect people at walls and wrap them round periodic ends (the paper's Algorithm 1)."""

import math

import numpy as np
import shapely

from pedlib._support.geometry import Area
from pedlib.errors import InputError
from pedlib.kernels.compiler import inlined
from pedlib.kernels.floors import sides
from pedlib.kernels.records import WALL, Boundary
from pedlib.scene import Crowd, Domain, Room, periodic_axes

_SKIN = 1e-9  # metres: walls act this far inside the room, so that rounding puts no one outside
_MOST_BOUNCES = 4


def boundary_of(domain: Domain | None, crowd: Crowd) -> Boundary:
    """The reflecting walls and periodic ends that this crowd meets. A room with exits has none."""
    wraps = periodic_axes(domain, crowd)
    nothing = Boundary(np.zeros(0, WALL), np.zeros((len(crowd), 0), bool), wraps, np.zeros(2), np.zeros(2))
    if domain is None:
        return nothing
    if not isinstance(domain, Domain):
        raise InputError(f"domain must be a Corridor, a Crossing or a Room(polygon), not {domain!r}.")
    outside = np.flatnonzero(~shapely.dwithin(domain.area, shapely.points(crowd.positions), _SKIN / 2))
    if len(outside):
        raise InputError(
            f"Person {outside[0]} starts at {crowd.positions[outside[0]].tolist()}, outside the domain "
            f"({len(outside)} in all). Change positions or domain."
        )
    if isinstance(domain, Room) and domain.exits:
        return nothing
    walls = _edges(domain.area)
    if isinstance(domain, Room):
        blocks = np.ones((len(crowd), len(walls)), bool)
    else:
        axis_crossed = (walls["tangent_x"] != 0).astype(int)
        blocks = ~wraps[:, axis_crossed]
        # Walls go on past the periodic ends, so that no one slips out at a corner.
        beyond = 1000 * walls["length"]
        walls["x"] -= beyond * walls["tangent_x"]
        walls["y"] -= beyond * walls["tangent_y"]
        walls["length"] += 2 * beyond
    used = blocks.any(axis=0)
    low, high = np.reshape(domain.area.bounds, (2, 2))
    return Boundary(walls[used], np.ascontiguousarray(blocks[:, used]), wraps, low, high - low)


def _edges(area: Area) -> np.ndarray:
    start, end = sides(area).transpose(1, 0, 2)
    edges = end - start
    lengths = np.sqrt((edges * edges).sum(axis=1, keepdims=True))
    return np.hstack([start, edges / lengths, lengths]).ravel().view(WALL)


@inlined
def _first_wall(boundary: Boundary, i: int, x0: float, y0: float, x1: float, y1: float) -> int:
    """The first wall on person i's straight way from (x0, y0) to (x1, y1), or -1."""
    first = -1
    earliest = math.inf
    for k in range(len(boundary.walls)):
        wall = boundary.walls[k]
        inside_before = wall.tangent_x * (y0 - wall.y) - wall.tangent_y * (x0 - wall.x)
        inside_after = wall.tangent_x * (y1 - wall.y) - wall.tangent_y * (x1 - wall.x)
        crosses_its_line = inside_after < _SKIN and inside_after < inside_before and inside_before > -_SKIN
        if crosses_its_line and boundary.blocks[i, k]:
            share = min(max(inside_before, 0.0) / (inside_before - inside_after), 1.0)
            hit_x, hit_y = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
            along = wall.tangent_x * (hit_x - wall.x) + wall.tangent_y * (hit_y - wall.y)
            if -_SKIN <= along <= wall.length + _SKIN and share < earliest:
                first, earliest = k, share
    return first


@inlined
def reflect(
    boundary: Boundary, i: int, x0: float, y0: float, x: float, y: float, vx: float, vy: float
) -> tuple[float, float, float, float]:
    """Mirror the end of person i's step from (x0, y0), and their velocity, until no wall is in the way."""
    for _ in range(_MOST_BOUNCES):
        k = _first_wall(boundary, i, x0, y0, x, y)
        if k < 0:
            return x, y, vx, vy
        wall = boundary.walls[k]
        inward_x, inward_y = -wall.tangent_y, wall.tangent_x
        depth = _SKIN - (inward_x * (x - wall.x) + inward_y * (y - wall.y))
        outward_speed = max(0.0, -(inward_x * vx + inward_y * vy))
        x, y = x + 2 * depth * inward_x, y + 2 * depth * inward_y
        vx, vy = vx + 2 * outward_speed * inward_x, vy + 2 * outward_speed * inward_y
    return x0, y0, vx, vy  # wedged in a sharp corner: stay put for this step


@inlined
def wrap(boundary: Boundary, i: int, axis: int, value: float) -> float:
    """Bring one coordinate of person i back into the box, if they are periodic along that axis."""
    low, size = boundary.low[axis], boundary.size[axis]
    if not boundary.wraps[i, axis] or low <= value < low + size:
        return value
    return low + (value - low) % size
