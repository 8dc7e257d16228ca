"""The sums over pairs for a law that its user wrote, and the call by which the stepper reaches them.

`laws/generating.py` writes two functions of one SIMD vector of pairs: the forces on both people, and the
derivatives of those. The loops here run them over all pairs. They are compiled for each law, and the
stepper is not: it is given their addresses, which is why a new law is ready in seconds.

As for the paper's law, the sum is that of what is taken *from* the acceleration.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types

from pedlib.kernels.compiling import inlined
from pedlib.kernels.elementary import rint
from pedlib.kernels.records import OBSTACLE, SPAN, Agents, Setup
from pedlib.kernels.simd import (
    WIDTH,
    Vector,
    add_at,
    broadcast,
    first_lanes,
    intrinsic,
    lane_sum,
    load,
    store,
    subtract_at,
    where,
)
from pedlib.trajectories import Floats

_FLOATS, _INTS = np.zeros(0), np.zeros(0, np.int64)
_AGENTS = Agents._make([_INTS, np.zeros(0, SPAN), *[_FLOATS] * (len(Agents._fields) - 2)])
_SETUP = Setup(_INTS, _INTS, np.zeros(0, OBSTACLE), 0.0, 0.0, 0.0, True)
#: Of both compiled sums: agents, count, spans, setup, the parameters' values, the desired velocities.
SIGNATURE = types.void(*map(numba.typeof, (_AGENTS, 0, 0, _SETUP, _FLOATS, np.zeros((2, 2)))))


@intrinsic
def call_sum(
    _: Any, address: Any, agents: Any, count: Any, spans: Any, setup: Any, values: Any, w: Any
) -> Any:
    """Call the C function with `SIGNATURE` at this address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, *rest = arguments
        kind = ir.FunctionType(context.get_value_type(types.void), [each.type for each in rest])
        builder.call(builder.inttoptr(address, kind.as_pointer()), rest)

    return types.void(address, *SIGNATURE.args), generate


class Pair(NamedTuple):
    """What a law sees of agent i and a SIMD vector of agents j, or the derivatives by that."""

    zx: Vector  # x_i - x_j
    zy: Vector
    own_vx: Vector
    own_vy: Vector
    other_vx: Vector
    other_vy: Vector
    own_ex: Vector
    own_ey: Vector
    other_ex: Vector
    other_ey: Vector


@inlined
def _desired_speed(agents: Agents, slot: int, w: Floats) -> float:
    i = agents.who[slot]
    return math.sqrt(w[i, 0] * w[i, 0] + w[i, 1] * w[i, 1]) if i >= 0 else 0.0


@inlined
def _find_directions(agents: Agents, count: int, w: Floats) -> None:
    """Each agent's desired direction; 0 for obstacles, and for those who want to stand."""
    for slot in range(count):
        i, speed = agents.who[slot], _desired_speed(agents, slot, w)
        agents.ex[slot] = w[i, 0] / speed if speed > 0 else 0.0
        agents.ey[slot] = w[i, 1] / speed if speed > 0 else 0.0


@inlined
def _pair(agents: Agents, i: int, j: int, stop: int, setup: Setup) -> tuple[Pair, Vector]:
    """The pairs of slot i with the slots from j on, and a mask of the lanes that hold one."""
    zx, zy = agents.x[i] - load(agents.x, j), agents.y[i] - load(agents.y, j)
    if setup.period > 0:
        zx = zx - setup.period * rint(zx * (1 / setup.period))
    square = zx * zx + zy * zy
    pair = Pair(
        zx,
        zy,
        broadcast(agents.vx[i]),
        broadcast(agents.vy[i]),
        load(agents.vx, j),
        load(agents.vy, j),
        broadcast(agents.ex[i]),
        broadcast(agents.ey[i]),
        load(agents.ex, j),
        load(agents.ey, j),
    )
    return pair, first_lanes(stop - j) & (square > 0.0) & (square < setup.cutoff * setup.cutoff)


