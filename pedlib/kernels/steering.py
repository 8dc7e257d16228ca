"""What a floor with exits adds to a step: routes steer people, and walls push and stop them.

Each function for the step forward is followed by its counterpart for the sweep backward.
"""

import math

from pedlib.kernels.compiler import inlined
from pedlib.kernels.elementary import LOG2_E, exp2
from pedlib.kernels.floors import WALL_REACH, Floor, Steering
from pedlib.kernels.records import Setup
from pedlib.kernels.route_lookup import direction_at
from pedlib.kernels.simd import WIDTH, broadcast, lane_sum
from pedlib.trajectories import Floats

# A wall at the distance d pushes with its strength times exp((_SHOULDER - d) / _SOFTNESS).
_SHOULDER = 0.2  # metres
_SOFTNESS = 0.1  # metres
_AT_REACH = 4.5399929762484854e-05  # that at WALL_REACH, which is taken off so that the push has no jump
_SKIN = 1e-3  # metres from a wall at which someone is stopped, and into an exit at which they vanish
_ROUNDING = 1e-7  # metres, which is enough for map coordinates

# What became of a step. Any other number is that of the edge along which someone slid.
FREE, WEDGED, LEFT = -1, -2, -3


@inlined
def steer(steering: Steering, setup: Setup, step: int, x: Floats, v: Floats, w: Floats) -> None:
    """Fill `steering.desired`: along the route where each one is in mid-step, at the speed ``w[i, 0]``."""
    half = setup.dt / 2
    for i in range(len(x)):
        if setup.enter[i] <= step < setup.leave[i]:
            way = direction_at(steering.floor.routes, x[i, 0] + half * v[i, 0], x[i, 1] + half * v[i, 1])
            steering.desired[i, 0], steering.desired[i, 1] = w[i, 0] * way[0], w[i, 0] * way[1]


@inlined
def steer_back(
    floor: Floor, x: float, y: float, speed: float, by_wx: float, by_wy: float
) -> tuple[float, float, float]:
    """From the derivatives by a desired velocity, those by the place and by the speed."""
    ex, ey, ex_by_x, ex_by_y, ey_by_x, ey_by_y = direction_at(floor.routes, x, y)
    by_x = speed * (by_wx * ex_by_x + by_wy * ey_by_x)
    by_y = speed * (by_wx * ex_by_y + by_wy * ey_by_y)
    return by_x, by_y, by_wx * ex + by_wy * ey


@inlined
def wall_push(floor: Floor, x: float, y: float) -> tuple[float, float, float, float, float]:
    """The push of walls of strength 1 along x and y, and its symmetric derivative: xx, xy and yy.

    Each edge pushes from its nearest point, and each joint between two edges takes its own push away again.
    So a wall pushes the same however many edges it is drawn with, and the push has no jump at a corner.
    """
    push = (0.0, 0.0, 0.0, 0.0, 0.0)
    first, stop = _near(floor, x, y)
    for place in range(first, stop):
        edge = floor.edges[floor.near[place]]
        along = edge.tangent_x * (x - edge.x) + edge.tangent_y * (y - edge.y)
        if not edge.pushes or (edge.joined and along >= edge.length):  # then the two would cancel
            continue
        nearest = min(max(along, 0.0), edge.length)
        dx, dy = x - edge.x - nearest * edge.tangent_x, y - edge.y - nearest * edge.tangent_y
        push = _add_push(push, 1.0, dx, dy, nearest != along)
        if edge.joined:
            dx, dy = x - edge.x - edge.length * edge.tangent_x, y - edge.y - edge.length * edge.tangent_y
            push = _add_push(push, -1.0, dx, dy, True)
    return push


