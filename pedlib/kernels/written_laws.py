"""The sums over pairs for a law that its user wrote, and the call by which the stepper reaches them.

`laws/codegen.py` writes two functions of one SIMD vector of pairs: the forces on both people, and the
derivatives of those. The loops here run them over all pairs. They are compiled for each law, and the
stepper is not: it is given their addresses, which is why a new law is ready in seconds.

As for the paper's law, the sum is that of what is taken *from* the acceleration.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from pedlib.kernels.compiler import inlined
from pedlib.kernels.elementary import rint
from pedlib.kernels.records import OBSTACLE, SPAN, Agents, Setup
from pedlib.kernels.simd import (
    WIDTH,
    Vector,
    add_at,
    broadcast,
    call_address,
    first_lanes,
    intrinsic,
    lane_sum,
    load,
    sqrt,
    store,
    subtract_at,
    where,
)
from pedlib.trajectories import Floats

_FLOATS, _INTS = np.zeros(0), np.zeros(0, np.int64)
AGENTS = numba.typeof(Agents._make([_INTS, np.zeros(0, SPAN), *[_FLOATS] * (len(Agents._fields) - 2)]))
SETUP = numba.typeof(Setup(_INTS, _INTS, np.zeros(0, OBSTACLE), 0.0, 0.0, 0.0, True))
#: Of both compiled sums: agents, count, spans, setup, the parameters' values, the desired velocities.
SIGNATURE = types.void(AGENTS, types.int64, types.int64, SETUP, types.float64[::1], types.float64[:, ::1])


@intrinsic
def call_sum(
    _: Any, address: Any, agents: Any, count: Any, spans: Any, setup: Any, values: Any, w: Any
) -> Any:
    """Call the C function with `SIGNATURE` at this address."""
    return types.void(address, *SIGNATURE.args), call_address


class Walker(NamedTuple):
    """Agent i, read once for all its pairs."""

    x: float
    y: float
    vx: Vector
    vy: Vector
    ex: Vector
    ey: Vector


class Separation(NamedTuple):
    """From each j to i. It is begun a turn ahead, since root and division are slow."""

    zx: Vector
    zy: Vector
    distance: Vector
    inverse: Vector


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
        i = agents.who[slot]
        speed = _desired_speed(agents, slot, w)
        agents.ex[slot] = w[i, 0] / speed if speed > 0 else 0.0
        agents.ey[slot] = w[i, 1] / speed if speed > 0 else 0.0


@inlined
def _walker(agents: Agents, i: int) -> Walker:
    vx, vy = broadcast(agents.vx[i]), broadcast(agents.vy[i])
    ex, ey = broadcast(agents.ex[i]), broadcast(agents.ey[i])
    return Walker(agents.x[i], agents.y[i], vx, vy, ex, ey)


@inlined
def _separation(own: Walker, agents: Agents, j: int, setup: Setup) -> Separation:
    zx, zy = own.x - load(agents.x, j), own.y - load(agents.y, j)
    if setup.period > 0:
        zx = zx - setup.period * rint(zx * (1 / setup.period))
    distance = sqrt(zx * zx + zy * zy)
    return Separation(zx, zy, distance, 1.0 / distance)


@inlined
def _pair(
    own: Walker, agents: Agents, j: int, stop: int, apart: Separation, setup: Setup
) -> tuple[Pair, Vector]:
    """The pairs of i with the slots from j on, and a mask of the lanes that hold one."""
    vx, vy = load(agents.vx, j), load(agents.vy, j)
    ex, ey = load(agents.ex, j), load(agents.ey, j)
    pair = Pair(apart.zx, apart.zy, own.vx, own.vy, vx, vy, own.ex, own.ey, ex, ey)
    return pair, first_lanes(stop - j) & (apart.distance > 0.0) & (apart.distance < setup.cutoff)


@inlined
def sum_forces(
    forces: Callable[..., Any], values: Any, agents: Agents, count: int, spans: int, setup: Setup, w: Floats
) -> None:
    """Take from `sum_x` and `sum_y` the accelerations ``forces(pair, apart, values)`` of i and of j."""
    _find_directions(agents, count, w)
    for index in range(spans):
        span = agents.spans[index]
        i, start, stop = span.slot, span.start, span.stop
        own_x = own_y = broadcast(0.0)
        own = _walker(agents, i)
        ahead = _separation(own, agents, start, setup)
        for j in range(start, stop, WIDTH):
            apart = ahead
            if j + WIDTH < stop:
                ahead = _separation(own, agents, j + WIDTH, setup)
            pair, is_pair = _pair(own, agents, j, stop, apart, setup)
            on_own_x, on_own_y, on_other_x, on_other_y = forces(pair, apart, values)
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

    ``derivatives(pair, apart, values, weights, careful)`` returns those of one vector of pairs, by the pair
    and by the values. If it is `careful`, 0 times anything is 0: a branch that is not taken then hands
    nothing back even if it is NaN, and a length has the slope 0 where its vector is 0. That is slower and
    seldom needed, so it is the second try.
    """
    _find_directions(agents, count, w)
    if math.isnan(_try_derivatives(derivatives, values, agents, count, spans, setup, False)):
        _try_derivatives(derivatives, values, agents, count, spans, setup, True)
    for slot in range(count):  # from the direction to the desired velocity: only a sideways change turns it
        ex, ey = agents.ex[slot], agents.ey[slot]
        speed = _desired_speed(agents, slot, w)
        turning = (ex * agents.by_ey[slot] - ey * agents.by_ex[slot]) / speed if speed > 0 else 0.0
        agents.by_ex[slot], agents.by_ey[slot] = -turning * ey, turning * ex