@inlined
def sum_forces(
    forces: Callable[..., Any], values: Any, agents: Agents, count: int, spans: int, setup: Setup, w: Floats
) -> None:
    """Take from `sum_x` and `sum_y` the accelerations ``forces(pair, values)`` of i and of j."""
    _find_directions(agents, count, w)
    for index in range(spans):
        span = agents.spans[index]
        i, start, stop = span.slot, span.start, span.stop
        own_x = own_y = broadcast(0.0)
        for j in range(start, stop, WIDTH):
            pair, is_pair = _pair(agents, i, j, stop, setup)
            on_own_x, on_own_y, on_other_x, on_other_y = forces(pair, values)
            own_x += where(is_pair, on_own_x, 0.0)
            own_y += where(is_pair, on_own_y, 0.0)
            subtract_at(agents.sum_x, j, where(is_pair, on_other_x, 0.0))
            subtract_at(agents.sum_y, j, where(is_pair, on_other_y, 0.0))
        agents.sum_x[i] -= lane_sum(own_x)
        agents.sum_y[i] -= lane_sum(own_y)


@inlined
def sum_derivatives(
    derivatives: Callable[..., Any],
    values: Any,
    agents: Agents,
    count: int,
    spans: int,
    setup: Setup,
    w: Floats,
) -> None:
    """Differentiate the sum over agents of their weight dotted with their summed force.

    ``derivatives(pair, values, weights)`` returns those of one vector of pairs, by the pair and by the
    values. A weight of 0 gives derivatives of 0, whatever the lane holds. At the end, `by_ex` and `by_ey`
    are the derivatives by the desired velocity.
    """
    _find_directions(agents, count, w)
    for j in range(0, count, WIDTH):
        for sums in (agents.by_vx, agents.by_vy, agents.by_ex, agents.by_ey):
            store(sums, j, broadcast(0.0))
    for place in range(len(values)):
        store(agents.by_values, place * WIDTH, broadcast(0.0))

    for index in range(spans):
        span = agents.spans[index]
        i, start, stop = span.slot, span.start, span.stop
        by_x = by_y = by_vx = by_vy = by_ex = by_ey = broadcast(0.0)
        for j in range(start, stop, WIDTH):
            pair, is_pair = _pair(agents, i, j, stop, setup)
            weights = (
                where(is_pair, -agents.weight_x[i], 0.0),
                where(is_pair, -agents.weight_y[i], 0.0),
                where(is_pair, -1.0 * load(agents.weight_x, j), 0.0),
                where(is_pair, -1.0 * load(agents.weight_y, j), 0.0),
            )
            by, by_values = derivatives(pair, values, weights)
            by_x, by_y = by_x + by.zx, by_y + by.zy
            by_vx, by_vy = by_vx + by.own_vx, by_vy + by.own_vy
            by_ex, by_ey = by_ex + by.own_ex, by_ey + by.own_ey
            subtract_at(agents.sum_x, j, by.zx)
            subtract_at(agents.sum_y, j, by.zy)
            add_at(agents.by_vx, j, by.other_vx)
            add_at(agents.by_vy, j, by.other_vy)
            add_at(agents.by_ex, j, by.other_ex)
            add_at(agents.by_ey, j, by.other_ey)
            for place in range(len(by_values)):
                add_at(agents.by_values, place * WIDTH, by_values[place])
        agents.sum_x[i] += lane_sum(by_x)
        agents.sum_y[i] += lane_sum(by_y)
        agents.by_vx[i] += lane_sum(by_vx)
        agents.by_vy[i] += lane_sum(by_vy)
        agents.by_ex[i] += lane_sum(by_ex)
        agents.by_ey[i] += lane_sum(by_ey)

    for slot in range(count):  # only a sideways change of a desired velocity changes its direction
        ex, ey, speed = agents.ex[slot], agents.ey[slot], _desired_speed(agents, slot, w)
        turning = (ex * agents.by_ey[slot] - ey * agents.by_ex[slot]) / speed if speed > 0 else 0.0
        agents.by_ex[slot], agents.by_ey[slot] = -turning * ey, turning * ex