@inlined
def _add_push(
    push: tuple[float, float, float, float, float], sign: float, dx: float, dy: float, from_a_point: bool
) -> tuple[float, float, float, float, float]:
    if not 0 < dx * dx + dy * dy < WALL_REACH**2:
        return push
    distance = math.sqrt(dx * dx + dy * dy)
    nx, ny = dx / distance, dy / distance
    decay = lane_sum(exp2(broadcast((_SHOULDER - distance) * (LOG2_E / _SOFTNESS)))) / WIDTH
    size = sign * (decay - _AT_REACH)
    turning = size / distance if from_a_point else 0.0  # beside an edge, the push keeps its direction
    slope = -sign * decay / _SOFTNESS - turning
    x, y, xx, xy, yy = push
    xx, xy, yy = xx + slope * nx * nx + turning, xy + slope * nx * ny, yy + slope * ny * ny + turning
    return x + size * nx, y + size * ny, xx, xy, yy


@inlined
def stop_at_walls(
    floor: Floor, x0: float, y0: float, x: float, y: float, vx: float, vy: float
) -> tuple[int, float, float, float, float]:
    """What becomes of a step from (x0, y0) to (x, y), and the place and the velocity after it.

    Someone who would cross a wall slides along it instead, and stays put if that leads into another.
    """
    outcome = FREE
    for _ in range(2):
        k, share = _first_edge(floor, x0, y0, x, y)
        if k < 0:
            return outcome, x, y, vx, vy
        edge = floor.edges[k]
        inward_x, inward_y = -edge.tangent_y, edge.tangent_x
        if edge.is_exit:
            x, y = x0 + share * (x - x0) - _SKIN * inward_x, y0 + share * (y - y0) - _SKIN * inward_y
            return LEFT, x, y, vx, vy
        depth = _SKIN - (inward_x * (x - edge.x) + inward_y * (y - edge.y))
        speed = edge.tangent_x * vx + edge.tangent_y * vy
        x, y = x + depth * inward_x, y + depth * inward_y
        vx, vy = speed * edge.tangent_x, speed * edge.tangent_y
        outcome = k
    return WEDGED, x0, y0, 0.0, 0.0


@inlined
def stop_back(steering: Steering, outcome: int, i: int, by_x: Floats, by_v: Floats) -> None:
    """Take person i's derivatives back through that. What passes the whole step by goes to `held`."""
    for axis in range(2):
        steering.held[i, axis] = by_x[i, axis] if outcome == WEDGED else 0.0
        if outcome == WEDGED:
            by_x[i, axis] = by_v[i, axis] = 0.0
    if outcome >= 0:
        edge = steering.floor.edges[outcome]
        for by in (by_x, by_v):
            along = edge.tangent_x * by[i, 0] + edge.tangent_y * by[i, 1]
            by[i, 0], by[i, 1] = along * edge.tangent_x, along * edge.tangent_y


@inlined
def _first_edge(floor: Floor, x0: float, y0: float, x1: float, y1: float) -> tuple[int, float]:
    """The first edge on the straight way from (x0, y0) to (x1, y1), or -1, and at which share of the way."""
    found = -1
    earliest = math.inf
    first, stop = _near(floor, x0, y0)
    for place in range(first, stop):
        edge = floor.edges[floor.near[place]]
        before = edge.tangent_x * (y0 - edge.y) - edge.tangent_y * (x0 - edge.x)
        after = edge.tangent_x * (y1 - edge.y) - edge.tangent_y * (x1 - edge.x)
        if after < min(before, 0.0) and before > -_ROUNDING:
            share = max(before, 0.0) / (before - after)
            hit_x, hit_y = x0 - edge.x + share * (x1 - x0), y0 - edge.y + share * (y1 - y0)
            along = edge.tangent_x * hit_x + edge.tangent_y * hit_y
            if -_ROUNDING <= along <= edge.length + _ROUNDING and share < earliest:
                found, earliest = floor.near[place], share
    return found, earliest


@inlined
def _near(floor: Floor, x: float, y: float) -> tuple[int, int]:
    """The stretch of `floor.near` that lists the edges within reach of this place."""
    column = int(min(max((x - floor.left) / floor.side, 0.0), floor.columns - 1.0))
    row = int(min(max((y - floor.bottom) / floor.side, 0.0), floor.rows - 1.0))
    square = row * floor.columns + column
    return floor.first_near[square], floor.first_near[square + 1]
