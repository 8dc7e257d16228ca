"""Reflect people at walls and wrap them round periodic ends (the paper's Algorithm 1)."""

import math

import numpy as np

from pedlib.simulation.kernels.compiling import inlined
from pedlib.trajectories import Floats

SKIN = 1e-9  # metres: walls act this far inside the room, so that rounding puts no one outside
_MOST_BOUNCES = 4


@inlined
def _first_wall(walls: Floats, blocks: np.ndarray, i: int, x0: float, y0: float, x1: float, y1: float) -> int:
    """The first wall on person i's straight way from (x0, y0) to (x1, y1), or -1."""
    first, earliest = -1, math.inf
    for k in range(len(walls)):
        wx, wy, tx, ty = walls[k, 0], walls[k, 1], walls[k, 2], walls[k, 3]
        before, after = tx * (y0 - wy) - ty * (x0 - wx), tx * (y1 - wy) - ty * (x1 - wx)
        if after < SKIN and after < before and before > -SKIN and blocks[i, k]:
            share = min(max(before, 0.0) / (before - after), 1.0)
            along = tx * (x0 + share * (x1 - x0) - wx) + ty * (y0 + share * (y1 - y0) - wy)
            if -SKIN <= along <= walls[k, 4] + SKIN and share < earliest:
                first, earliest = k, share
    return first


@inlined
def reflect(
    walls: Floats, blocks: np.ndarray, i: int, x0: float, y0: float, x: float, y: float, vx: float, vy: float
) -> tuple[float, float, float, float]:
    """Mirror the end of a step from (x0, y0), and the velocity, until no wall is in the way."""
    for _ in range(_MOST_BOUNCES):
        k = _first_wall(walls, blocks, i, x0, y0, x, y)
        if k < 0:
            return x, y, vx, vy
        inward_x, inward_y = -walls[k, 3], walls[k, 2]
        depth = SKIN - (inward_x * (x - walls[k, 0]) + inward_y * (y - walls[k, 1]))
        outward_speed = max(0.0, -(inward_x * vx + inward_y * vy))
        x, y = x + 2 * depth * inward_x, y + 2 * depth * inward_y
        vx, vy = vx + 2 * outward_speed * inward_x, vy + 2 * outward_speed * inward_y
    return x0, y0, vx, vy  # wedged in a sharp corner: stay put for this step


@inlined
def wrap(value: float, low: float, size: float) -> float:
    return value if low <= value < low + size else low + (value - low) % size