@inlined
def _try_derivatives(
    derivatives: Callable[..., Any],
    values: Any,
    agents: Agents,
    count: int,
    spans: int,
    setup: Setup,
    careful: bool,
) -> float:
    """Fill the sums of derivatives. Returns NaN if any of them is not finite."""
    by_slot = agents.sum_x, agents.sum_y, agents.by_vx, agents.by_vy, agents.by_ex, agents.by_ey
    for sums in by_slot:
        for j in range(0, count, WIDTH):
            store(sums, j, broadcast(0.0))
    for place in range(len(values)):
        store(agents.by_values, place * WIDTH, broadcast(0.0))

    for index in range(spans):
        span = agents.spans[index]
        i, start, stop = span.slot, span.start, span.stop
        weight_x, weight_y = broadcast(agents.weight_x[i]), broadcast(agents.weight_y[i])
        by_x = by_y = by_vx = by_vy = by_ex = by_ey = broadcast(0.0)
        own = _walker(agents, i)
        ahead = _separation(own, agents, start, setup)
        for j in range(start, stop, WIDTH):
            apart = ahead
            if j + WIDTH < stop:
                ahead = _separation(own, agents, j + WIDTH, setup)
            pair, is_pair = _pair(own, agents, j, stop, apart, setup)
            weights = weight_x, weight_y, load(agents.weight_x, j), load(agents.weight_y, j)
            by, by_values = derivatives(pair, apart, values, weights, careful)
            by = _only(is_pair, by)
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
                add_at(agents.by_values, place * WIDTH, where(is_pair, by_values[place], 0.0))
        agents.sum_x[i] += lane_sum(by_x)
        agents.sum_y[i] += lane_sum(by_y)
        agents.by_vx[i] += lane_sum(by_vx)
        agents.by_vy[i] += lane_sum(by_vy)
        agents.by_ex[i] += lane_sum(by_ex)
        agents.by_ey[i] += lane_sum(by_ey)

    total = broadcast(0.0)
    for sums in by_slot:
        for j in range(0, count, WIDTH):
            total += load(sums, j)
    for place in range(len(values)):
        total += load(agents.by_values, place * WIDTH)
    return 0.0 * lane_sum(total)


@inlined
def _only(mask: Vector, pair: Pair) -> Pair:
    return Pair(
        where(mask, pair.zx, 0.0),
        where(mask, pair.zy, 0.0),
        where(mask, pair.own_vx, 0.0),
        where(mask, pair.own_vy, 0.0),
        where(mask, pair.other_vx, 0.0),
        where(mask, pair.other_vy, 0.0),
        where(mask, pair.own_ex, 0.0),
        where(mask, pair.own_ey, 0.0),
        where(mask, pair.other_ex, 0.0),
        where(mask, pair.other_ey, 0.0),
    )
